"""A child order and its parent may come in different files, and must still count as one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from app.domain.dates import instant_of
from app.domain.events import StoredEvent
from app.domain.orders import Order
from app.domain.parts import LATEST_CHILD, totals_of
from app.domain.versions import is_copy_of
from app.store import events
from app.workflows.events.ingest import EventWriter
from app.workflows.service import Transaction


@dataclass
class StoredFamilies:
    """What is stored of the parents and children that a list of orders names."""

    transaction: Transaction
    orders: Sequence[Order]
    _stored: dict[str, list[StoredEvent]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with_parts = [each for each in self.orders if each.parts]
        numbers = {n for each in with_parts for n in (each.parent, *_children(each)) if n}
        if numbers:
            self._stored = events.events_by_key(self.transaction.connection, numbers)

    def as_parts(self) -> Sequence[Order]:
        """The orders, each child as a part of its parent where a file has brought that."""
        if not self._stored:
            return self.orders
        return [self._without_fed(self._under_parent(each)) for each in self.orders]

    def counted_twice(self, order: Order, parent: StoredEvent | None) -> Iterator[StoredEvent]:
        """The children that a file stored as orders of their own, and that `parent` now holds."""
        for number in _children(order) if parent and parent.parts else ():
            child = self._event_of(number, order)
            if child and child.origin == "file" and not child.cancelled:
                yield child

    def _under_parent(self, order: Order) -> Order:
        parent = self._event_of(order.parent, order) if order.parent and order.parts else None
        if not parent or parent.origin != "file" or order.parent == order.work_order_id:
            return order
        apart = abs(instant_of(order.occurred_at, self.transaction.zone) - parent.occurred_at)
        if apart > LATEST_CHILD:
            return order
        # The child's time of change says nothing of whether the parent is newer.
        return order._replace(work_order_id=order.parent, site=parent.site, updated_at=None)

    def _without_fed(self, order: Order) -> Order:
        """A child that a feed has sent stays the feed's order, so its cost is not added again."""
        found = (self._event_of(number, order) for number in _children(order))
        if not (fed := {each.work_order_id for each in found if each and each.origin != "file"}):
            return order
        parts = {n: tasks for n, tasks in (order.parts or {}).items() if n not in fed}
        if not parts:
            return order._replace(work_order_id=next(iter(order.parts or ())))
        cost, hours, cancelled = totals_of(parts)
        return order._replace(parts=parts, cost=cost, downtime_hours=hours, cancelled=cancelled)

    def _event_of(self, number: str, order: Order) -> StoredEvent | None:
        return next(
            (each for each in self._stored.get(number, ()) if is_copy_of(each, order)), None
        )


def stop_counting(transaction: Transaction, children: list[StoredEvent], import_id: int) -> None:
    writer = EventWriter(transaction, import_id)
    for child in events.events_by_id(transaction.connection, [c.id for c in children]).values():
        writer.revise(child, replace(child, cancelled=True), "resent", "added to its parent order")
    writer.save()


def _children(order: Order) -> list[str]:
    return [number for number in order.parts or () if number != order.work_order_id]
