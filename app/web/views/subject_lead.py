"""The opening of an asset's page: what is failing, and what to do next."""

from typing import NamedTuple

from app.analysis.forecast import Outlook
from app.domain.events import StoredEvent
from app.screening.episodes import finding_of
from app.wording import sentences
from app.workflows.alarms.orders_in_common import shared_by
from app.workflows.reports.maps import StoredMap

_LATEST_SHOWN = 3
_CHECK_REPEAT = (
    "Check whether the last order was a second one for the same breakdown, and exclude it if so."
)
_CHECK_SILENCE = (
    "Either its failures have slowed, or its orders have stopped coming. If it is out of service, "
    "set the date on which it was retired."
)


class SubjectLead(NamedTuple):
    heading: str
    events: list[StoredEvent]
    """Newest first, and as many as the heading counts."""
    advice: str
    unusual: str | None = None
    in_common: str | None = None
    repair: StoredEvent | None = None
    """The order before the burst, where the advice points to it."""


def lead_of(found: StoredMap, forecast: Outlook) -> SubjectLead:
    """The map must end at the stream's newest row."""
    newest = found.rows[-1]
    events = [found.events[row.event_id] for row in found.rows[::-1][: newest.n]]
    if newest.level == "normal":
        latest = events[:_LATEST_SHOWN]
        heading = f"Its latest {sentences.events_noun(found.key.kind, len(latest))}"
        return SubjectLead(heading, latest, _advice_when_normal(forecast))
    finding = finding_of(newest)
    lead = SubjectLead(
        sentences.burst_in_words(finding, found.key.kind, found.rules.unit),
        events[: finding.burst],
        "Read these orders for a cause that they share.",
        sentences.how_unusual(finding, found.rules.prior, found.stream.noun),
        shared_by(events[: finding.burst], found.key.mode, found.profile.name),
    )
    if _is_overdue(forecast):
        return lead._replace(advice=_CHECK_SILENCE)
    if found.stream.has_members:
        return lead._replace(advice="Look for what these machines share: a part, a crew or a duty.")
    if finding.burst == 1:
        return lead._replace(advice=_CHECK_REPEAT) if newest.n > 1 else lead
    if len(events) > finding.burst:
        advice = "Find out what was done, or what changed, at the order just before them:"
        return lead._replace(advice=advice, repair=events[finding.burst])
    return lead


def _is_overdue(forecast: Outlook) -> bool:
    return bool(forecast.mtbf and forecast.mtbf.overdue)


def _advice_when_normal(forecast: Outlook) -> str:
    if _is_overdue(forecast):
        return _CHECK_SILENCE
    if forecast.headline and forecast.headline.model == "weibull":
        return "It fails at fairly regular intervals. See whether planned work could come first."
    return "Nothing: its latest intervals are within what its usual rate explains."
