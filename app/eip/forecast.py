"""When the next failure will come, given the intervals of the current regime."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from app.eip.arrays import positive_values
from app.eip.checks import check_amount, check_count, check_share, some_intervals
from app.eip.simulation import DRAWS, MAX_DRAWS, Simulated, share_of

MAX_EVENTS = 1_000_000_000
_NODES = np.linspace(0.0, 1.0, 512)


class TimeToFailure(ABC):
    """What every forecast answers, counting from now.

    >>> forecast = ExactForecast.from_intervals([100], elapsed=50)
    >>> round(forecast.risk(50, consequence=4000)), round(forecast.time_to_risk(2000, 4000))
    (1000, 150)
    >>> forecast.probability(150), round(forecast.quantile(0.5))
    (0.5, 150)
    """

    @abstractmethod
    def probability(self, horizon: float) -> float:
        """Return the probability of at least one failure within `horizon`."""

    def quantile(self, probability: float) -> float:
        """Return the horizon within which a failure has that probability."""
        check_share(probability, "probability")
        log_horizon = brentq(
            lambda guess: self.probability(math.exp(guess)) - probability, -300, 300, xtol=1e-12
        )
        return math.exp(log_horizon)

    def risk(self, horizon: float, consequence: float) -> float:
        """Return probability × consequence. A second failure within the horizon is not counted."""
        check_amount(consequence, "consequence")
        return self.probability(horizon) * consequence

    def time_to_risk(self, limit: float, consequence: float) -> float | None:
        """Return the horizon at which the risk reaches `limit`; None where it never does."""
        check_amount(consequence, "consequence")
        positive_values(limit, "risk_limit")
        return self.quantile(limit / consequence) if limit < consequence else None


@dataclass(frozen=True)
class Forecast(TimeToFailure):
    """The time to the next failure, after `events` intervals whose average is `mean`.

    `elapsed` has been run since the last failure. Every answer counts from then, and is
    conditioned on it: (F(elapsed + t) − F(elapsed)) / (1 − F(elapsed)).

    >>> ExactForecast.from_intervals([90, 110], elapsed=50)
    ExactForecast(events=2, mean=100.0, elapsed=50)
    """

    events: int
    mean: float
    elapsed: float = 0.0

    def __post_init__(self) -> None:
        check_count(self.events, MAX_EVENTS, "events")
        positive_values(self.mean, "mean")
        check_amount(self.elapsed, "elapsed")

    @classmethod
    def from_intervals(cls, intervals: ArrayLike, elapsed: float = 0.0) -> Self:
        values = some_intervals(intervals)
        return cls(len(values), float(values.mean()), elapsed)


class ExactForecast(Forecast):
    """F(t) = 1 − (1 + t / (n m))^(−n). (Ours.)

    Under a constant rate, its 90% interval holds the next interval 90% of the time at every n.

    >>> forecast = ExactForecast(events=4, mean=25.75)
    >>> round(forecast.probability(30), 2), round(forecast.quantile(0.2), 1)
    (0.64, 5.9)
    """

    def probability(self, horizon: float) -> float:
        check_amount(horizon, "horizon")
        return -math.expm1(-self.events * math.log1p(horizon / self._exposure))

    def quantile(self, probability: float) -> float:
        check_share(probability, "probability")
        return self._exposure * math.expm1(-math.log1p(-probability) / self.events)

    @property
    def _exposure(self) -> float:
        return self.events * self.mean + self.elapsed


class EipForecast(Forecast):
    """Smith's forecast: draw a mean as the average of n exponentials, then an interval from it.

    F(t) = 1 − 2 z^(n/2) Kₙ(2√z) / Γ(n), with z = n t / m. That form overflows at large n and
    cancels at small t, so we take the integral behind it: the average of 1 − e^(−z/g) over
    g ~ Gamma(n), each g weighted by its chance of surviving `elapsed`. Every term is positive,
    and over ln g the trapezoid rule converges to about twelve figures.

    >>> forecast = EipForecast.from_intervals([135980, 117856])
    >>> round(forecast.probability(3283), 4), round(forecast.quantile(0.047201))
    (0.0472, 3283)
    >>> round(forecast.simulate(3283, draws=100_000).share, 2)
    0.05
    """

    def probability(self, horizon: float) -> float:
        check_amount(horizon, "horizon")
        n, survived = self.events, self.events * self.elapsed / self.mean
        peak = (n + math.sqrt(n * n + 4 * survived)) / 2
        curvature = peak + survived / peak
        reach = 12 / math.sqrt(curvature)
        low, high = -reach - 80 / curvature, min(reach, 5.0)
        shifts = low + (high - low) * _NODES
        weights = np.exp(
            -peak * (np.expm1(shifts) - shifts) - survived / peak * (np.expm1(-shifts) + shifts)
        )
        failing = -np.expm1(-n * horizon / (self.mean * peak) * np.exp(-shifts))
        return float((weights * failing).sum() / weights.sum())

    def simulate(self, horizon: float, draws: int = DRAWS, seed: int = 0) -> Simulated | None:
        """Return `probability` as the papers find it; None where no draw outlasts `elapsed`."""
        check_amount(horizon, "horizon")
        check_count(draws, MAX_DRAWS, "draws")
        random = np.random.default_rng(seed)
        intervals = random.exponential(random.gamma(self.events, self.mean / self.events, draws))
        left = intervals[intervals > self.elapsed] - self.elapsed
        return share_of(left <= horizon) if left.size else None
