"""An event: an order as it is stored."""

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.domain.dates import day_of, instant_of, parse_moment
from app.domain.orders import Order
from app.domain.parts import Parts, worth_keeping

Origin = Literal["api", "webhook", "file"]
TWIN_MARK = "/"
"""Between a digest and a running number, in the key of a further order with that digest."""
DETAILS = ("description", "cost", "meter", "stated_mode", "downtime_hours")
"""The fields that an order may leave out."""
_AUDITED = ("asset_id", "kind", *DETAILS, "parts", "cancelled", "excluded", "withdrawn", "as_sent")


@dataclass(slots=True)
class StoredEvent:
    key: str
    """The work order id, or a digest of the content where there is none."""
    source: str
    site: str
    work_order_id: str | None
    asset_id: str
    kind: str
    occurred_at: datetime
    has_time: bool
    description: str | None
    cost: float | None
    meter: float | None
    stated_mode: str | None
    """The sender's code for what failed, or a person's correction of it."""
    downtime_hours: float | None
    cancelled: bool
    cancelled_by_sender: bool
    """It was cancelled by a post or a webhook, so a file cannot make it count again."""
    updated_at: datetime | None
    origin: Origin
    import_id: int | None
    received_at: datetime
    id: int = 0
    revision: int = 1
    mode: str | None = None
    """`stated_mode`, else the mode whose words its description has. It is set on saving."""
    excluded: bool = False
    """A person has said that it must not count."""
    withdrawn: bool = False
    """The import that brought it was undone."""
    as_sent: dict[str, str] | None = None
    """The sender's `asset_id`, `occurred_at` and `mode`, each only where a person corrected it."""
    joined_from: str | None = None
    """The sender's id for the asset, where that id has been joined to another."""
    moved_from: list[str] | None = None
    """The assets that the sender had it on before, where an older export may still list it."""
    parts: Parts | None = None
    """The tasks and child orders that files have listed, whose sums are its cost and downtime."""

    @property
    def counts(self) -> bool:
        return not (self.cancelled or self.excluded or self.withdrawn)


def key_of(order: Order, at: datetime) -> str:
    """The order's id, or a digest of its content. Stored keys depend on this never changing.

    The status is left out, so that an event with no id can be cancelled by sending it again.
    """
    if known := order.stored_key or order.work_order_id:
        return known
    when = at if isinstance(order.occurred_at, datetime) else order.occurred_at
    numbers = ("" if value is None else f"{value:.15g}" for value in (order.cost, order.meter))
    parts = (order.asset_id, order.kind, when.isoformat(), order.description or "", *numbers)
    return "#" + hashlib.blake2b("\0".join(parts).encode(), digest_size=16).hexdigest()


def as_event(
    order: Order, zone: ZoneInfo, origin: Origin, import_id: int | None, now: datetime
) -> StoredEvent:
    at = instant_of(order.occurred_at, zone)
    return StoredEvent(
        key=key_of(order, at),
        source=order.source,
        site=order.site,
        work_order_id=order.work_order_id,
        asset_id=order.asset_id,
        kind=order.kind,
        occurred_at=at,
        has_time=isinstance(order.occurred_at, datetime),
        description=order.description,
        cost=order.cost,
        meter=order.meter,
        stated_mode=order.mode,
        downtime_hours=order.downtime_hours,
        cancelled=bool(order.cancelled),
        cancelled_by_sender=bool(order.cancelled) and origin != "file",
        updated_at=order.updated_at,
        origin=origin,
        import_id=import_id,
        received_at=now,
        parts=order.parts and worth_keeping(order.parts, order.work_order_id),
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
    """The fields whose change counts as an update, and goes into the audit log."""
    content = {name: getattr(event, name) for name in _AUDITED}
    return content | {"occurred_at": date_text(event, zone)}
