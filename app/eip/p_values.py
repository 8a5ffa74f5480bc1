"""The cells of the probability map.

A *window* holds one row's intervals, newest first, padded with NaN where history runs out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc

from app.eip.arrays import Floats


def windows_of(values: Floats, lookback: int) -> Floats:
    """Return one window for each value of a history that is given oldest first."""
    padded = np.concatenate([np.full(lookback, np.nan), values])
    return sliding_window_view(padded, lookback)[1:, ::-1]


def p_values(windows: Floats, means: Floats) -> Floats:
    """Return p-v1 … p-vK for each window.

    Null hypothesis: failures are a Poisson process with the given mean interval.
    Tail: k or more failures within S, the sum of the last k intervals.
    Formula: p-vk = P(k, S / mean), the regularised lower incomplete gamma function. Unlike
    1 − cdf, it keeps its precision far into the tail.

    `means` has one column, or one for each cell.
    """
    counts = np.arange(1.0, windows.shape[1] + 1)
    return np.asarray(gammainc(counts, windows.cumsum(axis=1) / means), np.float64)


def averaged_means(mean_windows: Floats) -> Floats:
    """Return the mean that p-vk uses under dated peer means: the average of the last k."""
    return np.asarray(
        mean_windows.cumsum(axis=1) / np.arange(1.0, mean_windows.shape[1] + 1), np.float64
    )
