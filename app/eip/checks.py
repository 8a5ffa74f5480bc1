"""Checks of the library's single arguments."""

import math

from numpy.typing import ArrayLike

from app.eip.arrays import Floats, positive_values
from app.errors import InputError


def some_intervals(intervals: ArrayLike) -> Floats:
    values = positive_values(intervals, "intervals")
    if not values.size:
        raise InputError("is empty; at least one interval is needed", "intervals")
    return values


def check_amount(value: float, name: str) -> None:
    if not 0 <= value < math.inf:
        raise InputError("must be a finite number, zero or more", name)


def check_share(value: float, name: str) -> None:
    if not 0 < value < 1:
        raise InputError("must be above 0 and below 1", name)


def check_count(value: int, most: int, name: str, least: int = 1) -> None:
    if not least <= value <= most:
        raise InputError(f"must be from {least} to {most:,}", name)
