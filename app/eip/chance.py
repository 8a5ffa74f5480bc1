"""The chance of a row: how often a healthy asset shows one at least as extreme. (Ours.)

A row holds up to six tests, so its least cell overstates the evidence. We take the least exact
tail, find the edge c₁ < … < c_K at which each test would reach it, and add up the probability that
for some k at least k points of the healthy process fall before cₖ.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, gammainc, gammaincinv

from app.eip.arrays import Floats

ALARM_LOOKBACK = 6
_COUNTS = np.arange(1.0, ALARM_LOOKBACK + 1)
_BELOW_ONE = 1 - 2.0**-53

# For the stretch that ends at edge k, given each count so far: the probability of reaching k
# (rows × counts), and of adding exactly 0 … k − 1 points (rows × counts × added).
_Stretch = Callable[[int, Floats], tuple[Floats, Floats]]


def chance_against_peer(windows: Floats, mean_windows: Floats) -> Floats:
    """Return each window's chance when the mean of every interval is known.

    Null hypothesis: a Poisson process with those means. Tails: qₖ = P(k, Σ tᵢ / meanᵢ).
    """
    expected = (windows / mean_windows)[:, :ALARM_LOOKBACK].cumsum(axis=1)
    tails = gammainc(_COUNTS[: expected.shape[1]], expected)
    chances = np.full(len(tails), np.nan)
    for rows, tests, least in _by_number_of_tests(tails):
        edges = gammaincinv(_COUNTS[:tests], least)
        chances[rows] = _sum_crossings(_poisson_stretch(edges), least, tests)
    return chances


def chance_against_own(windows: Floats, events: Floats, exposure: Floats) -> Floats:
    """Return each window's chance when the mean is estimated; NaN where no test is possible.

    Null hypothesis: a constant, unknown rate. `events` is a + n and `exposure` is b + Sₙ, where
    a and b come from the peers (both 0 for the running mean).
    Tails: qₖ = I(Sₖ / exposure; k, events − k), for each k below `events`.
    """
    shares = np.minimum(windows[:, :ALARM_LOOKBACK].cumsum(axis=1) / exposure[:, None], 1.0)
    counts = _COUNTS[: shares.shape[1]]
    others = events[:, None] - counts
    others[others <= 0] = np.nan
    tails = np.asarray(betainc(counts, others, shares), np.float64)
    chances = np.full(len(tails), np.nan)
    for rows, tests, least in _by_number_of_tests(tails):
        edges = np.asarray(betaincinv(counts[:tests], others[rows, :tests], least), np.float64)
        chances[rows] = _sum_crossings(_binomial_stretch(edges, events[rows] - 1), least, tests)
    return chances


def _by_number_of_tests(tails: Floats) -> Iterator[tuple[NDArray[np.bool_], int, Floats]]:
    tests_in_row = (tails == tails).sum(axis=1)
    for tests in set(tests_in_row.tolist()) - {0}:
        rows = tests_in_row == tests
        # At exactly 1 the edges are infinite, and SciPy's inverses fail on the very least floats.
        least = tails[rows, :tests].min(axis=1, keepdims=True)
        yield rows, tests, np.minimum(np.maximum(least, 1e-100), _BELOW_ONE)


def _sum_crossings(stretch: _Stretch, least: Floats, tests: int) -> Floats:
    """Add up what crosses at each edge. Subtracting the rest from 1 would lose small chances."""
    crossed = least[:, 0]
    below = 1 - least
    for k in range(2, tests + 1):
        reaching, adding = stretch(k, _COUNTS[: k - 1] - 1)
        crossed = crossed + (below * reaching).sum(axis=1)
        moves = below[:, :, None] * adding
        below = moves[:, 0]
        for count in range(1, k - 1):
            below[:, count:] += moves[:, count, : k - count]
    return np.minimum(crossed, 1.0)


def _poisson_stretch(edges: Floats) -> _Stretch:
    widths = np.maximum(edges[:, 1:] - edges[:, :-1], 0.0)

    def stretch(k: int, so_far: Floats) -> tuple[Floats, Floats]:
        width = widths[:, k - 2, None]
        factors = np.concatenate([np.exp(-width), width / _COUNTS[: k - 1]], axis=1)
        return gammainc(k - so_far, width), factors.cumprod(axis=1)[:, None, :]

    return stretch


def _binomial_stretch(edges: Floats, points: Floats) -> _Stretch:
    edges = np.minimum(edges, _BELOW_ONE)
    shares = (edges[:, 1:] - edges[:, :-1]) / (1 - edges[:, :-1])
    shares = np.minimum(np.maximum(shares, 0.0), _BELOW_ONE)
    log_misses, odds = np.log1p(-shares), shares / (1 - shares)
    points = points[:, None]

    def stretch(k: int, so_far: Floats) -> tuple[Floats, Floats]:
        left = (points - so_far)[:, :, None]
        # Built from ratios of successive terms, since the number of points need not be whole.
        none = np.exp(left * log_misses[:, k - 2, None, None])
        ratios = (left - so_far) / _COUNTS[: k - 1] * odds[:, k - 2, None, None]
        adding = np.concatenate([none, ratios], axis=2).cumprod(axis=2)
        reaching = betainc(k - so_far, points - (k - 1), shares[:, k - 2, None])
        return np.asarray(reaching, np.float64), adding

    return stretch
