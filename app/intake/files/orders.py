"""A file of work orders."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date, datetime
from functools import partial
from zoneinfo import ZoneInfo

from app.domain.asset_details import AssetDetail
from app.domain.dates import Moment, instant_of
from app.domain.fields import MAX_TEXT_LENGTH, clean_kind, clean_text
from app.domain.orders import ASSET_MARK, DEFAULT_SOURCE, Order, check_past
from app.domain.parts import WHOLE, sum_of
from app.domain.settings import FAILURE
from app.errors import InputError
from app.intake.dates import Clock, read_clock
from app.intake.files import left_out, warnings
from app.intake.files.cells.durations import hours_between, hours_in, unit_in
from app.intake.files.cells.ids import label_in, name_in, order_id_if_any, order_id_in
from app.intake.files.columns.date_sources import downtime_unit, end_of_downtime
from app.intake.files.columns.filters import Verdict
from app.intake.files.columns.headers import Batch, FileSource
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.roles import ORDER_ROLES
from app.intake.files.formats.document import quoted
from app.intake.files.ledger import CANCELLED, NO_ORDER
from app.intake.files.locations import location_reader
from app.intake.files.options import NO_PRECEDENT, FileOptions, OptionNeededError, Precedent
from app.intake.files.reader import (
    Amounts,
    FileReader,
    LineCells,
    SkippedError,
    cell_reader,
    column_name,
    is_totals,
)
from app.intake.files.repeated_lines import HeldLine, Repeats, as_only_part
from app.intake.files.report import Place

_FEWEST_ORDERS = 5
_COUNTED_ONCE = "Each counts once, from its first date, unless a newer version changed that."
_NOT_A_CURRENCY = "0123456789.,-−+()'’eE \t\xa0\u202f"
_Entry = tuple[Order, HeldLine | None]
"""A line's order, and the line itself if it may be joined to another."""


class OrderFile(FileReader[_Entry]):
    """The orders that count, each once, with times in UTC.

    >>> file = OrderFile(Path("orders.csv"), FileOptions(), zone, now)
    >>> orders = list(file)
    >>> file.report.skipped, file.groups
    """

    roles = ORDER_ROLES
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
        self.locations: dict[str, AssetDetail] = {}
        """Each asset's location, from the newest order that gives one."""
        self._repeats = Repeats(options)
        self._lines_on: Counter[str | None] = Counter()
        self._currencies: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        """For the column that names them, the cost in each."""
        self._surely_past = now.toordinal() - 1
        self._days: Counter[int] = Counter()
        self._sites: dict[str, str] = {}
        super().__init__(source, options, zone, now, precedent)
        self._repeats.decide()

    def __iter__(self) -> Iterator[Order]:
        for order in self.with_cancelled():
            if order.cancelled:
                self.report.skip(CANCELLED)
                self.ledger.left_out[CANCELLED].add(order.cost, order.downtime_hours)
            else:
                self.ledger.counted.add(order.cost, order.downtime_hours)
                yield order
        self.sum_up()

    def with_cancelled(self) -> Iterator[Order]:
        """In place of iterating. The caller enters each order in the ledger, and calls `sum_up`."""
        sites = self._sites
        for order in self._joined():
            if not order.cancelled and sites.setdefault(order.asset_id, order.site) != order.site:
                self._note_other_site(order)
            yield order
        self._check_ids_are_orders()

    def by_line(self) -> Iterator[tuple[Place, Order]]:
        """In place of iterating: the order on each line that is not identical to an earlier one."""
        seen: set[int] = set()
        for order, held in self._entries():
            if held and not self.options.count_identical:
                if held.cells_hash in seen:
                    continue
                seen.add(held.cells_hash)
            yield self._place, order

    def _joined(self) -> Iterator[Order]:
        for order, held in self._entries():
            self._lines_on[self._place[0]] += 1
            if held:
                self._repeats.hold(held)
            else:
                yield order
        yield from self._repeats.release(self._lines_on)

    def _survey(self, batch: Batch) -> None:
        super()._survey(batch)
        mark_of = _marker(batch.layout)
        self._repeats.survey([mark_of(cells) for _, cells in batch.lines])
        if (parent := batch.layout.first("parent")) is not None:
            self._repeats.survey(
                filter(None, (order_id_if_any(cells[parent]) for _, cells in batch.lines))
            )

    def _line_reader(self, layout: Layout) -> Callable[[LineCells, Verdict], _Entry]:
        asset_in, moment_in = self._asset_reader(layout), self._moment_reader(layout)
        mark_of, options, suspects = _marker(layout), self.options, self._repeats.suspects
        site_in, source_in = (cell_reader(layout, role, label_in) for role in ("site", "source"))
        kind_in = cell_reader(layout, "kind", lambda cell: label_in(cell) and clean_kind(cell))
        id_in, parent_in = (self._optional(layout, role, order_id_in) for role in ("id", "parent"))
        text_in = cell_reader(layout, "description", _text)
        cost_in = self._lenient(_names_of(layout, "cost"), self._cost_reader(layout))
        meter_in = self._optional(layout, "meter", self._meter_reader(layout))
        updated_in = self._optional(layout, "updated", self._instant_reader(layout))
        group_in, mode_in, task_in = (
            self._optional(layout, role, label_in) for role in ("group", "mode", "task")
        )
        its_name_in = self._optional(layout, "name", name_in)
        location_in = self._lenient(_names_of(layout, "location"), location_reader(layout))
        has_location = bool(layout.roles["location"])
        downtime_in = self._lenient(column_name(layout, "downtime"), self._downtime_reader(layout))
        note_currency = self._currency_noter(layout)
        has_extras = any(layout.roles[role] for role in ("group", "name", "mode", "downtime"))
        has_parts = any(layout.roles.get(role) for role in ("task", "parent"))

        def order_in(cells: LineCells, verdict: Verdict) -> _Entry:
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
            if has_location and not order.cancelled and (location := location_in(cells)):
                self._note_location(order, location)
            if note_currency and order.cost and not order.cancelled:
                note_currency(cells, order.cost)
            task = WHOLE
            if has_parts and order.work_order_id:
                task = task_in(cells) or WHOLE
                part = WHOLE if options.repeats == "versions" else task
                order = as_only_part(order, part)._replace(parent=parent_in(cells))
            if order.parent or (
                suspects and hash(order.work_order_id or mark_of(cells)) in suspects
            ):
                cells_hash = hash(tuple(map(str.strip, cells[: len(layout.columns)])))
                return order, HeldLine(order, self._place[0], task, cells_hash)
            return order, None

        def with_extras(order: Order, cells: LineCells) -> Order:
            if group := group_in(cells):
                self.groups[order.asset_id] = group
            if name := its_name_in(cells):
                self.names[order.asset_id] = name
            return order._replace(mode=mode_in(cells), downtime_hours=downtime_in(cells))

        return order_in

    def _note_location(self, order: Order, location: str) -> None:
        at, known = instant_of(order.occurred_at, self._zone), self.locations.get(order.asset_id)
        if not known or at >= known.at:
            detail = AssetDetail(order.asset_id, order.kind, at, "location", location)
            self.locations[order.asset_id] = detail

    def _amounts_reader(self, layout: Layout) -> Callable[[LineCells], Amounts]:
        cost_in, hours_in = _quiet(self._cost_reader(layout)), _quiet(self._downtime_reader(layout))
        return lambda cells: (cost_in(cells), hours_in(cells))

    def _currency_noter(self, layout: Layout) -> Callable[[LineCells, float], None] | None:
        """A currency stands in a column of its own, or beside the amount."""
        own, cost = layout.first("currency"), layout.first("cost")
        if cost is None:
            return None
        index = cost if own is None else own
        costs = self._currencies[layout.columns[index]]

        def note_currency(cells: LineCells, amount: float) -> None:
            cell = cells[index]
            if own is not None or cell.strip(_NOT_A_CURRENCY):
                costs[cell.strip(_NOT_A_CURRENCY.replace("eE", "")).upper()] += amount

        return note_currency

    def _moment_reader(self, layout: Layout) -> Callable[[LineCells], Moment]:
        columns = [
            (
                cell_of,
                self._dates[name],
                None if at is None else self._lenient(layout.columns[at], _clock_reader(at)),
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
                raise SkippedError(NO_ORDER)
            raise InputError("is empty", columns[0][1].name)

        return moment_in

    def _checked(self, moment: Moment) -> Moment:
        day = moment.toordinal()
        if day >= self._surely_past:
            check_past(moment, self._zone, self._now)
        self._days[day] += 1
        return instant_of(moment, self._zone) if isinstance(moment, datetime) else moment

    def _cost_reader(self, layout: Layout) -> Callable[[LineCells], float | None]:
        columns = [(i, self._numbers[layout.columns[i]].read) for i in layout.roles["cost"]]
        if len(columns) == 1:
            [(index, read)] = columns
            return lambda cells: read(cells[index])
        return lambda cells: sum_of([read(cells[index]) for index, read in columns])

    def _meter_reader(self, layout: Layout) -> Callable[[str], float | None]:
        def read_meter(cell: str) -> float | None:
            if (number := self._numbers[column_name(layout, "meter")].read(cell)) and number < 0:
                raise InputError(f"{quoted(cell)} is below zero")
            return number

        return read_meter

    def _downtime_reader(self, layout: Layout) -> Callable[[LineCells], float | None]:
        if (index := layout.first("downtime")) is None:
            return lambda _: None
        if index == end_of_downtime(layout):
            return self._span_reader(layout, index)
        name, units = layout.columns[index], self.report.downtime_unit
        numbers = self._numbers[name]
        if (own := layout.first("unit")) is not None:
            usual = self.options.downtime_unit or "hours"
            return lambda cells: hours_in(cells[index], numbers, unit_in(cells[own]) or usual)
        if name not in units:
            known = self.options.downtime_unit or downtime_unit(layout, index)
            units[name] = known or "hours"
            if not known and layout.holds(index, lambda cell: not re.search("[:a-z]", cell)):
                self.report.warn(warnings.DOWNTIME_UNIT.format(name))
        hours_of = partial(hours_in, numbers=numbers, unit=units[name])
        return lambda cells: hours_of(cells[index])

    def _span_reader(self, layout: Layout, index: int) -> Callable[[LineCells], float | None]:
        name = layout.columns[index]
        self.report.note(f"The downtime is the time from each failure's date until {name}.")

        def hours_until(cells: LineCells) -> float | None:
            if not (end := self._dates[name].read(cells[index])):
                return None
            starts = (
                self._dates[own].read(cell_of(cells), None if at is None else read_clock(cells[at]))
                for own, cell_of, at in layout.dates
            )
            return hours_between(next(filter(None, starts), None), end, self._zone)

        return hours_until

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

    def sum_up(self, first_warnings: Sequence[str | None] = ()) -> None:
        """Finish the report. `first_warnings` come before all but that on what was left out."""
        report, repeats = self.report, self._repeats
        report.duplicate, report.assets = repeats.joined, len(self._sites)
        used = {role for header in report.headers for role in header.used}
        self.ledger.take_over(repeats.ledger)
        report.balance = self.ledger.balance(has_cost="cost" in used, has_hours="downtime" in used)
        if self._days:
            report.first_date, report.last_date = map(
                date.fromordinal, (min(self._days), max(self._days))
            )
        if self._sites:
            self._selection.say_if_all_counted(report)
        if self._selection.has_only_open_statuses():
            report.warn(warnings.OPEN_ONLY.format("no order is closed"))
        else:
            report.warn(warnings.about_rise(self._days, report.assets))
        report.warn(warnings.about_stray_date(self._days))
        report.warn(warnings.about_spellings(self._sites))
        self._table.warn_of_doubts()
        first = left_out.explained(report, repeats, self._skipped_types)
        first[1:1] = first_warnings
        warnings.put_first(report, [*first, *warnings.about_currencies(report, self._currencies)])

    def _check_ids_are_orders(self) -> None:
        """A standing order, or a column called ID that is the asset's, would swallow failures."""
        repeats, read = self._repeats, self.report.read
        if not (moved := repeats.with_another_date):
            return
        cause = f"{moved:,} of the lines repeat an order's number and asset with another date."
        advice = 'If they are separate failures, pass --id "" to use no numbers.'
        is_common = moved - repeats.carried_over > max(2, read / 5)
        # A few orders that are listed day after day, among many, are long breakdowns.
        is_all_there_is = moved > 2 and read - repeats.joined < _FEWEST_ORDERS
        is_confirmed = "id" in self.options.named_columns() or self.options.repeats
        if (is_common or is_all_there_is) and not is_confirmed:
            raise OptionNeededError(cause, f"{advice} If not, name the column with --id.", "id")
        self.report.warn(f"{cause} {_COUNTED_ONCE} {advice}")


def _marker(layout: Layout) -> Callable[[LineCells], Hashable]:
    """Lines that may be one order share a mark: their id, or else their asset and date."""
    id_index, indexes = layout.first("id"), [*layout.roles.get("asset", ()), *layout.roles["date"]]

    def mark_of(cells: LineCells) -> Hashable:
        if id_index is not None and (order_id := order_id_if_any(cells[id_index])):
            return order_id
        return tuple([cells[index].strip().lstrip("0") for index in indexes])

    return mark_of


def _quiet(read: Callable[[LineCells], float | None]) -> Callable[[LineCells], float | None]:
    def read_quietly(cells: LineCells) -> float | None:
        try:
            return read(cells)
        except InputError:
            return None

    return read_quietly


def _clock_reader(index: int) -> Callable[[LineCells], Clock | None]:
    return lambda cells: read_clock(cells[index])


def _names_of(layout: Layout, role: str) -> str:
    return " or ".join(layout.columns[index] for index in layout.roles[role])


def _text(cell: str) -> str | None:
    text = cell.rstrip("\0").strip()[:MAX_TEXT_LENGTH]
    return (text if text.isprintable() else clean_text(text.replace("\r\n", "\n"))) or None
