"""The mathematics of Jan B. Smith's Event Interval Probability: arrays in, numbers out.

Intervals are given oldest first, in any one unit. Bad input raises `app.errors.InputError`, which
is a `ValueError`. docs/library.md has examples, and docs/method.md the formulas.
"""

from app.eip.forecast import EipForecast, ExactForecast, Forecast, TimeToFailure
from app.eip.growth import (
    CrowAmsaaFit,
    DuaneFit,
    DuffeySaullFit,
    LearningCurve,
    PowerLaw,
    fit_crow_amsaa,
    fit_duane,
    fit_duffey_saull,
)
from app.eip.headline import WeibullForecast, WeighedForecast, fit_weibull, headline_forecast
from app.eip.learning import (
    PUBLISHED_MODES,
    FailureMode,
    Learning,
    fit_learning_curve,
    h_factor,
    reference_h_factor,
    simulate_learning,
)
from app.eip.peer_fit import GammaRates, fit_gamma_rates
from app.eip.probability_map import ProbabilityMap, probability_map
from app.eip.rates import RelativeRates, relative_rates
from app.eip.regimes import Regime, current_regime, find_regimes
from app.eip.simulation import Simulated, simulate_p_values
from app.eip.speed_up import log_likelihood_ratios
from app.eip.trends import (
    Calibration,
    ForecastCheck,
    Trend,
    forecast_check,
    laplace_trend,
    residual_trend,
)
from app.eip.uncertainty import p_value_intervals

__all__ = [
    "PUBLISHED_MODES",
    "Calibration",
    "CrowAmsaaFit",
    "DuaneFit",
    "DuffeySaullFit",
    "EipForecast",
    "ExactForecast",
    "FailureMode",
    "Forecast",
    "ForecastCheck",
    "GammaRates",
    "Learning",
    "LearningCurve",
    "PowerLaw",
    "ProbabilityMap",
    "Regime",
    "RelativeRates",
    "Simulated",
    "TimeToFailure",
    "Trend",
    "WeibullForecast",
    "WeighedForecast",
    "current_regime",
    "find_regimes",
    "fit_crow_amsaa",
    "fit_duane",
    "fit_duffey_saull",
    "fit_gamma_rates",
    "fit_learning_curve",
    "fit_weibull",
    "forecast_check",
    "h_factor",
    "headline_forecast",
    "laplace_trend",
    "log_likelihood_ratios",
    "p_value_intervals",
    "probability_map",
    "reference_h_factor",
    "relative_rates",
    "residual_trend",
    "simulate_learning",
    "simulate_p_values",
]
