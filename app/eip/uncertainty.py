"""How far a p-value could move, given that its mean is an estimate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincinv

from app.eip.arrays import Floats, positive_values
from app.eip.checks import check_share
from app.errors import InputError


def p_value_intervals(
    cells: ArrayLike, events: ArrayLike | None = None, confidence: float = 0.9
) -> tuple[Floats, Floats]:
    """Return the low and the high end of an interval for each cell of a map.

    `cells` has one row an event and one column a look-back; NaN stays NaN. `events` is each row's
    n: 1, 2, 3 … unless given. The mean is taken as Gamma(shape n, scale mean / n), and its
    quantiles are put into p-vk. A longer mean gives the lower end.

    >>> low, high = p_value_intervals([[0.02966]], events=[13])
    >>> print(f"{low[0, 0]:.3f} to {high[0, 0]:.3f}")
    0.020 to 0.050
    """
    p = np.atleast_2d(np.asarray(cells, np.float64))
    n = np.arange(1.0, len(p) + 1) if events is None else positive_values(events, "events")
    if len(n) != len(p):
        raise InputError(f"has {len(n)} values for {len(p)} rows", "events")
    check_share(confidence, "confidence")
    counts = np.arange(1.0, p.shape[1] + 1)
    expected = gammaincinv(counts, p)
    low, high = (
        gammainc(counts, expected * (n / gammaincinv(n, share))[:, None])
        for share in ((1 + confidence) / 2, (1 - confidence) / 2)
    )
    return low, high
