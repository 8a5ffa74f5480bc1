"""A length of time, in hours: 2.5 in its column's unit, 2:30, 2h30, or 2h 30min."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, instant_of
from app.errors import InputError
from app.intake.files.cells.numbers import NumberColumn
from app.intake.files.formats.document import quoted
from app.intake.files.options import TimeUnit
from app.intake.files.words import means
from app.intake.word_matching import plain, words_of

HOURS_IN: dict[TimeUnit, float] = {"hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600, "days": 24}
_CLOCK = re.compile(
    r"(?:([0-9]{1,5}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?"
)
_BARE_MINUTES = re.compile(r"([0-9]{1,6}) ?[hH] ?([0-5][0-9])")
_WITH_UNIT = re.compile(r"([0-9]{1,9}(?:[.,][0-9]{1,2})?) ?([^\W\d]{1,10})\.? ?")


def unit_named(word: str) -> TimeUnit | None:
    return next((unit for unit in HOURS_IN if means(plain(word), unit)), None)


def unit_in_name(column: str) -> TimeUnit | None:
    return next(filter(None, map(unit_named, words_of(column)[::-1])), None)


def unit_in(cell: str) -> TimeUnit | None:
    """For a cell in a column of units. None if it is empty."""
    if not (unit := unit_named(cell)) and plain(cell):
        raise InputError(f"{quoted(cell)} is not a unit of time")
    return unit


def is_written_duration(cell: str) -> bool:
    return _written_hours(cell, "hours") is not None


def hours_in(cell: str, numbers: NumberColumn, unit: TimeUnit) -> float | None:
    """None for an empty cell. `unit` is that of a bare number."""
    if not cell.isdecimal() and (hours := _written_hours(cell, unit)) is not None:
        return hours
    if (number := numbers.read(cell)) is None:
        return None
    if number < 0:
        raise InputError(f"{quoted(cell)} is below zero")
    return number * HOURS_IN[unit]


def hours_between(start: Moment | None, end: Moment, zone: ZoneInfo) -> float:
    if not (isinstance(start, datetime) and isinstance(end, datetime)):
        raise InputError("the start or the end has no time of day")
    if (seconds := instant_of(end, zone).timestamp() - instant_of(start, zone).timestamp()) < 0:
        raise InputError("the end lies before the start")
    return seconds / 3600


def _written_hours(cell: str, unit: TimeUnit) -> float | None:
    text = cell.strip()[:100]
    if found := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        # Under a header that says minutes, 12:30 is twelve and a half of them.
        scale = HOURS_IN[unit] if unit == "minutes" and not found[4] else 1
        return (24 * days + hours + minutes / 60 + seconds / 3600) * scale
    if found := _BARE_MINUTES.fullmatch(text):
        return int(found[1]) + int(found[2]) / 60
    if text.rstrip(".")[-1:].isalpha() and not _WITH_UNIT.sub("", text):
        parts = [(number, unit_named(word)) for number, word in _WITH_UNIT.findall(text)]
        if all(own for _, own in parts):
            return sum(float(n.replace(",", ".")) * HOURS_IN[own] for n, own in parts if own)
    return None
