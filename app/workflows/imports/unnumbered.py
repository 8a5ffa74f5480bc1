"""Finds the stored event of each line that has no order number.

Such an order's key is a digest of its asset, date, text, cost and meter. Lines that share a digest
are *twins*: two stops of one machine on one day. A twin's key has `/2`, `/3` and so on added. Which
line is which twin is settled by their modes and downtime, and never by a line's place in the file
or its other cells, since row numbers and statuses change from one export to the next.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from math import isclose
from typing import NamedTuple

from app.domain.dates import instant_of
from app.domain.events import TWIN_MARK, StoredEvent, key_of
from app.domain.orders import ASSET_MARK, Order
from app.store import events, subjects
from app.wording.numbers import counted
from app.workflows.service import Transaction

_Whose = tuple[str, str, str]
"""A digest, a source and a site, which twins share."""
_Details = tuple[str | None, tuple[float | None, ...]]
"""The mode as it was sent, and the cost, meter and downtime."""


class _Line(NamedTuple):
    order: Order
    digest: str
    candidates: list[StoredEvent]

    @property
    def whose(self) -> _Whose:
        return self.digest, self.order.source, self.order.site


def conflicts(order: Order, event: StoredEvent) -> int:
    """How many details both state, and state otherwise."""
    (mode, numbers), (its_mode, its_numbers) = _details(order), _details(event)
    return bool(mode and its_mode and mode != its_mode) + sum(
        ours is not None and theirs is not None and not isclose(ours, theirs)
        for ours, theirs in zip(numbers, its_numbers, strict=True)
    )


def reads_as(order: Order, event: StoredEvent) -> bool:
    return _details(order) == _details(event)


def _details(order: Order | StoredEvent) -> _Details:
    if isinstance(order, Order):
        mode = order.mode
    else:
        mode = (order.as_sent or {}).get("mode", order.stated_mode) or None
    return mode, (order.cost, order.meter, order.downtime_hours)


@dataclass
class UnnumberedLines:
    """Pass all orders through `keyed`, and then store those of `changed_or_new`."""

    transaction: Transaction
    import_id: int | None
    are_versions: bool
    """The person has said that a line which differs from a stored order is a later version."""
    takes_numbered: bool = False
    """The file's numbers were used before and are not now, so its orders are stored under them."""
    taken: set[int] = field(default_factory=set)
    """The events that lines have been matched to."""
    _put_off: list[_Line] = field(default_factory=list)
    _outcomes: Counter[str] = field(default_factory=Counter)

    def keyed(self, orders: list[Order]) -> list[Order]:
        """The orders with their keys, less those that differ from a stored order of their day."""
        unknown = [each for each in orders if not (each.work_order_id or each.stored_key)]
        if not unknown:
            return orders
        digests = [self._digest(each) for each in unknown]
        twins = events.twins_by_digest(self.transaction.connection, set(digests))
        # Twins share one list of candidates, since a log may have hundreds on one day.
        lines, shared = [], dict[_Whose, list[StoredEvent]]()
        for order, digest in zip(unknown, digests, strict=True):
            if (whose := (digest, order.source, order.site)) not in shared:
                shared[whose] = self._usable(order, twins.get(digest, ()))
            lines.append(_Line(order, digest, shared[whose]))
        keyed = [each for each in orders if each.work_order_id or each.stored_key]
        lines = self._match_unchanged(lines, keyed)
        lines = self._match_unchanged(self._with_same_day(lines), keyed)
        new = []
        for line in lines:
            free = self._free(line)
            # A file may add a mode or downtime to an order that was stored without.
            fitting = (
                e for e in free if e.key.startswith(line.digest) and not conflicts(line.order, e)
            )
            if event := next(fitting, None):
                keyed.append(self._take(line, event, "same"))
            elif free:
                self._put_off.append(line)
            else:
                new.append(line)
        return keyed + self._as_new(new, twins)

    def changed_or_new(self) -> list[Order]:
        """The lines that differ from a stored order which no other line is.

        Where most of what the file shares with the stored orders is unchanged, it is a later
        export of the same list, and these have been edited. Else it is another list, such as the
        next shift's, and they are further orders.
        """
        lines = self._put_off
        doubtful = sum(bool(self._free(each)) for each in lines)
        is_same_list = self._outcomes["same"] >= doubtful
        keyed, new = [], []
        for line in sorted(lines, key=self._fewest_conflicts):
            if (free := self._free(line)) and (is_same_list or self.are_versions):
                nearest = min(free, key=lambda event: conflicts(line.order, event))
                keyed.append(self._take(line, nearest, "changed"))
            else:
                self._outcomes["further"] += bool(free) and not line.order.cancelled
                new.append(line)
        twins = events.twins_by_digest(self.transaction.connection, {each.digest for each in new})
        return keyed + self._as_new(new, twins)

    def warning(self) -> str | None:
        if not (further := self._outcomes["further"]):
            return None
        return (
            f"{counted(further, 'line')} with no order number had the asset, date and text of a "
            "stored order, but another mode, downtime or cost. They count as further orders. If "
            "they are corrections, pass --repeats versions, after undoing this import if it "
            "is stored."
        )

    def note(self) -> str | None:
        if not (changed := self._outcomes["changed"]):
            return None
        return (
            f"{counted(changed, 'stored order')} with no number took another mode, downtime or "
            "cost from a line with the same asset, date and text."
        )

    def _match_unchanged(self, lines: list[_Line], keyed: list[Order]) -> list[_Line]:
        """Return the lines that are left. Of two equal twins, one may be cancelled."""
        equal: dict[Hashable, list[StoredEvent]] = defaultdict(list)
        for whose, line in {each.whose: each for each in lines if each.candidates}.items():
            for event in reversed(line.candidates):
                equal[whose, _details(event), event.cancelled].append(event)
        for has_changed_status in (False, True) if equal else ():
            left = []
            for line in lines:
                cancelled = bool(line.order.cancelled) != has_changed_status
                found = equal.get((line.whose, _details(line.order), cancelled), [])
                while found and found[-1].id in self.taken:
                    found.pop()
                if found:
                    keyed.append(self._take(line, found[-1], "same"))
                else:
                    left.append(line)
            lines = left
        return lines

    def _with_same_day(self, lines: list[_Line]) -> list[_Line]:
        """Add the orders with the same asset, date and text. A cost is often booked later."""
        connection, zone = self.transaction.connection, self.transaction.zone
        distinct = {each.whose: each for each in lines}.values()
        joined = subjects.joined_ids(connection, {each.order.asset_id for each in distinct})
        places = [
            (joined.get(o.asset_id, o.asset_id), o.kind, instant_of(o.occurred_at, zone))
            for o in (each.order for each in distinct)
        ]
        asked = list(set(places))
        found = dict(zip(asked, events.from_files_at(connection, asked), strict=True))
        for line, place in zip(distinct, places, strict=True):
            line.candidates.extend(
                each
                for each in self._usable(line.order, found[place])
                if each.description == line.order.description
                and (self.takes_numbered or not each.work_order_id)
                and not each.key.startswith(line.digest)
            )
        return lines

    def _usable(self, order: Order, found: Sequence[StoredEvent]) -> list[StoredEvent]:
        """Not those that this import has just stored for other lines."""
        return [
            each
            for each in found
            if (each.source, each.site.partition(ASSET_MARK)[0]) == (order.source, order.site)
            and not each.withdrawn
            and not (self.import_id and each.import_id == self.import_id)
        ]

    def _free(self, line: _Line) -> list[StoredEvent]:
        return [each for each in line.candidates if each.id not in self.taken]

    def _fewest_conflicts(self, line: _Line) -> int:
        return min((conflicts(line.order, each) for each in self._free(line)), default=0)

    def _take(self, line: _Line, event: StoredEvent, outcome: str) -> Order:
        self.taken.add(event.id)
        self._outcomes[outcome] += 1
        return line.order._replace(stored_key=event.key, site=event.site)

    def _as_new(self, lines: list[_Line], twins: dict[str, list[StoredEvent]]) -> list[Order]:
        """Each with the first key that is free. That of a withdrawn event is, and revives it."""
        free_keys: dict[_Whose, Iterator[str]] = {}
        orders = []
        for order, digest, _ in lines:
            if (whose := (digest, order.source, order.site)) not in free_keys:
                free_keys[whose] = _free_keys(digest, order, twins.get(digest, ()))
            orders.append(order._replace(stored_key=next(free_keys[whose])))
        return orders

    def _digest(self, order: Order) -> str:
        return key_of(order, instant_of(order.occurred_at, self.transaction.zone))


def _free_keys(digest: str, order: Order, twins: Sequence[StoredEvent]) -> Iterator[str]:
    ours = (each for each in twins if (each.source, each.site) == (order.source, order.site))
    used = {each.key for each in ours if not each.withdrawn}
    for number in count(1):
        if (key := f"{digest}{TWIN_MARK}{number}" if number > 1 else digest) not in used:
            yield key
