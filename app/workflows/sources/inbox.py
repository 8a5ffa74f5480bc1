"""Messages are stored first and applied afterwards, so that no fault in applying can lose one."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Literal, NamedTuple

from app.domain.newest_message import Mark, weigh_record
from app.domain.orders import MappedRecord, Order, StatusUpdate
from app.domain.versions import OrderStatus
from app.errors import ConflictError, NotFoundError, UnavailableError
from app.intake.webhooks.reader import DELETED, MAX_RECORDS, MessageReader
from app.store.feeds import inbox, sources
from app.store.feeds.inbox import Message, MessageContent, MessageState
from app.store.postgres import locks
from app.workflows.events.ingest import Receipt, ingest
from app.workflows.service import Service, Transaction
from app.workflows.sources.manage import (
    WebhookRequest,
    known_source,
    live_source,
    reader_of,
    refusal_of,
)
from app.workflows.sources.refusals import note_refusal

log = logging.getLogger(__name__)
RecordStatus = Literal[OrderStatus, "ignored", "held"]
# With one last wait for a lock (0.4 s), the answer still leaves within a second.
_PATIENCE = 0.25
_QUICK_BYTES, _QUICK_RECORDS = 64 * 2**10, 20
_SECONDS_A_TURN = 5.0
_BODIES_AT_ONCE = 1000
# Named one by one, since any other header may hold a credential.
_KEPT_HEADERS = (
    *("content-type", "user-agent", "webhook-id", "x-webhook-id", "x-webhook-event"),
    *("ce-specversion", "ce-id", "ce-source", "ce-type", "ce-subject", "ce-time"),
)
_OUR_FAULT = "eipwatch failed on this message; its log has the details"


class AppliedRecord(NamedTuple):
    mapped: MappedRecord
    receipt: Receipt | None = None

    @property
    def status(self) -> RecordStatus:
        if self.mapped.meaning == "held":
            return "held"
        status = self.receipt.status if self.receipt else "stale"
        is_ignored = self.mapped.meaning in ("ignored", "skipped") or status == "unknown"
        return "ignored" if is_ignored and status != "updated" else status


class AppliedMessage(NamedTuple):
    message: Message
    results: Sequence[AppliedRecord] = ()


def receive(service: Service, source: str, request: WebhookRequest) -> Message | None:
    """Store and commit a message. None means that it is not the source's, and nothing is stored."""

    def store(transaction: Transaction) -> Message | None:
        if refusal := refusal_of(transaction, service.settings, source, request):
            log.warning("A webhook for the source %r was refused: %s.", source[:80], refusal)
            if live_source(transaction, source):
                note_refusal(transaction, source, refusal)
            return None
        content = MessageContent(request.body, kept_headers(request))
        return inbox.add_message(transaction.connection, source, content, transaction.now)

    return service.run(store, patience=_PATIENCE)


def kept_headers(request: WebhookRequest) -> dict[str, str]:
    kept = {name: request.headers[name][:500] for name in _KEPT_HEADERS if name in request.headers}
    # For a sender such as Odoo, whose message on a deletion looks like any other.
    return kept | {DELETED: "true"} if request.query.get("deleted") == "true" else kept


def apply_if_quick(service: Service, message_id: int, size: int) -> AppliedMessage | None:
    """As `apply`, unless the message is so large that its sender might not wait."""
    return apply(service, message_id, most=_QUICK_RECORDS) if size <= _QUICK_BYTES else None


def apply(
    service: Service, message_id: int, actor: str | None = None, most: int = MAX_RECORDS
) -> AppliedMessage | None:
    """Apply or hold a pending message.

    None means not now: it is busy, is settled already, or has more than `most` records.
    """
    try:
        return service.run(
            lambda transaction: _apply(transaction, message_id, actor, most), patience=_PATIENCE
        )
    except UnavailableError:
        return None
    except Exception:
        log.exception("Message %d could not be applied, and is held.", message_id)
    with suppress(UnavailableError):
        return service.run(
            lambda transaction: _hold_for_our_fault(transaction, message_id), patience=_PATIENCE
        )
    return None


def apply_when_free(service: Service, ids: Iterable[int], seconds: float = 10.0) -> None:
    """Wait until these messages are applied, here or by another worker, or the time is up."""
    deadline = time.monotonic() + seconds
    for message_id in ids:
        while time.monotonic() < deadline and not apply(service, message_id):
            if service.read(known_message, message_id).state != "pending":
                break
            time.sleep(0.05)


def process_pending(service: Service) -> int:
    """Apply or hold the pending messages, oldest first, and say how many that was."""
    with service.reading() as transaction:
        ids = inbox.pending_ids(transaction.connection)
    return len(_apply_in_turn(service, ids))


def replay(service: Service, message_id: int, actor: str) -> AppliedMessage:
    """Read a message again, under its source's present mapping."""

    def requeue(transaction: Transaction) -> Message:
        message = known_message(transaction, message_id, lock=True)
        if message.body_dropped_at:
            raise ConflictError(
                f"The body of message {message_id} has been dropped, so it cannot be replayed. "
                "Pull its orders again, or import a file."
            )
        transaction.log("message", message_id, "replayed", before={"state": message.state})
        return inbox.set_state(transaction.connection, message_id, "pending", message.reason)

    pending = service.run(requeue, actor)
    return apply(service, message_id, actor) or AppliedMessage(pending)


def replay_all(
    service: Service, source: str, state: MessageState, actor: str
) -> list[MessageState]:
    """Replay a source's messages that are in `state`, and give the state in which each ended."""
    ids = service.run_as(actor, _move_all, source, state, "pending", "replayed")
    ended = _apply_in_turn(service, ids, actor)
    return [ended.get(message_id, "pending") for message_id in ids]


def dismiss(transaction: Transaction, message_id: int) -> Message:
    """Stop counting a held message. It is kept, and can still be replayed."""
    message = known_message(transaction, message_id, lock=True)
    if message.state != "held":
        raise ConflictError(f"Message {message_id} is {message.state}, not held.")
    transaction.log("message", message_id, "dismissed")
    return inbox.set_state(transaction.connection, message_id, "dismissed", message.reason)


def dismiss_all(transaction: Transaction, source: str) -> int:
    return len(_move_all(transaction, source, "held", "dismissed", "dismissed"))


def with_same_order(transaction: Transaction, message_id: int) -> list[int]:
    """A message's id and, if it is held, those of the others held on its order. Oldest first."""
    message = known_message(transaction, message_id)
    if message.state != "held" or not message.about_order:
        return [message_id]
    held = inbox.held_on(transaction.connection, message.source, [message.about_order])
    return sorted({message_id, *(each.id for each in held)})


def drop_old_bodies(service: Service) -> None:
    """Bodies can hold wages and phone numbers. Those of held and pending messages always stay."""
    if (days := service.settings.keep_bodies_days) is None:
        return

    def drop(transaction: Transaction) -> int:
        before = transaction.now - timedelta(days=days)
        return inbox.drop_bodies(transaction.connection, before, transaction.now, _BODIES_AT_ONCE)

    while service.run(drop) == _BODIES_AT_ONCE:
        pass


def known_message(transaction: Transaction, message_id: int, *, lock: bool = False) -> Message:
    if not (message := inbox.message_by_id(transaction.connection, message_id, lock=lock)):
        raise NotFoundError(f"There is no message {message_id}.")
    return message


def state_of(records: Sequence[MappedRecord]) -> tuple[MessageState, str | None]:
    """The state in which a message with these records ends, and the reason."""
    if held := [(index, each) for index, each in enumerate(records) if each.meaning == "held"]:
        index, first = held[0]
        if len(records) == 1:
            return "held", first.reason
        count = f"{len(held):,} of {len(records):,} records cannot be used"
        return "held", f"{count}. Record {index + 1}: {first.reason}"
    if any(mapped.meaning in ("order", "status") for mapped in records):
        return "applied", None
    return "ignored", records[0].reason if records else "body: has no records"


def _move_all(
    transaction: Transaction, source: str, old: MessageState, new: MessageState, action: str
) -> list[int]:
    ids = inbox.move_messages(
        transaction.connection, known_source(transaction, source).name, old, new
    )
    if ids:
        transaction.log(
            "source", source, f"messages {action}", before={"state": old, "count": len(ids)}
        )
    return ids


def _apply_in_turn(
    service: Service, ids: Iterable[int], actor: str | None = None
) -> dict[int, MessageState]:
    """What is not reached in one turn stays pending for the next."""
    deadline, ended = time.monotonic() + _SECONDS_A_TURN, {}
    for message_id in ids:
        if outcome := apply(service, message_id, actor):
            ended[message_id] = outcome.message.state
        if time.monotonic() > deadline:
            break
    return ended


def _apply(
    transaction: Transaction, message_id: int, actor: str | None, most: int
) -> AppliedMessage | None:
    if not (message := inbox.claim_pending(transaction.connection, message_id)):
        return None
    source = sources.source_named(transaction.connection, message.source)
    assert source is not None
    transaction = replace(transaction, actor=actor or source.name)
    reader = reader_of(transaction, source)
    records = reader.read(*inbox.content_of(transaction.connection, message_id))
    if len(records) > most:
        return None
    orders = _orders_to_store(transaction, message, records)
    receipts = iter(ingest(transaction, [order for order in orders if order], "webhook"))
    results = [
        AppliedRecord(mapped, next(receipts) if order else None)
        for mapped, order in zip(records, orders, strict=True)
    ]
    _dismiss_outdated(transaction, reader, message, records)
    state, reason = state_of(records)
    order = _order_name(records[0]) if state == "held" and len(records) == 1 else None
    settled = inbox.set_state(transaction.connection, message_id, state, reason, about_order=order)
    return AppliedMessage(settled, results)


def _order_name(record: MappedRecord) -> str | None:
    at_site = f" at {record.site}" if record.site else ""
    return record.work_order_id and record.work_order_id + at_site


def _dismiss_outdated(
    transaction: Transaction,
    reader: MessageReader,
    message: Message,
    records: Sequence[MappedRecord],
) -> None:
    """An order that was held, say for lack of an asset, may since have been mended in the CMMS."""
    connection = transaction.connection
    described = {
        name: each
        for each in records
        if each.meaning in ("order", "ignored") and (name := _order_name(each))
    }
    for held in inbox.held_on(connection, message.source, described) if described else ():
        new = described[held.about_order or ""]
        old = reader.read(*inbox.content_of(connection, held.id))
        if held.id < message.id and len(old) == 1 and _is_outdated(old[0], new):
            reason = f"Message {message.id} has a newer version of this order."
            inbox.set_state(connection, held.id, "dismissed", reason)


def _is_outdated(old: MappedRecord, new: MappedRecord) -> bool:
    """An unknown type still needs a person, and so does what a mended mapping can now read."""
    is_newer = old.updated_at and new.updated_at and old.updated_at > new.updated_at
    return old.meaning == "held" and not (is_newer or (old.reason or "").startswith("type:"))


def _orders_to_store(
    transaction: Transaction, message: Message, records: Sequence[MappedRecord]
) -> list[Order | StatusUpdate | None]:
    connection = transaction.connection
    ids = {each.work_order_id for each in records if each.work_order_id}
    # The locks on the orders guard their marks too.
    locks.begin_short_work(connection, ids)
    marks: dict[str, dict[str, Mark]] = defaultdict(dict)
    for mark in inbox.marks_of(connection, message.source, ids):
        marks[mark.work_order_id][mark.site] = mark
    orders = []
    for mapped in records:
        order: Order | StatusUpdate | None = mapped.order
        if mapped.work_order_id:
            by_site = marks[mapped.work_order_id]
            blank = Mark(message.source, mapped.work_order_id, mapped.site)
            mark, order = weigh_record(mapped, message.id, blank, by_site)
            by_site[mark.site] = mark
        orders.append(order)
    inbox.save_marks(connection, [mark for each in marks.values() for mark in each.values()])
    return orders


def _hold_for_our_fault(transaction: Transaction, message_id: int) -> AppliedMessage | None:
    if not inbox.claim_pending(transaction.connection, message_id):
        return None
    return AppliedMessage(inbox.set_state(transaction.connection, message_id, "held", _OUR_FAULT))
