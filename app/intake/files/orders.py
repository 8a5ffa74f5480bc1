"""A file of work orders."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from datetime import date, datetime
from functools import partial
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, instant_of
from app.domain.fields import MAX_TEXT_LENGTH, clean_kind, clean_text
from app.domain.orders import ASSET_MARK, DEFAULT_SOURCE, Order, check_past
from app.domain.settings import FAILURE
from app.errors import InputError
from app.intake.dates import read_clock
from app.intake.files import warnings
from app.intake.files.cells.durations import hours_in
from app.intake.files.cells.ids import label_in, name_in, order_id_in
from app.intake.files.columns.detail_columns import downtime_unit
from app.intake.files.columns.filters import PLANNED, UNMARKED, Verdict
from app.intake.files.columns.headers import Batch, FileSource
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.type_columns import STATUS_ROLES, TYPE_ROLES
from app.intake.files.formats.document import quoted
from app.intake.files.options import NO_PRECEDENT, FileOptions, OptionNeededError, Precedent
from app.intake.files.reader import (
    FileReader,
    LineCells,
    SkippedError,
    cell_reader,
    column_name,
    is_totals,
)
from app.intake.files.repeated_lines import Repeats
from app.intake.files.report import Place

CANCELLED = "cancelled"
_FEWEST_ORDERS = 5
_COUNTED_ONCE = "Each counts once, from its first date, unless a newer version changed that."


class OrderFile(FileReader[tuple[Order, Hashable]]):
    """The orders that count, each once, with times in UTC.

    >>> file = OrderFile(Path("orders.csv"), FileOptions(), zone, now)
    >>> orders = list(file)
    >>> file.report.skipped, file.groups
    """

    roles = (
        *("asset", "date", "time", "id", "site", "description", "cost", "meter"),
        *(*TYPE_ROLES, *STATUS_ROLES, "updated", "kind", "source", "group"),
        *("name", "mode", "downtime"),
    )
    date_roles = ("updated",)
    number_roles = ("cost", "meter", "downtime")

    def __init__(
        self,
        source: FileSource,
        options: FileOptions,
        zone: ZoneInfo,
        now: datetime,
        precedent: Precedent = NO_PRECEDENT,
    ) -> None:
        self.groups: dict[str, str] = {}
        """Each asset's group, where a column gives it. Whole once the iteration has ended."""
        self.names: dict[str, str] = {}
        """Each asset's name, likewise."""
        self.cancelled: list[Order] = []
        """Counted as skipped. They matter only where the order is already stored."""
        self._repeats = Repeats()
        self._surely_past = now.toordinal() - 1
        self._days: Counter[int] = Counter()
        self._sites: dict[str, str] = {}
        super().__init__(source, options, zone, now, precedent)
        self._repeats.decide()

    def __iter__(self) -> Iterator[Order]:
        for order in self._each_once():
            if order.cancelled:
                self.cancelled.append(order)
                self.report.skip(CANCELLED)
                continue
            if self._sites.setdefault(order.asset_id, order.site) != order.site:
                self._note_other_site(order)
            yield order
        self._sum_up()

    def by_line(self) -> Iterator[tuple[Place, Order]]:
        """In place of iterating: the order on each line, repeated and cancelled ones too."""
        return ((self._place, order) for order, _ in self._entries())

    def _each_once(self) -> Iterator[Order]:
        for order, mark in self._entries():
            if self._repeats.is_suspect(mark):
                self._repeats.hold(order)
            else:
                yield order
        yield from self._repeats.release()

    def _survey(self, batch: Batch) -> None:
        super()._survey(batch)
        mark_of = _marker(batch.layout)
        self._repeats.survey([mark_of(cells) for _, cells in batch.lines])

    def _line_reader(
        self, layout: Layout
    ) -> Callable[[LineCells, Verdict], tuple[Order, Hashable]]:
        asset_in, moment_in = self._asset_reader(layout), self._moment_reader(layout)
        mark_of, options = _marker(layout), self.options
        site_in, source_in = (cell_reader(layout, role, label_in) for role in ("site", "source"))
        kind_in = cell_reader(layout, "kind", lambda cell: label_in(cell) and clean_kind(cell))
        id_in, text_in = (
            self._optional(layout, "id", order_id_in),
            cell_reader(layout, "description", _text),
        )
        cost_in = self._optional(layout, "cost", self._number_reader(layout, "cost"))
        meter_in = self._optional(layout, "meter", self._number_reader(layout, "meter"))
        updated_in = self._optional(layout, "updated", self._instant_reader(layout))
        group_in = self._optional(layout, "group", label_in)
        its_name_in, mode_in = (
            self._optional(layout, role, read)
            for role, read in (("name", name_in), ("mode", label_in))
        )
        downtime_in = self._optional(layout, "downtime", self._downtime_reader(layout))
        has_extras = any(layout.roles[role] for role in ("group", "name", "mode", "downtime"))

        def order_in(cells: LineCells, verdict: Verdict) -> tuple[Order, Hashable]:
            order = Order(
                asset_in(cells),
                moment_in(cells),
                id_in(cells),
                options.kind or kind_in(cells) or FAILURE,
                options.source or source_in(cells) or DEFAULT_SOURCE,
                site_in(cells) or "",
                text_in(cells),
                cost_in(cells),
                meter_in(cells),
                verdict.cancelled,
                updated_in(cells),
            )
            if has_extras:
                order = with_extras(order, cells)
            return order, order.work_order_id or mark_of(cells)

        def with_extras(order: Order, cells: LineCells) -> Order:
            if group := group_in(cells):
                self.groups[order.asset_id] = group
            if name := its_name_in(cells):
                self.names[order.asset_id] = name
            return order._replace(mode=mode_in(cells), downtime_hours=downtime_in(cells))

        return order_in

    def _moment_reader(self, layout: Layout) -> Callable[[LineCells], Moment]:
        columns = [
            (
                cell_of,
                self._dates[name],
                None if at is None else self._lenient(layout, at, read_clock),
            )
            for name, cell_of, at in layout.dates
        ]

        def moment_in(cells: LineCells) -> Moment:
            for cell_of, dates, clock_in in columns:
                try:
                    clock = clock_in(cells) if clock_in else None
                    if moment := dates.read(cell_of(cells), clock):
                        return self._checked(moment)
                except InputError as error:
                    if not is_totals(cells):
                        raise InputError(error.reason, dates.name) from error
            if is_totals(cells) or len(cells) - cells.count("") == 1 < len(cells) - 1:
                raise SkippedError("a title or totals row")
            raise InputError("is empty", columns[0][1].name)

        return moment_in

    def _checked(self, moment: Moment) -> Moment:
        day = moment.toordinal()
        if day >= self._surely_past:
            check_past(moment, self._zone, self._now)
        self._days[day] += 1
        return instant_of(moment, self._zone) if isinstance(moment, datetime) else moment

    def _number_reader(self, layout: Layout, role: str) -> Callable[[str], float | None]:
        if (column := self._numbers.get(column_name(layout, role))) is None:
            return lambda _: None

        def read_meter(cell: str) -> float | None:
            if (number := column.read(cell)) and number < 0:
                raise InputError(f"{quoted(cell)} is below zero")
            return number

        return read_meter if role == "meter" else column.read

    def _downtime_reader(self, layout: Layout) -> Callable[[str], float | None]:
        if (index := layout.first("downtime")) is None:
            return lambda _: None
        name, units = layout.columns[index], self.report.downtime_unit
        if name not in units:
            known = self.options.downtime_unit or downtime_unit(layout, index)
            units[name] = known or "hours"
            if not known and layout.holds(index, lambda cell: not re.search("[:a-z]", cell)):
                self.report.warn(warnings.DOWNTIME_UNIT.format(name))
        return partial(hours_in, numbers=self._numbers[name], unit=units[name])

    def _instant_reader(self, layout: Layout) -> Callable[[str], datetime | None]:
        def read(cell: str) -> datetime | None:
            if moment := self._dates[column_name(layout, "updated")].read(cell):
                # One from the future would make every later change look stale.
                check_past(moment, self._zone, self._now)
            return instant_of(moment, self._zone) if moment else None

        return read

    def _note_other_site(self, order: Order) -> None:
        sites = {
            each.partition(ASSET_MARK)[0] for each in (order.site, self._sites[order.asset_id])
        }
        names = (header.used.get("asset", []) for header in self.report.headers)
        if len(sites - {""}) > 1 and all(len(each) == 1 for each in names):
            self.report.warn(warnings.SEVERAL_SITES)

    def _sum_up(self) -> None:
        report = self.report
        report.duplicate, report.assets = self._repeats.duplicates, len(self._sites)
        if self._days:
            report.first_date, report.last_date = map(
                date.fromordinal, (min(self._days), max(self._days))
            )
        self._check_ids_are_orders()
        report.warn(warnings.about_stray_date(self._days))
        report.warn(warnings.about_spellings(self._sites))
        if self._selection.has_only_open_statuses():
            report.warn(warnings.OPEN_ONLY.format("no order is closed"))
        else:
            report.warn(warnings.about_rise(self._days, report.assets))
        if self._sites:
            self._selection.say_if_all_counted(report)
        else:
            is_by_type = bool(report.skipped_for.keys() & {PLANNED, UNMARKED})
            report.warn(warnings.about_nothing_counted(report, is_by_type=is_by_type))

    def _check_ids_are_orders(self) -> None:
        """A standing order, or a column called ID that is the asset's, would swallow failures."""
        if not (moved := self._repeats.with_another_date):
            return
        cause = f"{moved:,} of the lines repeat an order's number and asset with another date."
        advice = 'If they are separate failures, pass --id "" to use no numbers.'
        is_common = moved - self._repeats.carried_over > max(2, self.report.read / 5)
        # A few orders that are listed day after day, among many, are long breakdowns.
        is_all_there_is = moved > 2 and self.report.read - self.report.duplicate < _FEWEST_ORDERS
        if (is_common or is_all_there_is) and "id" not in self.options.named_columns():
            raise OptionNeededError(cause, f"{advice} If not, name the column with --id.", "id")
        self.report.warn(f"{cause} {_COUNTED_ONCE} {advice}")


def _marker(layout: Layout) -> Callable[[LineCells], Hashable]:
    """Lines that may be one order share a mark: their id, or else their asset and date."""
    id_index, indexes = layout.first("id"), [*layout.roles.get("asset", ()), *layout.roles["date"]]

    def mark_of(cells: LineCells) -> Hashable:
        try:
            if id_index is not None and (order_id := order_id_in(cells[id_index])):
                return order_id
        except InputError:
            pass
        return tuple([cells[index].strip().lstrip("0") for index in indexes])

    return mark_of


def _text(cell: str) -> str | None:
    text = cell.rstrip("\0").strip()[:MAX_TEXT_LENGTH]
    return (text if text.isprintable() else clean_text(text.replace("\r\n", "\n"))) or None
