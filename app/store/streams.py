"""Streams: which series holds each one's rows, and the lock that makes its writers take turns."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, exists, func, literal_column, select, update
from sqlalchemy.dialects.postgresql import insert

from app.domain.settings import FAILURE
from app.domain.streams import Scope, StreamKey, Subject
from app.store.postgres.sql import among, each_of
from app.store.tables.events import events
from app.store.tables.scores import map_rows, series_ids, streams


class StoredStream(NamedTuple):
    series: int
    version: int
    open_alarm_id: int | None


_STORED = [streams.c[name] for name in StoredStream._fields]
_KEY = [streams.c[name] for name in StreamKey._fields]
_CLAIM = (
    insert(streams)
    .values(series=series_ids.next_value(), version=1)
    .on_conflict_do_update(constraint=streams.primary_key, set_={"version": streams.c.version + 1})
    .returning(*_STORED)
)
_OF_SUBJECTS = (streams.c.scope == bindparam("scope")) & among(streams.c.subject_id, "ids")
_STREAMS = select(*_KEY, *_STORED).where(_OF_SUBJECTS)
_VERSIONS = select(streams.c.subject_id, streams.c.version).where(
    _OF_SUBJECTS, streams.c.kind == FAILURE, streams.c.mode == ""
)
_LISTED = insert(streams).from_select(
    [*StreamKey._fields, "series", "version"],
    select(*(each_of(column) for column in (*_KEY, streams.c.series)), literal_column("1")),
)
_POINT = _LISTED.on_conflict_do_update(
    constraint=streams.primary_key, set_={"series": _LISTED.excluded.series}
)
_SET_ALARM = update(streams).where(*(column == bindparam(f"of_{column.name}") for column in _KEY))


def claim(connection: Connection, key: StreamKey) -> StoredStream:
    """Lock a stream until the transaction ends, making it if need be, and raise its version."""
    return StoredStream(*connection.execute(_CLAIM, key._asdict()).one())


def claim_subject(connection: Connection, subject: Subject) -> StoredStream:
    """Lock an asset or a fleet. One lock, on its failure stream, serves for all its streams."""
    return claim(connection, StreamKey(*subject, FAILURE))


def streams_of(
    connection: Connection, scope: Scope, ids: Collection[str]
) -> dict[StreamKey, StoredStream]:
    found = connection.execute(_STREAMS, {"scope": scope, "ids": list(ids)})
    return {StreamKey(*row[: len(_KEY)]): StoredStream(*row[len(_KEY) :]) for row in found}


def series_of(connection: Connection, keys: Collection[StreamKey]) -> dict[StreamKey, int]:
    """The series that holds each stream's rows. One that was never scored is left out."""
    found: dict[StreamKey, StoredStream] = {}
    for scope in sorted({key.scope for key in keys}):
        found |= streams_of(connection, scope, {key.subject_id for key in keys})
    return {key: found[key].series for key in keys if key in found}


def modes_changed_since(connection: Connection, asset_id: str, since: datetime) -> list[str]:
    """The asset's failure modes that have an event or a row at or after that time."""
    with_events = select(events.c.mode).where(
        events.c.asset_id == asset_id, events.c.kind == FAILURE, events.c.occurred_at >= since
    )
    has_rows = exists().where(map_rows.c.series == streams.c.series, map_rows.c.at >= since)
    with_rows = select(streams.c.mode).filter_by(scope="asset", subject_id=asset_id).where(has_rows)
    return sorted(filter(None, connection.scalars(with_events.union(with_rows))))


def versions_of(connection: Connection, scope: Scope, ids: Collection[str]) -> dict[str, int]:
    return dict(connection.execute(_VERSIONS, {"scope": scope, "ids": list(ids)}).all())


def new_series(connection: Connection, count: int) -> list[int]:
    query = select(series_ids.next_value()).select_from(func.generate_series(1, count))
    return list(connection.scalars(query))


def point_at(connection: Connection, series: Mapping[StreamKey, int]) -> None:
    keys = {name: [key[index] for key in series] for index, name in enumerate(StreamKey._fields)}
    connection.execute(_POINT, {**keys, "series": list(series.values())})


def set_open_alarms(connection: Connection, alarm_ids: Mapping[StreamKey, int | None]) -> None:
    parameters = [_of(key) | {"open_alarm_id": alarm_id} for key, alarm_id in alarm_ids.items()]
    if parameters:
        connection.execute(_SET_ALARM, parameters)


def _of(key: StreamKey) -> dict[str, object]:
    return {f"of_{name}": value for name, value in key._asdict().items()}


def all_kinds(connection: Connection) -> list[str]:
    return list(connection.scalars(select(streams.c.kind).distinct().order_by(streams.c.kind)))
