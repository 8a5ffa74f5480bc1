"""Regimes: the stretches of a history within which one failure rate holds. (The test is ours.)"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, ndtr

from app.eip.arrays import Floats, positive_values
from app.eip.checks import some_intervals

SIGNIFICANCE = 0.05


class Regime(NamedTuple):
    first_event: int
    """Counted from 1."""
    events: int
    mean: float
    statistic: float | None = None
    """Twice the log likelihood ratio of the split that began it; None for the first regime."""
    p: float | None = None


class _Split(NamedTuple):
    at: int
    statistic: float
    p: float


def find_regimes(intervals: ArrayLike) -> list[Regime]:
    """Split a history where its rate most likely changed, and each part again, oldest first.

    Null hypothesis, for each split: one exponential distribution for the whole part.
    Statistic: the greatest, over k, of 2 (n ln m − k ln m₁ − (n − k) ln m₂), where m, m₁ and m₂
    are the means of the part, its first k intervals and the rest. It is kept at p ≤ 0.05.

    >>> pump = [13, 99, 885, 759, 60, 503, 761, 1308, 259, 8, 38, 46, 11]
    >>> [(each.first_event, round(each.mean)) for each in find_regimes(pump)]
    [(1, 516), (10, 26)]
    """
    values = positive_values(intervals, "intervals")
    found = []
    parts: list[tuple[int, int, _Split | None]] = [(0, len(values), None)] if values.size else []
    while parts:
        start, end, cause = parts.pop()
        if split := _significant_split(values[start:end]):
            parts += [(start + split.at, end, split), (start, start + split.at, cause)]
        else:
            mean = float(values[start:end].mean())
            found.append(Regime(start + 1, end - start, mean, *(cause[1:] if cause else ())))
    return found


def current_regime(intervals: ArrayLike) -> Regime:
    """Return the last of `find_regimes`, without working out the others.

    >>> pump = [13, 99, 885, 759, 60, 503, 761, 1308, 259, 8, 38, 46, 11]
    >>> current_regime(pump)[:3]
    (10, 4, 25.75)
    """
    values = some_intervals(intervals)
    start, cause = 0, None
    while split := _significant_split(values[start:]):
        start, cause = start + split.at, split
    mean = float(values[start:].mean())
    return Regime(start + 1, len(values) - start, mean, *(cause[1:] if cause else ()))


def split_p(statistic: float, events: int) -> float:
    """Return how often a constant rate gives a best split this strong among `events` intervals.

    Siegmund's approximation for the greatest of many overlapping likelihood ratios, with
    Bartlett's correction for a part of few intervals.
    """
    before = np.arange(1.0, events)
    weights = 1 / before + 1 / (events - before)
    heights = np.sqrt(max(statistic, 1.0) / (1 + (weights - 1 / events) / 6))
    density = np.exp(-(heights**2) / 2) / np.sqrt(2 * np.pi)
    crossings = heights * density * weights * _overshoot(heights * np.sqrt(weights))
    return float(-np.expm1(-crossings.sum()))


def _overshoot(steps: Floats) -> Floats:
    """Siegmund's ν: the correction for trying splits only at whole events, and not between."""
    half = steps / 2
    density = np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(erf(half / np.sqrt(2)) / steps / (half * ndtr(half) + density), np.float64)


def _significant_split(values: Floats) -> _Split | None:
    count = len(values)
    if count < 2:
        return None
    shares, before = values / values.mean(), np.arange(1.0, count)
    after = count - before
    # Summed from each end, since a difference of sums would lose a very short interval.
    early, late = shares.cumsum()[:-1] / before, shares[::-1].cumsum()[-2::-1] / after
    statistics = -2 * (before * np.log(early) + after * np.log(late))
    best = int(statistics.argmax())
    split = _Split(best + 1, float(statistics[best]), split_p(float(statistics[best]), count))
    return split if split.p <= SIGNIFICANCE else None
