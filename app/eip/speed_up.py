"""How much better "the last k intervals came 8 times as fast" fits than "nothing changed". (Ours.)

With m = 8 and Sₖ the sum of the last k intervals, the likelihood ratio is
Lₖ = mᵏ (1 + (m − 1) Sₖ / B)^(−A) against an asset's own history of A events in exposure B, and
Lₖ = mᵏ exp(−(m − 1) Sₖ / mean) against a known mean. The speed-up test and the weighed forecast
both rest on it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from app.eip.arrays import Floats
from app.eip.checks import check_amount, some_intervals

SPEED_UP = 8.0


def log_likelihood_ratios(
    intervals: ArrayLike, *, peer_events: float = 0.0, peer_exposure: float = 0.0
) -> Floats:
    """Return ln L₁, ln L₂ … at the newest interval, against the asset's own history.

    A is `peer_events` plus the number of intervals, and B is `peer_exposure` plus their sum.
    There is one ratio for each k up to 6 that is below A, so a lone interval has none.

    >>> log_likelihood_ratios([300, 20, 12], peer_events=2, peer_exposure=800).round(3).tolist()
    [1.722, 3.256, 0.658]
    """
    values = some_intervals(intervals)
    check_amount(peer_events, "peer_events")
    check_amount(peer_exposure, "peer_exposure")
    events = peer_events + len(values)
    sums = values[::-1][: min(6, math.ceil(events) - 1)].cumsum()
    return log_ratios_against_own(sums / (peer_exposure + values.sum()), events)


def log_ratios_against_own(shares: Floats, events: Floats | float) -> Floats:
    """ln Lₖ from the shares Sₖ / B, with k along the last axis, and from A."""
    return _most(shares.shape[-1]) - events * np.log1p((SPEED_UP - 1) * shares)


def _most(tests: int) -> Floats:
    """ln mᵏ, which is ln Lₖ for k intervals of no length."""
    return np.arange(1.0, tests + 1) * math.log(SPEED_UP)
