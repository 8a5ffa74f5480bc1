"""What a column's values look like. This needs no word of any language."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Literal

from app.errors import InputError
from app.intake.dates import is_written_date, time_in
from app.intake.files.cells.durations import is_written_duration
from app.intake.files.cells.numbers import EITHER_MARK, NumberColumn

Look = Literal[
    "dates", "clock times", "durations", "numbers", "codes", "few values", "text", "empty"
]
FEW, VERY_FEW = 40, 12
_VALUES_JUDGED = 200
_CODE = re.compile(r"(?=.*[0-9])(?=.*[^\W\d])[\w./-]{2,40}|[A-Z]{1,4} [0-9]+|[0-9]{3,18}")
_YEAR = re.compile(r"(19[89]|20[0-4])[0-9](\.0)?")
_DAWN = 6


def looks_of(values: Counter[str]) -> tuple[Look, ...]:
    """All that the values may be, the likeliest first: 1:30 is a duration or a clock time."""
    if not values:
        return ("empty",)
    judged = values.most_common(_VALUES_JUDGED)

    def share(test: Callable[[str], object]) -> float:
        return sum(n for value, n in judged if test(value)) / sum(n for _, n in judged)

    if share(is_written_date) >= 0.5:
        return ("dates",)
    if share(lambda value: ":" in value and time_in(value)) >= 0.5:
        is_by_day = share(lambda v: (clock := time_in(v)) and clock.time.hour >= _DAWN) >= 0.5
        return ("clock times", "durations") if is_by_day else ("durations", "clock times")
    are_codes = share(_CODE.fullmatch) >= 0.8
    are_numbers = share(_is_number) >= 0.5
    # Amounts vary in their number of digits, and the numbers that a system hands out do not.
    is_numbering = are_codes and len({len(value) for value in values}) == 1 and len(min(values)) > 3
    found: list[tuple[Look, bool]] = [
        ("durations", not are_numbers and share(_is_duration) >= 0.5),
        ("codes", is_numbering),
        ("numbers", are_numbers),
        ("codes", are_codes),
        ("few values", len(values) <= FEW and repeats(values)),
        ("text", not are_numbers),
    ]
    return tuple(dict.fromkeys(look for look, is_met in found if is_met))


def repeats(values: Counter[str]) -> bool:
    """Whether a value stands on one and a half lines or more, on average."""
    return 0 < 1.5 * len(values) <= values.total()


def counts_lines(values: Counter[str]) -> bool:
    """Whether the values are 1, 2, 3 and so on, from any start."""
    if not all(value.isdecimal() and len(value) < 19 for value in values) or len(values) < 3:
        return False
    numbers = list(map(int, values))
    return max(numbers) - min(numbers) < 1.1 * len(numbers) and values.total() < 1.1 * len(numbers)


def are_years(values: Counter[str]) -> bool:
    return bool(values) and all(map(_YEAR.fullmatch, values))


def _is_duration(cell: str) -> bool:
    return is_written_duration(cell) or _is_number(cell)


def _is_number(cell: str) -> bool:
    # PMP101 is a tag, though USD 101 is an amount.
    return not re.match(r"[A-Z]+-?[0-9]+$", cell) and any(_reads(cell, c) for c in EITHER_MARK)


def _reads(cell: str, column: NumberColumn) -> bool:
    try:
        return column.read(cell) is not None
    except InputError:
        return False
