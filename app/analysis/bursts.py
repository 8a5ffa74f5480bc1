"""An episode's burst: its fast failures, from the one at which the rate changed. (It is ours.)

Of the rows at which the burst could have begun, it takes the one at which a change of rate best
explains the intervals, by the exponential likelihood ratio. The usual MTBF is the one before it.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from typing import NamedTuple

from app.domain.settings import Baseline
from app.eip.chance import ALARM_LOOKBACK
from app.screening.baselines import InForce
from app.screening.episodes import Episode, follow
from app.screening.scorer import Row

_ORDINARY_WAIT = 0.72
"""In usual MTBFs. By the test of a fix, so long a wait shows that a burst is over."""


class Burst(NamedTuple):
    rows: Sequence[Row]
    before: Row | None
    """The row of the failure after which the rate changed. A stream's first event has none."""
    usual_mtbf: float | None
    """None where nothing came before it, or where it is no faster than what did."""
    baseline: Baseline

    @property
    def span(self) -> float:
        return sum(row.interval for row in self.rows)

    @property
    def mtbf(self) -> float:
        return self.span / len(self.rows)


def burst_of(
    episode: Episode, rows: Sequence[Row], in_force: InForce, closed_at: datetime | None = None
) -> Burst | None:
    """From consecutive rows that begin well before the episode, and its strongest row's baseline.

    It does not reach back to `closed_at`, the last failure of an alarm that was closed before.
    None where the rows no longer show the episode, as after a correction.
    """
    until_strongest = [row for row in rows if row.at <= episode.strongest_at]
    if not until_strongest or until_strongest[-1].at != episode.strongest_at:
        return None
    strongest = until_strongest[-1]
    life = [row for row in rows if row.position - row.n == strongest.position - strongest.n]
    peak = life.index(strongest)
    end = max(
        place
        for place, row in enumerate(life)
        if place == peak or (row.level == episode.level and row.at <= episode.last_at)
    )
    # The odds that are quoted are those of the strongest row, so its failures are always in.
    latest = max(peak + 1 - episode.strongest.burst, 0)
    starts = range(latest, _earliest_start(life, latest, in_force, closed_at) - 1, -1)
    start = max(starts, key=lambda place: _evidence(life[place], life[end], in_force))
    before = life[start - 1] if start else None
    burst = Burst(life[start : end + 1], before, None, in_force.baseline)
    return against(burst, _usual_before(life[start], in_force))


def newest_burst(rows: Sequence[Row], in_force: InForce) -> Burst | None:
    """The burst that puts the last of these rows at alarm, where no stored alarm is at hand."""
    episode = reduce(follow, rows, None) if rows[-1].level == "alarm" else None
    return burst_of(episode, rows, in_force) if episode else None


def against(burst: Burst, usual: float | None) -> Burst:
    """The burst set against this usual MTBF, if it is faster than that."""
    is_faster = usual is not None and burst.mtbf < usual
    return burst._replace(usual_mtbf=usual) if is_faster else burst


def usual_mtbf(events: float, exposure: float, in_force: InForce) -> float | None:
    """The peer mean, or else the mean of this record together with what its group adds."""
    events, exposure = events + in_force.peer_events, exposure + in_force.peer_exposure
    return in_force.peer_mean or (exposure / events if events and exposure > 0 else None)


def _usual_before(first: Row, in_force: InForce) -> float | None:
    return usual_mtbf(first.n - 1, first.total - first.interval, in_force)


def _earliest_start(
    life: Sequence[Row], latest: int, in_force: InForce, closed_at: datetime | None
) -> int:
    """As far back as an unbroken chain of flagged rows looks, but short of an earlier burst."""
    earliest, flagged = latest, latest
    while earliest and flagged - (earliest - 1) < ALARM_LOOKBACK:
        row = life[earliest - 1]
        usual = _usual_before(row, in_force) or math.inf
        if (closed_at and row.at <= closed_at) or row.interval > _ORDINARY_WAIT * usual:
            break
        earliest -= 1
        if life[earliest].level != "normal":
            flagged = earliest
    return earliest


def _evidence(first: Row, last: Row, in_force: InForce) -> float:
    """The log likelihood ratio of "faster from `first` to `last`" against "no change"."""
    count, span = last.n - first.n + 1, last.total - first.total + first.interval
    usual = _usual_before(first, in_force)
    if not usual or not 0 < span < count * usual:
        return -math.inf
    if in_force.peer_mean:
        return count * math.log(count * usual / span) - count + span / usual
    events = in_force.peer_events + first.n - 1
    pooled = (events * usual + span) / (events + count)
    return count * math.log(pooled * count / span) + events * math.log(pooled / usual)
