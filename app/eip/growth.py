"""Reliability growth: three curves for a failure rate that changes with experience.

Each fit takes a history's intervals, and what has been run since its last failure.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import gammainc, gammaincinv

from app.eip.arrays import Floats, positive_values
from app.eip.checks import check_amount
from app.errors import InputError

LEAST_FOR_POWER_LAW = 3
LEAST_FOR_DUFFEY_SAULL = 6
_GRID = 25


class PowerLaw(NamedTuple):
    """Expected events by time t: `events_at_end` × (t / end)^beta.

    It is stored in this form because the usual scale, λ or C, overflows where beta is large.

    >>> curve = PowerLaw(beta=0.5, end=100, events_at_end=20)
    >>> round(curve.scale, 6), curve.current_mean, curve.expected_events([25]).tolist()
    (2.0, 10.0, [10.0])
    """

    beta: float
    """Below 1 the rate falls, and above 1 it rises. Duane's slope α is 1 − beta."""
    end: float
    events_at_end: float

    @property
    def scale(self) -> float | None:
        """Crow's λ, or Duane's C, in λ t^beta; None where no float can hold it."""
        log_scale = math.log(self.events_at_end) - self.beta * math.log(self.end)
        return math.exp(log_scale) if abs(log_scale) < 700 else None

    @property
    def current_mean(self) -> float:
        """One over the rate at the end."""
        return self.end / (self.beta * self.events_at_end)

    def expected_events(self, times: ArrayLike) -> Floats:
        return self.events_at_end * (np.asarray(times, np.float64) / self.end) ** self.beta


class DuaneFit(NamedTuple):
    curve: PowerLaw
    alpha: float


class CrowAmsaaFit(NamedTuple):
    curve: PowerLaw
    beta_interval: tuple[float, float]
    """Exact, at 90%."""
    p: float
    """Of a beta this high under a constant rate. Low means worsening, and high improving."""


class LearningCurve(NamedTuple):
    """Duffey and Saull's rate: floor + (initial − floor) e^(−k t).

    >>> curve = LearningCurve(initial=3, floor=1, k=0.5)
    >>> curve.rate([0, 100]).tolist(), curve.expected_events([100]).tolist()
    ([3.0, 1.0], [104.0])
    """

    initial: float
    floor: float
    k: float

    def rate(self, times: ArrayLike) -> Floats:
        left = np.exp(-self.k * np.asarray(times, np.float64))
        return self.floor + (self.initial - self.floor) * left

    def expected_events(self, times: ArrayLike) -> Floats:
        spans = np.asarray(times, np.float64)
        return self.floor * spans - (self.initial - self.floor) * np.expm1(-self.k * spans) / self.k


class DuffeySaullFit(NamedTuple):
    curve: LearningCurve
    statistic: float
    """Twice the log likelihood ratio against a constant rate."""


def fit_duane(intervals: ArrayLike) -> DuaneFit:
    """Fit cumulative rate = C t^(−α) by least squares on the logarithms, one point a failure.

    >>> round(fit_duane([1, 3, 5, 7]).alpha, 3)  # Failure n comes at time n².
    0.5
    """
    times, end = _failure_times(intervals, 0.0, LEAST_FOR_POWER_LAW)
    beta, at_end = np.polyfit(np.log(times / end), np.log(np.arange(1, len(times) + 1)), 1)
    return DuaneFit(PowerLaw(float(beta), end, math.exp(at_end)), 1 - float(beta))


def fit_crow_amsaa(intervals: ArrayLike, elapsed: float = 0.0) -> CrowAmsaaFit:
    """Fit a power-law Poisson process by maximum likelihood: β = n / Σ ln(T / tᵢ).

    β Σ ln(T / tᵢ) is Gamma(n) for the true β, or Gamma(n − 1) where the record ends at a failure.
    That gives the interval and the test. With few failures, β comes out too high.

    >>> round(fit_crow_amsaa([1, 3, 12], elapsed=48).curve.beta, 4)  # 3 / ln(64 × 16 × 4)
    0.3607
    """
    times, end = _failure_times(intervals, elapsed, LEAST_FOR_POWER_LAW)
    count, logs = len(times), float(np.log(end / times).sum())
    shape = count if elapsed else count - 1
    low, high = (float(gammaincinv(shape, share)) / logs for share in (0.05, 0.95))
    curve = PowerLaw(count / logs, end, count)
    return CrowAmsaaFit(curve, (low, high), float(gammainc(shape, logs)))


def fit_duffey_saull(intervals: ArrayLike, elapsed: float = 0.0) -> DuffeySaullFit:
    """Fit a Poisson process whose rate is a `LearningCurve`, by maximum likelihood.

    The time constant 1 / k is held between the time of the third failure and ten times the
    record, since one early failure would otherwise draw the curve into a spike.

    >>> curve = fit_duffey_saull([1, 1, 2, 2, 3, 5, 9, 20, 45, 50, 55]).curve
    >>> curve.initial > 10 * curve.floor, round(float(curve.expected_events(193)))
    (True, 11)
    """
    times, end = _failure_times(intervals, elapsed, LEAST_FOR_DUFFEY_SAULL)
    places = times / end
    speed = best_speed(lambda each: _best_mixture(places, each)[0], 0.1, 1 / places[2])
    misfit, early = _best_mixture(places, speed)
    rate, fading = len(times) / end, -math.expm1(-speed) / speed
    curve = LearningCurve(rate * early / fading, rate * (1 - early) / (1 - fading), speed / end)
    return DuffeySaullFit(curve, max(-2 * misfit, 0.0))


def best_speed(misfit: Callable[[float], float], slowest: float, fastest: float) -> float:
    """Find the rate of decay that fits best. A grid comes first, as there may be several dips."""
    grid = np.linspace(math.log(slowest), math.log(fastest), _GRID)
    best = int(np.argmin([misfit(math.exp(each)) for each in grid]))
    around = (grid[max(best - 1, 0)], grid[min(best + 1, _GRID - 1)])
    return math.exp(minimize_scalar(lambda each: misfit(math.exp(each)), bounds=around).x)


def _best_mixture(places: Floats, speed: float) -> tuple[float, float]:
    """Return the least negative log likelihood, and the share of events owed to the initial rate.

    At a given speed the failure times are a mixture of two known densities on [0, 1].
    """
    fading = -math.expm1(-speed) / speed
    early, late = np.exp(-speed * places) / fading, -np.expm1(-speed * places) / (1 - fading)
    found = minimize_scalar(
        lambda share: -np.log(share * early + (1 - share) * late).sum(),
        bounds=(0.0, 1.0),
        options={"xatol": 1e-7},
    )
    return float(found.fun), float(found.x)


def _failure_times(intervals: ArrayLike, elapsed: float, least: int) -> tuple[Floats, float]:
    times = positive_values(intervals, "intervals").cumsum()
    check_amount(elapsed, "elapsed")
    if len(times) < least:
        raise InputError(f"this fit needs {least} or more, and has {len(times)}", "intervals")
    if times[0] > times[-1] * (1 - 1e-9):
        raise InputError("those after the first are too short beside it for a fit", "intervals")
    return times, float(times[-1] + elapsed)
