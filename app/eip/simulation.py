"""Seeded simulations that confirm what the formulas give."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.eip.arrays import positive_values
from app.eip.checks import check_count, some_intervals
from app.eip.probability_map import MAX_LOOKBACK

DRAWS = 1_000_000
MAX_DRAWS = 10_000_000


class Simulated(NamedTuple):
    share: float
    error: float
    """One standard error. It stays above zero where no draw, or every draw, was a hit."""
    draws: int


def share_of(hits: NDArray[np.bool_]) -> Simulated:
    count, draws = int(hits.sum()), len(hits)
    cautious = (count + 1) / (draws + 2)
    return Simulated(count / draws, math.sqrt(cautious * (1 - cautious) / draws), draws)


def simulate_p_values(
    intervals: ArrayLike, mean: ArrayLike, draws: int = DRAWS, seed: int = 0
) -> list[Simulated]:
    """Return p-v1 … p-vK at the last of K intervals, which are given oldest first.

    Each is the share of sums of k exponential draws that fall at or under the last k intervals.
    `mean` is one number, or the mean that each of p-v1 … p-vK uses.

    >>> found = simulate_p_values([46, 11], mean=4750 / 13, draws=200_000)
    >>> [round(cell.share, 2) for cell in found]  # The formula gives 0.02966 and 0.01097.
    [0.03, 0.01]
    """
    spans = some_intervals(intervals)[::-1].cumsum()
    check_count(len(spans), MAX_LOOKBACK, "the number of intervals")
    check_count(draws, MAX_DRAWS, "draws")
    random, sums, found = np.random.default_rng(seed), np.zeros(draws), []
    for expected in spans / positive_values(mean, "mean"):
        sums += random.standard_exponential(draws)
        found.append(share_of(sums <= expected))
    return found
