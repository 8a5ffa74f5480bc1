"""Each member's failure rate beside its group's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc

from app.eip.arrays import Floats, positive_values
from app.eip.regimes import SIGNIFICANCE
from app.errors import InputError


class RelativeRates(NamedTuple):
    """One entry a member, in the order given."""

    expected: Floats
    """Its events, had it failed at the group's rate."""
    relative_rate: Floats
    p: Floats
    bad_actor: NDArray[np.bool_]
    """p ≤ 0.05 / members, so that 19 groups of like members in 20 show none. (Ours.)"""


def relative_rates(events: ArrayLike, exposure: ArrayLike) -> RelativeRates:
    """Compare every member with the whole group. Include the members that never failed.

    Null hypothesis: all fail at the group's rate, Σ events / Σ exposure.
    Tail: the Poisson probability of the member's events or more, P(events, expected).

    >>> rates = relative_rates(events=[12, 3, 0], exposure=[100, 100, 100])
    >>> rates.relative_rate.tolist(), rates.bad_actor.tolist()
    ([2.4, 0.6, 0.0], [True, False, False])
    """
    exposures = positive_values(exposure, "exposure")
    counts = np.atleast_1d(np.asarray(events, np.float64))
    if counts.shape != exposures.shape:
        raise InputError(f"has {counts.size} counts for {exposures.size} exposures", "events")
    if not (np.isfinite(counts) & (counts >= 0)).all() or not counts.any():
        raise InputError("must be counts of zero or more, and not all zero", "events")
    expected = exposures * counts.sum() / exposures.sum()
    p = np.where(counts > 0, gammainc(np.maximum(counts, 1), expected), 1.0)
    return RelativeRates(expected, counts / expected, p, p <= SIGNIFICANCE / len(p))
