"""Whether lives are more regular than a constant rate gives, once they are recorded. (Ours.)

Merging repeats and counting in whole days remove the shortest intervals, and that looks like
regularity. A constant rate has no memory, so what an interval has beyond the shortest that could
be recorded is still exponential. That excess is what is tested.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar
from scipy.special import chdtrc

from app.eip.arrays import Floats
from app.eip.checks import check_amount, some_intervals
from app.errors import InputError

FEWEST_INTERVALS, LEAST_SHAPE, WEAR_OUT_P = 5, 1.5, 0.01
_LOG_SHAPES, _LOG_SCALES = (-3.0, 5.0), (-20.0, 20.0)
_ROOT_BIAS = 1.3
"""Few intervals look regular by luck: the root of their statistic runs high by about this / √n.

It was found by simulation. Without it, 4% of histories of five intervals are called wear-out.
"""
_FINEST_STEP = 1e-6
"""Of the mean. It lets an exact interval be treated like a rounded one."""


def shows_wear_out(
    intervals: ArrayLike, elapsed: float = 0.0, shortest: ArrayLike = 0.0, step: ArrayLike = 0.0
) -> bool:
    """Whether the excess has a Weibull shape of 1.5 or more, at p ≤ 0.01 by the likelihood ratio.

    Null hypothesis: a constant rate. An interval t is taken to say only that its excess lay between
    t − `shortest` and that plus `step`. Whole numbers are taken as counted in steps of 1 at least.

    >>> lives = [5.1, 5.6, 5.2, 7.3, 5.4, 6.1, 5.05, 5.9]
    >>> shows_wear_out(lives), shows_wear_out(lives, shortest=5)
    (True, False)
    """
    values = some_intervals(intervals)
    check_amount(elapsed, "elapsed")
    floors, steps = _for_each(shortest, values, "shortest"), _for_each(step, values, "step")
    if len(values) < FEWEST_INTERVALS:
        return False
    if (values == values.round()).all():
        floors, steps = np.maximum(floors, 1.0), np.maximum(steps, 1.0)
    steps = np.maximum(steps, _FINEST_STEP * values.mean())
    starts = np.maximum(values - floors, 0.0)
    unit = float((starts + steps).mean())
    with np.errstate(divide="ignore"):
        low, high = np.log(starts / unit), np.log((starts + steps) / unit)
        survived = np.log(max(elapsed - floors[-1], 0.0) / unit)

    def misfit(point: Floats) -> float:
        """Minus the log-likelihood, at the logarithms of a shape and a scale."""
        shape, log_scale = math.exp(point[0]), point[1]
        before, until, run = (
            np.exp(np.clip(shape * (logs - log_scale), -700, 100)) for logs in (low, high, survived)
        )
        within = -np.expm1(np.minimum(before - until, -1e-300))
        return float(run + (before - np.log(within)).sum())

    constant = minimize_scalar(lambda scale: misfit(np.array([0.0, scale])), bounds=_LOG_SCALES)
    first_steps = np.array([[0, constant.x], [1, constant.x], [0, constant.x + 0.3]], np.float64)
    weibull = minimize(
        misfit,
        first_steps[0],
        method="Nelder-Mead",
        bounds=[_LOG_SHAPES, _LOG_SCALES],
        options={"initial_simplex": first_steps},
    )
    root = math.sqrt(max(2 * (constant.fun - weibull.fun), 0.0))
    p = chdtrc(1, max(root - _ROOT_BIAS / math.sqrt(len(values)), 0.0) ** 2)
    return bool(math.exp(weibull.x[0]) >= LEAST_SHAPE and p <= WEAR_OUT_P)


def _for_each(amounts: ArrayLike, intervals: Floats, name: str) -> Floats:
    given = np.asarray(amounts, np.float64)
    if given.shape not in ((), intervals.shape) or not (np.isfinite(given) & (given >= 0)).all():
        raise InputError("must be one number from 0 up, or one for each interval", name)
    return np.broadcast_to(given, intervals.shape)
