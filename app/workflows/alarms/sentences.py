"""The words for what people and the service have done to an alarm."""

from app.analysis.fixes import FixState
from app.domain.addresses import one_line
from app.screening.episodes import Outcome
from app.store.audit import Change

OUTCOMES: dict[Outcome, str] = {
    "cause_found": "cause found",
    "data_error": "data error",
    "chance": "nothing wrong",
}
FIX_STATES: dict[FixState, str] = {
    "too_early": "too early to tell",
    "holding": "holding",
    "failing_again": "failing again",
}
_ACTIONS = {
    "commented": "commented",
    "raised": "raised it from a watch",
    "renewed": "marked it as new, since it has got worse or come back",
    "retracted": "retracted it, after a change to the data or settings",
    "restored": "restored it, after a change to the data or settings",
}


def alarm_path(alarm_id: int) -> str:
    return f"/ui/alarms/{alarm_id}"


def change_in_words(change: Change) -> str:
    """An entry of an alarm's audit log, to follow the name of who made it."""
    after = change.after or {}
    if change.action == "assigned":
        names = {"owner": "the owner", "due": "the due date"}
        return " and ".join(
            f"set {names[name]} to {value}" if value else f"took away {names[name]}"
            for name, value in after.items()
        )
    if change.action == "closed":
        along = f" with alarm {after['with']}, on the same failures" if "with" in after else ""
        return f"closed it{along}: {OUTCOMES[after['outcome']]}"
    if change.action == "snoozed":
        return f"snoozed it to {after['until']}"
    return _ACTIONS.get(change.action, f"{change.action} it")


def shortened(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
