"""Stores orders as events. Posts, webhooks and imports all come through `store_orders`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import NamedTuple, TypeVar

from app.domain import versions
from app.domain.asset_details import AssetDetail
from app.domain.events import Origin, StoredEvent, as_event, content_of
from app.domain.modes import ModeFinder
from app.domain.orders import Order, StatusUpdate
from app.domain.settings import resolve_rules
from app.domain.streams import StreamKey, Subject
from app.domain.versions import IdPair, OrderStatus, VersionChoice
from app.store import events, rows, streams, subjects
from app.store.asset_details import joined_ids_and_news
from app.store.audit import Change, add_changes
from app.store.feeds.id_pairs import add_pairs
from app.store.postgres import locks
from app.store.postgres.database import attempt
from app.workflows.events.asset_details import details_in, fill_in
from app.workflows.scoring.bulk import rebuild
from app.workflows.scoring.incremental import RowWithRules, Touched, rescore, touch
from app.workflows.service import Service, Transaction

ElementT = TypeVar("ElementT")
MOST_AS_SHORT_WORK = 100
_CHUNK_ORDERS = 20_000
_LONGEST_SHORT_WORK = timedelta(minutes=1)
_Known = dict[str, list[StoredEvent]]
_Waiting = dict[str, list[StatusUpdate]]
_scored_as = attrgetter(
    "asset_id", "kind", "occurred_at", "has_time", "source", "site", "meter", "mode", "counts"
)


class Receipt(NamedTuple):
    status: OrderStatus
    event: StoredEvent | None
    scored: RowWithRules | None
    """The event's row, if it has one."""


@dataclass(slots=True)
class EventWriter:
    """Gathers new and changed events until `save`. `touched` says what must then be rescored."""

    transaction: Transaction
    import_id: int | None = None
    touched: Touched = field(default_factory=dict)
    _new: list[StoredEvent] = field(default_factory=list)
    _changed: dict[int, StoredEvent] = field(default_factory=dict)
    _audit_log: list[tuple[StoredEvent, Change]] = field(default_factory=list)
    _mode_finder: ModeFinder | None = None

    def add(self, event: StoredEvent) -> None:
        self._find_mode(event)
        self._new.append(event)
        self._touch(event)

    def add_if_new(self, event: StoredEvent, details: Sequence[AssetDetail]) -> bool:
        """Store it at once, unless its order is known, its asset is joined or a detail is news."""
        self._find_mode(event)
        if is_new := events.insert_if_new(self.transaction.connection, event, details):
            self._touch(event)
        return is_new

    def revise(
        self, stored: StoredEvent, event: StoredEvent | None, action: str, reason: str | None = None
    ) -> bool:
        """Make `stored` equal `event`, in place, and say whether its content changed."""
        if event is None:
            return False
        self._find_mode(event)
        if event == stored:
            return False
        old, new = (content_of(each, self.transaction.zone) for each in (stored, event))
        if before := {name: value for name, value in old.items() if value != new[name]}:
            after = {name: new[name] for name in before}
            change = self.transaction.change("event", 0, action, before=before, after=after)
            self._audit_log.append(
                (stored, change._replace(reason=reason, import_id=self.import_id))
            )
        if _scored_as(stored) != _scored_as(event):
            self._touch(stored)
            self._touch(event)
        for column in fields(StoredEvent):
            setattr(stored, column.name, getattr(event, column.name))
        if stored.id:
            self._changed[stored.id] = stored
        return bool(before)

    def save(self) -> Touched:
        events.insert_events(self.transaction.connection, self._new)
        events.update_events(self.transaction.connection, list(self._changed.values()))
        # A new event has its id only now.
        logged = [change._replace(subject_id=str(event.id)) for event, change in self._audit_log]
        add_changes(self.transaction.connection, logged)
        return self.touched

    def _find_mode(self, event: StoredEvent) -> None:
        if not (event.stated_mode or event.description):
            event.mode = None
            return
        if self._mode_finder is None:
            plant = subjects.plant_settings(self.transaction.connection)
            self._mode_finder = ModeFinder.of_plant(plant)
        event.mode = self._mode_finder.mode_of(event.stated_mode, event.description)

    def _touch(self, event: StoredEvent) -> None:
        touch(self.touched, event.asset_id, event.kind, event.occurred_at)


def post_orders(service: Service, orders: Sequence[Order], actor: str) -> list[Receipt]:
    """Store and score all or none. Many at once are long work, so as to hold up no other post."""
    if len(orders) <= MOST_AS_SHORT_WORK:
        return service.run_as(actor, ingest, orders)
    with service.long_work(actor) as transaction:
        store = partial(store_orders, transaction, orders, "api")
        choices, touched = attempt(transaction.connection, store)
        rebuild(transaction, with_late_changes(transaction, {asset for asset, _ in touched}))
    return service.read(_receipts, choices, {})


def ingest(
    transaction: Transaction, orders: Sequence[Order | StatusUpdate], origin: Origin = "api"
) -> list[Receipt]:
    """Store orders and statuses, and rescore what they change.

    Call it through `Service.run`. It takes the locks that it needs.
    """
    choices, touched = store_orders(transaction, orders, origin)
    return _receipts(transaction, choices, rescore(transaction, touched))


def in_chunks(elements: Iterable[ElementT]) -> Iterator[list[ElementT]]:
    """Cut a long run of orders into lists that are stored, or put back, together."""
    rest = iter(elements)
    while chunk := list(islice(rest, _CHUNK_ORDERS)):
        yield chunk


def with_late_changes(
    transaction: Transaction, asset_ids: set[str], import_id: int | None = None
) -> Callable[[], set[str]]:
    """The assets for `rebuild` after long work has stored orders, which feeds cannot see yet.

    Each call first applies what the feeds have sent of those orders since, and adds their assets.
    """
    connection = transaction.connection

    def catch_up() -> set[str]:
        statuses = events.waiting_for_known_orders(connection)
        _, touched = store_orders(transaction, statuses, "webhook", import_id)
        writer = EventWriter(transaction, import_id, touched)
        keys = events.keys_sent_since(connection, transaction.now - _LONGEST_SHORT_WORK)
        for same_key in events.events_by_key(connection, keys).values() if import_id else ():
            for ours in versions.doubled_by_feed(same_key, import_id):
                writer.revise(ours, replace(ours, withdrawn=True), "sent by a feed too")
        changed = {asset_id for asset_id, _ in writer.save()}
        for asset_id in sorted(changed):
            # This makes `rebuild` score the asset again, if it already has.
            streams.claim_subject(connection, Subject("asset", asset_id))
        return changed

    def all_assets() -> set[str]:
        asset_ids.update(attempt(connection, catch_up))
        return asset_ids

    return all_assets


def store_orders(
    transaction: Transaction,
    orders: Sequence[Order | StatusUpdate],
    origin: Origin,
    import_id: int | None = None,
    dry_run: bool = False,
) -> tuple[list[VersionChoice], Touched]:
    """Store each order or status, if `domain.versions` decides that it is the version to keep.

    Returns each decision, and the streams that the caller must rescore before the commit.
    """
    zone = transaction.zone
    arrived = [
        as_event(each, zone, origin, import_id, transaction.now)
        if isinstance(each, Order)
        else each
        for each in orders
    ]
    keys = {each.key if isinstance(each, StoredEvent) else each.work_order_id for each in arrived}
    details = [*map(details_in, orders, arrived)]
    writer, choices = EventWriter(transaction, import_id), []
    is_long = transaction.is_long or origin == "file"
    if not is_long:
        locks.begin_short_work(transaction.connection, keys)
        # Most posts are one order that is simply new, and this saves them three statements.
        if (
            len(arrived) == 1
            and isinstance(only := arrived[0], StoredEvent)
            and writer.add_if_new(only, details[0])
        ):
            return [VersionChoice("created", only)], writer.touched
    asset_ids = {each.asset_id for each in arrived if isinstance(each, StoredEvent)}
    joined, news = joined_ids_and_news(transaction.connection, asset_ids, [*chain(*details)])
    known = events.events_by_key(transaction.connection, keys)
    # Long work applies the waiting statuses at its end, so that it holds no lock on them till then.
    waiting = {} if is_long and asset_ids else events.waiting_for(transaction.connection, keys)
    pairs: set[IdPair] = set()
    for order, sent in zip(orders, arrived, strict=True):
        if isinstance(sent, StatusUpdate):
            choices.append(_store_status(writer, sent, known, waiting))
            continue
        assert isinstance(order, Order)
        if sent.asset_id in joined:
            sent.asset_id, sent.joined_from = joined[sent.asset_id], sent.asset_id
        same_key = known.setdefault(sent.key, [])
        pairs.update(versions.id_pairs_of(sent, same_key))
        choices.append(choice := versions.weigh_order(order, sent, same_key, zone))
        if choice.event is sent:
            same_key.append(sent)
            writer.add(sent)
        elif choice.event:
            writer.revise(choice.event, choice.winner, "resent")
        for status in tuple(waiting.get(sent.key, ())):
            if choice.event and versions.event_of_status(same_key, status) is choice.event:
                _store_status(writer, status, known, waiting)
    add_pairs(transaction.connection, () if dry_run else pairs)
    touched = writer.touched if dry_run else writer.save()
    fill_in(transaction, zip(choices, details, strict=True), news, touched)
    return choices, touched


def _store_status(
    writer: EventWriter, status: StatusUpdate, known: _Known, waiting: _Waiting
) -> VersionChoice:
    transaction, key = writer.transaction, status.work_order_id
    its_waiting = waiting.setdefault(key, [])
    choice = versions.weigh_status(status, known.get(key, ()), its_waiting, transaction.zone)
    as_kept = status._replace(wait_for_order=False, asset_id=None)
    if choice.status == "waiting":
        others = [each for each in its_waiting if not versions.has_identity(each, status)]
        waiting[key] = [*others, as_kept]
        events.keep_waiting(transaction.connection, status)
    elif choice.event:
        writer.revise(choice.event, choice.winner, "status")
        if as_kept in its_waiting:
            its_waiting.remove(as_kept)
            events.stop_waiting(transaction.connection, status)
    return choice


def _receipts(
    transaction: Transaction, choices: Sequence[VersionChoice], scored: dict[int, RowWithRules]
) -> list[Receipt]:
    """`scored` has the rows that were just written, by event id. Any others are read."""
    counted = [each.event for each in choices if each.event and each.event.counts]
    found = {event.id: scored[event.id] for event in counted if event.id in scored}
    if others := {event.id: event for event in counted if event.id not in scored}:
        connection, asset_ids = transaction.connection, {each.asset_id for each in others.values()}
        stored = streams.streams_of(connection, "asset", asset_ids)
        profiles = subjects.asset_profiles(connection, asset_ids)
        places = [
            (stream.series, event.occurred_at, event.id)
            for event in others.values()
            if (stream := stored.get(StreamKey("asset", event.asset_id, event.kind)))
        ]
        for row in rows.rows_of_events(connection, places):
            event = others[row.event_id]
            rules = resolve_rules(profiles[event.asset_id].layers, event.kind)
            found[event.id] = RowWithRules(row, rules)
    return [
        Receipt(status, event, found.get(event.id if event else 0)) for status, event, *_ in choices
    ]
