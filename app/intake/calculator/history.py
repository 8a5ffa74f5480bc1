"""One asset's history as a person has it: typed, pasted from Excel, or in a file."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from app.analysis.calculator import MAX_INTERVALS
from app.domain.dates import day_of
from app.domain.orders import check_past
from app.errors import InputError, in_field
from app.intake.calculator.pasted_table import Cell, PastedTable, is_number, read_pasted_table
from app.intake.dates import is_date, is_written_date
from app.intake.files import FileOptions, FileReport, OptionNeededError, OrderFile
from app.intake.files.cells.dates import DateColumn
from app.intake.files.columns.date_sources import named_parts
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.picks import ALL_DATES
from app.intake.files.options import write_filter
from app.intake.files.words import names
from app.intake.word_matching import plain
from app.wording.numbers import counted

_DATES = ALL_DATES.split()
_INTERVAL_NAME = re.compile("^(interval|tbf|abstand)|between")
_UNIT_WORD = re.compile(r"\b(hours|minutes|weeks|months|years|cycles|starts|km|miles|departures)\b")
_BETWEEN_VALUES = re.compile(r"[,;]?[ \t]+|;")
_HEADING_IN_LINE = re.compile(rb"\A\s*(date|intervals) +(?=\d)", re.IGNORECASE)
# By luck, six intervals only rise 1 time in 720.
_RISING_BY_DESIGN = 6
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_FIRST_RECENT_SERIAL = (date(1990, 1, 1) - _EXCEL_DAY_ZERO).days


class TypedHistory(NamedTuple):
    fields: dict[str, Any]
    """For an `AnalysisRequest`: `intervals` and perhaps `unit`, or `dates`."""
    notes: list[str]
    report: FileReport | None = None
    """How a file of work orders was read."""


@dataclass(frozen=True, slots=True)
class HistoryReader:
    options: FileOptions
    zone: ZoneInfo
    now: datetime
    column: str | None = None
    """The column of intervals, where a table has several."""
    cumulative: bool = False
    """The numbers are running totals, such as a meter's, and the first only starts the clock."""

    def values(self, texts: Sequence[str], name: str = "") -> TypedHistory:
        """Read values that are given one by one. A first word may say what they are."""
        words = [word for text in texts for word in _split(text, is_alone=len(texts) == 1)]
        if len(words) > 1 and _is_heading(words[0]):
            name, *words = words
        cells = [(f"value {place}", word) for place, word in enumerate(words, 1)]
        # Typed with no comma anywhere, 1.250 is a decimal.
        table = PastedTable([], [(1, words)], None if "," in "".join(words) else ",", [])
        return self._list(table, cells, name)

    def document(self, source: bytes | Path) -> TypedHistory:
        options = self.options
        if options.date or (options.asset and not self.column):
            return self._orders(source)
        if isinstance(source, bytes):
            source = _HEADING_IN_LINE.sub(rb"\1\n", source)
        table = self._table(source, options.model_copy(update={"only": [], "skip": []}))
        if self._holds_orders(table):
            return self._orders(source)
        if (chosen := self._with_asset_filter(table)).only or chosen.skip:
            table = self._table(source, chosen)
        self._check_one_asset(table)
        table.check_whole(MAX_INTERVALS)
        if len(table.lines) == 1 and len(table.header) <= 1:
            return self._row(table)
        index = self._column_of(table)
        return self._list(table, table.column(index), table.name(index))

    def _with_asset_filter(self, table: PastedTable) -> FileOptions:
        column, wanted = self._asset_column(table), self.options.asset_id
        only = [write_filter(column, [wanted])] if column and wanted else []
        return self.options.model_copy(update={"only": self.options.only + only})

    def _asset_column(self, table: PastedTable) -> str | None:
        called = _layout(table).called(
            "asset", "asset_by_name", "functional_location", "location", "unit"
        )
        return next(iter(self.options.asset or map(table.name, called)), None)

    def _check_one_asset(self, table: PastedTable) -> None:
        layout, column = _layout(table), self._asset_column(table)
        index = layout.find(column) if column and len(table.header) > 1 else None
        is_named = self.column or _named_as_intervals(table)
        if (
            index is None
            or len(layout.values(index)) < 2
            or not (is_named or layout.repeats(index))
        ):
            return
        cause = "The intervals are those of several assets. Give one asset's."
        only = shlex.quote(f"{column}={layout.cells(index)[0]}")
        raise OptionNeededError(cause, f"Pass --only {only}, or another.", "only")

    def _table(self, source: bytes | Path, options: FileOptions) -> PastedTable:
        """In a single column, a comma is part of the value: 13,5 or 135,980 or May 3, 2024."""
        table = read_pasted_table(source, options, MAX_INTERVALS)
        is_split = table.separator == "," and table.width > 1 and not options.separator
        if not is_split or len(table.header) > 1:
            return table
        unsplit = options.model_copy(update={"separator": "\t"})
        whole = read_pasted_table(source, unsplit, MAX_INTERVALS)
        is_column = _mostly(whole.column(0), lambda text: is_number(text) or is_date(text))
        is_numbered = _numbers_lines(table.column(0))
        return whole if len(whole.lines) == 1 or (is_column and not is_numbered) else table

    def _row(self, table: PastedTable) -> TypedHistory:
        cells = [cell for cell in table.lines[0][1] if cell]
        name = "".join(table.header)
        if len(cells) > 1 and not any(map(str.isdigit, cells[0])):
            label, *cells = cells
            name = name or label
        fields, notes, _ = self.values(cells, name)
        return TypedHistory(fields, [*table.notes, *notes])

    def _holds_orders(self, table: PastedTable) -> bool:
        """Named columns with dates among them are read as an export, with all its safeguards."""
        if len(table.header) < 2 or self.column or _named_as_intervals(table):
            return False
        layout = _layout(table)
        if named_parts(layout):
            return True
        return any(layout.holds(at, is_written_date) for at in range(table.width)) or any(
            layout.holds(at, is_date) for at in layout.called(*_DATES)
        )

    def _column_of(self, table: PastedTable) -> int:
        layout = _layout(table)
        if self.column:
            if (index := layout.find(self.column)) is None:
                raise layout.missing(f"column {self.column!r}", "Check --intervals.", "intervals")
            return index
        filled = [at for at in range(table.width) if layout.cells(at)]
        dates = [at for at in filled if layout.holds(at, is_written_date)]
        numbers = [
            at
            for at in filled
            if layout.holds(at, is_number) and not _numbers_lines(table.column(at))
        ]
        found = filled if len(filled) == 1 else _named_as_intervals(table) or dates or numbers
        if len(found) != 1:
            advice = "Pass --intervals with its name, or its place as #2."
            raise layout.missing("single column of intervals or dates", advice, "intervals")
        if len(filled) > 1:
            table.notes.append(f"The column {table.name(found[0])} was read.")
        return found[0]

    def _list(self, table: PastedTable, cells: list[Cell], name: str) -> TypedHistory:
        is_named_date = plain(name) in names(*_DATES) and not self.cumulative
        if _mostly(cells, is_date if is_named_date else is_written_date):
            return TypedHistory({"dates": self._dates(cells)}, table.notes)
        read = zip(cells, table.numbers(cells, self.options.decimal), strict=True)
        numbers = [(place, number) for (place, _), number in read if number is not None]
        if blanks := len(cells) - len(numbers):
            table.notes.append(f"Passed over: {counted(blanks, 'row')} with no value.")
        fields = _unit_in(name, {"intervals": self._intervals(numbers, table.notes)})
        is_named = self.column or _INTERVAL_NAME.search(plain(name)) or "unit" in fields
        if not (is_named or self.cumulative):
            self._check_not_serial_dates([number for _, number in numbers])
        return TypedHistory(fields, table.notes)

    def _check_not_serial_dates(self, values: list[float]) -> None:
        """Read as intervals, Excel's day numbers are all alike, and so would give an all-clear."""
        next_year = (self.now.date() - _EXCEL_DAY_ZERO).days + 366
        is_in_order = len(set(values)) >= 3 and sorted(values) in (values, values[::-1])
        if is_in_order and min(values) >= _FIRST_RECENT_SERIAL and max(values) <= next_year:
            raise InputError(
                f"These numbers look like Excel's dates: {values[0]:g} is "
                f"{_EXCEL_DAY_ZERO + timedelta(values[0])}. If they are dates, put the word Date "
                "before the first. If they are intervals, put the word Intervals there."
            )

    def _dates(self, cells: list[Cell]) -> list[object]:
        column = DateColumn("the list", self.options.date_order, self.options.unswap_dates)
        column.survey(text for _, text in cells)
        column.decide(day_of(self.now, self.zone))
        dates: list[object] = []
        for place, text in cells:
            with in_field(place):
                moment = column.read(text)
            if moment:
                check_past(moment, self.zone, self.now, place)
                dates.append(moment)
        return dates

    def _intervals(self, numbers: list[tuple[str, float]], notes: list[str]) -> list[float]:
        values = [number for _, number in numbers]
        if self.cumulative:
            numbers = [(place, now - before) for (_, before), (place, now) in pairwise(numbers)]
        elif len(set(values)) >= _RISING_BY_DESIGN and values == sorted(values):
            notes.append(
                "These numbers only rise. If they are running totals and not intervals, say so "
                "(--cumulative). If they were sorted, put them back in the order of events."
            )
        for place, number in numbers:
            if number < 0:
                below = "the total before it" if self.cumulative else "zero"
                raise InputError(f"is less than {below}", place)
        intervals = [number for _, number in numbers if number]
        if not intervals:
            raise InputError("There is no interval above zero.")
        if zeros := len(numbers) - len(intervals):
            notes.append(f"{counted(zeros, 'interval')} of zero joined the event before.")
        return intervals

    def _orders(self, source: bytes | Path) -> TypedHistory:
        """`asset_id` picks one asset of several, and no column of assets is needed for one."""
        wanted = self.options.asset_id
        try:
            file = self._order_file(source, None)
        except OptionNeededError as error:
            if error.field != "asset" or self.options.asset:
                raise
            file = self._order_file(source, wanted or "asset")
        orders = list(file)
        counts = Counter(order.asset_id for order in orders)
        if wanted not in counts if wanted else len(counts) > 1:
            busiest = ", ".join(asset_id for asset_id, _ in counts.most_common(5))
            cause = f"There are orders of {counted(len(counts), 'asset')} here, such as {busiest}."
            raise OptionNeededError(cause, "Pass --asset-id with one of them.", "asset_id")
        chosen = [order for order in orders if order.asset_id == (wanted or order.asset_id)]
        if len(kinds := sorted({order.kind for order in chosen})) > 1:
            cause = f"The events are of several kinds: {', '.join(kinds[:5])}."
            raise OptionNeededError(cause, f"Pass --only kind={kinds[0]}.", "only")
        return TypedHistory({"dates": [order.occurred_at for order in chosen]}, [], file.report)

    def _order_file(self, source: bytes | Path, asset_id: str | None) -> OrderFile:
        options = self.options.model_copy(update={"asset_id": asset_id})
        return OrderFile(source, options, self.zone, self.now)


def _split(text: str, *, is_alone: bool) -> list[str]:
    """One text may hold a whole list: 13, 99, 885."""
    if is_written_date(text) and not all(map(is_number, _BETWEEN_VALUES.split(text))):
        return [text]
    words = [word for word in _BETWEEN_VALUES.split(text.strip("[], ")) if word]
    if len(words) == 1 and words[0].count(",") > 1 and is_alone:
        return words[0].split(",")
    return [text] if words == [text] else words


def _is_heading(word: str) -> bool:
    return word.isalpha() and (
        plain(word) in names(*_DATES) or bool(_INTERVAL_NAME.search(plain(word)))
    )


def _layout(table: PastedTable) -> Layout:
    names = [table.name(at) for at in range(max(table.width, len(table.header)))]
    return Layout(names, [cells for _, cells in table.lines])


def _named_as_intervals(table: PastedTable) -> list[int]:
    return [at for at, name in enumerate(table.header) if _INTERVAL_NAME.search(plain(name))]


def _mostly(cells: list[Cell], test: Callable[[str], bool]) -> bool:
    texts = [text for _, text in cells if text][:100]
    return 2 * sum(map(test, texts)) > len(texts)


def _numbers_lines(cells: list[Cell]) -> bool:
    return len(cells) > 2 and [text for _, text in cells] == [str(n + 1) for n in range(len(cells))]


def _unit_in(header: str, fields: dict[str, Any]) -> dict[str, Any]:
    found = _UNIT_WORD.search(header.lower().replace("_", " "))
    return fields | {"unit": found[1]} if found and "intervals" in fields else fields
