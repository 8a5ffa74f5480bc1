"""A program: reads a workbook from its input, and writes its sheets as pickles to its output.

It runs apart, since a damaged or vast sheet makes the native reader abort its whole process.
"""

import pickle
import sys
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _numbered_rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    """A cell that is merged down a column holds for each of its rows."""
    if not sheet.start:
        return
    merged = {(top, left): bottom for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()}
    tops = {top for top, _ in merged}
    carried: dict[int, tuple[int, Any]] = {}
    for index, cells in enumerate(sheet.iter_rows()):
        row = [""] * sheet.start[1] + cells
        for column, (bottom, value) in carried.items():
            if index <= bottom and any(cells):
                row[column] = value
        for column, value in enumerate(row if index in tops else ()):
            if (index, column) in merged:
                carried[column] = merged[index, column], value
        if any(cell != "" for cell in cells):
            yield index + 1, row


def main() -> None:
    book = CalamineWorkbook.from_filelike(BytesIO(sys.stdin.buffer.read()))
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            rows = _numbered_rows(book.get_sheet_by_index(index))
            while chunk := list(islice(rows, 2000)):
                hidden = about.visible != SheetVisibleEnum.Visible
                pickle.dump((about.name, hidden, pickle.dumps(chunk)), sys.stdout.buffer)


if __name__ == "__main__":
    main()
