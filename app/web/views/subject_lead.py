"""The opening of an asset's page: what is failing, and what to do next."""

from collections.abc import Sequence
from typing import NamedTuple

from app.analysis.forecast import Outlook
from app.domain.events import StoredEvent
from app.wording import sentences
from app.wording.numbers import counted
from app.workflows.alarms.descriptions import AlarmDescription
from app.workflows.alarms.sentences import shortened
from app.workflows.reports.maps import StoredMap

_LATEST_SHOWN = 3
_CHECK_REPEAT = (
    "Check whether the last order was a second one for the same breakdown, and exclude it if so."
)
_CHECK_SILENCE = (
    "Either its failures have slowed, or its orders have stopped coming. If it is out of service, "
    "set the date on which it was retired."
)
_CLOSE_IT = "If the cause was found and put right, close the alarm, so that the fix is followed up."


class SubjectLead(NamedTuple):
    heading: str
    events: Sequence[StoredEvent]
    """Newest first, and as many as the heading counts."""
    advice: str
    order_before: StoredEvent | None = None
    """The order to which the advice points."""
    afterwards: str | None = None


def lead_of_alarm(described: AlarmDescription, forecast: Outlook | None) -> SubjectLead:
    lead = SubjectLead(
        described.in_short, described.orders[::-1], "Read these orders for a cause that they share."
    )
    if described.stream.has_members:
        lead = lead._replace(advice="Look for what these machines share: a part, a crew or a duty.")
    elif described.order_before and described.failures == 1:
        lead = lead._replace(advice=_CHECK_REPEAT, order_before=described.order_before)
    elif described.order_before:
        advice = "Find out what was done, or what changed, at the order just before them:"
        lead = lead._replace(advice=advice, order_before=described.order_before)
    if forecast and _is_overdue(forecast):
        return lead._replace(afterwards=_CHECK_SILENCE)
    return lead._replace(afterwards=_CLOSE_IT if described.has_calmed else None)


def lead_of_failed_fix(described: AlarmDescription, found: StoredMap) -> SubjectLead:
    """The map must end at the stream's newest row."""
    assert described.fix
    fix, note = described.fix, described.alarm.note
    since = [found.events[row.event_id] for row in found.rows[::-1][: fix.failures]]
    what = f" It was: “{shortened(note, 200)}”." if note else ""
    return SubjectLead(
        f"{counted(fix.failures, sentences.events_noun(found.key.kind, 1))} since the fix",
        since,
        f"The fix of {fix.fixed_at} has not held.{what}",
        afterwards="Reopen its alarm to work on it again, or acknowledge that you know.",
    )


def lead_without_alarm(found: StoredMap, forecast: Outlook) -> SubjectLead:
    """The map must end at the stream's newest row."""
    newest = found.rows[-1]
    latest = [found.events[row.event_id] for row in found.rows[::-1][: newest.n][:_LATEST_SHOWN]]
    heading = f"Its latest {sentences.events_noun(found.key.kind, len(latest))}"
    if _is_overdue(forecast):
        advice = _CHECK_SILENCE
    elif newest.level != "normal":
        advice = "These came unusually fast, but too long ago to open an alarm."
    elif forecast.headline and forecast.headline.model == "weibull":
        advice = "It fails at fairly regular intervals. See whether planned work could come first."
    else:
        advice = "Nothing: its latest intervals are within what its usual rate explains."
        if found.profile.group_id:
            advice += " Its group's page shows whether that rate is high beside its peers'."
    return SubjectLead(heading, latest, advice)


def _is_overdue(forecast: Outlook) -> bool:
    return bool(forecast.mtbf and forecast.mtbf.overdue)
