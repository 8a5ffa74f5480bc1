"""The forecast to act on: a change of rate weighed against none, or wear-out. (Ours.)

An alarm picks out a burst for being extreme, so a forecast from the burst alone is far too high.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc

from app.eip.arrays import Floats
from app.eip.checks import check_amount, some_intervals
from app.eip.forecast import TimeToFailure
from app.eip.speed_up import SPEED_UP, log_likelihood_ratios
from app.eip.wear_out import FEWEST_INTERVALS, LEAST_SHAPE, WEAR_OUT_P, shows_wear_out

_SPELL_STARTS = 0.01
"""The share of repairs that start a fast spell."""
_SPELL_LASTS = 0.8
"""The probability that a fast spell outlasts a failure."""
_SHAPES = (1e-3, 1e3)
"""Equal intervals would give an infinite shape."""


@dataclass(frozen=True, eq=False)
class WeighedForecast(TimeToFailure):
    """Weighs "nothing changed" against "the last k intervals came 8 times as fast", for k ≤ 6.

    With A, B, Lₖ and m as in `speed_up`, wₖ = 0.01 × 0.8^(k−1) × Lₖ and Bₖ = B + (m − 1) Sₖ,
    G(t) = (1 + t/B)^(−A) + Σ wₖ [0.8 (1 + m t/Bₖ)^(−A) + 0.2 (1 + t/Bₖ)^(−A)].
    The probability of a failure within t, after e has been run, is 1 − G(e + t) / G(e).

    >>> forecast = WeighedForecast.from_intervals([300, 20, 12], peer_events=2, peer_exposure=800)
    >>> round(forecast.probability(30), 6)
    0.196111
    """

    events: float
    weights: Floats
    """The probability of each term of G, given the time already run."""
    scales: Floats
    """From now, each term's survival is (1 + t / scale)^(−events)."""

    @classmethod
    def from_intervals(
        cls,
        intervals: ArrayLike,
        elapsed: float = 0.0,
        *,
        peer_events: float = 0.0,
        peer_exposure: float = 0.0,
    ) -> Self:
        values = some_intervals(intervals)
        check_amount(elapsed, "elapsed")
        ratios = log_likelihood_ratios(values, peer_events=peer_events, peer_exposure=peer_exposure)
        events, exposure = peer_events + len(values), peer_exposure + float(values.sum())
        spells = _SPELL_STARTS * _SPELL_LASTS ** np.arange(len(ratios))
        slowed = exposure + (SPEED_UP - 1) * values[::-1][: len(ratios)].cumsum()
        scales = np.concatenate([[exposure], slowed / SPEED_UP, slowed])
        lasting, ended = (ratios + np.log(spells * p) for p in (_SPELL_LASTS, 1 - _SPELL_LASTS))
        logs = np.concatenate([[0.0], lasting, ended]) - events * np.log1p(elapsed / scales)
        weights = np.exp(logs - logs.max())
        return cls(events, weights / weights.sum(), scales + elapsed)

    def probability(self, horizon: float) -> float:
        check_amount(horizon, "horizon")
        failing = -np.expm1(-self.events * np.log1p(horizon / self.scales))
        return min(float(self.weights @ failing), 1.0)


@dataclass(frozen=True)
class WeibullForecast(TimeToFailure):
    """A life that lasts beyond t with probability exp(−(t / scale)^shape), and has run `elapsed`.

    >>> forecast = WeibullForecast(shape=2, scale=100, elapsed=30)
    >>> round(forecast.probability(20), 4), round(forecast.quantile(0.1479))  # 1 − e^(0.09 − 0.25)
    (0.1479, 20)
    """

    shape: float
    scale: float
    elapsed: float = 0.0
    p: float = 1.0
    """Of the likelihood-ratio test against a constant rate, where it was fitted."""

    def probability(self, horizon: float) -> float:
        check_amount(horizon, "horizon")
        if not horizon:
            return 0.0
        log_hazard = self.shape * math.log((self.elapsed + horizon) / self.scale)
        if self.elapsed:
            # Take off the hazard already survived, as a share, so that nothing cancels.
            log_hazard += math.log(-math.expm1(-self.shape * math.log1p(horizon / self.elapsed)))
        return -math.expm1(-math.exp(min(log_hazard, 700.0)))


def fit_weibull(intervals: ArrayLike, elapsed: float = 0.0) -> WeibullForecast:
    """Fit a Weibull life by maximum likelihood, with `elapsed` as one life that has not ended.

    Null hypothesis, for its `p`: a shape of 1, which is a constant rate.

    >>> fit = fit_weibull([360, 370, 365, 355, 368, 362, 371, 359], elapsed=350)
    >>> round(fit.shape, 2), round(fit.scale, 3)
    (79.49, 366.375)
    """
    values = some_intervals(intervals)
    check_amount(elapsed, "elapsed")
    lives = np.append(values, elapsed) if elapsed else values
    # In units of the longest life, so that no power overflows.
    count, logs = len(values), np.log(lives / lives.max())
    mean_log = float(logs[:count].mean())

    def slope(shape: float) -> float:
        powers = np.exp(shape * logs)
        return 1 / shape + mean_log - float(powers @ logs / powers.sum())

    def log_mean_power(shape: float) -> float:
        return math.log(np.exp(shape * logs).sum() / count)

    shape = _SHAPES[1] if slope(_SHAPES[1]) >= 0 else brentq(slope, *_SHAPES, xtol=1e-12)
    gain = math.log(shape) + (shape - 1) * mean_log - log_mean_power(shape) + log_mean_power(1.0)
    scale = float(lives.max()) * math.exp(log_mean_power(shape) / shape)
    return WeibullForecast(shape, scale, elapsed, float(chdtrc(1, max(2 * count * gain, 0.0))))


def headline_forecast(
    intervals: ArrayLike,
    elapsed: float = 0.0,
    *,
    peer_events: float = 0.0,
    peer_exposure: float = 0.0,
    shortest: ArrayLike = 0.0,
    step: ArrayLike = 0.0,
) -> WeighedForecast | WeibullForecast:
    """Return the Weibull where 5 intervals or more show wear-out, else the weighed.

    Wear-out takes a shape of 1.5 or more at p ≤ 0.01. If repeats were merged, give the `shortest`
    interval that could be recorded, and if times were rounded, their `step`. Both allowances can
    be one number, or one for each interval.

    >>> pump = [13, 99, 885, 759, 60, 503, 761, 1308, 259, 8, 38, 46, 11]
    >>> round(headline_forecast(pump).probability(30), 6)
    0.302023
    """
    values = some_intervals(intervals)
    if len(values) >= FEWEST_INTERVALS:
        life = fit_weibull(values, elapsed)
        looks_regular = life.shape >= LEAST_SHAPE and life.p <= WEAR_OUT_P
        if looks_regular and shows_wear_out(values, elapsed, shortest, step):
            return life
    return WeighedForecast.from_intervals(
        values, elapsed, peer_events=peer_events, peer_exposure=peer_exposure
    )
