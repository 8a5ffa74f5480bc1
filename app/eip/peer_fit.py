"""How the failure rates of a group's members are spread. (Ours.)"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

from app.eip.arrays import Floats, positive_values
from app.errors import InputError

LEAST_SHAPE, GREATEST_SHAPE = 0.3, 50.0
_TOLERANCE = 1e-8


class GammaRates(NamedTuple):
    """Rates are Gamma(a, b): as if `events` (a) had already been seen in `exposure` (b)."""

    events: float
    exposure: float


def fit_gamma_rates(counts: ArrayLike, exposures: ArrayLike) -> GammaRates:
    """Fit a and b by maximum likelihood to each member's count and exposure, zeros included.

    Model: member i fails as a Poisson process whose rate is drawn from Gamma(a, b), so that its
    count nᵢ in exposure Tᵢ is negative binomial.
    Maximised: Σ ln Γ(a + nᵢ) − ln Γ(a) + a ln b − (a + nᵢ) ln(b + Tᵢ), with a from 0.3 to 50.

    >>> fit = fit_gamma_rates(counts=[0, 1, 2, 5, 12], exposures=[1000] * 5)
    >>> round(fit.exposure / fit.events)  # The mean of a member with no failure of its own.
    250
    """
    # Loading the optimisers takes a fifth of a second, which most commands have no need to spend.
    from scipy.optimize import brentq

    exposure = positive_values(exposures, "exposures")
    count = np.asarray(counts, dtype=np.float64)
    if count.shape != exposure.shape or not (np.isfinite(count) & (count >= 0)).all():
        raise InputError("must be one number, zero or more, for each exposure", "counts")
    if not count.any():
        raise InputError("must hold at least one event", "counts")

    def slope(log_shape: float) -> float:
        """The derivative of the log likelihood in a, with the mean rate fitted for that a."""
        shape = math.exp(log_shape)
        expected = _best_rate(shape, count, exposure) * exposure
        return float((digamma(shape + count) - digamma(shape) - np.log1p(expected / shape)).sum())

    low, high = math.log(LEAST_SHAPE), math.log(GREATEST_SHAPE)
    if slope(high) >= 0:
        shape = GREATEST_SHAPE
    elif slope(low) <= 0:
        shape = LEAST_SHAPE
    else:
        shape = math.exp(brentq(slope, low, high, xtol=_TOLERANCE))
    return GammaRates(shape, shape / _best_rate(shape, count, exposure))


def _best_rate(shape: float, count: Floats, exposure: Floats) -> float:
    """Solve Σ (nᵢ − μ Tᵢ) / (a + μ Tᵢ) = 0 for the mean rate μ = a / b.

    The sum falls and is convex in μ, so after their first, Newton's steps rise to the root.
    """
    rate, step = float(count.sum() / exposure.sum()), math.inf
    weighted = (shape + count) * exposure
    while abs(step) > _TOLERANCE * rate:
        expected = rate * exposure
        share = 1 / (shape + expected)
        step = float((count - expected) @ share / (weighted @ share**2))
        rate = max(rate + step, 0.0)
    return rate
