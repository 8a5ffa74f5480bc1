"""The last step of an import's balance. What counts is what is stored, not what the file says."""

from collections.abc import Sequence

from app.domain.orders import Order
from app.domain.versions import VersionChoice
from app.intake.files import ledger as reasons
from app.intake.files.ledger import Ledger


def enter_stored(ledger: Ledger, orders: Sequence[Order], choices: Sequence[VersionChoice]) -> None:
    """Count each order as its event now stands, and give any difference its reason."""
    left_out, seen = ledger.left_out, set[int]()
    for order, choice in zip(orders, choices, strict=True):
        event, cost, hours = choice.event, order.cost, order.downtime_hours
        if not event or not event.counts:
            is_excluded = event and event.excluded and not order.cancelled
            left_out[reasons.EXCLUDED if is_excluded else reasons.CANCELLED].add(cost, hours)
        elif id(event) in seen:
            left_out[reasons.CHILD if event.parts else reasons.SAME_EVENT].add(None, None)
            left_out[reasons.STORED_OTHERWISE].add(cost, hours, 0)
        else:
            seen.add(id(event))
            ledger.counted.add(event.cost, event.downtime_hours)
            if cost != event.cost or hours != event.downtime_hours:
                more = (cost or 0) - (event.cost or 0), (hours or 0) - (event.downtime_hours or 0)
                left_out[reasons.STORED_OTHERWISE].add(*more, 0)
