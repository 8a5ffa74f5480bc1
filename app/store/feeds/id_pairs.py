"""Orders that a file put on one asset id and a feed on another."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.domain.events import StoredEvent
from app.domain.versions import IdPair
from app.store.events import SELECT_EVENTS
from app.store.tables.events import assets, changes, events
from app.store.tables.imports import imports
from app.store.tables.sources import id_pairs

_FROM_FILE = events.c.origin == "file"
_AS_SENT = func.coalesce(events.c.joined_from, events.c.asset_id)


class PairedIds(NamedTuple):
    source: str
    in_file: str
    in_feed: str
    orders: int
    example: str
    """The number of one of those orders."""
    feed_uses_both: bool


def add_pairs(connection: Connection, pairs: Collection[IdPair]) -> None:
    if pairs:
        rows = [pair._asdict() | {"dismissed": False} for pair in sorted(pairs)]
        connection.execute(insert(id_pairs).on_conflict_do_nothing(), rows)


def dismiss_pair(connection: Connection, in_file: str, in_feed: str) -> None:
    its_own = update(id_pairs).filter_by(in_file=in_file, in_feed=in_feed)
    connection.execute(its_own.values(dismissed=True))


def open_pairs(connection: Connection) -> list[PairedIds]:
    """Those not joined or dismissed, where no file uses the feed's id. Most orders first."""
    ids = id_pairs.c.source, id_pairs.c.in_file, id_pairs.c.in_feed
    pair = (
        select(*ids, func.count().label("orders"), func.max(id_pairs.c.work_order_id).label("one"))
        .group_by(*ids)
        .having(~func.bool_or(id_pairs.c.dismissed))
        .subquery()
    )
    query = select(pair, _has_events(pair.c.in_file, ~_FROM_FILE)).where(
        _has_events(pair.c.in_file, _FROM_FILE),
        ~_has_events(pair.c.in_feed, _FROM_FILE),
        exists().where(assets.c.id == pair.c.in_feed, assets.c.joined_to.is_(None)),
    )
    found = connection.execute(query.order_by(pair.c.orders.desc(), pair.c.in_file, pair.c.in_feed))
    return [PairedIds(*row) for row in found]


def _has_events(
    asset_id: ColumnElement[Any], of_origin: ColumnElement[bool]
) -> ColumnElement[bool]:
    return exists().where(events.c.asset_id == asset_id, of_origin, ~events.c.withdrawn)


def shares_ids_with_files(connection: Connection, source: str) -> bool:
    """Whether this source's feed has sent an order under an asset id that a file has used too."""
    sent = select(_AS_SENT.label("id")).where(events.c.source == source, ~_FROM_FILE)
    ids = sent.distinct().subquery()
    filed = _has_events(ids.c.id, _FROM_FILE & events.c.joined_from.is_(None))
    return bool(connection.scalar(select(ids).where(filed).exists().select()))


def sharing_keys(connection: Connection, asset_id: str) -> list[StoredEvent]:
    """The asset's events whose key another of its events has too."""
    on_asset = events.c.asset_id == asset_id
    shared = select(events.c.key).where(on_asset).group_by(events.c.key).having(func.count() > 1)
    query = SELECT_EVENTS.where(on_asset, events.c.key.in_(shared.correlate(None)))
    return [StoredEvent(*row) for row in connection.execute(query.order_by(events.c.id))]


def withdrawn_by(
    connection: Connection, action: str, asset_ids: Collection[str]
) -> list[StoredEvent]:
    """The assets' withdrawn events whose last change is `action`, unless their import is undone."""
    its_own = (
        changes.c.subject == "event",
        changes.c.subject_id == events.c.id.cast(events.c.key.type),
    )
    last = select(changes.c.action).where(*its_own).order_by(changes.c.id.desc()).limit(1)
    query = SELECT_EVENTS.where(
        events.c.asset_id.in_(asset_ids),
        events.c.withdrawn,
        last.scalar_subquery() == action,
        ~exists().where(imports.c.id == events.c.import_id, imports.c.undone_at.is_not(None)),
    )
    return [StoredEvent(*row) for row in connection.execute(query)]
