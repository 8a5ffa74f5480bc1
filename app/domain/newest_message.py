"""Which of a source's messages on an order is the newest, since they can overtake one another.

Some describe an order and others give only its status, so the description and the status each
follow the newest message that states them. What passes is then weighed by `versions`.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from app.domain.orders import MappedRecord, Order, StatusUpdate
from app.domain.versions import is_older

Stamp = Sequence[float | None]
"""A message's place in time: the order's time of change, the envelope's time, the message's id."""


class Mark(NamedTuple):
    """What a source last said of an order and of its status, with the stamp of each message."""

    source: str
    work_order_id: str
    site: str
    ignored: bool = False
    content_stamp: Stamp | None = None
    cancelled: bool = False
    status_stamp: Stamp | None = None
    first_at: datetime | None = None
    last_at: datetime | None = None
    """The earliest and the latest `updated_at` in any message on the order."""
    is_guess: bool = False
    """Only records that lack a part of the work type have described it."""


def weigh_record(
    record: MappedRecord, message_id: int, blank: Mark, by_site: Mapping[str, Mark]
) -> tuple[Mark, Order | StatusUpdate | None]:
    """Return the order's new mark, and what to store: None if a newer message has overtaken this.

    `by_site` are the marks with the record's order number; `blank` serves if none is its own.
    """
    mark = _mark_for(record, blank, by_site)
    if record.is_guess and mark.content_stamp and not mark.is_guess:
        # The record that had the whole type stands, and the next such one brings any change.
        record = record._replace(meaning="status", order=None)
    times = (at.timestamp() if at else None for at in (record.updated_at, record.sent_at))
    stamp = [*times, float(message_id)]
    outranks = (mark.is_guess and not record.is_guess) or not _precedes(stamp, mark.content_stamp)
    describes = record.meaning in ("order", "ignored") and outranks
    states = record.cancelled is not None and _outranks_status(mark, record, stamp)
    new, order = mark, record.order
    if at := record.updated_at:
        new = new._replace(first_at=min(at, new.first_at or at), last_at=max(at, new.last_at or at))
    if describes:
        new = new._replace(
            ignored=record.meaning == "ignored", content_stamp=stamp, is_guess=record.is_guess
        )
    if states:
        new = new._replace(cancelled=bool(record.cancelled), status_stamp=stamp)
    if describes and order:
        if order.keep_earliest and new.first_at and isinstance(order.occurred_at, datetime):
            order = order._replace(occurred_at=min(order.occurred_at, new.first_at))
        cancelled = new.cancelled if new.cancelled or states or mark.ignored else None
        # An event has one time of change for both description and status, so it gets the later.
        return new, order._replace(cancelled=cancelled, updated_at=new.last_at)
    # An overtaken order can still give an earlier date, and `weigh_order` takes no more from it.
    gives_date = order and order.keep_earliest and is_older(order.updated_at, new.last_at)
    if gives_date and not new.ignored and new.cancelled == mark.cancelled:
        return new, order
    if describes or states:
        status = StatusUpdate(new.work_order_id, new.cancelled or new.ignored, new.source, new.site)
        return new, status._replace(
            updated_at=new.last_at, wait_for_order=not new.ignored, asset_id=record.asset_id
        )
    return new, None


def _mark_for(record: MappedRecord, blank: Mark, by_site: Mapping[str, Mark]) -> Mark:
    """A status that names no site belongs to the only order with its number."""
    described = [mark for mark in by_site.values() if mark.content_stamp]
    if record.meaning == "status" and not record.site and len(described) == 1:
        return described[0]
    if list(by_site) == [""] and not described:
        return by_site[""]._replace(site=record.site)
    return by_site.get(record.site, blank)


def _precedes(stamp: Stamp, other: Stamp | None) -> bool:
    for mine, theirs in zip(stamp, other or (), strict=False):
        if mine is not None and theirs is not None and mine != theirs:
            return mine < theirs
    return False


def _outranks_status(mark: Mark, record: MappedRecord, stamp: Stamp) -> bool:
    if mark.status_stamp and not mark.content_stamp and record.meaning != "status":
        # A status that came ahead of its order has overtaken it, unless their times deny that.
        return bool(record.cancelled) or _precedes(mark.status_stamp[:-1], stamp[:-1])
    return not _precedes(stamp, mark.status_stamp)
