"""Tables as CSV and xlsx downloads, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import chain
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

import xlsxwriter
from fastapi import Response

DownloadFormat = Literal["csv", "xlsx"]
DOWNLOAD_TYPES: dict[DownloadFormat, str] = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_READ_AS_FORMULA = re.compile(r"\s*\{?[=+\-@＝＋－＠]|[\t\r\n]")
_FIRST_EXCEL_YEAR = 1901
_PLAIN_TITLES = {
    "asset_id": "Asset",
    "baseline": "Compared with",
    "burst_mtbf": "MTBF in the burst",
    "chance": "Chance if healthy",
    "downtime_hours": "Downtime (hours)",
    "estimated": "Interval estimated",
    "fixed_at": "Fixed on",
    "id": "No.",
    "mean": "MTBF",
    "n": "No.",
    "occurred_at": "Date",
    "repeat_of": "Repeat of no.",
    "stake": "At stake",
    "summary": "What happened",
    "usual_mtbf": "Usual MTBF",
    "work_order_id": "Work order",
}


class Styled(NamedTuple):
    """A value with the XlsxWriter format that it has in a workbook."""

    value: Any
    style: tuple[tuple[str, object], ...]


def formatted(value: Any, spelling: str) -> Styled:
    """`spelling` is one of Excel's number formats."""
    return Styled(value, (("num_format", spelling),))


class Column(NamedTuple):
    title: str
    """As programs know it, from the CSV."""
    width: int = 12

    @property
    def plain_title(self) -> str:
        """As a person reads it, in a workbook."""
        words = _PLAIN_TITLES.get(self.title) or self.title.replace("_", " ")
        return words if words.startswith("p-v") else words[:1].upper() + words[1:]


class Link(NamedTuple):
    url: str
    text: str


class Worksheet(NamedTuple):
    name: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[Any]]


def download(
    name: str,
    columns: Sequence[Column],
    rows: Iterable[Sequence[Any]],
    form: DownloadFormat,
    sheet_name: str = "Table",
) -> Response:
    if form == "csv":
        return _attachment(name, _as_csv(columns, rows), form)
    return workbook_download(name, [Worksheet(sheet_name, columns, rows)])


def workbook_download(name: str, sheets: Iterable[Worksheet]) -> Response:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "remove_timezone": True}) as book:
        for sheet in sheets:
            _add_sheet(book, *sheet)
    return _attachment(name, content.getvalue(), "xlsx")


def _attachment(name: str, content: bytes, form: DownloadFormat) -> Response:
    filename = quote(re.sub(r'[\\/:*?"<>|]', "-", f"{name}.{form}"), safe="")
    disposition = {"Content-Disposition": f"attachment; filename*=UTF-8''{filename}"}
    return Response(content, headers=disposition, media_type=DOWNLOAD_TYPES[form])


def _as_csv(columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_csv_cell(column.title) for column in columns)
    writer.writerows(map(_csv_cell, row) for row in rows)
    # Without the mark, Excel reads the file in the machine's code page.
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    value = cell.value if isinstance(cell, Styled) else cell
    if isinstance(value, str):
        return f"'{value}" if _READ_AS_FORMULA.match(value) else value
    return f"{value:%Y-%m-%d %H:%M:%S}" if isinstance(value, datetime) else value


def _add_sheet(
    book: Any, name: str, columns: Sequence[Column], rows: Iterable[Sequence[Any]]
) -> None:
    sheet, formats = book.add_worksheet(name), {}
    sheet.freeze_panes(1, 0)
    sheet.set_footer("&L&A, printed &D&RPage &P of &N")
    header = [Styled(column.plain_title, (("bold", True), ("bottom", 1))) for column in columns]
    for index, column in enumerate(columns):
        sheet.set_column(index, index, max(column.width, len(column.plain_title) + 1))
    for line, row in enumerate(chain([header], rows)):
        for index, cell in enumerate(row):
            if isinstance(cell, Link):
                sheet.write_url(line, index, cell.url, string=cell.text)
                continue
            value, style = cell if isinstance(cell, Styled) else _plain(cell)
            if style not in formats:
                formats[style] = book.add_format(dict(style))
            # `write` would take text that starts with = or {= for a formula.
            write = sheet.write_string if isinstance(value, str) else sheet.write
            write(line, index, value, formats[style])


def _plain(value: Any) -> Styled:
    if not isinstance(value, date):
        return Styled(value, ())
    if value.year < _FIRST_EXCEL_YEAR:
        return Styled(value.isoformat(), ())
    return formatted(value, "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd")
