"""A short table that was pasted or saved, with or without a header."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from app.errors import InputError, TooLargeError, in_field
from app.intake.dates import is_date
from app.intake.files import FileOptions
from app.intake.files.cells.numbers import EITHER_MARK, USUAL_MARK, NumberColumn
from app.intake.files.columns.filter_patterns import filters_of
from app.intake.files.columns.layout import Layout, column_names
from app.intake.files.formats.detect import open_document
from app.intake.files.formats.document import BrokenLine, Line, quoted, sheets_to_read
from app.intake.files.options import DecimalMark, OptionNeededError
from app.intake.files.reader import is_totals

_LINES_TO_FIND_HEADER = 100


Cell = tuple[str, str]
"""Its place, as an error names it, and its text."""


class PastedTable(NamedTuple):
    header: list[str]
    """Empty where there is none."""
    lines: list[Line]
    separator: str | None
    notes: list[str]

    @property
    def width(self) -> int:
        return max(len(cells) for _, cells in self.lines)

    def column(self, index: int) -> list[Cell]:
        return [
            (f"line {line}", cells[index] if index < len(cells) else "")
            for line, cells in self.lines
        ]

    def name(self, index: int) -> str:
        return self.header[index] if index < len(self.header) else f"#{index + 1}"

    def check_whole(self, most_lines: int) -> None:
        """A cell beyond the header means that the others may have shifted."""
        if len(self.lines) > most_lines:
            raise TooLargeError(f"There are more than {most_lines:,} lines.")
        for line, cells in self.lines:
            if isinstance(cells, BrokenLine):
                raise InputError(cells.reason, f"line {line}")
            if self.header and any(cells[len(self.header) :]):
                reason = f"has {len(cells)} cells where the header has {len(self.header)}"
                raise InputError(reason, f"line {line}")

    def numbers(self, cells: list[Cell], mark: DecimalMark | None) -> list[float | None]:
        """Read cells that share one decimal mark. An empty one gives None."""
        column = NumberColumn("the list", mark)
        column.survey(text for _, text in cells)
        if warning := column.decide(USUAL_MARK.get(self.separator) if self.width > 1 else None):
            self.notes.append(warning)
        numbers = []
        for place, text in cells:
            with in_field(place):
                numbers.append(column.read(text))
        return numbers


def read_pasted_table(source: bytes | Path, options: FileOptions, most_lines: int) -> PastedTable:
    """The header is the last line of words above the first line of values."""
    document = open_document(source, options)
    sheets = sheets_to_read(document.sheets, options.sheet)
    if not sheets:
        raise InputError("There is no such sheet." if options.sheet else "The file is empty.")
    notes = [document.warning] if document.warning else []
    if len(sheets) > 1:
        notes.append(f"Only the sheet {sheets[0].name!r} was read; --sheet picks another.")
    tidied = ((line, _tidied(cells)) for line, cells in sheets[0].lines())
    filled = (each for each in tidied if each[1] and each[0] >= (options.header_row or 0))
    lines = list(islice(filled, _LINES_TO_FIND_HEADER))
    start = _first_of_values(lines)
    if 1 < start < len(lines) and _gives_units(lines[start - 1][1], lines[start - 2][1]):
        start -= 1
        del lines[start]
    # A line such as "U1, n/a" holds no value, but starts as the next does.
    while 1 < start < len(lines) and lines[start - 1][1][0] == lines[start][1][0] != "":
        start -= 1
    header = column_names(lines[start - 1][1]) if start else []
    # A spoilt first value, such as "about 13", cannot be told from a header.
    if len(header) == 1 and (start > 1 or any(map(str.isdigit, header[0]))):
        notes.append(f"Line {lines[start - 1][0]}, {quoted(header[0])}, was taken as the header.")
    under = (
        (line, cells)
        for line, cells in chain(lines[start:], filled)
        if not (start and cells == lines[start - 1][1]) and not is_totals(cells)
    )
    rows = list(islice(_filtered(under, header, options), most_lines + 100))
    if not rows and (options.only or options.skip):
        raise OptionNeededError("The filter matches no line.", "Check --only and --skip.", "only")
    if not rows:
        raise InputError("There is no number and no date in it.")
    return PastedTable(header, rows, document.separator, notes)


def _filtered(lines: Iterator[Line], header: list[str], options: FileOptions) -> Iterator[Line]:
    layout = Layout(header, [])
    only, skip = filters_of(layout, options.only, "only"), filters_of(layout, options.skip, "skip")
    for line in lines:
        cells = line[1] + [""] * len(header)
        is_wanted = all(each.matches(cells[index]) for index, each in only.items())
        if is_wanted and not any(each.matches(cells[index]) for index, each in skip.items()):
            yield line


def is_number(cell: str) -> bool:
    for column in EITHER_MARK:
        try:
            return column.read(cell.removesuffix("%")) is not None
        except InputError:
            continue
    return False


def _first_of_values(lines: list[Line]) -> int:
    """A title such as "Printed, 2025-01-21" may hold a value, but a wider line of words follows."""
    has_value = [any(map(_is_value, cells)) for _, cells in lines[:20]]
    start = has_value.index(True) if True in has_value else len(lines)
    for at in range(start + 1, min(len(has_value) - 1, 10)):
        is_wider = all(len(cells) < len(lines[at][1]) for _, cells in lines[:at])
        if is_wider and not has_value[at] and has_value[at + 1]:
            return at + 1
    return start


def _gives_units(cells: list[str], above: list[str]) -> bool:
    is_unit = (cell in ("", "-") or cell[0] + cell[-1] in ("()", "[]") for cell in cells)
    return len(above) > 1 and len(cells) <= len(above) and all(is_unit)


def _is_value(cell: str) -> bool:
    """A mistyped number is a value too, or it would be passed over as a header."""
    return cell.lstrip("[")[:1].isdigit() or is_number(cell) or is_date(cell)


def _tidied(line_cells: list[str]) -> list[str]:
    if isinstance(line_cells, BrokenLine):
        return line_cells
    # A cell that needs no trimming keeps its type, which says that a workbook stored a number.
    cells = [cell if cell == cell.strip() else cell.strip() for cell in line_cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
