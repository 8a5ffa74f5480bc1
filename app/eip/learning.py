"""What precursors are worth: a system that sheds failure modes as it learns of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.special import entr

from app.eip.arrays import Floats
from app.eip.checks import check_count
from app.eip.growth import LearningCurve, best_speed
from app.errors import InputError

POLICIES = (1, 2, 3)
TRIALS, HISTORIES, SYSTEMS = 100, 1000, 5
MAX_MODES, MAX_TRIALS, MAX_HISTORIES, MAX_SYSTEMS = 1000, 10_000, 100_000, 10_000
MAX_CELLS = 5_000_000
"""The most that histories × trials, or histories × modes, may come to."""


class FailureMode(NamedTuple):
    """Probabilities: the first two for each trial, the last each time that the mode shows."""

    failure: float
    precursor: float
    """Of showing a precursor, a failure included."""
    removal: float = 1.0


PUBLISHED_MODES = tuple(
    FailureMode(*mode) for mode in ((0.05, 0.5), (0.01, 0.1), (0.001, 0.01)) for _ in range(5)
)


class Learning(NamedTuple):
    """One policy's unreliability, 1 − Π(1 − p) over the modes left, before trials 1, 2, 3 …"""

    expected: Floats
    simulated: Floats
    """The average over the histories."""
    error: Floats
    """One standard error of that average."""


def simulate_learning(
    modes: Sequence[FailureMode] = PUBLISHED_MODES,
    policy: int = 1,
    *,
    trials: int = TRIALS,
    histories: int = HISTORIES,
    systems: int = SYSTEMS,
    seed: int = 0,
) -> Learning:
    """Follow a system through its trials under one policy.

    Policy 1 learns from failures, and policy 2 from precursors too. Policy 3 is policy 2 shared
    among `systems` that take turns, so that each has had one trial between two points.

    >>> simulate_learning(policy=2).expected[[0, 9, 49, 99]].round(4).tolist()
    [0.2678, 0.0242, 0.0033, 0.0018]
    """
    _check_sizes(len(modes), policy, trials, histories, systems)
    for number, mode in enumerate(modes, 1):
        check_mode(mode, f"mode {number}")
    failure, precursor, removal = np.array(modes, np.float64).T
    staying = (1 - removal * (failure if policy == 1 else precursor)) ** (
        systems if policy == 3 else 1
    )
    present = staying ** np.arange(trials)[:, None]
    expected = -np.expm1(np.log1p(-failure * present).sum(axis=1))
    drawn = _histories(failure, staying, trials, histories, np.random.default_rng(seed))
    return Learning(expected, drawn.mean(axis=0), drawn.std(axis=0, ddof=1) / np.sqrt(histories))


def check_mode(mode: FailureMode, place: str | None = None) -> None:
    if not 0 < mode.failure < 1:
        raise InputError("the probability of failure must be above 0 and below 1", place)
    if not mode.failure <= mode.precursor <= 1:
        reason = "the probability of a precursor includes failing, so it must be from {:g} to 1"
        raise InputError(reason.format(mode.failure), place)
    if not 0 <= mode.removal <= 1:
        raise InputError("the probability of removal must be from 0 to 1", place)


def fit_learning_curve(unreliability: ArrayLike) -> LearningCurve:
    """Fit floor + (initial − floor) e^(−k n) to the values after n = 0, 1, 2 … trials.

    By least squares, with a curve that falls and a floor of zero or more.

    >>> curve = fit_learning_curve([0.9, 0.5, 0.3, 0.2, 0.15])  # The excess over 0.1 halves.
    >>> [round(each, 3) for each in curve]
    [0.9, 0.1, 0.693]
    """
    values = np.asarray(unreliability, np.float64)
    if values.ndim != 1 or len(values) < 3 or not np.isfinite(values).all():
        raise InputError("must be a flat list of three or more numbers", "unreliability")
    trials = np.arange(len(values))

    def solved(speed: float) -> tuple[Floats, float]:
        return nnls(np.column_stack([np.ones(len(values)), np.exp(-speed * trials)]), values)

    speed = best_speed(lambda each: solved(each)[1], 0.01 / len(values), 5.0)
    floor, excess = solved(speed)[0].tolist()
    return LearningCurve(floor + excess, floor, speed)


def h_factor(probability: ArrayLike) -> Floats:
    """Return −p ln p, Duffey and Saull's measure of how much is still to be learnt.

    >>> h_factor([0, 0.5]).round(4).tolist()
    [0.0, 0.3466]
    """
    return np.asarray(entr(np.asarray(probability, np.float64)), np.float64)


def reference_h_factor(depth: ArrayLike) -> Floats:
    """Return the published line 0.35 e^(−1.6 n/N), at each depth of experience n / N.

    >>> reference_h_factor([0, 1]).round(4).tolist()
    [0.35, 0.0707]
    """
    return 0.35 * np.exp(-1.6 * np.asarray(depth, np.float64))


def _check_sizes(modes: int, policy: int, trials: int, histories: int, systems: int) -> None:
    check_count(modes, MAX_MODES, "the number of modes")
    check_count(policy, len(POLICIES), "policy")
    check_count(trials, MAX_TRIALS, "trials", least=3)
    check_count(systems, MAX_SYSTEMS, "systems")
    check_count(histories, min(MAX_HISTORIES, MAX_CELLS // max(trials, modes)), "histories", 2)


def _histories(
    failure: Floats, staying: Floats, trials: int, histories: int, random: np.random.Generator
) -> Floats:
    """Return the unreliability of each history (rows) before each trial (columns)."""
    # A mode's last trial is geometric, so one draw stands for all its trials.
    last = random.geometric(np.maximum(1 - staying, 1e-15), (histories, len(failure)))
    cells = np.minimum(last, trials) - 1 + trials * np.arange(histories)[:, None]
    weights = np.broadcast_to(np.log1p(-failure), cells.shape)
    leaving = np.bincount(cells.ravel(), weights.ravel(), histories * trials).reshape(-1, trials)
    return np.asarray(np.abs(np.expm1(leaving[:, ::-1].cumsum(axis=1)[:, ::-1])), np.float64)
