"""Stretches of time, each from its start up to but not including its end."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from app.eip.arrays import Floats

Stretch = tuple[float, float]
"""In days, as `exposure.in_days` counts them."""
_Time = TypeVar("_Time", int, float)


def merged(stretches: Iterable[tuple[_Time, _Time]]) -> list[tuple[_Time, _Time]]:
    """In order, with those that touch made one and the empty ones left out."""
    found: list[tuple[_Time, _Time]] = []
    for start, end in sorted(stretches):
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        elif start < end:
            found.append((start, end))
    return found


def without(whole: Stretch, gaps: Iterable[Stretch]) -> list[Stretch]:
    start, last = whole
    kept = []
    for since, until in merged(gaps):
        kept.append((start, min(since, last)))
        start = max(start, until)
    return [(since, until) for since, until in (*kept, (start, last)) if since < until]


def days_in_both(some: Iterable[Stretch], others: list[Stretch]) -> float:
    """Each of `some` counts, even where two of them overlap."""
    return sum(
        min(end, until) - max(start, since)
        for start, end in some
        for since, until in others
        if start < until and since < end
    )


def days_passed(recorded: list[Stretch], times: Sequence[float]) -> Floats:
    """How many days of these stretches lie before each of the times."""
    passed = np.cumsum([0.0, *(end - start for start, end in recorded)])
    return np.asarray(np.interp(times, np.ravel(recorded), passed.repeat(2)[1:-1]), np.float64)
