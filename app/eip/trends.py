"""The slow view of a history: its Laplace trend, its residuals, and how its forecasts fared."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from app.eip.arrays import Floats, positive_values
from app.eip.checks import check_amount, some_intervals
from app.eip.forecast import EipForecast, ExactForecast, Forecast
from app.eip.laplace import FIRST_LAPLACE_EVENT, laplace_statistic
from app.eip.regimes import current_regime

CHECKED = 200


class Trend(NamedTuple):
    statistic: float
    """U. High means worsening."""
    p: float
    """1 − Φ(U). Low means worsening, and high improving."""


def laplace_trend(intervals: ArrayLike, elapsed: float = 0.0) -> Trend | None:
    """Test a whole history for a trend; None with fewer than three intervals.

    Null hypothesis: a constant rate. The record ends `elapsed` after its last failure. Where that
    is zero, the last failure only marks the end, and is not counted.

    >>> round(laplace_trend([50, 40, 30, 20, 10, 5, 3, 2], elapsed=400).statistic, 2)
    -2.66
    """
    times = positive_values(intervals, "intervals").cumsum()
    check_amount(elapsed, "elapsed")
    if len(times) < FIRST_LAPLACE_EVENT:
        return None
    counted = times if elapsed else times[:-1]
    statistic = float(laplace_statistic(len(counted), counted.sum(), times[-1] + elapsed))
    return Trend(statistic, float(ndtr(-statistic)))


def residual_trend(intervals: ArrayLike) -> Floats:
    """Return the running sum of (interval − overall mean). It falls while failures come fast.

    >>> residual_trend([50, 40, 20, 10]).tolist()
    [20.0, 30.0, 20.0, 0.0]
    """
    values = some_intervals(intervals)
    return np.cumsum(values - values.mean(), dtype=np.float64)


class Calibration(NamedTuple):
    values: Floats
    """F(t) for each realised interval t, sorted. A sound forecast spreads them evenly."""
    inside_90: float
    """The share of them from 0.05 to 0.95."""


class ForecastCheck(NamedTuple):
    eip: Calibration
    exact: Calibration


def forecast_check(intervals: ArrayLike, newest: int = CHECKED) -> ForecastCheck | None:
    """Put each of the newest intervals through the forecasts that stood before it.

    Those use the regime that was current then, and nothing later. None with under two intervals.

    >>> forecast_check([100, 100, 200]).exact.values.tolist()  # 1 − 2⁻¹ and 1 − 2⁻²
    [0.5, 0.75]
    """
    values = positive_values(intervals, "intervals")
    checked = range(max(len(values) - newest, 1), len(values))
    if not checked:
        return None
    known = [(current_regime(values[:at]), float(values[at])) for at in checked]

    def calibration(kind: type[Forecast]) -> Calibration:
        found = np.sort([kind(was.events, was.mean).probability(came) for was, came in known])
        return Calibration(found, float(((found >= 0.05) & (found <= 0.95)).mean()))

    return ForecastCheck(calibration(EipForecast), calibration(ExactForecast))
