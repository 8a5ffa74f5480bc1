"""Which columns hold the date of the failure, and which their time of day."""

from collections.abc import Callable
from datetime import date
from enum import IntEnum
from operator import itemgetter

from app.intake.dates import (
    SpelledDay,
    Unordered,
    full_year,
    is_date,
    is_written_date,
    split_moment,
    time_in,
)
from app.intake.files.columns import names
from app.intake.files.columns.layout import CloseCallError, DateSource, Layout
from app.intake.word_matching import plain

PARTS_JOINER = " + "
_FULL = 0.9
_FEWEST_LINES = 8
_MANY_DAYS = 20
_DATES = "The dates of the failures"
_LIKELY_YEARS = range(1990, 2050)


class Says(IntEnum):
    """What a column's name says of its dates, from the nearest to the failure to the farthest."""

    FAILED = 0
    REPORTED = 1
    STARTED = 2
    FINISHED = 3
    NOTHING = 4
    SOMETHING_ELSE = 5


def name_says(layout: Layout, index: int) -> Says:
    if index in layout.called(names.FAILED_DATES):
        return Says.FAILED
    if index in layout.called(names.REPORTED_DATES):
        return Says.REPORTED
    name = plain(layout.columns[index])
    by_word = (
        (names.ANOTHER_DATE, Says.SOMETHING_ELSE),
        (names.FINISH_WORD, Says.FINISHED),
        (names.FAILURE_WORD, Says.FAILED),
        (names.REPORT_WORD, Says.REPORTED),
        (names.START_WORD, Says.STARTED),
    )
    return next((says for word, says in by_word if word.search(name)), Says.NOTHING)


def date_columns(layout: Layout) -> list[int]:
    """The best column, then those to use where it is blank; or a year, a month and a day."""
    free = layout.free()
    called = [index for index in layout.called(names.NAMES["date"]) if index in free]
    # A column of clocks or of people may share a date's name, as "Created at" and "Reported" do.
    found = [index for index in called if any(map(is_date, layout.values(index)))]
    found += [index for index in free if index not in called and _holds_dates(layout, index)]
    says = {index: name_says(layout, index) for index in found}
    found = [index for index in found if says[index] < Says.SOMETHING_ELSE]
    found = [index for index in found if not _is_fixed(layout, index, found)] or found
    parts = named_parts(layout)
    if len(parts) == 3 and (not found or min(says[index] for index in found) > Says.REPORTED):
        return parts
    # An empty column may fill up below the sample.
    empty = [i for i in layout.called(names.FAILED_DATES) if i in called and not layout.cells(i)]
    if not found:
        return called[:1]
    failed = [index for index in found if says[index] == Says.FAILED][:1] or empty[:1]
    others = [index for index in found if says[index] != Says.FAILED]
    if failed and layout.fullness(failed[0]) >= _FULL:
        others = [index for index in others if index in called or says[index] == Says.REPORTED]
    return failed + _best_of(layout, others, says)


def _best_of(layout: Layout, found: list[int], says: dict[int, Says]) -> list[int]:
    if not found:
        return []
    fullest = max(map(layout.fullness, found))
    full = [index for index in found if layout.fullness(index) >= _FULL * fullest]
    best = min(full, key=says.__getitem__)
    if says[best] >= Says.FINISHED and best not in layout.called(names.NAMES["date"]):
        _check_no_rival(layout, best, [i for i in full if says[i] == Says.NOTHING and i != best])
    # Orders that were loaded from another system were all "created" on one day.
    spread = [i for i in full if says[i] != Says.FINISHED and len(_days(layout, i)) >= _MANY_DAYS]
    if spread and len(_days(layout, best)) == 1:
        raise layout.close_call(_DATES, "date", best, spread[0])
    nearest = min(found, key=says.__getitem__)
    return [nearest, best] if says[nearest] == Says.REPORTED and nearest != best else [best]


def _check_no_rival(layout: Layout, best: int, rivals: list[int]) -> None:
    """Excel turns a gauge's 1/8 into a date, and may leave the true dates as day numbers."""
    variety = len(layout.values(best))
    rivals += [
        index
        for index in layout.free()
        if index != best
        and len(layout.values(index)) > 1.5 * variety
        and _holds_day_numbers(layout, index)
    ]
    if rivals:
        raise layout.close_call(_DATES, "date", best, *rivals[:3])
    days = [day for day in _days(layout, best) if isinstance(day, date)]
    if layout.repeats(best) and len(days) > 1 and _are_fractions(days):
        cause = f"The dates in {layout.described(best)} look like fractions that Excel converted."
        raise CloseCallError(cause, "Pass --date with the column of failure dates.", "date")


def _are_fractions(days: list[date]) -> bool:
    parts = [sorted((day.month, day.day)) for day in days]
    is_one_year = len({day.year for day in days}) == 1
    return is_one_year and all(top < bottom and bottom in (2, 4, 8, 16) for top, bottom in parts)


def _holds_dates(layout: Layout, index: int) -> bool:
    if layout.holds(index, is_written_date):
        return True
    name = plain(layout.columns[index])
    is_named = names.DATE_WORD.search(name) or names.REPORT_WORD.search(name)
    return (
        bool(is_named) and not names.NUMBER_WORD.search(name) and _holds_day_numbers(layout, index)
    )


def _holds_day_numbers(layout: Layout, index: int) -> bool:
    return layout.share(index, lambda value: year_in(value) in _LIKELY_YEARS) >= _FULL


def _days(layout: Layout, index: int) -> set[SpelledDay | None]:
    return set(map(_day_in, layout.values(index))) - {None}


def _day_in(cell: str) -> SpelledDay | None:
    try:
        return split_moment(cell)[0]
    except ValueError:
        return None


def year_in(cell: str) -> int | None:
    day = _day_in(cell)
    return full_year(day.third) if isinstance(day, Unordered) else day.year if day else None


def _is_fixed(layout: Layout, index: int, found: list[int]) -> bool:
    """Whether the date is fixed for the whole file (its export) or for each asset (a purchase)."""
    variety = len(layout.values(index))
    if len(layout.sample) < _FEWEST_LINES or layout.fullness(index) < _FULL:
        return False
    if not any(len(layout.values(other)) > max(2 * variety, 4) for other in found):
        return False
    if index in layout.called(names.NAMES["date"]):
        return variety == 1 and index in layout.called(names.VAGUE_DATES)
    asset = layout.first("asset")
    return variety == 1 or (
        asset is not None and layout.repeats(asset) and layout.determines(asset, index)
    )


def named_parts(layout: Layout) -> list[int]:
    """The year's, the month's and the day's column, or none."""
    found = [index for part in names.DATE_PARTS for index in layout.called(part)[:1]]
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


def place_dates(layout: Layout, *, guess_times: bool) -> None:
    """Fill in `layout.dates`, each with the column of its time of day."""
    dates = layout.roles["date"]
    are_parts = _are_parts(layout, dates)
    if guess_times:
        time_of = _guessed_times(layout, dates[-1:] if are_parts else dates)
        layout.roles["time"] = list(time_of.values())
    else:
        time_of = dict(zip(dates, layout.roles["time"], strict=False))
    if are_parts:
        name = PARTS_JOINER.join(layout.columns[index] for index in dates)
        layout.dates = [DateSource(name, _joined_parts(layout, dates), layout.first("time"))]
    else:
        layout.dates = [DateSource(layout.columns[i], itemgetter(i), time_of.get(i)) for i in dates]


def _guessed_times(layout: Layout, dates: list[int]) -> dict[int, int]:
    clocks = [
        index
        for index, column in enumerate(layout.columns)
        if not names.DURATION_WORD.search(plain(column)) and layout.holds(index, _is_clock)
    ]
    paired = {index: _time_column(layout, index, clocks) for index in dates}
    time_of = {index: clock for index, clock in paired.items() if clock is not None}
    plainly_named = [index for index in layout.called(names.NAMES["time"]) if index in clocks]
    return time_of or dict(zip(dates[-1:], plainly_named, strict=False))


def _time_column(layout: Layout, date_index: int, clocks: list[int]) -> int | None:
    """The clock column that is named after this date column, else one just to its right."""
    name = plain(layout.columns[date_index])
    stem = names.DATE_WORD.sub("", name)
    for index in clocks:
        other = plain(layout.columns[index])
        has_its_stem = stem and names.TIME_WORD.sub("", other.replace("uhrzeit", "zeit")) == stem
        if other in names.TIME_OF_DATE.get(name, ()) or (has_its_stem and index != date_index):
            return index
    if date_index + 1 in clocks:
        other = plain(layout.columns[date_index + 1])
        if names.TIME_WORD.search(other) or other.startswith(name):
            return date_index + 1
    return None


def _is_clock(cell: str) -> bool:
    return bool(time_in(cell)) and not is_written_date(cell)
