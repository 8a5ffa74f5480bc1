"""Which version of an order wins: every rule on duplicate, changed and cancelled orders.

`weigh_order` and `weigh_status` set what arrives against the stored events with the same key.
A webhook's record first passes `newest_message`, since messages can overtake one another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import permutations
from operator import attrgetter
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.domain.events import DETAILS, StoredEvent, content_of, date_text, with_date
from app.domain.orders import ASSET_MARK, DEFAULT_SOURCE, Order, StatusUpdate
from app.domain.parts import WHOLE, totals_of, with_earlier, worth_keeping

OrderStatus = Literal["created", "updated", "duplicate", "stale", "waiting", "unknown"]
"""A cancellation of an order that is not stored is kept (`waiting`) or let go (`unknown`)."""
_USUAL_CORRECTION = timedelta(days=60)
_stated_by_file = attrgetter(
    "asset_id", "joined_from", "kind", "occurred_at", "has_time", "cancelled", "updated_at"
)
_details = attrgetter(*DETAILS, "parts")


class VersionChoice(NamedTuple):
    status: OrderStatus
    event: StoredEvent | None = None
    """The stored event that it is about, or the new one."""
    winner: StoredEvent | None = None
    """What that event must become. None leaves it as it is."""
    replaces_another: bool = False
    """The change is so large that this may be a different order with the same number."""


def weigh_order(
    order: Order, sent: StoredEvent, same_key: Sequence[StoredEvent], zone: ZoneInfo
) -> VersionChoice:
    """`sent` is the order as a new event. The first case that applies decides."""
    stored = _stored_copy(same_key, sent) if same_key else None
    is_from_file = sent.origin == "file"
    if is_from_file and sent.cancelled and (stored is None or stored.withdrawn):
        return VersionChoice("unknown")
    if stored is None:
        return VersionChoice("created", sent)
    if stored.withdrawn:
        back = replace(sent, id=stored.id, revision=stored.revision, excluded=stored.excluded)
        return VersionChoice("created", stored, _with_corrections(stored, back, zone))
    if is_from_file and not is_older(stored.updated_at, sent.updated_at):
        is_posted = stored.origin == "api" and stored.updated_at
        if is_posted or _says_nothing_new(stored, sent) or _is_lone_credit(stored, sent):
            return VersionChoice("duplicate", stored)
        if _is_feeds_copy(stored, sent):
            # An export has fewer fields than a feed, and may be older: it can only cancel.
            return _choice(stored, _cancelled_by_file(stored, sent), zone)
    updated = _with_corrections(stored, _updated(stored, sent, order, zone), zone)
    if not is_older(sent.updated_at, stored.updated_at):
        return _choice(stored, updated, zone)
    kept = stored
    if stored.origin == "file" and not is_from_file:
        # The file's copy is the newer, but undoing its import must not lose the feed's order.
        kept = replace(kept, origin=sent.origin, import_id=None, source=sent.source, site=sent.site)
    if order.keep_earliest and updated.occurred_at < kept.occurred_at:
        kept = replace(kept, occurred_at=updated.occurred_at, has_time=updated.has_time)
    return _choice(stored, kept, zone, content_of(updated, zone) != content_of(stored, zone))


def weigh_status(
    update: StatusUpdate,
    same_key: Sequence[StoredEvent],
    waiting: Sequence[StatusUpdate],
    zone: ZoneInfo,
) -> VersionChoice:
    """`waiting` are the statuses with this key that came before their order."""
    if not (stored := event_of_status(same_key, update)):
        if not update.wait_for_order:
            return VersionChoice("unknown")
        earlier = (each.updated_at for each in waiting if has_identity(each, update))
        is_stale = is_older(update.updated_at, next(earlier, None))
        return VersionChoice("stale" if is_stale else "waiting")
    winner = stored
    if not (is_stale := is_older(update.updated_at, stored.updated_at)):
        winner = replace(stored, updated_at=update.updated_at or stored.updated_at)
        winner.cancelled = winner.cancelled_by_sender = update.cancelled
    if winner.cancelled and stored.origin == "file":
        # It is the feed's from now on, so that an older export cannot bring it back.
        winner = replace(winner, origin="webhook", import_id=None)
        if not any(has_identity(each, update) for each in same_key):
            winner.source, winner.site = update.source, update.site
    return _choice(stored, winner, zone, is_stale)


def doubled_by_feed(
    same_key: Sequence[StoredEvent], import_id: int | None
) -> Iterator[StoredEvent]:
    """The import's copies of an order that a feed sent while the import was running."""
    for ours, sent in permutations(same_key, 2):
        if ours.import_id == import_id and sent.origin != "file" and _are_twins(ours, sent):
            yield ours


def is_doubled_by_feed(event: StoredEvent, same_key: Sequence[StoredEvent]) -> bool:
    """Whether it is a file's copy of an order that a feed has stored on the same asset."""
    sent = (each for each in same_key if each.origin != "file" and each.asset_id == event.asset_id)
    return event.origin == "file" and any(_are_twins(event, each) for each in sent)


class IdPair(NamedTuple):
    source: str
    work_order_id: str
    in_file: str
    in_feed: str


def id_pairs_of(sent: StoredEvent, same_key: Sequence[StoredEvent]) -> Iterator[IdPair]:
    """The two asset ids, where a file and a feed have this order on different ones."""
    for stored in same_key:
        filed, fed = (sent, stored) if sent.origin == "file" else (stored, sent)
        if (
            filed.origin == "file" != fed.origin
            and fed.work_order_id
            and not stored.withdrawn
            and not is_on(stored, sent.asset_id)
            and filed.source in (fed.source, DEFAULT_SOURCE)
            and _may_be_one_site(_site_of(filed), fed.site)
            and abs(filed.occurred_at - fed.occurred_at) <= _USUAL_CORRECTION
        ):
            yield IdPair(fed.source, fed.work_order_id, filed.asset_id, fed.asset_id)


def _choice(
    stored: StoredEvent, winner: StoredEvent, zone: ZoneInfo, is_stale: bool = False
) -> VersionChoice:
    if content_of(winner, zone) != content_of(stored, zone):
        return VersionChoice("updated", stored, winner, _seems_another(stored, winner))
    return VersionChoice("stale" if is_stale else "duplicate", stored, winner)


def is_older(sent: datetime | None, stored: datetime | None) -> bool:
    return bool(sent and stored and sent < stored)


def _says_nothing_new(stored: StoredEvent, sent: StoredEvent) -> bool:
    is_same = _stated_by_file(stored) == _stated_by_file(sent) and _details(stored) == _details(
        sent
    )
    return is_same and not stored.as_sent


def _is_lone_credit(stored: StoredEvent, sent: StoredEvent) -> bool:
    """It is not the order's new total, and the stored cost may already allow for it."""
    return (sent.cost or 0) < 0 < (stored.cost or 0) and not (sent.parts or sent.cancelled)


def _is_feeds_copy(stored: StoredEvent, sent: StoredEvent) -> bool:
    return stored.origin == "webhook" or (stored.origin == "api" and not has_identity(stored, sent))


def _cancelled_by_file(stored: StoredEvent, sent: StoredEvent) -> StoredEvent:
    if not sent.cancelled or is_older(sent.updated_at, stored.updated_at):
        return stored
    return replace(stored, cancelled=True, updated_at=sent.updated_at or stored.updated_at)


def _updated(stored: StoredEvent, sent: StoredEvent, order: Order, zone: ZoneInfo) -> StoredEvent:
    """The stored event with what the order says."""
    if order.parts:
        sent, order = _with_unlisted_parts(stored, sent, order, zone)
    event = replace(
        sent,
        id=stored.id,
        cancelled=stored.cancelled if order.cancelled is None else order.cancelled,
        updated_at=sent.updated_at or stored.updated_at,
        excluded=stored.excluded,
        received_at=stored.received_at,
        revision=stored.revision,
        moved_from=stored.moved_from,
    )
    if sent.origin == "file" or order.cancelled is None:
        event.cancelled_by_sender = stored.cancelled_by_sender
        event.cancelled |= stored.cancelled_by_sender
    if sent.origin == "file":
        # A file that lacks a column says nothing of it, and the event stays whose it was.
        kept = {name: getattr(stored, name) for name in DETAILS if getattr(sent, name) is None}
        if sent.stated_mode is None and "mode" in (as_sent := stored.as_sent or {}):
            kept["stated_mode"] = as_sent["mode"]
        if not order.parts and sent.cost is None and sent.downtime_hours is None:
            kept["parts"] = stored.parts
        event = replace(event, source=stored.source, site=stored.site, **kept)
        event.origin, event.import_id = stored.origin, stored.import_id
    elif _asset_as_sent(stored) != _asset_as_sent(sent):
        event.moved_from = sorted({*(stored.moved_from or ()), _asset_as_sent(stored)})
    if order.keep_earliest:
        first = _date_as_sent(stored, zone)
        event = min(with_date(event, first, zone), event, key=attrgetter("occurred_at"))
    return event


def _with_unlisted_parts(
    stored: StoredEvent, sent: StoredEvent, order: Order, zone: ZoneInfo
) -> tuple[StoredEvent, Order]:
    """An export of one month lists only some of an order's tasks or children. The others stay."""
    number = order.work_order_id or ""
    whole = None if stored.cancelled else [stored.cost, stored.downtime_hours]
    parts = with_earlier(order.parts or {}, stored.parts or {number: {WHOLE: whole}})
    if parts == order.parts:
        return sent, order
    cost, hours, cancelled = totals_of(parts)
    sent = replace(sent, cost=cost, downtime_hours=hours)
    sent.parts = worth_keeping(parts, number)
    first = with_date(sent, _date_as_sent(stored, zone), zone)
    if not stored.cancelled and (order.cancelled or first.occurred_at <= sent.occurred_at):
        sent = first
        sent.description = stored.description or sent.description
        sent.stated_mode = None if stored.stated_mode else sent.stated_mode
    return sent, order._replace(cancelled=cancelled)


def _with_corrections(stored: StoredEvent, event: StoredEvent, zone: ZoneInfo) -> StoredEvent:
    """Keep what a person has corrected, and put the sender's new value into `as_sent`."""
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
    if "mode" in stored.as_sent:
        event.as_sent["mode"] = event.stated_mode or ""
        event.stated_mode = stored.stated_mode
    return event


def _date_as_sent(event: StoredEvent, zone: ZoneInfo) -> str:
    return (event.as_sent or {}).get("occurred_at") or date_text(event, zone)


def _asset_as_sent(event: StoredEvent) -> str:
    return (event.as_sent or {}).get("asset_id") or event.joined_from or event.asset_id


# Which stored event is meant. Its identity is its key, source and site. A file often lacks the last
# two, so a file's copy of an order and a feed's are matched more loosely, as twins.


def has_identity(one: StoredEvent | StatusUpdate, other: StoredEvent | StatusUpdate) -> bool:
    return one.source == other.source and one.site == other.site


def _stored_copy(same_key: Sequence[StoredEvent], sent: StoredEvent) -> StoredEvent | None:
    """The event with this identity, else the same order as another route brought it."""
    exact = next((each for each in same_key if has_identity(each, sent)), None)
    if exact and (sent.origin != "file" or (is_on(exact, sent.asset_id) and not exact.withdrawn)):
        return exact
    return next((each for each in same_key if _are_twins(each, sent)), exact)


def _are_twins(stored: StoredEvent, sent: StoredEvent) -> bool:
    """Whether two events with one order number, one of them from a file, are the same order.

    They must be on the same asset, or else at the very same time.
    """
    if stored.withdrawn or not sent.work_order_id:
        return False
    from_files = [each for each in (stored, sent) if each.origin == "file"]
    if not any(
        stored.source == sent.source or each.source == DEFAULT_SOURCE for each in from_files
    ):
        return False
    if not _may_be_one_site(_site_of(stored), _site_of(sent)):
        return False
    if len(from_files) == 2 and stored.source != sent.source and _seems_another(stored, sent):
        return False
    has_moved = (
        len(from_files) == 1
        and _site_of(from_files[0]) == from_files[0].site
        and sent.has_time
        and stored.occurred_at == sent.occurred_at
    )
    was_on = sent.origin == "file" and {sent.asset_id, sent.joined_from} & {
        *(stored.moved_from or ())
    }
    return is_on(stored, sent.asset_id) or has_moved or bool(was_on)


def _seems_another(stored: StoredEvent, event: StoredEvent) -> bool:
    """Whether the change is too large for a correction, so that this may be another order."""
    shift = abs(event.occurred_at - stored.occurred_at)
    is_elsewhere = event.asset_id != stored.asset_id or event.kind != stored.kind
    return shift > (timedelta() if is_elsewhere else _USUAL_CORRECTION)


def event_of_status(same_key: Sequence[StoredEvent], update: StatusUpdate) -> StoredEvent | None:
    standing = [each for each in same_key if not each.withdrawn]
    exact = (each for each in standing if has_identity(each, update))
    from_files = (each for each in standing if _is_files_copy(each, update))
    return next(exact, None) or next(from_files, None)


def _is_files_copy(stored: StoredEvent, update: StatusUpdate) -> bool:
    if stored.origin != "file" or not _may_be_one_site(_site_of(stored), update.site):
        return False
    if update.asset_id and is_on(stored, update.asset_id):
        return stored.source in (update.source, DEFAULT_SOURCE)
    # With no asset to go by, a number alone could be another system's.
    return stored.source == update.source and not update.asset_id


def is_on(stored: StoredEvent, asset_id: str) -> bool:
    """Whether the event is on this asset, or was before a join or a correction."""
    return asset_id in (stored.asset_id, stored.joined_from, (stored.as_sent or {}).get("asset_id"))


def is_copy_of(stored: StoredEvent, order: Order) -> bool:
    """Whether an event with the number of a file's order, or of its parent, is in its place."""
    is_ours = stored.source == order.source or DEFAULT_SOURCE in (stored.source, order.source)
    is_at_site = _may_be_one_site(_site_of(stored), order.site.partition(ASSET_MARK)[0])
    return is_ours and is_at_site and not stored.withdrawn and is_on(stored, order.asset_id)


def _site_of(event: StoredEvent) -> str:
    return event.site.partition(ASSET_MARK)[0] if event.origin == "file" else event.site


def _may_be_one_site(one: str, other: str) -> bool:
    return not one or not other or one.casefold() == other.casefold()
