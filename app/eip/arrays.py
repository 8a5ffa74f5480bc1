"""The array type of the library, and the check that every list of intervals passes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.errors import InputError

Floats = NDArray[np.float64]


def positive_values(values: ArrayLike, name: str) -> Floats:
    """Return `values` as a flat array, or name the first that is not a positive, finite number."""
    array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if array.ndim != 1:
        raise InputError("must be a flat list of numbers", name)
    wrong = np.flatnonzero(~(np.isfinite(array) & (array > 0)))
    if wrong.size:
        place = wrong[0]
        raise InputError(f"value {place + 1} is {array[place]:g}; each must be above zero", name)
    return array
