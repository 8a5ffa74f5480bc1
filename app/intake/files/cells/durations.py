"""A length of time, in hours: 2.5 in its column's unit, 2:30, or 2h 30min."""

import re

from app.errors import InputError
from app.intake.files.cells.numbers import NumberColumn
from app.intake.files.formats.document import quoted
from app.intake.files.options import TimeUnit
from app.intake.word_matching import plain

HOURS_IN: dict[TimeUnit, float] = {"hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600, "days": 24}
_UNIT_WORDS: dict[TimeUnit, re.Pattern[str]] = {
    "hours": re.compile(r"h|hs|hrs?|std|ore|uur|uren|\w*(hours?|stunden?|horas?|heures?)"),
    "minutes": re.compile(r"m|mn|\w*(mins?|minut(es?|en|os?|i))"),
    "seconds": re.compile(r"s|se[ckg]s?|\w*(second[eis]?[sn]?|sekunden|segundos)"),
    "days": re.compile(r"d|\w*(days?|tage|dias|jours|giorni|dagen)"),
}
_CLOCK = re.compile(r"(?:([0-9]{1,5}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_WITH_UNIT = re.compile(r"([0-9]{1,9}(?:[.,][0-9]{1,2})?) ?([^\W\d]{1,10})\.? ?")


def unit_named(word: str) -> TimeUnit | None:
    return next((unit for unit, words in _UNIT_WORDS.items() if words.fullmatch(word)), None)


def hours_in(cell: str, numbers: NumberColumn, unit: TimeUnit) -> float | None:
    """None for an empty cell. `unit` is that of a bare number."""
    text = cell.strip()[:100]
    if found := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        # Under a header that says minutes, 12:30 is twelve and a half of them.
        scale = HOURS_IN[unit] if unit == "minutes" and not found[4] else 1
        return (24 * days + hours + minutes / 60 + seconds / 3600) * scale
    if text[-1:].isalpha() and not _WITH_UNIT.sub("", text):
        parts = [(number, unit_named(plain(word))) for number, word in _WITH_UNIT.findall(text)]
        if all(own for _, own in parts):
            return sum(float(n.replace(",", ".")) * HOURS_IN[own] for n, own in parts if own)
    if (number := numbers.read(cell)) is None:
        return None
    if number < 0:
        raise InputError(f"{quoted(cell)} is below zero")
    return number * HOURS_IN[unit]
