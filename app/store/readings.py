"""Meter readings."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Select, delete, func, select, tuple_, update

from app.screening.exposure import Reading
from app.store.postgres.sql import Lookups, among, upsert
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


def _from_last_before(given: Any) -> Select[Any]:
    earlier = readings.alias()
    start = select(func.max(earlier.c.at)).filter_by(asset_id=given.asset_id, unit=given.unit)
    last = start.where(earlier.c.at < given.at).correlate_except(earlier).scalar_subquery()
    of_meter = select(*_READING).filter_by(asset_id=given.asset_id, unit=given.unit)
    return of_meter.where(readings.c.at >= func.coalesce(last, given.at))


_SINCE = Lookups(
    _from_last_before, **{name: readings.c[name] for name in ("asset_id", "unit", "at")}
)


def readings_since(
    connection: Connection, wanted: Sequence[tuple[str, str, datetime]]
) -> list[list[Reading]]:
    """For each asset, unit and time, the readings from the last one before that day on.

    The meter can then be read at that time. They come oldest first.
    """
    asked = [(*meter, max(at, BEGINNING + _OVER_A_DAY) - _OVER_A_DAY) for *meter, at in wanted]
    return [sorted(map(Reading._make, rows)) for rows in _SINCE(connection, asked)]


def move_readings(connection: Connection, from_asset: str, to_asset: str) -> None:
    """For a join. A reading at a time when `to_asset` has its own stays under its former id."""
    other = readings.alias()
    taken = select(other).filter_by(asset_id=to_asset, unit=readings.c.unit, at=readings.c.at)
    moved = update(readings).where(
        readings.c.asset_id == from_asset, ~taken.correlate(readings).exists()
    )
    sent_as = func.coalesce(readings.c.joined_from, from_asset)
    connection.execute(moved.values(asset_id=to_asset, joined_from=sent_as))
    return_readings(connection, from_asset)


def return_readings(connection: Connection, asset_id: str) -> None:
    """Give each of an asset's readings that was sent under a joined id back to that id."""
    names = ["asset_id", "unit", *Reading._fields]
    taken = delete(readings).filter_by(asset_id=asset_id).where(readings.c.joined_from.is_not(None))
    found = connection.execute(taken.returning(readings.c.joined_from, readings.c.unit, *_READING))
    upsert(connection, readings, [dict(zip(names, row, strict=True)) for row in found])


def save_readings(
    connection: Connection, asset_id: str, unit: str, sent_as: Mapping[Reading, str]
) -> None:
    """Store readings, replacing any at the same time. `sent_as` has the asset id sent with each."""
    meter = {"asset_id": asset_id, "unit": unit}
    values = [
        meter | reading._asdict() | {"joined_from": None if id_ == asset_id else id_}
        for reading, id_ in sent_as.items()
    ]
    upsert(connection, readings, values)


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
