"""A stream's mean time between failures: as it used to be, and as it is now."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.domain.dates import day_of
from app.domain.settings import DAYS, FAILURE, Baseline
from app.eip import ExactForecast, Regime, current_regime
from app.screening.baselines import InForce
from app.screening.exposure import MEMBER_DAYS
from app.screening.scorer import Row
from app.wording.numbers import amount, counted, quantity
from app.wording.sentences import events_noun, mtbf_name

_CLEARLY_FASTER = 2.0


class Mtbf(BaseModel):
    summary: str = Field(description='As in "MTBF was 516 days, and is now 26."')
    usual: float = Field(description="The peer mean in force, else the mean before `from_event`.")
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


def recent_stretch(regime: Regime, newest: Row) -> Regime:
    """The regime, or the burst within it that put the newest row at alarm."""
    burst = Regime(newest.n - newest.burst + 1, newest.burst, newest.span / newest.burst)
    stands_out = burst.events < regime.events and burst.mean * _CLEARLY_FASTER < regime.mean
    return burst if newest.level == "alarm" and stands_out else regime


def mtbf_of(
    rows: Sequence[Row],
    recent: Regime,
    in_force: InForce,
    elapsed: float,
    unit: str,
    kind: str = FAILURE,
    zone: ZoneInfo | None = None,
) -> Mtbf:
    """Compare the `recent` intervals with all those before. With no `zone`, rows have no dates."""
    newest, name = rows[-1], mtbf_name(kind, unit)
    quiet = amount(elapsed, unit)
    unit = DAYS if unit == MEMBER_DAYS else unit
    earlier, now = newest.n - recent.events, amount(recent.mean, unit)
    usual = (newest.total - recent.mean * recent.events) / earlier if earlier else recent.mean
    overdue = is_overdue(recent.events, recent.mean, elapsed)
    if in_force.baseline == "peer":
        usual = newest.mean
        fact = f"{name} is {now}, against {quantity(usual)} for its peers"
    elif not earlier:
        fact = f"{name} is {now}, over {counted(recent.events, 'interval')}"
        # Too few intervals to split can still be an alarm, against what the group leads to expect.
        if in_force.baseline == "blend" and newest.level != "normal":
            usual = in_force.peer_exposure / in_force.peer_events
            fact = f"{name} is {now}, against {quantity(usual)} for its group"
    elif recent.events == 1:
        last = f"the last {events_noun(kind, 1)} came after {now}"
        fact = f"{name} was {amount(usual, unit)}, and {last}"
    else:
        then = "then" if overdue else "is now"
        fact = f"{name} was {amount(usual, unit)}, and {then} {quantity(recent.mean)}"
    if overdue:
        fact += f". No {events_noun(kind, 1)} is recorded in the {quiet} since"
    before = rows[-recent.events - 1] if recent.events < len(rows) else None
    return Mtbf(
        summary=f"{fact}.",
        usual=usual,
        recent=recent.mean,
        from_event=recent.first_event,
        events=recent.events,
        overdue=overdue,
        since=day_of(before.at, zone).isoformat() if before and zone else None,
    )


def change_in_words(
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
