"""Where a line's date is: in one column or in three, and perhaps with a column for its time."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import permutations, product
from operator import itemgetter

from app.errors import InputError
from app.intake.dates import (
    MIDNIGHT,
    Clock,
    SpelledDay,
    Unordered,
    full_year,
    is_date,
    split_moment,
)
from app.intake.files.cells.durations import HOURS_IN, hours_in, unit_in_name
from app.intake.files.cells.numbers import EITHER_MARK
from app.intake.files.columns.layout import DateSource, Layout
from app.intake.files.options import TimeUnit
from app.intake.word_matching import plain

PARTS = ("year", "month", "day")
PARTS_JOINER = " + "
_DATE_OR_TIME = re.compile("date|datum|fecha|data|time|(uhr)?zeit|hora|heure")
_TIME_OF = {"failed_date": "time_of_failure", "created_date": "time_of_creation"}
_LINES_TO_COMPARE = 30
_NEAR = timedelta(90)


def place_dates(layout: Layout) -> None:
    """Fill in `layout.dates`, each with the column of its time of day."""
    dates, times = layout.roles["date"], layout.roles["time"]
    if _are_parts(layout, dates):
        name = PARTS_JOINER.join(layout.columns[index] for index in dates)
        layout.dates = [DateSource(name, _joined_parts(layout, dates), layout.first("time"))]
        return
    time_of = times_of_dates(layout, times)
    if len(time_of) < len(times):
        time_of = dict(zip(dates, times, strict=False))
    layout.dates = [DateSource(layout.columns[i], itemgetter(i), time_of.get(i)) for i in dates]


def times_of_dates(layout: Layout, clocks: Collection[int]) -> dict[int, int]:
    """For each column of dates, the clock that is named after it, else one just to its right."""
    dates = layout.roles["date"]
    dates = dates[-1:] if _are_parts(layout, dates) else dates
    time_of: dict[int, int] = {}
    for index in dates:
        own = [clock for clock in clocks if _is_named_after(layout, clock, index)]
        beside = [clock for clock in clocks if clock == index + 1 and _may_follow(layout, clock)]
        time_of |= dict(zip([index], own + beside, strict=False))
    plainly_named = [index for index in layout.called("time") if index in clocks]
    return time_of or dict(zip(dates[-1:], plainly_named, strict=False))


def _is_named_after(layout: Layout, clock: int, day: int) -> bool:
    stem, other = (_DATE_OR_TIME.sub("", plain(layout.columns[each])) for each in (day, clock))
    return bool(stem and stem == other) or any(
        layout.is_called(day, days) and layout.is_called(clock, clocks)
        for days, clocks in _TIME_OF.items()
    )


def _may_follow(layout: Layout, clock: int) -> bool:
    name, day = (plain(layout.columns[each]) for each in (clock, clock - 1))
    if layout.says(clock, "finish") and not layout.says(clock - 1, "finish"):
        return False
    is_named = layout.says(clock, "time") or name.startswith(day)
    return is_named or layout.looks(clock)[0] == "clock times"


def named_parts(layout: Layout) -> list[int]:
    """The year's, the month's and the day's column, or none."""
    found = [index for part in PARTS for index in layout.called(part)[:1]]
    return found if _are_parts(layout, found) else []


def _are_parts(layout: Layout, indexes: list[int]) -> bool:
    return (
        len(indexes) == 3
        and not any(layout.holds(index, is_date) for index in indexes)
        and all(layout.values(index) for index in indexes)
        and sum(layout.holds(index, lambda cell: cell.strip()[:1].isdigit()) for index in indexes)
        > 1
    )


def _joined_parts(layout: Layout, indexes: list[int]) -> Callable[[list[str]], str]:
    """Where names do not say which is the month, they stay as given, and are judged as any date."""
    by_name = named_parts(layout)
    is_year_first = set(by_name) == set(indexes)
    parts_of = itemgetter(*(by_name if is_year_first else indexes))

    def joined(cells: list[str]) -> str:
        parts = [part.strip().removesuffix(".0") for part in parts_of(cells)]
        if is_year_first and len(parts[0]) == 2 and parts[0].isdecimal():
            parts[0] = str(full_year(int(parts[0])))
        return "/".join(parts) if any(parts) else ""

    return joined


def days_in(layout: Layout, index: int) -> set[SpelledDay]:
    return set(filter(None, map(_day_in, layout.values(index))))


@lru_cache(maxsize=2048)
def _day_in(cell: str) -> SpelledDay | None:
    try:
        return split_moment(cell)[0]
    except ValueError:
        return None


def year_in(cell: str) -> int | None:
    day = _day_in(cell)
    return full_year(day.third) if isinstance(day, Unordered) else day.year if day else None


def days_of_values(layout: Layout, index: int) -> dict[str, set[SpelledDay]]:
    """The days on which each of a column's values stands. Empty if the lines have no dates."""
    found, values = defaultdict(set), layout.values(index)
    for line in layout.sample if layout.dates else ():
        with suppress(IndexError):
            if (value := line[index].strip()) in values and (
                day := _day_in(layout.dates[-1].cell_of(line))
            ):
                found[value].add(day)
    return found


def comes_before(layout: Layout, early: int, late: int) -> bool:
    """Whether on most lines the one column's date lies before the other's, by under 90 days."""
    gaps = _gaps(layout, early, late)
    return 2 * sum(timedelta(0) < gap < _NEAR for gap in gaps) > max(len(gaps), 4)


def leads(layout: Layout, early: int, late: int) -> bool:
    """Whether the one column's date is often a little before the other's, and hardly ever after."""
    gaps = _gaps(layout, early, late)
    before = sum(timedelta(0) < gap < _NEAR for gap in gaps)
    is_near = 2 * sum(gap < _NEAR for gap in gaps) > len(gaps)
    return is_near and before >= max(10, 10 * sum(gap < timedelta(0) for gap in gaps))


def _gaps(layout: Layout, early: int, late: int) -> list[timedelta]:
    gaps = []
    for line in (line for line in layout.sample[:200] if len(line) > max(early, late)):
        pairs = product(_readings(line[early]), _readings(line[late]))
        # A day with no time is not earlier than a time on that day.
        found = [(b - a if a.time() != MIDNIGHT else b.date() - a.date()) for a, b in pairs]
        # Of the ways to read day and month, the nearest pair is the likeliest.
        gaps += [min(found, key=abs)] if found else []
    return gaps


def _readings(cell: str) -> list[datetime]:
    """The times that a cell may mean, since the order of day and month is not yet known."""
    try:
        day, clock = split_moment(cell)
        if isinstance(day, Unordered):
            days = [day.in_order("day-first"), day.in_order("month-first")]
        else:
            days = [day]
        return [(clock or Clock(MIDNIGHT)).on(each).replace(tzinfo=None) for each in days if each]
    except (ValueError, OverflowError):
        return []


def end_of_downtime(layout: Layout) -> int | None:
    """A column of dates that is given as the downtime says when it ended."""
    index = layout.first("downtime")
    return index if index is not None and "dates" in layout.looks(index) else None


def downtime_unit(layout: Layout, index: int) -> TimeUnit | None:
    """The unit in the header, else that in which the values equal the gap between two dates."""
    if unit := unit_in_name(layout.columns[index]):
        return unit
    dates = [i for i in range(len(layout.columns)) if "dates" in layout.looks(i)][:6]
    lines = (line for line in layout.sample if len(line) > max([index, *dates]))
    given = [(n, line) for line in lines if (n := _number_in(line[index]))][:_LINES_TO_COMPARE]
    for start, end in permutations(dates, 2):
        for unit, hours in HOURS_IN.items():
            fits = sum(_lasts(line[start], line[end], number * hours) for number, line in given)
            if fits > len(given) / 2:
                return unit
    return None


def _lasts(start: str, end: str, hours: float) -> bool:
    return ":" in start and any(
        abs((stop - begin).total_seconds() / 3600 - hours) <= 0.1 * hours
        for begin in _readings(start)
        for stop in _readings(end)
    )


def _number_in(cell: str) -> float | None:
    for numbers in EITHER_MARK:
        with suppress(InputError):
            return hours_in(cell, numbers, "hours")
    return None
