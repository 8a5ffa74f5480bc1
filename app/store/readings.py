"""Meter readings."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Connection, delete, func, literal, select, tuple_
from sqlalchemy.dialects.postgresql import insert

from app.screening.exposure import Reading
from app.store.sql import among
from app.store.tables.record import readings

_READING = [readings.c[name] for name in Reading._fields]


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
    """Oldest first, from the last one before `since`, so that the meter can be read there."""
    start = last_reading_time(connection, asset_id, unit, since) or since
    query = select(*_READING).filter_by(asset_id=asset_id, unit=unit)
    found = connection.execute(query.where(readings.c.at >= start).order_by(readings.c.at))
    return [Reading(*row) for row in found]


def copy_readings(connection: Connection, from_asset: str, to_asset: str) -> None:
    """The receiving asset's own readings stand where both have one."""
    theirs = select(literal(to_asset), readings.c.unit, *_READING)
    statement = insert(readings).from_select(
        ["asset_id", "unit", *Reading._fields], theirs.where(readings.c.asset_id == from_asset)
    )
    connection.execute(statement.on_conflict_do_nothing())


def save_readings(
    connection: Connection, asset_id: str, unit: str, given: Collection[Reading]
) -> None:
    """Each takes the place of any that the meter has at the same time."""
    statement = insert(readings)
    statement = statement.on_conflict_do_update(
        constraint=readings.primary_key,
        set_={name: statement.excluded[name] for name in Reading._fields[1:]},
    )
    meter = {"asset_id": asset_id, "unit": unit}
    connection.execute(statement, [meter | reading._asdict() for reading in given])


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
