"""What an order that arrives means for the event that is already stored. No I/O."""

import hashlib
from dataclasses import replace
from datetime import datetime
from operator import attrgetter
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.domain.dates import day_of, instant_of, parse_moment
from app.domain.orders import Order
from app.store.events import Origin, StoredEvent

OrderStatus = Literal["created", "updated", "duplicate", "stale"]
_OPTIONAL = ("description", "cost", "meter")
_SHOWN = ("asset_id", "kind", *_OPTIONAL, "cancelled", "excluded", "withdrawn", "as_sent")
_as_filed = attrgetter(
    *("asset_id", "joined_from", "kind", "occurred_at", "has_time", "cancelled", "updated_at"),
    *_OPTIONAL,
)


def key_of(order: Order, at: datetime) -> str:
    """The order's id, or a digest of its content. Stored keys depend on this never changing.

    The status is left out, so that an event with no id can be cancelled by sending it again.
    """
    if order.work_order_id:
        return order.work_order_id
    when = at if isinstance(order.occurred_at, datetime) else order.occurred_at
    numbers = ("" if value is None else f"{value:.15g}" for value in (order.cost, order.meter))
    parts = (order.asset_id, order.kind, when.isoformat(), order.description or "", *numbers)
    return "#" + hashlib.blake2b("\0".join(parts).encode(), digest_size=16).hexdigest()


def as_event(
    order: Order, zone: ZoneInfo, origin: Origin, import_id: int | None, now: datetime
) -> StoredEvent:
    at = instant_of(order.occurred_at, zone)
    # By position, since 24 keywords take four times as long, and an import makes millions.
    return StoredEvent(
        0,  # id
        key_of(order, at),
        order.source,
        order.site,
        order.work_order_id,
        order.asset_id,
        order.kind,
        at,
        isinstance(order.occurred_at, datetime),  # has_time
        order.description,
        order.cost,
        order.meter,
        bool(order.cancelled),
        order.updated_at,
        False,  # excluded
        False,  # withdrawn
        None,  # as_sent
        None,  # joined_from
        origin,
        import_id,
        now,  # received_at
        1,  # revision
        None,  # moved_from
        bool(order.cancelled) and origin != "file",  # cancelled_by_sender
    )


def date_text(event: StoredEvent, zone: ZoneInfo) -> str:
    """The event's date in ISO 8601, in a form that a change of the plant's zone leaves true."""
    return (event.occurred_at if event.has_time else day_of(event.occurred_at, zone)).isoformat()


def with_date(event: StoredEvent, text: str, zone: ZoneInfo) -> StoredEvent:
    moment = parse_moment(text)
    return replace(
        event, occurred_at=instant_of(moment, zone), has_time=isinstance(moment, datetime)
    )


def content_of(event: StoredEvent, zone: ZoneInfo) -> dict[str, Any]:
    """What the history keeps of an event."""
    return {name: getattr(event, name) for name in _SHOWN} | {"occurred_at": date_text(event, zone)}


def is_older(sent: datetime | None, stored: datetime | None) -> bool:
    return bool(sent and stored and sent < stored)


def with_status(stored: StoredEvent, cancelled: bool, updated_at: datetime | None) -> StoredEvent:
    """The event after a status from its sender."""
    if is_older(updated_at, stored.updated_at):
        return stored
    updated_at = updated_at or stored.updated_at
    return replace(
        stored, cancelled=cancelled, cancelled_by_sender=cancelled, updated_at=updated_at
    )


def revised(
    stored: StoredEvent, sent: StoredEvent, order: Order, zone: ZoneInfo
) -> tuple[StoredEvent, bool]:
    """Return the event as it must now be stored, and whether the order was too old to count."""
    if stored.withdrawn:
        fresh = replace(sent, id=stored.id, revision=stored.revision, excluded=stored.excluded)
        return _keeping_corrections(stored, fresh, zone), False
    if sent.origin == "file" and _as_filed(stored) == _as_filed(sent) and not stored.as_sent:
        return stored, False
    if sent.origin == "file" and not is_older(stored.updated_at, sent.updated_at):
        if stored.origin == "api" and stored.updated_at:
            return stored, False
        if _is_lesser_copy(stored, sent):
            return _cancelled_by_file(stored, sent), False
    event = _as_the_sender_has_it(stored, sent, order, zone)
    if is_older(sent.updated_at, stored.updated_at):
        is_stale = content_of(event, zone) != content_of(stored, zone)
        if stored.origin == "file" and sent.origin != "file":
            # The file's copy is the newer, but undoing its import must not lose the feed's order.
            stored = replace(stored, origin=sent.origin, import_id=None)
            stored.source, stored.site = sent.source, sent.site
        if order.keep_earliest and event.occurred_at < stored.occurred_at:
            return replace(stored, occurred_at=event.occurred_at, has_time=event.has_time), False
        return stored, is_stale
    return event, False


def _is_lesser_copy(stored: StoredEvent, sent: StoredEvent) -> bool:
    """An export has fewer fields than a feed, and may be older: it can cancel, and no more."""
    is_twin = (stored.source, stored.site) != (sent.source, sent.site)
    return stored.origin == "webhook" or (is_twin and stored.origin == "api")


def _cancelled_by_file(stored: StoredEvent, sent: StoredEvent) -> StoredEvent:
    if not sent.cancelled or is_older(sent.updated_at, stored.updated_at):
        return stored
    return replace(stored, cancelled=True, updated_at=sent.updated_at or stored.updated_at)


def _asset_as_sent(event: StoredEvent) -> str:
    return (event.as_sent or {}).get("asset_id") or event.joined_from or event.asset_id


def _former_assets(stored: StoredEvent, sent: StoredEvent) -> list[str] | None:
    former = _asset_as_sent(stored)
    if sent.origin == "file" or former == _asset_as_sent(sent):
        return stored.moved_from
    return sorted({*(stored.moved_from or ()), former})


def _as_the_sender_has_it(
    stored: StoredEvent, sent: StoredEvent, order: Order, zone: ZoneInfo
) -> StoredEvent:
    event = replace(
        sent,
        id=stored.id,
        cancelled=stored.cancelled if order.cancelled is None else order.cancelled,
        updated_at=sent.updated_at or stored.updated_at,
        excluded=stored.excluded,
        received_at=stored.received_at,
        revision=stored.revision,
        moved_from=_former_assets(stored, sent),
    )
    if sent.origin == "file" or order.cancelled is None:
        event.cancelled_by_sender = stored.cancelled_by_sender
        event.cancelled |= stored.cancelled_by_sender
    if sent.origin == "file":
        # A file that lacks a column says nothing of it, and the event stays whose it was.
        kept = {name: getattr(stored, name) for name in _OPTIONAL if getattr(sent, name) is None}
        event = replace(event, source=stored.source, site=stored.site, **kept)
        event.origin, event.import_id = stored.origin, stored.import_id
    if order.keep_earliest:
        first = with_date(
            event, (stored.as_sent or {}).get("occurred_at") or date_text(stored, zone), zone
        )
        event = min(first, event, key=lambda each: each.occurred_at)
    return _keeping_corrections(stored, event, zone)


def _keeping_corrections(stored: StoredEvent, event: StoredEvent, zone: ZoneInfo) -> StoredEvent:
    """What a person has corrected stands; the sender's new value is kept beside it."""
    if not stored.as_sent:
        return event
    event = replace(event, as_sent=dict(stored.as_sent))
    assert event.as_sent is not None
    if "asset_id" in stored.as_sent:
        event.as_sent["asset_id"] = event.joined_from or event.asset_id
        event.asset_id, event.joined_from = stored.asset_id, stored.joined_from
    if "occurred_at" in stored.as_sent:
        event.as_sent["occurred_at"] = date_text(event, zone)
        event.occurred_at, event.has_time = stored.occurred_at, stored.has_time
    return event
