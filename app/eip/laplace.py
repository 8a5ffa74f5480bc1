"""The Laplace test for a trend in the failure rate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from app.eip.arrays import Floats

FIRST_LAPLACE_EVENT = 3


def laplace_statistic(count: ArrayLike, sum_of_times: ArrayLike, end: ArrayLike) -> Floats:
    """Return U for `count` failure times that lie between 0 and `end`.

    Null hypothesis: a constant rate, under which the times are uniform and U is near N(0, 1).
    Formula: U = (mean time − end / 2) / (end √(1 / (12 count))). High means worsening.
    """
    counts, sums, ends = (np.asarray(each, np.float64) for each in (count, sum_of_times, end))
    return (sums / (counts * ends) - 0.5) * np.sqrt(12 * counts)


def laplace_p(events: Floats, sum_of_earlier_times: Floats, newest_time: Floats) -> Floats:
    """Return 1 − Φ(U) for histories that end at their newest event; NaN before the third."""
    earlier = np.where(events >= FIRST_LAPLACE_EVENT, events - 1, np.nan)
    return ndtr(-laplace_statistic(earlier, sum_of_earlier_times, newest_time))
