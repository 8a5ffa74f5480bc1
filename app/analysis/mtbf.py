"""A stream's mean time between failures: as it used to be, and as it is now."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.analysis.bursts import Burst, usual_mtbf
from app.domain.dates import day_of
from app.domain.settings import DAYS, FAILURE, Baseline
from app.eip import ExactForecast, Regime, current_regime
from app.screening.baselines import InForce
from app.screening.exposure import MEMBER_DAYS
from app.screening.scorer import Row
from app.wording.numbers import amount, counted, quantity
from app.wording.sentences import events_noun, mtbf_name


class Mtbf(BaseModel):
    summary: str = Field(description='As in "MTBF was 516 days, and is now 26."')
    usual: float = Field(
        description="The peer mean, else the mean before `from_event`, with any group's fit."
    )
    recent: float = Field(description="The mean of the intervals from `from_event` on.")
    from_event: int
    events: int = Field(description="How many intervals `recent` covers.")
    overdue: bool = Field(description="The wait since the last event is too long for `recent`.")
    since: str | None = Field(description="The day of the event that those intervals followed.")


def regime_of(rows: Sequence[Row]) -> Regime:
    """The current regime of consecutive rows, its first event numbered as they are."""
    regime = current_regime([row.interval for row in rows])
    return regime._replace(first_event=rows[0].n + regime.first_event - 1)


def is_overdue(events: int, mean: float, elapsed: float) -> bool:
    """Whether a constant rate would give so long a wait less than 1 time in 100."""
    return ExactForecast(events, mean).probability(elapsed) > 0.99


def has_fallen_silent(newest: Row, elapsed: float) -> bool:
    """Whether its whole history would give so long a wait less than 1 time in a million.

    It has then stopped running, or its orders have stopped coming. A forecast allows for neither,
    and would go on giving a busy machine 98% after years of silence.
    """
    return ExactForecast(newest.n, newest.total / newest.n).probability(elapsed) > 1 - 1e-6


def stretch_from(burst: Burst, newest: Row) -> Regime:
    """The intervals from a burst's first on."""
    first = burst.rows[0]
    events = newest.n - first.n + 1
    return Regime(first.n, events, (newest.total - first.total + first.interval) / events)


def mtbf_of(
    rows: Sequence[Row],
    recent: Regime,
    in_force: InForce,
    elapsed: float,
    unit: str,
    kind: str = FAILURE,
    zone: ZoneInfo | None = None,
    usual: float | None = None,
) -> Mtbf:
    """Set the `recent` intervals against the `usual` MTBF, else against all those before them.

    With no `zone`, rows have no dates.
    """
    newest, quiet = rows[-1], amount(elapsed, unit)
    overdue = is_overdue(recent.events, recent.mean, elapsed)
    earlier = newest.n - recent.events
    # Too few intervals to split can still be an alarm, against what the group leads to expect.
    if earlier or in_force.baseline == "peer" or newest.level != "normal":
        exposure = newest.total - recent.mean * recent.events if earlier else 0.0
        usual = usual or usual_mtbf(earlier, exposure, in_force)
    if usual:
        fact = _change_in_words(
            usual, recent.mean, recent.events, in_force.baseline, unit, kind, is_now=not overdue
        )
    else:
        mean = amount(recent.mean, DAYS if unit == MEMBER_DAYS else unit)
        fact = f"{mtbf_name(kind, unit)} is {mean}, over {counted(recent.events, 'interval')}"
    if overdue:
        fact += f". No {events_noun(kind, 1)} is recorded in the {quiet} since"
    before = rows[-recent.events - 1] if recent.events < len(rows) else None
    return Mtbf(
        summary=f"{fact}.",
        usual=usual or recent.mean,
        recent=recent.mean,
        from_event=recent.first_event,
        events=recent.events,
        overdue=overdue,
        since=day_of(before.at, zone).isoformat() if before and zone else None,
    )


def burst_mtbf_in_words(burst: Burst, unit: str, kind: str, *, is_now: bool) -> str | None:
    if not burst.usual_mtbf:
        return None
    figures = burst.usual_mtbf, burst.mtbf, len(burst.rows), burst.baseline
    return _change_in_words(*figures, unit, kind, is_now=is_now)


def _change_in_words(
    usual: float,
    recent: float,
    events: int,
    baseline: Baseline,
    unit: str,
    kind: str,
    *,
    is_now: bool,
) -> str:
    """As in "MTBF was 516 days, and is now 26". `recent` is the mean of so many `events`."""
    name, unit = mtbf_name(kind, unit), DAYS if unit == MEMBER_DAYS else unit
    if baseline != "running":
        # This usual MTBF is not the asset's alone, so it never "was".
        against = (
            f"{quantity(usual)} for its peers"
            if baseline == "peer"
            else f"a usual {quantity(usual)}"
        )
        return f"{name} {'is' if is_now else 'was'} {amount(recent, unit)}, against {against}"
    was = f"{name} was {amount(usual, unit)}"
    if events == 1:
        which = "the last" if is_now else "then one"
        return f"{was}, and {which} {events_noun(kind, 1)} came after {amount(recent, unit)}"
    return f"{was}, and {'is now' if is_now else 'then'} {quantity(recent)}"
