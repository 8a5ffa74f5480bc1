"""Finds the columns of what failed, of the time lost, and of the asset's name."""

from datetime import datetime
from itertools import permutations

from app.errors import InputError
from app.intake.dates import Unordered, is_written_date, split_moment
from app.intake.files.cells.durations import HOURS_IN, hours_in, unit_named
from app.intake.files.cells.numbers import EITHER_MARK, NumberColumn
from app.intake.files.columns import names
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.vocabulary import NO, YES
from app.intake.files.options import TimeUnit
from app.intake.word_matching import plain, words_of

_LONGEST_MODE = 60
_LINES_TO_COMPARE = 30


def mode_column(layout: Layout) -> list[int]:
    """Where a code has a column of text beside it, the text is taken, since people can read it."""
    free = layout.free()
    by_word = [index for index in free if names.MODE_WORDS.search(plain(layout.columns[index]))]
    for index in [*(i for i in layout.called(names.NAMES["mode"]) if i in free), *by_word]:
        stem = plain(layout.columns[index])
        stems = (stem, stem.removesuffix("code").removesuffix("id"))
        texts = layout.called([each + word for each in stems for word in names.TEXT_WORDS])
        for each in [*(i for i in texts if i in free and layout.determines(index, i)), index]:
            if _holds_modes(layout, each):
                return [each]
    return []


def _holds_modes(layout: Layout, index: int) -> bool:
    values = layout.values(index)
    is_free_text = values.total() >= 30 and not layout.repeats(index)
    is_coded = any(word in plain(layout.columns[index]) for word in ("cod", "mod", "id"))
    return (
        not is_free_text
        and not all(plain(value) in YES | NO for value in values)
        and layout.holds(index, lambda cell: is_coded or any(map(str.isalpha, cell)))
        and layout.holds(index, lambda c: len(c) <= _LONGEST_MODE and not is_written_date(c))
    )


def name_column(layout: Layout) -> list[int]:
    """A column that is named as the asset's name, and has one value for each asset."""
    free, assets = layout.free(), layout.roles.get("asset", [])
    nouns = [
        word
        for index in assets
        for word in words_of(layout.columns[index])
        if not names.ID_WORD.fullmatch(word)
    ]
    own = [name for n in nouns for word in names.TEXT_WORDS for name in (n + word, word + n)]
    found = [index for index in layout.called(names.ASSET_NAMES + own) if index in free]
    if len(assets) == 1 and layout.repeats(assets[0]) and len(layout.values(assets[0])) > 1:
        # SAP heads both the order's text and the equipment's "Description".
        found += [index for index in layout.called(names.SHARED_NAMES) if index in free]
    return [i for i in found if len(assets) != 1 or layout.determines(assets[0], i)][:1]


def downtime_column(layout: Layout) -> list[int]:
    def is_duration(cell: str) -> bool:
        return any(_hours_or_none(cell, column) is not None for column in EITHER_MARK)

    return [
        index
        for index in layout.free()
        if names.DOWNTIME_WORDS.search(name := plain(layout.columns[index]))
        and not names.NOT_A_DOWNTIME.search(name)
        and layout.holds(index, is_duration)
    ][:1]


def downtime_unit(layout: Layout, index: int) -> TimeUnit | None:
    """The unit in the header, else that in which the values equal the gap between two dates."""
    if unit := next(filter(None, map(unit_named, words_of(layout.columns[index])[::-1])), None):
        return unit
    dates = [i for i in range(len(layout.columns)) if layout.holds(i, is_written_date)][:6]
    lines = [line for line in layout.sample if len(line) > max([index, *dates])]
    numbers = NumberColumn("", "point")
    read = ((_hours_or_none(line[index], numbers), line) for line in lines)
    given = [(number, line) for number, line in read if number][:_LINES_TO_COMPARE]
    for start, end in permutations(dates, 2):
        for unit, hours in HOURS_IN.items():
            fits = sum(_lasts(line[start], line[end], number * hours) for number, line in given)
            if fits > len(given) / 2:
                return unit
    return None


def _lasts(start: str, end: str, hours: float) -> bool:
    return any(
        abs((stop - begin).total_seconds() / 3600 - hours) <= 0.1 * hours
        for begin in _readings(start)
        for stop in _readings(end)
    )


def _readings(cell: str) -> list[datetime]:
    """The times that a cell may mean, since the order of day and month is not yet known."""
    try:
        day, clock = split_moment(cell)
        if isinstance(day, Unordered):
            days = [day.in_order("day-first"), day.in_order("month-first")]
        else:
            days = [day]
        return [clock.on(each).replace(tzinfo=None) for each in days if each and clock]
    except (ValueError, OverflowError):
        return []


def _hours_or_none(cell: str, numbers: NumberColumn) -> float | None:
    try:
        return hours_in(cell, numbers, "hours")
    except InputError:
        return None
