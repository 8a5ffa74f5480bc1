"""CSV and its kin."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice

from app.intake.files.cells import MAX_COLUMNS, BrokenRow, Document, Line, Sheet
from app.intake.files.decoding import Decoded

_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_SAMPLE_LINES = 200
_MOST_LINES_IN_A_ROW = 500
_LONGEST_LINE = 2**20


def read_delimited(text: Decoded, separator: str | None) -> Document:
    chosen = separator or _find_separator(list(islice(text.open(), _SAMPLE_LINES)))
    sheet = Sheet(None, lambda: _rows(text.open(), chosen))
    return Document("csv", [sheet], text.encoding, chosen, text.warning)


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


class _Feed:
    """Hands lines to the parser, and can take back those that it should not have joined."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.returned: deque[str] = deque()
        self.taken: list[str] = []

    def lines(self) -> Iterator[str]:
        taken, returned, lines = self.taken, self.returned, self._lines
        while line := (returned.popleft() if returned else next(lines, "")):
            taken.append(line)
            if len(taken) > _MOST_LINES_IN_A_ROW or len(line) > _LONGEST_LINE:
                raise csv.Error
            yield line


def _rows(lines: Iterable[str], separator: str) -> Iterator[Line]:
    """A quote that is never closed must spoil its own line at most, not swallow those after it."""
    feed, number = _Feed(lines), 1
    taken = feed.taken
    while True:
        try:
            for row in _parser(feed.lines(), separator, strict=True):
                if len(taken) > 1 and _are_whole_rows(taken, len(row), separator):
                    raise csv.Error
                yield number, row
                number += len(taken)
                taken.clear()
        except csv.Error:
            yield number, _row_with_stray_quote(taken[0], separator)
            number += 1
            feed.returned.extendleft(reversed(taken[1:]))
            taken.clear()
        else:
            return


def _parser(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _are_whole_rows(lines: list[str], width: int, separator: str) -> bool:
    return width > 2 and all(line.count(separator) >= width - 1 for line in lines if line.strip())


def _row_with_stray_quote(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n")
    if len(line) > csv.field_size_limit():
        return BrokenRow(line[:200], f"is longer than {csv.field_size_limit():,} characters")
    if line.count('"') % 2 == 0:
        return next(_parser([line], separator, strict=False))
    cells = line.split(separator, MAX_COLUMNS)
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
