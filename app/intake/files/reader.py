"""What the readers of work orders and of asset registers share.

A file is gone through twice: once to decide what needs the whole of a column, and once to read it.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from operator import itemgetter
from typing import ClassVar, Generic, TypeVar
from zoneinfo import ZoneInfo

from app.domain.dates import day_of
from app.errors import InputError
from app.intake.files.cells.dates import DateColumn
from app.intake.files.cells.ids import asset_id_in
from app.intake.files.cells.numbers import USUAL_MARK, NumberColumn
from app.intake.files.columns.date_sources import end_of_downtime
from app.intake.files.columns.filters import UNMARKED, Selection, Verdict
from app.intake.files.columns.headers import Batch, FileSource, FileTable, NoLinesError
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.roles import Role
from app.intake.files.columns.vocabulary import says_total
from app.intake.files.formats.document import Line, printable
from app.intake.files.ledger import NO_ASSET, NO_ORDER, UNREADABLE, Ledger
from app.intake.files.options import NO_PRECEDENT, FileOptions, Precedent
from app.intake.files.report import Fault, Place, Rejection, place_of

EntryT = TypeVar("EntryT")
ValueT = TypeVar("ValueT")
LineCells = list[str]
Amounts = tuple[float | None, float | None]
"""A line's cost and hours."""
MAX_REJECTED = 100_000
_FAULTS_SHOWN = 20


class SkippedError(Exception):
    """The line is sound, and a rule leaves it out."""


class FileReader(ABC, Generic[EntryT]):
    """Making one surveys the file, and raises if it cannot be read safely. Iterate over it once."""

    roles: ClassVar[Mapping[str, Role]]
    date_roles: ClassVar[Sequence[str]]
    number_roles: ClassVar[Sequence[str]]

    def __init__(
        self,
        source: FileSource,
        options: FileOptions,
        zone: ZoneInfo,
        now: datetime,
        precedent: Precedent = NO_PRECEDENT,
    ) -> None:
        self.options, self._now = options, now
        self._zone = ZoneInfo(options.timezone) if options.timezone else zone
        self._today = day_of(now, zone)
        self._table = FileTable(source, options, self.roles, precedent)
        self.report = self._table.report
        """Whole once the iteration has ended."""
        self.rejections: list[Rejection] = []
        self.line_count = 0
        """How many lines `report.read` will come to."""
        self.ledger = Ledger()
        self._skipped_types: Counter[str] = Counter()
        """The types of the lines that were left out since they are not marked as failures."""
        self._dates: dict[str, DateColumn] = {}
        self._numbers: dict[str, NumberColumn] = {}
        self._selection = Selection(options)
        self._placed: Counter[str] = Counter()
        """The lines with no asset that count under their location, by its column."""
        self._unread: Counter[str] = Counter()
        self._first_unread: dict[str, str] = {}
        self._place: Place = None, 0
        for batch in self._table.batches():
            self._survey(batch)
        if not self.line_count:
            raise NoLinesError
        self.ledger.in_file.lines = self.line_count
        self._decide(precedent)

    def _survey(self, batch: Batch) -> None:
        options, layout = self.options, batch.layout
        self.line_count += len(batch.lines) + len(batch.broken)
        self._selection.survey(batch)
        for name, cell_of in self._date_cells(layout):
            dates = DateColumn(name, options.date_order, options.unswap_dates)
            self._dates.setdefault(name, dates).survey(
                [cell_of(line_cells) for _, line_cells in batch.lines]
            )
        for role in self.number_roles:
            for index in (i for i in layout.roles.get(role, ()) if i != end_of_downtime(layout)):
                name, cells = (
                    layout.columns[index],
                    [line_cells[index] for _, line_cells in batch.lines],
                )
                self._numbers.setdefault(name, NumberColumn(name, options.decimal)).survey(cells)

    def _date_cells(self, layout: Layout) -> Iterator[tuple[str, Callable[[LineCells], str]]]:
        yield from ((each.name, each.cell_of) for each in layout.dates)
        if (end := end_of_downtime(layout)) is not None:
            yield layout.columns[end], itemgetter(end)
        for role in self.date_roles:
            yield from ((layout.columns[i], itemgetter(i)) for i in layout.roles.get(role, ()))

    def _decide(self, precedent: Precedent) -> None:
        report = self.report
        # A column with too few dates to tell follows the file's other columns, if they agree.
        proven = {column.order or column.proven_order() for column in self._dates.values()} - {None}
        for name, dates in self._dates.items():
            usual = next(iter(proven)) if len(proven) == 1 else precedent.date_order
            dates.decide(self._today, usual, precedent.unswap_dates)
            if dates.order and not proven:
                report.notes.append(
                    f"{name} was read {dates.order}, as in the last import like it."
                )
            report.date_order |= {name: dates.order} if dates.order else {}
        for name, numbers in self._numbers.items():
            report.warn(numbers.decide(precedent.decimal or USUAL_MARK.get(report.separator)))
            report.decimal |= {name: numbers.mark} if numbers.mark else {}
        self._selection.decide(report, precedent)

    @abstractmethod
    def _line_reader(self, layout: Layout) -> Callable[[LineCells, Verdict], EntryT]:
        """Its result raises `SkippedError` to skip a line, and `InputError` to reject it."""

    def _amounts_reader(self, layout: Layout) -> Callable[[LineCells], Amounts]:
        return lambda _: (None, None)

    def _entries(self) -> Iterator[EntryT]:
        report, ledger = self.report, self.ledger
        for batch in self._table.batches():
            judge, read = self._selection.judge(batch.layout), self._line_reader(batch.layout)
            amounts_in, type_index = self._amounts_reader(batch.layout), batch.layout.first("type")
            report.read += len(batch.lines) + len(batch.broken)
            for line, reason in batch.broken:
                # Its cells have shifted, so its amounts are not known.
                ledger.left_out[UNREADABLE].add(None, None)
                self._reject(batch.sheet, line, reason)
            for line in batch.lines:
                self._place, cells = (batch.sheet, line[0]), line[1]
                amounts = amounts_in(cells)
                ledger.in_file.add(*amounts, 0)
                verdict = judge(cells)
                try:
                    if verdict.skip:
                        raise SkippedError(verdict.skip)
                    yield read(cells, verdict)
                except SkippedError as skipped:
                    reason = NO_ORDER if _is_no_order(batch.layout, cells) else str(skipped)
                    report.skip(reason)
                    ledger.left_out[verdict.plainly or reason].add(*amounts)
                    if reason == UNMARKED and type_index is not None:
                        self._skipped_types[cells[type_index].strip()] += 1
                except InputError as error:
                    ledger.left_out[UNREADABLE].add(*amounts)
                    self._reject(batch.sheet, line, str(error))
        self._finish()

    def _reject(self, sheet: str | None, line: Line, reason: str) -> None:
        cells = [printable(cell[:1000]) for cell in line[1][:200]]
        self.rejections.append(Rejection(sheet, line[0], reason, cells))
        if len(self.rejections) > MAX_REJECTED:
            raise self._mostly_unreadable(f"More than {MAX_REJECTED:,} lines cannot be read.")

    def _mostly_unreadable(self, summary: str) -> InputError:
        sheet, line, reason, _ = self.rejections[0]
        return InputError(f"{summary} The first is {place_of(sheet, line)}: {reason}.")

    def _finish(self) -> None:
        sheets = [header.sheet for header in self.report.headers]
        self.rejections.sort(key=lambda each: (sheets.index(each.sheet), each.line))
        self.report.rejected = len(self.rejections)
        if self.report.rejected == self.report.read:
            raise self._mostly_unreadable("No line can be read.")
        self.report.first_rejected = [
            Fault(sheet=sheet, line=line, reason=reason)
            for sheet, line, reason, _ in self.rejections[:_FAULTS_SHOWN]
        ]
        for name, count in self._placed.items():
            self.report.note(
                f"{count:,} of the lines have no asset, and count under their {name}. "
                "To leave them out, pass --column functional_location=."
            )
        self.report.warn(
            " ".join(
                f"{name} could not be read in {count:,} of the lines, which were taken without it. "
                f"The first is {self._first_unread[name]}."
                for name, count in self._unread.items()
            )
        )

    def _asset_reader(self, layout: Layout) -> Callable[[LineCells], str]:
        indexes, fixed = layout.roles.get("asset", []), self.options.asset_id
        place = layout.first("functional_location")

        def asset_in(cells: LineCells) -> str:
            try:
                asset_id = fixed or asset_id_in(*[cells[index] for index in indexes])
                if not asset_id and place is not None and (asset_id := asset_id_in(cells[place])):
                    self._placed[layout.columns[place]] += 1
            except InputError as error:
                raise InputError(error.reason, layout.columns[indexes[0]]) from error
            if not asset_id:
                raise SkippedError(NO_ASSET)
            return asset_id

        return asset_in

    def _optional(
        self, layout: Layout, role: str, read: Callable[[str], ValueT | None]
    ) -> Callable[[LineCells], ValueT | None]:
        if (index := layout.first(role)) is None:
            return lambda _: None
        return self._lenient(layout.columns[index], lambda cells: read(cells[index]))

    def _lenient(
        self, name: str, read: Callable[[LineCells], ValueT | None]
    ) -> Callable[[LineCells], ValueT | None]:
        """A reader for a column that is not worth losing its line for."""

        def read_or_note(cells: LineCells) -> ValueT | None:
            try:
                return read(cells)
            except InputError as error:
                self._unread[name] += 1
                self._first_unread.setdefault(name, f"{place_of(*self._place)}: {error.reason}")
                return None

        return read_or_note


def cell_reader(
    layout: Layout, role: str, read: Callable[[str], ValueT | None]
) -> Callable[[LineCells], ValueT | None]:
    """A reader for a cell whose fault rejects its line."""
    if (index := layout.first(role)) is None:
        return lambda _: None

    def read_cell(cells: LineCells) -> ValueT | None:
        try:
            return read(cells[index])
        except InputError as error:
            raise InputError(error.reason, layout.columns[index]) from error

    return read_cell


def column_name(layout: Layout, role: str) -> str:
    index = layout.first(role)
    return "" if index is None else layout.columns[index]


def is_totals(cells: LineCells) -> bool:
    return says_total(next(filter(None, cells), ""))


def _is_no_order(layout: Layout, cells: LineCells) -> bool:
    """A title stands alone. A row of totals has no date, and either says "total" or has no word."""
    if len(cells) - cells.count("") == 1 < len(cells) - 1:
        return True
    if not layout.dates or any(each.cell_of(cells)[:1].isdigit() for each in layout.dates):
        return False
    has_asset = any(cells[index].strip() for index in layout.roles.get("asset", ()))
    return is_totals(cells) or not (has_asset or any(map(str.isalpha, "".join(cells))))
