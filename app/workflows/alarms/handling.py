"""Acknowledging, snoozing, assigning, commenting and closing: what each sets and logs.

Nothing here knows of streams, so it serves clusters as well as alarms.
"""

from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple, Protocol

from app.domain.addresses import parse_address
from app.domain.dates import instant_of
from app.errors import ConflictError, InputError
from app.screening.episodes import Outcome
from app.screening.handling import Handling
from app.store import digests
from app.store.alarms import NOT_ENDED
from app.store.audit import add_change
from app.workflows.service import Transaction


class Handled(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def state(self) -> str: ...
    @property
    def acknowledged_at(self) -> datetime | None: ...


class Action(NamedTuple):
    """The fields that a person sets, and the entry in the audit log that says so."""

    name: str
    sets: Handling
    note: str | None = None
    before: dict[str, Any] | None = None
    after: dict[str, Any] | None = None


def change_of_state(
    transaction: Transaction,
    handled: Handled,
    name: str,
    note: str | None,
    sets: Handling | None = None,
    after: dict[str, str] | None = None,
) -> Action:
    """The action of changing an alarm's or a cluster's state. With no note, the last one stays."""
    signed: Handling = {**(sets or {}), "handled_by": transaction.actor}
    if note:
        signed["note"] = note
    return Action(name, signed, note, {"state": handled.state}, after)


def acknowledgement(transaction: Transaction, handled: Handled, note: str | None) -> Action:
    sets = Handling(acknowledged_at=transaction.now, snoozed_until=None)
    return change_of_state(transaction, handled, "acknowledged", note, sets)


def snoozing(transaction: Transaction, handled: Handled, until: date, note: str | None) -> Action:
    """The action of snoozing an alarm or a cluster until the day `until` begins."""
    if until <= transaction.today:
        raise InputError("must be after today", "until")
    wakes = instant_of(until, transaction.zone)
    sets = Handling(acknowledged_at=handled.acknowledged_at, snoozed_until=wakes)
    return change_of_state(transaction, handled, "snoozed", note, sets, {"until": str(until)})


def assignment(handled: Handled, given: dict[str, Any]) -> Action | None:
    """Of `owner`, `due` or both, where None takes one away. None if it changes nothing."""
    # An address that is pasted from a mail program comes as "Ann <ann@example.com>".
    with suppress(InputError):
        given = given | {"owner": parse_address(given.get("owner") or "").addr_spec}
    changed: Any = {name: new for name, new in given.items() if new != getattr(handled, name)}
    before = {name: (old := getattr(handled, name)) and str(old) for name in changed}
    after = {name: new and str(new) for name, new in changed.items()}
    return Action("assigned", changed, None, before, after) if changed else None


def closing(
    transaction: Transaction, flagged_on: date, outcome: Outcome, fixed_at: date | None
) -> tuple[datetime | None, dict[str, str]]:
    """The start of the day of the fix, if there was one, and what the audit log says."""
    today = transaction.today
    if outcome != "cause_found":
        if fixed_at:
            raise InputError("goes only with the outcome cause_found", "fixed_at")
        return None, {"outcome": outcome}
    first, day = min(flagged_on, today), fixed_at or today
    if not first <= day <= today:
        raise InputError(f"must be from {first}, when it was flagged, to today", "fixed_at")
    return instant_of(day, transaction.zone), {"outcome": outcome, "fixed_at": str(day)}


def check_state(noun: str, handled: Handled, *, closed: bool) -> None:
    """It must not have ended or, if so asked, be closed."""
    if closed and handled.state != "closed":
        raise ConflictError(f"{noun} {handled.id} is {handled.state}, not closed.")
    if not closed and handled.state not in NOT_ENDED:
        raise ConflictError(f"{noun} {handled.id} is already {handled.state}.")


def comment(text: str) -> Action:
    return Action("commented", {}, text)


def log_action(transaction: Transaction, handled: Handled, action: Action) -> int:
    """Return the id of its entry in the audit log. The caller stores what it sets."""
    if "owner" in action.sets:
        digests.forget_owner(transaction.connection, handled.id)
    details = {"reason": action.note, "before": action.before, "after": action.after}
    change = transaction.change("alarm", handled.id, action.name, **details)
    return add_change(transaction.connection, change)
