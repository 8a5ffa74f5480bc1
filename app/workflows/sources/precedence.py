"""Which of a source's messages has the last word on an order. No I/O.

Messages are retried, replayed and overtaken, and some describe an order while others give only its
status. So the description and the status each follow the newest message that states them.
"""

from collections.abc import Mapping
from datetime import datetime

from app.domain.orders import Order, StatusUpdate
from app.intake.webhooks.reader import MappedRecord
from app.store.inbox import Mark, Stamp
from app.workflows.events.revisions import is_older


def mark_for(notice: MappedRecord, blank: Mark, by_site: Mapping[str, Mark]) -> Mark:
    """A status that names no site belongs to the only order with its number."""
    described = [mark for mark in by_site.values() if mark.content_stamp]
    if notice.meaning == "status" and not notice.site and len(described) == 1:
        return described[0]
    if list(by_site) == [""] and not described:
        return by_site[""]._replace(site=notice.site)
    return by_site.get(notice.site, blank)


def weigh(
    mark: Mark, notice: MappedRecord, message_id: int
) -> tuple[Mark, Order | StatusUpdate | None]:
    """Return the order's new mark, and what to file. That is None if the notice is overtaken.

    A held notice gives only its time, by which the order had begun.
    """
    times = (at.timestamp() if at else None for at in (notice.updated_at, notice.sent_at))
    stamp = [*times, float(message_id)]
    describes = notice.meaning in ("order", "ignored") and not _precedes(stamp, mark.content_stamp)
    states = notice.cancelled is not None and _outranks_status(mark, notice, stamp)
    new = _with_time(mark, notice.updated_at)
    if describes:
        new = new._replace(ignored=notice.meaning == "ignored", content_stamp=stamp)
    if states:
        new = new._replace(cancelled=bool(notice.cancelled), status_stamp=stamp)
    if describes and notice.order:
        return new, _order_to_file(notice.order, new, is_live_again=states or mark.ignored)
    if describes or states:
        return new, _status_to_file(new, notice.asset_id)
    return new, _earlier_date(notice.order, new)


def _precedes(stamp: Stamp, other: Stamp | None) -> bool:
    """By the order's own time of change, else by the envelope's time, else by arrival."""
    for mine, theirs in zip(stamp, other or (), strict=False):
        if mine is not None and theirs is not None and mine != theirs:
            return mine < theirs
    return False


def _outranks_status(mark: Mark, notice: MappedRecord, stamp: Stamp) -> bool:
    if mark.status_stamp and not mark.content_stamp and notice.meaning != "status":
        # A status that came ahead of its order has overtaken it, unless their times deny that.
        return bool(notice.cancelled) or _precedes(mark.status_stamp[:-1], stamp[:-1])
    return not _precedes(stamp, mark.status_stamp)


def _with_time(mark: Mark, at: datetime | None) -> Mark:
    if at is None:
        return mark
    return mark._replace(first_at=min(at, mark.first_at or at), last_at=max(at, mark.last_at or at))


def _order_to_file(order: Order, mark: Mark, is_live_again: bool) -> Order:
    if order.keep_earliest and mark.first_at and isinstance(order.occurred_at, datetime):
        order = order._replace(occurred_at=min(order.occurred_at, mark.first_at))
    cancelled = mark.cancelled if mark.cancelled or is_live_again else None
    # The ledger keeps one time for both description and status, so it is given the later.
    return order._replace(cancelled=cancelled, updated_at=mark.last_at)


def _status_to_file(mark: Mark, asset_id: str | None) -> StatusUpdate:
    return StatusUpdate(
        mark.work_order_id,
        mark.cancelled or mark.ignored,
        mark.source,
        mark.site,
        mark.last_at,
        wait_for_order=not mark.ignored,
        asset_id=asset_id,
    )


def _earlier_date(order: Order | None, mark: Mark) -> Order | None:
    """The ledger takes nothing from a stale order but an earlier date, where it keeps those."""
    if order and order.keep_earliest and not mark.ignored:
        return order if is_older(order.updated_at, mark.last_at) else None
    return None
