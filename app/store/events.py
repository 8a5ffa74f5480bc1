"""Stored events: finding them by identity, and writing them."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from datetime import datetime
from functools import cache
from operator import attrgetter

from sqlalchemy import (
    Connection,
    Text,
    bindparam,
    delete,
    exists,
    false,
    func,
    insert,
    or_,
    select,
    update,
)
from sqlalchemy.sql.dml import ReturningInsert

from app.domain.asset_details import AssetDetail
from app.domain.events import TWIN_MARK, StoredEvent
from app.domain.orders import StatusUpdate
from app.store.asset_details import is_news
from app.store.postgres.database import LostRaceError
from app.store.postgres.sql import Lookups, among, insert_many, upsert
from app.store.tables.events import assets, events, plant, waiting_statuses

COUNTS = ~(events.c.cancelled | events.c.excluded | events.c.withdrawn)
_COLUMNS = [field.name for field in fields(StoredEvent)]
SELECT_EVENTS = select(*(events.c[name] for name in _COLUMNS))
_values = attrgetter(*_COLUMNS)

_BY_KEYS = SELECT_EVENTS.where(among(events.c.key, "keys"))
_BY_IDS = SELECT_EVENTS.where(among(events.c.id, "ids"))
_TWINS = Lookups(
    lambda given: SELECT_EVENTS.where(events.c.key >= given.first, events.c.key < given.bound),
    first=events.c.key,
    bound=events.c.key,
)
_FROM_FILES_AT = Lookups(
    lambda given: SELECT_EVENTS.filter_by(
        asset_id=given.asset, kind=given.of_kind, occurred_at=given.at, origin="file"
    ),
    asset=events.c.asset_id,
    of_kind=events.c.kind,
    at=events.c.occurred_at,
)
_UPDATE = update(events).where(
    events.c.id == bindparam("event_id"), events.c.revision == bindparam("seen_revision")
)
_STATUS = ("key", "cancelled", "source", "site", "updated_at")
_WAIT_FOR_ORDER = false()
_WAITING = select(*[*(waiting_statuses.c[name] for name in _STATUS), _WAIT_FOR_ORDER])
_IS_KNOWN = (
    exists().where(events.c.key == bindparam("key"))
    | exists().where(waiting_statuses.c.key == bindparam("key"))
    | exists().where(assets.c.id == bindparam("asset_id"), assets.c.joined_to.is_not(None))
)
# Events that move while a list of modes is being applied may land on an asset that it has passed.
_SORT_AGAIN = update(plant).where(plant.c.modes_sorted_up_to > "").values(modes_sorted_up_to="")
_GIVEN = {name: bindparam(name, type_=events.c[name].type) for name in _COLUMNS if name != "id"}


def events_by_key(connection: Connection, keys: Collection[str]) -> dict[str, list[StoredEvent]]:
    by_key: dict[str, list[StoredEvent]] = {}
    for row in connection.execute(_BY_KEYS, {"keys": list(keys)}).all():
        by_key.setdefault(row.key, []).append(StoredEvent(*row))
    return by_key


def twins_by_digest(
    connection: Connection, digests: Collection[str]
) -> dict[str, list[StoredEvent]]:
    """The events whose key is one of these digests, with or without a running number."""
    # The character after the mark bounds the keys that have it.
    found = _TWINS(connection, [(each, each + chr(ord(TWIN_MARK) + 1)) for each in digests])
    return {
        digest: sorted((StoredEvent(*row) for row in rows), key=attrgetter("id"))
        for digest, rows in zip(digests, found, strict=True)
        if rows
    }


def from_files_at(
    connection: Connection, places: Sequence[tuple[str, str, datetime]]
) -> list[list[StoredEvent]]:
    """For each asset, kind and time, the events that files have brought."""
    return [[StoredEvent(*row) for row in rows] for rows in _FROM_FILES_AT(connection, places)]


def events_by_id(connection: Connection, ids: Collection[int]) -> dict[int, StoredEvent]:
    return {row.id: StoredEvent(*row) for row in connection.execute(_BY_IDS, {"ids": list(ids)})}


def keys_sent_since(connection: Connection, since: datetime) -> set[str]:
    """The keys of the events that came by any way but a file."""
    is_sent = events.c.origin != "file"
    return set(
        connection.scalars(select(events.c.key).where(is_sent, events.c.received_at >= since))
    )


def insert_if_new(
    connection: Connection, event: StoredEvent, details: Sequence[AssetDetail] = ()
) -> bool:
    """Store it, unless an event or a waiting status has its key, or its asset is joined.

    Nor is it stored where one of its `details` is news, so that the caller takes the longer way.
    """
    said = {f"said_{each.setting}": each.value for each in details}
    statement = _insert_if_new(tuple(each.setting for each in details))
    event.id = connection.scalar(statement, _without_id(event) | said) or 0
    return bool(event.id)


@cache
def _insert_if_new(settings: tuple[str, ...]) -> ReturningInsert[int]:
    order = _GIVEN["asset_id"], _GIVEN["kind"], _GIVEN["occurred_at"]
    news = (is_news(*order, name, bindparam(f"said_{name}", type_=Text)) for name in settings)
    given = select(*_GIVEN.values()).where(~or_(_IS_KNOWN, *news))
    return insert(events).from_select(list(_GIVEN), given).returning(events.c.id)


def insert_events(connection: Connection, new: Sequence[StoredEvent]) -> None:
    """Store events and give each its id."""
    if not new:
        return
    next_ids = select(func.nextval("events_id_seq")).select_from(func.generate_series(1, len(new)))
    for event, event_id in zip(new, connection.scalars(next_ids).all(), strict=True):
        event.id = event_id
    insert_many(connection, events, _COLUMNS, map(_values, new))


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
    return {name: getattr(event, name) for name in _GIVEN}


def move_events(connection: Connection, from_asset: str, to_asset: str) -> int:
    """Give one asset's events to another, keeping the id under which each was sent."""
    connection.execute(_SORT_AGAIN)
    moved = update(events).where(events.c.asset_id == from_asset)
    return connection.execute(
        moved.values(
            asset_id=to_asset,
            joined_from=func.coalesce(events.c.joined_from, from_asset),
            revision=events.c.revision + 1,
        )
    ).rowcount


def return_events(
    connection: Connection, from_asset: str, to_asset: str, sent_as: Collection[str]
) -> int:
    """Undo `move_events` for those that were sent under one of the ids `sent_as`."""
    connection.execute(_SORT_AGAIN)
    moved = update(events).where(events.c.asset_id == from_asset, events.c.joined_from.in_(sent_as))
    former = func.nullif(events.c.joined_from, to_asset)
    return connection.execute(
        moved.values(asset_id=to_asset, joined_from=former, revision=events.c.revision + 1)
    ).rowcount


def waiting_for(connection: Connection, keys: Collection[str]) -> dict[str, list[StatusUpdate]]:
    """The statuses that came before their order, by key."""
    query = _WAITING.where(among(waiting_statuses.c.key, "keys"))
    by_key: dict[str, list[StatusUpdate]] = {}
    for row in connection.execute(query, {"keys": list(keys)}):
        by_key.setdefault(row.key, []).append(StatusUpdate(*row))
    return by_key


def waiting_for_known_orders(connection: Connection) -> list[StatusUpdate]:
    is_known = exists().where(events.c.key == waiting_statuses.c.key, ~events.c.withdrawn)
    return [StatusUpdate(*row) for row in connection.execute(_WAITING.where(is_known))]


def keep_waiting(connection: Connection, status: StatusUpdate) -> None:
    upsert(connection, waiting_statuses, [dict(zip(_STATUS, status, strict=False))])


def stop_waiting(connection: Connection, status: StatusUpdate) -> None:
    its_own = {"key": status.work_order_id, "source": status.source, "site": status.site}
    connection.execute(delete(waiting_statuses).filter_by(**its_own))
