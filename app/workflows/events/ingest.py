"""Stores orders as events. Posts, webhooks and imports all come through here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple

from app.domain.orders import Order, StatusUpdate
from app.domain.settings import resolve_rules
from app.store import events, locks, novelty, rows, streams, subjects
from app.store.audit import Change, add_changes
from app.store.events import Origin, StoredEvent, WaitingStatus
from app.store.streams import StreamKey
from app.workflows.events import identity, revisions
from app.workflows.events.revisions import OrderStatus
from app.workflows.scoring.incremental import RescoredStream, Touched, rescore, touch
from app.workflows.service import Transaction

FiledStatus = Literal[OrderStatus, "waiting", "unknown"]
"""The last two are for a status, or a file's cancelled row, whose order is not known: it is kept,
or it is let go."""


class Filed(NamedTuple):
    status: FiledStatus
    event: StoredEvent | None


@dataclass(slots=True)
class Ledger:
    """One batch of changes to events. `touched` then says what must be rescored."""

    transaction: Transaction
    origin: Origin = "api"
    import_id: int | None = None
    dry_run: bool = False
    """For a file: say what would become of its orders, and write nothing."""
    touched: Touched = field(default_factory=dict)
    replaced: int = 0
    """How many orders took the place of one that had their id, and seems to be another order."""
    _known: dict[str, list[StoredEvent]] = field(default_factory=lambda: defaultdict(list))
    _waiting: dict[str, list[WaitingStatus]] = field(default_factory=lambda: defaultdict(list))
    _new: list[StoredEvent] = field(default_factory=list)
    _changed: dict[int, StoredEvent] = field(default_factory=dict)
    _history: list[tuple[StoredEvent, Change]] = field(default_factory=list)

    def file(self, items: Sequence[Order | StatusUpdate]) -> list[Filed]:
        """Store orders and statuses in turn. A file is long work; the others begin short work."""
        transaction = self.transaction
        sent = [
            revisions.as_event(item, transaction.zone, self.origin, self.import_id, transaction.now)
            if isinstance(item, Order)
            else item
            for item in items
        ]
        keys = {each.key if isinstance(each, StoredEvent) else each.work_order_id for each in sent}
        joined = self._look_up(items, keys)
        filed = []
        for item, event in zip(items, sent, strict=True):
            if isinstance(item, StatusUpdate):
                filed.append(self._file_status(item))
                continue
            assert isinstance(event, StoredEvent)
            if event.asset_id in joined:
                event.asset_id, event.joined_from = joined[event.asset_id], event.asset_id
            filed.append(self._file_order(item, event))
        if not self.dry_run:
            self.save()
        return filed

    def revise(
        self, stored: StoredEvent, event: StoredEvent, action: str, reason: str | None = None
    ) -> bool:
        """Make `stored` equal `event`, with its history, and say whether its content changed."""
        if event is stored or event == stored:
            return False
        before = revisions.content_of(stored, self.transaction.zone)
        after = revisions.content_of(event, self.transaction.zone)
        differing = [name for name in before if before[name] != after[name]]
        if differing:
            details = {
                "before": {name: before[name] for name in differing},
                "after": {name: after[name] for name in differing},
            }
            change = self.transaction.change("event", 0, action, reason=reason, **details)
            self._history.append((stored, change._replace(import_id=self.import_id)))
        if _scored_as(stored) != _scored_as(event):
            self._touch(stored)
            self._touch(event)
        for column in fields(StoredEvent):
            setattr(stored, column.name, getattr(event, column.name))
        if stored.id:
            self._changed[stored.id] = stored
        return bool(differing)

    def save(self) -> None:
        events.insert_events(self.transaction.connection, self._new)
        events.update_events(self.transaction.connection, list(self._changed.values()))
        history = [change._replace(subject_id=str(event.id)) for event, change in self._history]
        add_changes(self.transaction.connection, history)
        self._new, self._changed, self._history = [], {}, []
        self._known.clear()
        self._waiting.clear()

    def _look_up(self, items: Sequence[Order | StatusUpdate], keys: set[str]) -> dict[str, str]:
        """Read what is stored under these keys, and return the asset ids that are joined."""
        connection = self.transaction.connection
        asset_ids = {item.asset_id for item in items if isinstance(item, Order)}
        if self.origin != "file":
            locks.begin_short_work(connection, keys)
            if novelty.is_all_new(connection, keys, asset_ids):
                return {}
        for stored in events.events_by_key(connection, keys):
            self._known[stored.key].append(stored)
        # An import applies the waiting statuses itself, at its end.
        is_bulk = self.origin == "file" and all(isinstance(item, Order) for item in items)
        for status in () if is_bulk else events.waiting_for(connection, keys):
            self._waiting[status.key].append(status)
        return subjects.joined_ids(connection, asset_ids)

    def _file_order(self, order: Order, sent: StoredEvent) -> Filed:
        same_key = self._known.get(sent.key)
        stored = identity.stored_as(same_key, sent) if same_key else None
        if sent.cancelled and self.origin == "file" and (stored is None or stored.withdrawn):
            return Filed("unknown", None)
        status: OrderStatus = "created"
        if stored is None:
            stored = sent
            self._known[sent.key].append(sent)
            self._new.append(sent)
            self._touch(sent)
        else:
            event, is_stale = revisions.revised(stored, sent, order, self.transaction.zone)
            was_withdrawn = stored.withdrawn
            self.replaced += not was_withdrawn and identity.seems_another(stored, event)
            if not self.revise(stored, event, "resent"):
                status = "stale" if is_stale else "duplicate"
            elif not was_withdrawn:
                status = "updated"
        for waiting in tuple(self._waiting.get(sent.key, ())):
            if identity.subject_of_status([stored], as_update(waiting)):
                self._apply_status(stored, waiting)
        return Filed(status, stored)

    def _file_status(self, update: StatusUpdate) -> Filed:
        key, source, site = update.work_order_id, update.source, update.site
        status = WaitingStatus(key, source, site, update.cancelled, update.updated_at)
        if stored := identity.subject_of_status(self._known.get(key, ()), update):
            is_stale = revisions.is_older(update.updated_at, stored.updated_at)
            changed = self._apply_status(stored, status)
            return Filed("updated" if changed else "stale" if is_stale else "duplicate", stored)
        if not update.wait_for_order:
            return Filed("unknown", None)
        earlier = next((each for each in self._waiting[key] if each[:3] == status[:3]), None)
        if earlier and revisions.is_older(status.updated_at, earlier.updated_at):
            return Filed("stale", None)
        self._waiting[key] = [*(each for each in self._waiting[key] if each != earlier), status]
        events.keep_waiting(self.transaction.connection, status)
        return Filed("waiting", None)

    def _apply_status(self, stored: StoredEvent, status: WaitingStatus) -> bool:
        if status in self._waiting.get(status.key, ()):
            self._waiting[status.key].remove(status)
            events.stop_waiting(self.transaction.connection, status)
        event = revisions.with_status(stored, status.cancelled, status.updated_at)
        if event.cancelled and stored.origin == "file":
            # It is the feed's from now on, so that an older export cannot bring it back.
            event = replace(event, origin="webhook", import_id=None)
            if not any(identity.has_identity(each, status) for each in self._known[status.key]):
                event.source, event.site = status.source, status.site
        return self.revise(stored, event, "status")

    def _touch(self, event: StoredEvent) -> None:
        touch(self.touched, event.asset_id, event.kind, event.occurred_at)


def as_update(waiting: WaitingStatus) -> StatusUpdate:
    key, source, site, cancelled, updated_at = waiting
    return StatusUpdate(key, cancelled, source, site, updated_at, wait_for_order=False)


def _scored_as(event: StoredEvent) -> tuple[object, ...]:
    place = (
        event.asset_id,
        event.kind,
        event.occurred_at,
        event.has_time,
        event.source,
        event.site,
    )
    return (*place, event.meter, event.counts)


class Receipt(NamedTuple):
    filed: Filed
    scored: RescoredStream | None
    """The event's row, if it has one."""


def record(
    transaction: Transaction, items: Sequence[Order | StatusUpdate], origin: Origin = "api"
) -> list[Receipt]:
    ledger = Ledger(transaction, origin)
    all_filed = ledger.file(items)
    new_rows = rescore(transaction, ledger.touched)
    return [Receipt(filed, _row_of(transaction, filed.event, new_rows)) for filed in all_filed]


def _row_of(
    transaction: Transaction, event: StoredEvent | None, new_rows: dict[int, RescoredStream]
) -> RescoredStream | None:
    if not (event and event.counts):
        return None
    if event.id in new_rows:
        return new_rows[event.id]
    key = StreamKey("asset", event.asset_id, event.kind)
    stored = streams.streams_of(transaction.connection, "asset", [event.asset_id]).get(key)
    row = stored and rows.row_of_event(
        transaction.connection, stored.series, event.id, event.occurred_at
    )
    if not row:
        return None
    profile = subjects.profile_of(transaction.connection, key.subject)
    return RescoredStream(row, resolve_rules(profile.layers, event.kind))
