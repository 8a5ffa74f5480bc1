"""Joins those lines of one file that are one order. For stored orders see `domain.versions`.

Lines with no number are joined only if they are identical. Lines of one number are versions, of
which one stands, or parts, which add. Whatever a join drops goes into the ledger.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import combinations, pairwise
from math import isclose
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.dates import instant_of
from app.domain.orders import ASSET_MARK, Order
from app.domain.parts import LATEST_CHILD, WHOLE, Parts, hours_of, sum_of, totals_of
from app.intake.files import ledger as reasons
from app.intake.files.ledger import Ledger, Tally
from app.intake.files.options import FileOptions

ElementT = TypeVar("ElementT")
_WEEKEND_DAYS = 3
_UTC = ZoneInfo("UTC")
_FILLED_FROM_PARTS = ("description", "mode", "meter")


class HeldLine(NamedTuple):
    order: Order
    sheet: str | None
    task: str
    cells_hash: int


@dataclass(slots=True)
class Doubt:
    """The orders that could be read in another way, and what that would add to the file's sums."""

    orders: int = 0
    example: str | None = None
    change: Tally = field(default_factory=Tally)

    def add(self, order: Order, cost: float, hours: float = 0, lines: int = 0) -> None:
        if cost or hours or lines:
            self.orders += 1
            self.example = self.example or order.work_order_id
            self.change.add(cost, hours, lines)


class Repeats:
    """Holds back the lines that may be joined, until the whole file is read.

    A line's *mark* is its order number, else its asset and date. `survey` all marks, and `decide`.
    Then `hold` each line whose mark is among the `suspects`, and in the end `release` them.
    """

    def __init__(self, options: FileOptions) -> None:
        self._options = options
        self.ledger = Ledger()
        self._hashes = array("q")
        self.suspects: set[int] = set()
        """The hashes of the marks that were seen more than once."""
        self._held: dict[Hashable, list[HeldLine]] = defaultdict(list)
        self.joined = 0
        """How many lines went into another's order."""
        self.with_another_date = 0
        self.carried_over = 0
        """Of those, the lines that list an order again on the next working day."""
        self.taken_as_versions, self.taken_as_parts, self.shared = Doubt(), Doubt(), Doubt()
        self.overlaps: dict[tuple[str, str], int] = {}
        """How many orders a smaller and a larger sheet share, where that is half of the smaller."""

    def survey(self, marks: Iterable[Hashable]) -> None:
        self._hashes.extend(map(hash, marks))

    def decide(self) -> None:
        hashes, counts = np.unique(np.asarray(self._hashes), return_counts=True)
        self.suspects, self._hashes = set(hashes[counts > 1].tolist()), array("q")

    def hold(self, line: HeldLine) -> None:
        order = line.order
        number_or_date = order.work_order_id or order.occurred_at
        self._held[number_or_date, order.source, order.site, order.asset_id].append(line)

    def release(self, lines_on: Counter[str | None]) -> Iterator[Order]:
        """`lines_on` counts the lines of each sheet that were read as orders."""
        if len(lines_on) > 1:
            self._find_overlaps(lines_on)
        numbered: dict[Hashable, Order] = {}
        for key in list(self._held):
            lines = self._distinct(self._held.pop(key))
            if lines[0].order.work_order_id:
                numbered[key] = self._of_one_number(lines)
            else:
                yield from (line.order for line in lines)
        on_assets = _grouped(numbered.values(), attrgetter("work_order_id", "source", "site"))
        apart = [order for orders in on_assets for order in self._for_each_asset(orders)]
        yield from self._with_children(apart)

    def _find_overlaps(self, lines_on: Counter[str | None]) -> None:
        shared: Counter[tuple[str, str]] = Counter()
        for lines in self._held.values():
            on = Counter(line.sheet or "" for line in lines)
            # Of two sheets of one size, the earlier passes for the larger.
            by_size = sorted(on, key=lines_on.__getitem__, reverse=True)[::-1]
            shared.update({(a, b): min(on[a], on[b]) for a, b in combinations(by_size, 2)})
        self.overlaps = {p: n for p, n in shared.most_common() if 2 * n >= max(lines_on[p[0]], 3)}

    def _distinct(self, lines: list[HeldLine]) -> list[HeldLine]:
        """Without the lines that only copy an earlier one."""
        if len(lines) == 1:
            return lines
        kept = []
        seen: set[int] = set()
        copies: dict[tuple[str, Order], Counter[str | None]] = defaultdict(Counter)
        for line in lines:
            order, sheet = line.order, line.sheet
            is_identical = line.cells_hash in seen and not self._options.count_identical
            # Two sheets seldom have the same columns, so there it is what was read that must agree.
            on = copies[line.task, order._replace(parts=None)]
            on[sheet] += 1
            if any(on[other] >= on[sheet] and self._repeats(sheet, other, order) for other in on):
                self._drop(order, reasons.ON_OTHER_SHEET)
            elif is_identical:
                self._drop(order, reasons.IDENTICAL)
            else:
                kept.append(line)
            seen.add(line.cells_hash)
        return kept

    def _repeats(self, sheet: str | None, other: str | None, order: Order) -> bool:
        overlap = (sheet, other) in self.overlaps or (other, sheet) in self.overlaps
        return sheet != other and (overlap or bool(order.work_order_id))

    def _of_one_number(self, lines: list[HeldLine]) -> Order:
        if len(lines) == 1:
            return lines[0].order
        by_task = _grouped(lines, attrgetter("task"))
        tasks = {same[0].task: self._of_one_task([each.order for each in same]) for same in by_task}
        total = tasks[WHOLE].cost if len(tasks) > 1 and WHOLE in tasks else None
        # The order's own line, above its tasks, may give their total.
        if total and isclose(2 * total, _cost_of(list(tasks.values()))):
            self.ledger.left_out[reasons.NO_ORDER].add(total, None, 0)
            tasks[WHOLE] = tasks[WHOLE]._replace(cost=None)
        ordered = [tasks[task] for task in sorted(tasks, key=lambda task: (len(task), task))]
        if len(ordered) == 1:
            return _as_part(
                ordered[0], WHOLE if self._options.repeats == "versions" else lines[0].task
            )
        live = self._without_cancelled(ordered)
        if self._options.repeats == "versions":
            return _as_part(self._last_version(live), WHOLE)
        if len(live) > 1 and len({each.cost for each in live}) == 1 and not self._options.repeats:
            self.taken_as_parts.add(live[0], -(live[0].cost or 0) * (len(live) - 1))
        parts = {live[0].work_order_id or "": {task: _amounts(tasks[task]) for task in tasks}}
        hours = hours_of(each.downtime_hours for each in live)
        return self._added(live, reasons.PART, hours)._replace(parts=parts)

    def _of_one_task(self, orders: list[Order]) -> Order:
        if len(orders) == 1:
            return orders[0]
        days = sorted(moment.toordinal() for moment in {each.occurred_at for each in orders})
        self.with_another_date += len(days) - 1
        self.carried_over += sum(b - a <= _WEEKEND_DAYS for a, b in pairwise(days))
        costs = [each.cost or 0 for each in orders]
        has_credit = min(costs) < 0 < max(costs)
        if (self._options.repeats or ("parts" if has_credit else None)) == "parts":
            live = self._without_cancelled(orders)
            return self._added(live, reasons.PART, _hours_of_lines(live))
        order = self._last_version(orders)
        if not (self._options.repeats or _have_times_of_change(orders)):
            live = [each for each in orders if not each.cancelled]
            now = [] if order.cancelled else [order]
            self.taken_as_versions.add(
                order,
                _cost_of(live) - _cost_of(now),
                (_hours_of_lines(live) or 0) - (_hours_of_lines(now) or 0),
                bool(live) - bool(now),
            )
        return order

    def _last_version(self, orders: list[Order]) -> Order:
        """The line that was changed last. Else the last line, with the earliest date."""
        *older, order = orders
        if _have_times_of_change(orders):
            *older, order = sorted(orders, key=lambda each: each.updated_at or _when(each))
        else:
            order = order._replace(occurred_at=min(orders, key=_when).occurred_at)
        for each in older:
            self._drop(each, reasons.VERSION)
        return order

    def _without_cancelled(self, orders: list[Order]) -> list[Order]:
        """If all are cancelled, the first stays, to cancel the order where it is stored."""
        live = [each for each in orders if not each.cancelled]
        for each in [each for each in orders if each.cancelled][0 if live else 1 :]:
            self._drop(each, reasons.CANCELLED)
        return live or orders[:1]

    def _added(self, orders: list[Order], reason: str, hours: float | None) -> Order:
        """The first order, with the cost of all and the date of the earliest."""
        self.joined += len(orders) - 1
        self.ledger.left_out[reason].add(None, None, len(orders) - 1)
        repeated = (sum_of(each.downtime_hours for each in orders) or 0) - (hours or 0)
        self.ledger.left_out[reasons.REPEATED_HOURS].add(None, repeated, 0)
        filled: dict[str, Any] = {
            name: next((v for each in orders if (v := getattr(each, name)) is not None), None)
            for name in _FILLED_FROM_PARTS
        }
        return orders[0]._replace(
            occurred_at=min(orders, key=_when).occurred_at,
            cost=sum_of(each.cost for each in orders),
            downtime_hours=hours,
            updated_at=max((each.updated_at for each in orders if each.updated_at), default=None),
            **filled,
        )

    def _for_each_asset(self, orders: list[Order]) -> list[Order]:
        """An order on two assets counts for both. They share a cost that is the same on each."""
        if len(orders) == 1:
            return orders
        live = [each for each in orders if not each.cancelled]
        total = live[0].cost if len(live) > 1 and len({each.cost for each in live}) == 1 else None
        if total and self._options.repeats != "parts":
            self.ledger.left_out[reasons.SHARED_TOTAL].add(total * (len(live) - 1), None, 0)
            if not self._options.repeats:
                self.shared.add(live[0], total * (len(live) - 1))
            orders = [
                each if each.cancelled else each._replace(cost=total / len(live), parts=None)
                for each in orders
            ]
        return [each._replace(site=f"{each.site}{ASSET_MARK}{each.asset_id}") for each in orders]

    def _with_children(self, orders: list[Order]) -> Iterator[Order]:
        """A child on its parent's asset is the same failure."""
        if not any(each.parent for each in orders):
            yield from orders
            return
        by_number = {(each.work_order_id, *_whose(each)): each for each in orders if each.parts}

        def root_of(order: Order) -> Order:
            chain = [order]
            while order.parts and (parent := by_number.get((chain[-1].parent, *_whose(order)))):
                if parent in chain:
                    return order
                if abs(_when(order) - _when(parent)) > LATEST_CHILD:
                    break
                chain.append(parent)
            return chain[-1]

        for family in _grouped(orders, lambda each: id(root_of(each))):
            root = root_of(family[0])
            if len(family) == 1 or not any(each is root for each in family):
                yield from family
                continue
            family.sort(key=lambda each: (each is not root, each.work_order_id))
            parts: Parts = {n: tasks for each in family for n, tasks in (each.parts or {}).items()}
            live = self._without_cancelled(family)
            hours = live[0].downtime_hours if live[0].cancelled else totals_of(parts)[1]
            order = self._added(live, reasons.CHILD, hours)
            yield order._replace(
                work_order_id=root.work_order_id, site=root.site, parent=root.parent, parts=parts
            )

    def _drop(self, order: Order, reason: str) -> None:
        self.joined += 1
        self.ledger.left_out[reason].add(order.cost, order.downtime_hours)


def as_only_part(order: Order, task: str) -> Order:
    return order._replace(parts={order.work_order_id or "": {task: _amounts(order)}})


def _as_part(order: Order, task: str) -> Order:
    """Its parts anew, if it has any, after a join has changed its amounts."""
    return as_only_part(order, task) if order.parts else order


def _amounts(order: Order) -> list[float | None] | None:
    return None if order.cancelled else [order.cost, order.downtime_hours]


def _cost_of(orders: Sequence[Order]) -> float:
    return sum_of(each.cost for each in orders) or 0


def _hours_of_lines(orders: Sequence[Order]) -> float | None:
    """A breakdown that is listed on each day that it lasts has each day's hours."""
    days = _grouped(orders, attrgetter("occurred_at"))
    return sum_of(hours_of(each.downtime_hours for each in day) for day in days)


def _have_times_of_change(orders: Sequence[Order]) -> bool:
    return len({each.updated_at for each in orders} - {None}) > 1


def _whose(order: Order) -> tuple[str, str, str, str]:
    return order.asset_id, order.kind, order.source, order.site.partition(ASSET_MARK)[0]


def _when(order: Order) -> datetime:
    return instant_of(order.occurred_at, _UTC)


def _grouped(
    elements: Iterable[ElementT], key: Callable[[ElementT], Hashable]
) -> list[list[ElementT]]:
    groups = defaultdict(list)
    for each in elements:
        groups[key(each)].append(each)
    return list(groups.values())
