"""Is a fix holding? Wald's sequential test of "the burst goes on" against "back at its usual rate".

With j failures in the exposure e since the fix, the statistic is j ln(f / u) − (f − u) e, where u
is the usual rate and f the fast one. It decides at ±ln 19, which is about 5% of error either way.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.eip.speed_up import SPEED_UP
from app.screening.baselines import Baselines
from app.screening.episodes import Episode
from app.screening.scorer import Row

FixState = Literal["too_early", "holding", "failing_again"]
_DECISIVE = math.log(19)


class FixTest(NamedTuple):
    usual_rate: float
    burst_rate: float

    @property
    def fast_rate(self) -> float:
        """A burst is picked out for being extreme, so its own rate would be too easy to beat."""
        return min(self.burst_rate, SPEED_UP * self.usual_rate)

    def statistic(self, failures: int, exposure: float) -> float:
        usual, fast = self.usual_rate, self.fast_rate
        return failures * math.log(fast / usual) - (fast - usual) * exposure

    def state(self, failures: int, exposure: float) -> FixState:
        statistic = self.statistic(failures, exposure)
        if abs(statistic) < _DECISIVE:
            return "too_early"
        return "holding" if statistic < 0 else "failing_again"

    def quiet_needed(self, failures: int, exposure: float) -> float:
        """The further exposure with no failure after which the fix is holding."""
        left = self.statistic(failures, exposure) + _DECISIVE
        return max(left, 0.0) / (self.fast_rate - self.usual_rate)


def fix_test_for(episode: Episode, rows: Sequence[Row], baselines: Baselines) -> FixTest | None:
    """The test for a fix of this episode, from consecutive rows that begin at least 6 before it.

    None where the rows no longer show a burst, as after a correction.
    """
    until_strongest = [row for row in rows if row.at <= episode.strongest_at]
    if not until_strongest:
        return None
    strongest = until_strongest[-1]
    burst = until_strongest[-min(episode.strongest.burst, strongest.n) :]
    # An episode can be longer than its strongest row's burst.
    same_life = until_strongest[-strongest.n :]
    first = next(row for row in same_life if row is burst[0] or row.at >= episode.first_at)
    in_force = baselines.at(strongest.at)
    events = in_force.peer_events + first.n - 1
    exposure = in_force.peer_exposure + first.total - first.interval
    if in_force.peer_mean:
        events, exposure = 1.0, in_force.peer_mean
    if not (events and exposure > 0):
        return None
    test = FixTest(events / exposure, len(burst) / sum(row.interval for row in burst))
    return test if test.burst_rate > test.usual_rate else None
