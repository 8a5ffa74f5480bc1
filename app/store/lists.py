"""Figures across the whole plant, for lists that people read."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, true, tuple_

from app.domain.settings import FAILURE
from app.domain.streams import StreamKey
from app.screening.levels import Level
from app.store.locations import ASSET_LOCATION, stands_within
from app.store.tables.events import assets, events, groups
from app.store.tables.scores import alarms, map_rows, streams

AssetOrder = Literal["id", "name", "group", "location", "rows", "last", "chance"]


class AssetLine(NamedTuple):
    """An asset with its newest row of failures."""

    id: str
    name: str | None
    group_id: str | None
    location: str | None
    rows: int | None
    last_at: datetime | None
    chance: float | None
    alarm_level: Level | None
    """The worst level among its open alarms, under any mode or kind."""


class GroupLine(NamedTuple):
    id: str
    name: str | None
    is_fleet: bool | None
    members: int
    open_alarms: int


_ASSET_NAME = assets.c.settings["name"].as_string()
_NEWEST = (
    select(map_rows.c.position, map_rows.c.at, map_rows.c.chance)
    .where(map_rows.c.series == streams.c.series)
    .order_by(map_rows.c.at.desc(), map_rows.c.position.desc())
    .limit(1)
    .lateral()
)
_ITS_FAILURES = (
    (streams.c.scope == "asset")
    & (streams.c.subject_id == assets.c.id)
    & (streams.c.kind == FAILURE)
    & (streams.c.mode == "")
)
# "alarm" sorts before "watch".
_OPEN_LEVEL = (
    select(func.min(alarms.c.level))
    .filter_by(scope="asset", subject_id=assets.c.id, ended_at=None)
    .correlate(assets)
    .scalar_subquery()
)
_ORDERS: dict[AssetOrder, ColumnElement[Any]] = {
    "id": assets.c.id,
    "name": func.lower(_ASSET_NAME),
    "group": assets.c.group_id,
    "location": func.lower(ASSET_LOCATION),
    "rows": _NEWEST.c.position,
    "last": _NEWEST.c.at,
    "chance": _NEWEST.c.chance,
}


def _has_words(search: str, *columns: ColumnElement[Any]) -> list[ColumnElement[bool]]:
    # Ids are in the C collation, which knows the case of ASCII letters only.
    text = func.concat_ws(" ", *(column.collate("default") for column in columns))
    return [text.icontains(word, autoescape=True) for word in search.split()]


def find_assets(
    connection: Connection,
    search: str,
    group_id: str | None,
    location: str | None,
    order: AssetOrder,
    descending: bool,
    page: slice,
) -> tuple[list[AssetLine], int]:
    """One page of the assets that match, and how many match."""
    wanted = _has_words(search, assets.c.id, _ASSET_NAME, assets.c.group_id, ASSET_LOCATION)
    wanted.append(assets.c.joined_to.is_(None))
    if group_id:
        wanted.append(assets.c.group_id == group_id)
    if location:
        wanted.append(stands_within(location))
    key = _ORDERS[order].desc() if descending else _ORDERS[order].asc()
    query = (
        select(assets.c.id, _ASSET_NAME, assets.c.group_id, ASSET_LOCATION, _NEWEST, _OPEN_LEVEL)
        .select_from(assets)
        .outerjoin(streams, _ITS_FAILURES)
        .outerjoin(_NEWEST, true())
        .where(*wanted)
        .order_by(key.nulls_last(), assets.c.id)
        .slice(page.start, page.stop)
    )
    total = connection.execute(select(func.count()).where(*wanted)).scalar_one()
    return [AssetLine(*row) for row in connection.execute(query)], total


def find_groups(connection: Connection, search: str, page: slice) -> tuple[list[GroupLine], int]:
    name = groups.c.settings["name"].as_string()
    wanted = _has_words(search, groups.c.id, name)
    in_group = (assets.c.group_id == groups.c.id) & assets.c.joined_to.is_(None)
    members = select(func.count()).select_from(assets).where(in_group)
    in_alarm = members.where(_OPEN_LEVEL == "alarm")
    counts = (members.scalar_subquery(), in_alarm.scalar_subquery())
    query = select(groups.c.id, name, groups.c.settings["fleet"].as_boolean(), *counts)
    query = query.where(*wanted).order_by(groups.c.id).slice(page.start, page.stop)
    total = connection.execute(select(func.count()).select_from(groups).where(*wanted)).scalar_one()
    return [GroupLine(*row) for row in connection.execute(query)], total


def last_order_received(connection: Connection) -> datetime | None:
    query = select(events.c.received_at).where(~events.c.withdrawn)
    newest: datetime | None = connection.scalar(query.order_by(events.c.id.desc()).limit(1))
    return newest


def levels_since(
    connection: Connection, keys: Collection[StreamKey], since: datetime, most: int
) -> dict[StreamKey, list[tuple[datetime, Level]]]:
    """The time and level of each stream's newest rows."""
    recent = (
        select(map_rows.c.at, map_rows.c.level)
        .where(map_rows.c.series == streams.c.series, map_rows.c.at >= since)
        .order_by(map_rows.c.at.desc())
        .limit(most)
        .lateral()
    )
    key = [streams.c[name] for name in StreamKey._fields]
    query = (
        select(*key, recent).select_from(streams.join(recent, true())).where(tuple_(*key).in_(keys))
    )
    found: dict[StreamKey, list[tuple[datetime, Level]]] = {each: [] for each in keys}
    for *its_key, at, level in connection.execute(query):
        found[StreamKey(*its_key)].append((at, level))
    return found
