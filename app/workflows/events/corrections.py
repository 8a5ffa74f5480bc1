"""A person's corrections to events. A later resend or import leaves them standing."""

from dataclasses import replace
from datetime import datetime

from app.domain.dates import Moment, instant_of
from app.domain.events import StoredEvent, date_text
from app.domain.orders import check_past
from app.domain.streams import Subject
from app.errors import ConflictError, InputError, NotFoundError
from app.store import audit, events, readings, subjects
from app.store.postgres import locks
from app.workflows.alarms.relapses import keep_relapses
from app.workflows.events.doubled_orders import count_once
from app.workflows.events.ingest import EventWriter
from app.workflows.scoring.bulk import rebuild
from app.workflows.scoring.incremental import rescore
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction


def known_event(transaction: Transaction, event_id: int) -> StoredEvent:
    event = events.events_by_id(transaction.connection, [event_id]).get(event_id)
    if event is None:
        raise NotFoundError(f"There is no event {event_id}.")
    return event


def set_excluded(
    transaction: Transaction, event_id: int, excluded: bool, reason: str
) -> StoredEvent:
    stored = _claim(transaction, event_id)
    action = "excluded" if excluded else "restored"
    return _save(transaction, stored, replace(stored, excluded=excluded), action, reason)


def correct_event(
    transaction: Transaction,
    event_id: int,
    reason: str,
    asset_id: str | None = None,
    occurred_at: Moment | None = None,
    mode: str | None = None,
) -> StoredEvent:
    """Give an event another asset, date or mode. An empty `mode` takes that correction back."""
    if not (asset_id or occurred_at or mode is not None):
        raise InputError("give asset_id, occurred_at or mode", "body")
    stored = _claim(transaction, event_id)
    event, as_sent = replace(stored), dict(stored.as_sent or {})
    if asset_id:
        event.asset_id = subjects.joined_ids(transaction.connection, [asset_id]).get(
            asset_id, asset_id
        )
    if event.asset_id != stored.asset_id:
        as_sent.setdefault("asset_id", stored.joined_from or stored.asset_id)
        event.joined_from = None
    if occurred_at:
        check_past(occurred_at, transaction.zone, transaction.now)
        event.occurred_at = instant_of(occurred_at, transaction.zone)
        event.has_time = isinstance(occurred_at, datetime)
    if date_text(event, transaction.zone) != date_text(stored, transaction.zone):
        as_sent.setdefault("occurred_at", date_text(stored, transaction.zone))
    if mode:
        as_sent.setdefault("mode", stored.stated_mode or "")
        event.stated_mode = mode
    elif mode is not None and "mode" in as_sent:
        event.stated_mode = as_sent.pop("mode") or None
    return _save(transaction, stored, replace(event, as_sent=as_sent or None), "corrected", reason)


def join_assets(transaction: Transaction, asset_id: str, into: str, reason: str) -> int:
    """Make `asset_id` another name of `into`, rescore both, and say how many events moved.

    Call it inside `Service.long_work`. It closes the gate, so posts wait until the commit.
    """
    if (joined := known_profile(transaction, Subject("asset", asset_id)).subject.id) != asset_id:
        raise ConflictError(f"{asset_id!r} is already joined to {joined!r}.")
    target = known_profile(transaction, Subject("asset", into)).subject.id
    if target == asset_id:
        raise InputError("is the same asset", "into")
    # From here on no event can be stored under the old id unseen.
    locks.close_gate(transaction.connection)
    keep_relapses(transaction, [asset_id])
    subjects.join_ids(transaction.connection, asset_id, target)
    readings.move_readings(transaction.connection, asset_id, target)
    moved = events.move_events(transaction.connection, asset_id, target)
    _rebuild_pair(transaction, asset_id, target, "joined", reason)
    return moved


def separate_asset(transaction: Transaction, asset_id: str, reason: str) -> int:
    """Undo a join, rescore both assets, and say how many events went back.

    The ids that had been joined to this one go with it, and stay joined to it. Call it inside
    `Service.long_work`. It closes the gate, so posts wait until the commit.
    """
    connection = transaction.connection
    target = known_profile(transaction, Subject("asset", asset_id)).subject.id
    if target == asset_id:
        raise ConflictError(f"{asset_id!r} is not joined to another asset.")
    locks.close_gate(connection)
    joins = _joins_under(transaction, target)
    # Every join is taken apart, and all but this one are made again in their order.
    subjects.free_ids(connection, target)
    readings.return_readings(connection, target)
    for joined, into in joins.items():
        if joined != asset_id:
            subjects.join_ids(connection, joined, into)
            readings.move_readings(connection, joined, into)
    sent_as = [asset_id, *subjects.other_ids(connection, asset_id)]
    moved = events.return_events(connection, target, asset_id, sent_as)
    _rebuild_pair(transaction, asset_id, target, "separated", reason)
    return moved


def _joins_under(transaction: Transaction, asset_id: str) -> dict[str, str]:
    """Each id that now stands for this asset, and the id that it was joined to; oldest first."""
    ids = subjects.other_ids(transaction.connection, asset_id)
    joins = dict.fromkeys(ids, asset_id)
    for change in audit.audit_log_of(transaction.connection, "asset", ids):
        if change.action == "joined" and change.after and change.after["id"] == change.subject_id:
            del joins[change.subject_id]
            # Release 0.1.0 could leave an id behind when the one that it was joined to left.
            into = change.after["into"]
            joins[change.subject_id] = into if into in ids else asset_id
    return joins


def _rebuild_pair(
    transaction: Transaction, asset_id: str, target: str, action: str, reason: str
) -> None:
    for each in (asset_id, target):
        transaction.log(
            "asset", each, action, reason=reason, after={"id": asset_id, "into": target}
        )
    count_once(transaction, [asset_id, target])
    rebuild(transaction, lambda: [asset_id, target])


def _claim(transaction: Transaction, event_id: int) -> StoredEvent:
    locks.begin_short_work(transaction.connection, [known_event(transaction, event_id).key])
    return known_event(transaction, event_id)


def _save(
    transaction: Transaction, stored: StoredEvent, event: StoredEvent, action: str, reason: str
) -> StoredEvent:
    writer = EventWriter(transaction)
    writer.revise(stored, event, action, reason)
    rescore(transaction, writer.save())
    return stored
