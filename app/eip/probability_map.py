"""The probability map of one list of intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.eip.arrays import Floats, positive_values
from app.eip.chance import ALARM_LOOKBACK, chance_against_own, chance_against_peer
from app.eip.laplace import laplace_p
from app.eip.p_values import averaged_means, p_values, windows_of
from app.errors import InputError

MAX_LOOKBACK = 100


@dataclass(frozen=True)
class ProbabilityMap:
    """One entry for each event, oldest first. A figure is NaN where it needs more intervals."""

    mean: Floats
    p: Floats
    """`p[n − 1, k − 1]` is p-vk at event n."""
    chance: Floats
    laplace_p: Floats


def probability_map(
    intervals: ArrayLike,
    peer_mean: ArrayLike | None = None,
    *,
    lookback: int = ALARM_LOOKBACK,
    peer_events: float = 0.0,
    peer_exposure: float = 0.0,
    speed_up: bool = False,
) -> ProbabilityMap:
    """Score each interval against what was known at its end.

    The baseline is `peer_mean` (one number, or one for each interval) where it is given. Otherwise
    it is the running mean, started with `peer_events` in `peer_exposure` for the blend.
    With `speed_up`, `chance` comes from the speed-up test.

    >>> pump = [13, 99, 885, 759, 60, 503, 761, 1308, 259, 8, 38, 46, 11]
    >>> probability_map(pump).p[-1].round(5).tolist()
    [0.02966, 0.01097, 0.00241, 0.00021, 0.00352, 0.30916]
    """
    values = positive_values(intervals, "intervals")
    if not 1 <= lookback <= MAX_LOOKBACK:
        raise InputError(f"must be from 1 to {MAX_LOOKBACK}", "lookback")
    width = max(lookback, ALARM_LOOKBACK)
    windows = windows_of(values, width)
    events, times = np.arange(1.0, len(values) + 1), values.cumsum()
    if peer_mean is None:
        means = (peer_exposure + times) / (peer_events + events)
        cells = p_values(windows, means[:, None])
        chance = chance_against_own(windows, peer_events + events, peer_exposure + times, speed_up)
    else:
        means = _one_mean_each(peer_mean, len(values))
        mean_windows = windows_of(means, width)
        cells = p_values(windows, averaged_means(mean_windows))
        chance = chance_against_peer(windows, mean_windows, speed_up)
    trend = laplace_p(events, times.cumsum() - times, times)
    return ProbabilityMap(means, cells[:, :lookback], chance, trend)


def _one_mean_each(peer_mean: ArrayLike, intervals: int) -> Floats:
    means = positive_values(peer_mean, "peer_mean")
    if np.ndim(peer_mean) == 0:
        return np.full(intervals, means[0])
    if len(means) != intervals:
        raise InputError(f"has {len(means)} means for {intervals} intervals", "peer_mean")
    return means
