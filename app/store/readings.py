"""Meter readings."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Connection, delete, func, select, tuple_, update
from sqlalchemy.dialects.postgresql import insert

from app.screening.exposure import Reading
from app.store.sql import among
from app.store.stream_events import BEGINNING
from app.store.tables.events import readings

_READING = [readings.c[name] for name in Reading._fields]
_OVER_A_DAY = timedelta(days=2)


def readings_by_meter(
    connection: Connection, asset_ids: Collection[str]
) -> dict[tuple[str, str], list[Reading]]:
    """Every reading, oldest first, by asset and unit."""
    query = select(readings.c.asset_id, readings.c.unit, *_READING).order_by(readings.c.at)
    meters = defaultdict(list)
    for asset_id, unit, *reading in connection.execute(
        query.where(among(readings.c.asset_id, "ids")), {"ids": list(asset_ids)}
    ):
        meters[asset_id, unit].append(Reading(*reading))
    return dict(meters)


def last_reading_time(
    connection: Connection, asset_id: str, unit: str, before: datetime
) -> datetime | None:
    query = select(func.max(readings.c.at)).filter_by(asset_id=asset_id, unit=unit)
    found: datetime | None = connection.scalar(query.where(readings.c.at < before))
    return found


def readings_since(
    connection: Connection, asset_id: str, unit: str, since: datetime
) -> list[Reading]:
    """Oldest first, from the last one before the day of `since`, so the meter can be read there."""
    since = max(since, BEGINNING + _OVER_A_DAY) - _OVER_A_DAY
    start = last_reading_time(connection, asset_id, unit, since) or since
    query = select(*_READING).filter_by(asset_id=asset_id, unit=unit)
    found = connection.execute(query.where(readings.c.at >= start).order_by(readings.c.at))
    return [Reading(*row) for row in found]


def move_readings(connection: Connection, from_asset: str, to_asset: str) -> None:
    """Where both have one at a time, the receiver's stands, and the other waits under its id."""
    other = readings.alias()
    taken = select(other).filter_by(asset_id=to_asset, unit=readings.c.unit, at=readings.c.at)
    is_theirs = readings.c.asset_id == from_asset
    moved = update(readings).where(is_theirs, ~taken.correlate(readings).exists())
    sent_as = func.coalesce(readings.c.joined_from, from_asset)
    connection.execute(moved.values(asset_id=to_asset, joined_from=sent_as))
    _send_back(connection, is_theirs & readings.c.joined_from.is_not(None))


def return_readings(connection: Connection, asset_id: str) -> None:
    """Undo `move_readings` for those that were sent as `asset_id`."""
    _send_back(connection, readings.c.joined_from == asset_id)


def _send_back(connection: Connection, chosen: ColumnElement[bool]) -> None:
    names = ["asset_id", "unit", *Reading._fields]
    taken = delete(readings).where(chosen)
    found = connection.execute(taken.returning(readings.c.joined_from, readings.c.unit, *_READING))
    _upsert(connection, [dict(zip(names, row, strict=True)) for row in found])


def save_readings(
    connection: Connection, asset_id: str, unit: str, sent_as: Mapping[Reading, str]
) -> None:
    """Each, given with the id that it was sent under, replaces any that the meter has then."""
    meter = {"asset_id": asset_id, "unit": unit}
    values = [
        meter | reading._asdict() | {"joined_from": None if id_ == asset_id else id_}
        for reading, id_ in sent_as.items()
    ]
    _upsert(connection, values)


def _upsert(connection: Connection, values: Sequence[Mapping[str, object]]) -> None:
    statement = insert(readings)
    statement = statement.on_conflict_do_update(
        constraint=readings.primary_key,
        set_={name: statement.excluded[name] for name in Reading._fields[1:]},
    )
    if values:
        connection.execute(statement, values)


def remove_reading(
    connection: Connection, asset_id: str, unit: str, at: datetime
) -> Reading | None:
    statement = delete(readings).filter_by(asset_id=asset_id, unit=unit, at=at)
    found = connection.execute(statement.returning(*_READING)).first()
    return Reading(*found) if found else None


def readings_page(
    connection: Connection, asset_id: str, limit: int, before: tuple[datetime, str] | None = None
) -> list[tuple[str, Reading]]:
    """Each with its unit, newest first. `before` is the last one's time and unit."""
    order = (readings.c.at, readings.c.unit)
    query = select(readings.c.unit, *_READING).filter_by(asset_id=asset_id)
    if before:
        query = query.where(tuple_(*order) < before)
    found = connection.execute(query.order_by(*(column.desc() for column in order)).limit(limit))
    return [(row[0], Reading(*row[1:])) for row in found]
