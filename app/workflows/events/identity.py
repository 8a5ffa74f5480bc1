"""Which stored event an order or a status is about. No I/O.

An event's identity is its key, source and site. A file often lacks the last two, so its copy of an
order and a feed's are matched as twins.
"""

from collections.abc import Sequence
from datetime import timedelta

from app.domain.orders import DEFAULT_SOURCE, StatusUpdate
from app.intake.files.repeated_orders import ASSET_MARK
from app.store.events import StoredEvent, WaitingStatus

_USUAL_CORRECTION = timedelta(days=60)


def has_identity(stored: StoredEvent, sent: StoredEvent | StatusUpdate | WaitingStatus) -> bool:
    return stored.source == sent.source and stored.site == sent.site


def stored_as(same_key: Sequence[StoredEvent], sent: StoredEvent) -> StoredEvent | None:
    """The event with this identity, else the same order as another route brought it."""
    exact = next((each for each in same_key if has_identity(each, sent)), None)
    if exact and (sent.origin != "file" or (_is_on(exact, sent.asset_id) and not exact.withdrawn)):
        return exact
    return next((each for each in same_key if are_twins(each, sent)), exact)


def are_twins(stored: StoredEvent, sent: StoredEvent) -> bool:
    """One order number on one asset is one order, and so is one at the very same time."""
    if stored.withdrawn or not sent.work_order_id:
        return False
    filed = [each for each in (stored, sent) if each.origin == "file"]
    if not any(stored.source == sent.source or each.source == DEFAULT_SOURCE for each in filed):
        return False
    if not _may_be_one_site(_site_of(stored), _site_of(sent)):
        return False
    if len(filed) == 2 and stored.source != sent.source and seems_another(stored, sent):
        return False
    has_moved = (
        len(filed) == 1
        and _site_of(filed[0]) == filed[0].site
        and sent.has_time
        and stored.occurred_at == sent.occurred_at
    )
    return _is_on(stored, sent.asset_id) or has_moved or _lists_former_asset(stored, sent)


def _lists_former_asset(stored: StoredEvent, sent: StoredEvent) -> bool:
    former = stored.moved_from or ()
    return sent.origin == "file" and (sent.asset_id in former or sent.joined_from in former)


def seems_another(stored: StoredEvent, event: StoredEvent) -> bool:
    """Whether a change is more than a correction usually is."""
    shift = abs(event.occurred_at - stored.occurred_at)
    is_elsewhere = event.asset_id != stored.asset_id or event.kind != stored.kind
    return shift > (timedelta() if is_elsewhere else _USUAL_CORRECTION)


def subject_of_status(same_key: Sequence[StoredEvent], update: StatusUpdate) -> StoredEvent | None:
    standing = [each for each in same_key if not each.withdrawn]
    exact = (each for each in standing if has_identity(each, update))
    from_files = (each for each in standing if _is_files_copy(each, update))
    return next(exact, None) or next(from_files, None)


def _is_files_copy(stored: StoredEvent, update: StatusUpdate) -> bool:
    if stored.origin != "file" or not _may_be_one_site(_site_of(stored), update.site):
        return False
    if update.asset_id and _is_on(stored, update.asset_id):
        return stored.source in (update.source, DEFAULT_SOURCE)
    # With no asset to go by, a number alone could be another system's.
    return stored.source == update.source and not update.asset_id


def _is_on(stored: StoredEvent, asset_id: str) -> bool:
    return asset_id in (stored.asset_id, stored.joined_from, (stored.as_sent or {}).get("asset_id"))


def _site_of(event: StoredEvent) -> str:
    return event.site.partition(ASSET_MARK)[0] if event.origin == "file" else event.site


def _may_be_one_site(one: str, other: str) -> bool:
    return not one or not other or one.casefold() == other.casefold()
