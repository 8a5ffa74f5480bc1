"""The test of one set on one day: were there more failures in the last days than it used to have?

The null hypothesis is that the set fails in the window at the rate of the two years before. With k
failures in exposure e against b in f, and a spread φ, p = I(e / (e + f); k / φ, b / φ + 1).
"""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from app.eip.arrays import Floats
from app.screening.clusters.sets import FEWEST_MEMBERS, Ints, Sets

WINDOWS = (7, 14, 30, 60, 120)
BASELINE_DAYS, FEWEST_DAYS_WATCHED = 730, 365
FEWEST_FAILURES, FEWEST_ASSETS, LEAST_RISE = 5, 3, 1.5
_CHANCE, _FEWEST_SETS = 0.05, 50
_PRIOR_STRETCHES = 5
"""The spread starts from so many stretches that show none."""
_AT_ONCE = 4096
"""Windows whose stretches are held in memory together."""


class Window(NamedTuple):
    """The days of a set that end on `day`, against the two years before them."""

    day: int
    p: float
    number: int
    days: int
    exposure: float
    failures_before: float
    exposure_before: float
    spread: float
    limit: float
    """The greatest p that flags a set on this day."""

    @property
    def usual(self) -> float:
        return self.failures_before / self.exposure_before * self.exposure

    def would_flag(self, failures: int) -> bool:
        figures = failures, self.exposure, self.failures_before, self.exposure_before
        return bool(_is_tested(*figures) and _p_value(*figures, self.spread) <= self.limit)


class Flag(NamedTuple):
    window: Window
    failures: Ints
    """Those that count, by their place among the failures given, in order of day."""


def flags_of(sets: Sets, closed: Collection[int] = (), since: int = 0) -> list[Flag]:
    """Each set's strongest window on each day that it failed and is flagged, in order of day.

    `closed` are ids of failures that count as history only.
    """
    is_open = ~np.isin(sets.ids, list(closed))
    windows = sorted(_unusual_windows(sets, is_open[sets.failures], since), key=_set_and_day)
    flags = []
    for _, of_one_day in groupby(windows, key=_set_and_day):
        for window in sorted(of_one_day):
            first, end = sets.position(window.number, window.day - np.array([window.days, 0]))
            failures = sets.failures[first:end]
            failures = failures[is_open[failures]]
            if _is_widespread(sets, window, failures) and not _is_a_new_unit(
                sets, window, failures
            ):
                flags.append(Flag(window, failures))
                break
    return flags


def _set_and_day(window: Window) -> tuple[int, int]:
    return window.day, window.number


def _p_value(
    k: Ints | float, e: Ints | float, b: Ints | float, f: Ints | float, spread: Floats | float
) -> Floats:
    return np.asarray(betainc(k / spread, b / spread + 1, e / (e + f)), np.float64)


def _is_tested(k: Ints | float, e: Ints | float, b: Ints | float, f: Ints | float) -> Ints:
    return np.asarray((k >= FEWEST_FAILURES) & (e > 0) & (k * f >= LEAST_RISE * b * e))


def _unusual_windows(sets: Sets, is_open: NDArray[np.bool_], since: int) -> Iterator[Window]:
    ends = np.flatnonzero(np.diff(sets.keys, append=-1)) + 1
    numbers, days = np.divmod(sets.keys[ends - 1], sets.length)
    open_before = np.append(0, is_open.cumsum())
    limits = _CHANCE / np.maximum(_sets_in_use(sets), _FEWEST_SETS)
    third_starts = np.array(
        [np.sort(sets.starts[held])[FEWEST_MEMBERS - 1] for held in sets.members]
    )
    for width in WINDOWS:
        stretches = BASELINE_DAYS // width
        firsts = sets.position(numbers, days - width)
        counts = open_before[ends] - open_before[firsts]
        known_since = third_starts[numbers // sets.width] + FEWEST_DAYS_WATCHED
        at = (counts >= FEWEST_FAILURES) & (known_since <= days - width + 1) & (days >= since)
        number, day, k = numbers[at], days[at], counts[at]
        earliest = day - (stretches + 1) * width
        b = firsts[at] - sets.position(number, earliest)
        by_start = sets.exposure(number, day - width)
        e, f = sets.exposure(number, day) - by_start, by_start - sets.exposure(number, earliest)
        # A spread only weakens the evidence, so it is worked out for few of the windows.
        left = np.flatnonzero(_is_tested(k, e, b, f) & (f > 0))
        left = left[_p_value(k[left], e[left], b[left], f[left], 1.0) <= limits[day[left]]]
        for start in range(0, len(left), _AT_ONCE):
            i = left[start : start + _AT_ONCE]
            spread = _spread(sets, number[i], earliest[i], width)
            p, limit = _p_value(k[i], e[i], b[i], f[i], spread), limits[day[i]]
            columns = day[i], p, number[i], np.full(len(i), width), e[i], b[i], f[i], spread, limit
            rows = zip(*(column[p <= limit].tolist() for column in columns), strict=True)
            yield from map(Window._make, rows)


def _spread(sets: Sets, numbers: Ints, earliest: Ints, width: int) -> Floats:
    """How much more than chance the earlier stretches varied: by seasons, or orders in lumps."""
    edges = earliest[:, None] + width * np.arange(BASELINE_DAYS // width + 1)
    counts = np.diff(sets.position(numbers[:, None], edges))
    exposures = np.diff(sets.exposure(numbers[:, None], edges))
    expected = exposures * (counts.sum(axis=1) / exposures.sum(axis=1))[:, None]
    expects = expected > 0
    pearson = ((counts - expected) ** 2 / np.where(expects, expected, 1)).sum(axis=1)
    spread = (pearson + _PRIOR_STRETCHES) / (expects.sum(axis=1) - 1 + _PRIOR_STRETCHES)
    return np.asarray(np.maximum(spread, 1), np.float64)


def _sets_in_use(sets: Sets) -> Ints:
    """For each day, the sets with three failures in the last two years."""
    numbers, days = np.divmod(sets.keys, sets.length)
    # Each three failures in a row serve until the first is too old, or the next one comes.
    following = np.where(np.diff(numbers, append=-1) == 0, np.roll(days, -1), sets.length)
    begins, ends = days[2:], np.minimum(days[:-2] + BASELINE_DAYS, following[2:])
    serves = (numbers[2:] == numbers[:-2]) & (begins < ends)
    began, ended = (np.bincount(each[serves], minlength=sets.length + 1) for each in (begins, ends))
    return np.asarray((began - ended).cumsum(), np.int64)


def _is_widespread(sets: Sets, window: Window, failures: Ints) -> bool:
    """One bad asset is its own alarm, so the rise must hold with only one of its failures."""
    counts = np.sort(np.unique(sets.assets[failures], return_counts=True)[1]).tolist()
    if len(counts) < FEWEST_ASSETS:
        return False
    stands_out = counts[-1] > counts[-2]
    return not stands_out or window.would_flag(len(failures) - counts[-1] + 1)


def _is_a_new_unit(sets: Sets, window: Window, failures: Ints) -> bool:
    """Members that are new to the set may always have failed faster than those that were in it.

    Where the rise is theirs, it must also be a rise on their own short past.
    """
    before = window.day - window.days
    held = sets.held_by(window.number)
    new = held[sets.starts[held] > before + 1 - FEWEST_DAYS_WATCHED]
    count = int(np.isin(sets.assets[failures], new).sum())
    exposure = sets.days_watched(new, before, window.day)
    extra = count - window.usual * exposure / window.exposure
    if 3 * extra < 2 * (len(failures) - window.usual):
        return False
    earlier, earlier_exposure = sets.whole_past(new, window.number % sets.width, before)
    return bool(_p_value(count, exposure, earlier, earlier_exposure, 1.0) > window.limit)
