"""Is a fix holding? Wald's sequential test of "the burst goes on" against "back at its usual rate".

With j failures in the exposure e since the fix, the statistic is j ln(f / u) − (f − u) e, where u
is the usual rate and f the fast one. It decides at ±ln 19, which is about 5% of error either way.
"""

import math
from typing import Literal, NamedTuple

from app.analysis.bursts import Burst
from app.eip.speed_up import SPEED_UP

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


def fix_test_for(burst: Burst | None) -> FixTest | None:
    """None where the rows no longer show a burst, as after a correction."""
    return FixTest(1 / burst.usual_mtbf, 1 / burst.mtbf) if burst and burst.usual_mtbf else None
