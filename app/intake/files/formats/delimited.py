"""CSV and its kin."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from app.errors import TooLargeError
from app.intake.files.formats.document import MAX_COLUMNS, BrokenLine, Document, Line, Sheet
from app.intake.files.formats.encoding import Decoded

_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_SAMPLE_LINES = 200
_MOST_LINES_IN_A_ROW = 500
_BLOCK_LINES = 500
_LONGEST_LINE = 1_000_000


def read_delimited(text: Decoded, separator: str | None) -> Document:
    chosen = separator or _find_separator(list(islice(_lines_of(text), _SAMPLE_LINES)))
    sheet = Sheet(None, lambda: _rows(_lines_of(text), chosen))
    return Document("csv", [sheet], text.encoding, chosen, text.warning)


def _lines_of(text: Decoded) -> Iterator[str]:
    """A line of millions of cells would take gigabytes once it is split."""
    for line in text.open():
        if len(line) > _LONGEST_LINE:
            raise TooLargeError(f"The file has a line of more than {_LONGEST_LINE:,} characters.")
        yield line


def _find_separator(lines: list[str]) -> str:
    if lines and (declared := _DECLARED.match(lines[0])) and declared[1] not in '"\r':
        return declared[1]
    return max(",;\t|", key=lambda separator: _evenness(lines, separator))


def _evenness(lines: list[str], separator: str) -> tuple[int, int]:
    """How many rows share one width. In a tie, a comma is the likeliest to be part of a text."""
    widths = Counter(len(row) for _, row in _rows(lines, separator) if len(row) > 1)
    if not widths:
        return 0, 0
    # Rows may lack their last, empty cells, so those that are split at all count too.
    return max(widths.values()) + 2 * widths.total(), -_SEPARATORS.index(separator)


def _rows(text: Iterable[str], separator: str) -> Iterator[Line]:
    lines, number = iter(text), 1
    while block := list(islice(lines, _BLOCK_LINES)):
        try:
            rows = list(_parser(block, separator, strict=True))
        except csv.Error:
            rows = []
        if len(rows) == len(block):
            yield from enumerate(rows, number)
            number += len(rows)
            continue
        pending = deque(block)
        while pending:
            row, length = _next_row(pending, lines, separator)
            yield number, row
            number += length


def _next_row(pending: deque[str], lines: Iterator[str], separator: str) -> tuple[list[str], int]:
    """Take one row off the pending lines, and say how many lines it has.

    A quote that is never closed must spoil its own line at most, not swallow those after it.
    """
    taken: list[str] = []

    def feed() -> Iterator[str]:
        while len(taken) < _MOST_LINES_IN_A_ROW:
            if not (line := pending.popleft() if pending else next(lines, "")):
                return
            taken.append(line)
            yield line

    with suppress(csv.Error):
        row = next(_parser(feed(), separator, strict=True))
        if len(taken) == 1 or not _are_whole_rows(taken, len(row), separator):
            return row, len(taken)
    pending.extendleft(reversed(taken[1:]))
    return _row_with_stray_quote(taken[0], separator), 1


def _parser(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _are_whole_rows(lines: list[str], width: int, separator: str) -> bool:
    return width > 2 and all(line.count(separator) >= width - 1 for line in lines if line.strip())


def _row_with_stray_quote(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n")
    if len(line) > csv.field_size_limit():
        return BrokenLine(line[:200], f"is longer than {csv.field_size_limit():,} characters")
    if line.count('"') % 2 == 0:
        return next(_parser([line], separator, strict=False))
    cells = line.split(separator, MAX_COLUMNS)
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
