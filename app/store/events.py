"""Stored events: finding them by identity, and writing them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from operator import attrgetter
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, literal_column, select, update
from sqlalchemy.dialects.postgresql import insert as upsert

from app.store.database import LostRaceError
from app.store.sql import COPY_FROM_ROWS, among, insert_many
from app.store.tables.events import events, waiting_statuses

Origin = Literal["api", "webhook", "file"]


@dataclass(slots=True)
class StoredEvent:
    id: int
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
    cancelled: bool
    updated_at: datetime | None
    excluded: bool
    """By a person."""
    withdrawn: bool
    """The import that brought it was undone."""
    as_sent: dict[str, str] | None
    """The sender's `asset_id` and `occurred_at`, each only where a person has corrected it."""
    joined_from: str | None
    """The sender's id for the asset, where that id has been joined to another."""
    origin: Origin
    import_id: int | None
    received_at: datetime
    revision: int
    moved_from: list[str] | None = None
    """The assets that the sender had it on before, where an older export may still list it."""
    cancelled_by_sender: bool = False
    """By a post or a webhook, which no file takes back."""

    @property
    def counts(self) -> bool:
        return not (self.cancelled or self.excluded or self.withdrawn)


class WaitingStatus(NamedTuple):
    """A status that came before its order."""

    key: str
    source: str
    site: str
    cancelled: bool
    updated_at: datetime | None


COUNTS = ~(events.c.cancelled | events.c.excluded | events.c.withdrawn)
_COLUMNS = [field.name for field in fields(StoredEvent)]
SELECT_EVENTS = select(*(events.c[name] for name in _COLUMNS))
_values = attrgetter(*_COLUMNS)

_BY_KEYS = SELECT_EVENTS.where(among(events.c.key, "keys"))
_BY_IDS = SELECT_EVENTS.where(among(events.c.id, "ids"))
_INSERT = insert(events).returning(events.c.id)
_UPDATE = update(events).where(
    events.c.id == bindparam("event_id"), events.c.revision == bindparam("seen_revision")
)
_WAITING = select(waiting_statuses).where(among(waiting_statuses.c.key, "keys"))


def events_by_key(connection: Connection, keys: Collection[str]) -> list[StoredEvent]:
    return [StoredEvent(*row) for row in connection.execute(_BY_KEYS, {"keys": list(keys)})]


def events_by_id(connection: Connection, ids: Collection[int]) -> dict[int, StoredEvent]:
    return {row.id: StoredEvent(*row) for row in connection.execute(_BY_IDS, {"ids": list(ids)})}


def keys_sent_since(connection: Connection, since: datetime) -> set[str]:
    """The keys of the events that came by any way but a file."""
    is_sent = events.c.origin != literal_column("'file'")
    return set(
        connection.scalars(select(events.c.key).where(is_sent, events.c.received_at >= since))
    )


def insert_events(connection: Connection, new: Sequence[StoredEvent]) -> None:
    """Store events and give each its id."""
    if len(new) < COPY_FROM_ROWS:
        for event in new:
            event.id = connection.execute(_INSERT, _without_id(event)).scalar_one()
        return
    next_ids = select(func.nextval("events_id_seq")).select_from(func.generate_series(1, len(new)))
    for event, event_id in zip(new, connection.scalars(next_ids).all(), strict=True):
        event.id = event_id
    insert_many(connection, events, _COLUMNS, [_values(event) for event in new])


def update_events(connection: Connection, changed: Sequence[StoredEvent]) -> None:
    """Write events back, unless another transaction has changed one since it was read."""
    if not changed:
        return
    parameters = [
        _without_id(event)
        | {"event_id": event.id, "seen_revision": event.revision, "revision": event.revision + 1}
        for event in changed
    ]
    if connection.execute(_UPDATE, parameters).rowcount != len(changed):
        raise LostRaceError
    for event in changed:
        event.revision += 1


def _without_id(event: StoredEvent) -> dict[str, object]:
    return dict(zip(_COLUMNS[1:], _values(event)[1:], strict=True))


def move_events(connection: Connection, from_asset: str, to_asset: str) -> int:
    """Give one asset's events to another, keeping the id under which each was sent."""
    moved = update(events).where(events.c.asset_id == from_asset)
    return connection.execute(
        moved.values(
            asset_id=to_asset,
            joined_from=func.coalesce(events.c.joined_from, from_asset),
            revision=events.c.revision + 1,
        )
    ).rowcount


def return_events(connection: Connection, from_asset: str, to_asset: str) -> int:
    """Undo `move_events` for those that were sent as `to_asset`."""
    moved = update(events).where(events.c.asset_id == from_asset, events.c.joined_from == to_asset)
    return connection.execute(
        moved.values(asset_id=to_asset, joined_from=None, revision=events.c.revision + 1)
    ).rowcount


def waiting_for(connection: Connection, keys: Collection[str]) -> list[WaitingStatus]:
    return [WaitingStatus(*row) for row in connection.execute(_WAITING, {"keys": list(keys)})]


def waiting_for_known_orders(connection: Connection) -> list[WaitingStatus]:
    known = select(events.c.id).where(events.c.key == waiting_statuses.c.key, ~events.c.withdrawn)
    query = select(waiting_statuses).where(known.exists())
    return [WaitingStatus(*row) for row in connection.execute(query)]


def keep_waiting(connection: Connection, status: WaitingStatus) -> None:
    row = status._asdict()
    statement = upsert(waiting_statuses).values(row)
    connection.execute(
        statement.on_conflict_do_update(constraint=waiting_statuses.primary_key, set_=row)
    )


def stop_waiting(connection: Connection, status: WaitingStatus) -> None:
    connection.execute(
        delete(waiting_statuses).filter_by(key=status.key, source=status.source, site=status.site)
    )
