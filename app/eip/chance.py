"""The chance of a row: how often a healthy asset shows one at least as extreme. (Ours.)

A row holds up to six tests, so its strongest overstates the evidence. We find the edge c₁ ≤ … ≤ c_K
at which each test would be as strong as that one, and add up the probability that for some k at
least k points of the healthy process fall before cₖ. The strongest test is the one with the least
exact tail or, with `speed_up`, the one with the greatest likelihood ratio.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, gammainc, gammaincinv

from app.eip.arrays import Floats
from app.eip.speed_up import edges_against_own, edges_against_peer

ALARM_LOOKBACK = 6
_COUNTS = np.arange(1.0, ALARM_LOOKBACK + 1)
_BELOW_ONE = 1 - 2.0**-53


class _Steps(NamedTuple):
    """Each edge k from the second on, paired with each count that can lie before edge k − 1."""

    stretch: NDArray[np.intp]
    """k − 2."""
    so_far: NDArray[np.intp]
    lacking: Floats
    """How many more points reach k."""
    moves: NDArray[np.intp]
    """For each way to stay under k: its step, the count added, and its place in the matrices."""


@cache
def _steps(tests: int) -> _Steps:
    pairs = [(k, so_far) for k in range(2, tests + 1) for so_far in range(k - 1)]
    moves = [
        (step, added, ((k - 2) * tests + so_far) * tests + so_far + added)
        for step, (k, so_far) in enumerate(pairs)
        for added in range(k - so_far)
    ]
    k, so_far = np.array(pairs, np.intp).reshape(-1, 2).T
    return _Steps(k - 2, so_far, k - so_far + 0.0, np.array(moves, np.intp).reshape(-1, 3).T)


def chance_against_peer(windows: Floats, mean_windows: Floats, speed_up: bool = False) -> Floats:
    """Return each window's chance when the mean of every interval is known.

    Null hypothesis: a Poisson process with those means. Tails: qₖ = P(k, Σ tᵢ / meanᵢ).
    """
    expected = (windows / mean_windows)[:, :ALARM_LOOKBACK].cumsum(axis=1)
    chances = np.full(len(expected), np.nan)
    for rows, tests in _by_number_of_tests(expected):
        counts, seen = _COUNTS[:tests], expected[rows, :tests]
        if speed_up:
            edges = edges_against_peer(seen)
        else:
            edges = gammaincinv(counts, _least(gammainc(counts, seen)))
        chances[rows] = _sum_crossings(-np.expm1(-edges[:, :1]), tests, *_poisson_steps(edges))
    return chances


def chance_against_own(
    windows: Floats, events: Floats, exposure: Floats, speed_up: bool = False
) -> Floats:
    """Return each window's chance when the mean is estimated; NaN where no test is possible.

    Null hypothesis: a constant, unknown rate. `events` is a + n and `exposure` is b + Sₙ, where
    a and b come from the peers (both 0 for the running mean).
    Tails: qₖ = I(Sₖ / exposure; k, events − k), for each k below `events`.
    """
    shares = np.minimum(windows[:, :ALARM_LOOKBACK].cumsum(axis=1) / exposure[:, None], 1.0)
    shares[events[:, None] <= _COUNTS[: shares.shape[1]]] = np.nan
    chances = np.full(len(shares), np.nan)
    for rows, tests in _by_number_of_tests(shares):
        counts, seen, points = _COUNTS[:tests], shares[rows, :tests], events[rows] - 1
        if speed_up:
            edges = np.minimum(edges_against_own(seen, events[rows]), _BELOW_ONE)
            first = -np.expm1(points[:, None] * np.log1p(-edges[:, :1]))
        else:
            others = events[rows, None] - counts
            first = _least(np.asarray(betainc(counts, others, seen), np.float64))
            edges = np.asarray(betaincinv(counts, others, first), np.float64)
        chances[rows] = _sum_crossings(first, tests, *_binomial_steps(edges, points))
    return chances


def _by_number_of_tests(values: Floats) -> Iterator[tuple[NDArray[np.bool_], int]]:
    tests_in_row = (~np.isnan(values)).sum(axis=1)
    return ((tests_in_row == tests, tests) for tests in set(tests_in_row.tolist()) - {0})


def _least(tails: Floats) -> Floats:
    # At exactly 1 the edges are infinite, and SciPy's inverses fail on the very least floats.
    return np.asarray(tails.min(axis=1, keepdims=True).clip(1e-100, _BELOW_ONE), np.float64)


def _sum_crossings(first: Floats, tests: int, reaching: Floats, factors: Floats) -> Floats:
    """Add up what crosses at each edge. Subtracting the rest from 1 would lose small chances.

    `first` is the probability of crossing at c₁. For each later step, `reaching` is that of
    crossing, and the running products of `factors` are those of adding 0, 1, 2 … points.
    """
    steps, rows = _steps(tests), len(first)
    step, added, place = steps.moves
    matrices = np.zeros((rows, tests - 1, tests, tests))
    matrices.reshape(rows, -1)[:, place] = factors.cumprod(axis=2)[:, step, added]
    below = np.zeros((rows, tests, 1, tests))
    below[:, 0, :, 0] = 1 - first
    for stretch in range(tests - 2):
        np.matmul(below[:, stretch], matrices[:, stretch], out=below[:, stretch + 1])
    crossed = (below[:, steps.stretch, 0, steps.so_far] * reaching).sum(axis=1)
    return np.asarray(np.minimum(first[:, 0] + crossed, 1.0), np.float64)


def _poisson_steps(edges: Floats) -> tuple[Floats, Floats]:
    tests = edges.shape[1]
    steps = _steps(tests)
    widths = np.maximum(edges[:, 1:] - edges[:, :-1], 0.0)[:, steps.stretch, None]
    factors = np.concatenate([np.exp(-widths), widths / _COUNTS[: tests - 1]], axis=2)
    return np.asarray(gammainc(steps.lacking, widths[:, :, 0]), np.float64), factors


def _binomial_steps(edges: Floats, points: Floats) -> tuple[Floats, Floats]:
    tests = edges.shape[1]
    steps = _steps(tests)
    edges = np.minimum(edges, _BELOW_ONE)
    shares = (edges[:, 1:] - edges[:, :-1]) / (1 - edges[:, :-1])
    shares = np.minimum(np.maximum(shares, 0.0), _BELOW_ONE)[:, steps.stretch]
    left = points[:, None] - steps.so_far
    reaching = betainc(steps.lacking, left - steps.lacking + 1, shares)
    # Ratios of successive terms, since the number of points need not be whole.
    none, odds = np.exp(left * np.log1p(-shares)), shares / (1 - shares)
    ratios = (left[:, :, None] + 1 - (added := _COUNTS[: tests - 1])) / added * odds[:, :, None]
    return np.asarray(reaching, np.float64), np.concatenate([none[:, :, None], ratios], axis=2)
