"""The stored rows of each map."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Select, bindparam, delete, literal_column, select, tuple_

from app.eip.chance import ALARM_LOOKBACK
from app.screening.scorer import Row
from app.store.postgres.sql import Lookups, among, each_of, insert_many
from app.store.tables.scores import map_rows, stale_series

_P = Row._fields.index("p")
_PLAIN = [name for name in Row._fields if name != "p"]
_CELLS = [f"p{k}" for k in range(1, ALARM_LOOKBACK + 1)]
_COLUMNS = ["series", *_PLAIN, *_CELLS]
_NO_CELLS = (None,) * ALARM_LOOKBACK

_SELECT = select(*(map_rows.c[name] for name in _COLUMNS))
_IN_SERIES = map_rows.c.series == bindparam("series")
_OLDEST_FIRST = (map_rows.c.at, map_rows.c.position)
_NEWEST = _SELECT.where(_IN_SERIES).order_by(*(column.desc() for column in _OLDEST_FIRST))
_LAST_SIX = _NEWEST.limit(literal_column(str(ALARM_LOOKBACK)))
_LAST_BEFORE = _LAST_SIX.where(map_rows.c.at < bindparam("at"))
_SINCE = map_rows.c.at >= bindparam("at")
END = datetime(9999, 12, 30, tzinfo=UTC)


def _of_series(given: Any) -> Select[Any]:
    return _SELECT.where(map_rows.c.series == given.series)


_BEFORE_EACH = Lookups(
    lambda given: (
        _of_series(given)
        .where(map_rows.c.at < given.at)
        .order_by(*(column.desc() for column in _OLDEST_FIRST))
        .limit(given.most)
    ),
    series=map_rows.c.series,
    at=map_rows.c.at,
    most=map_rows.c.position,
)
_BETWEEN_EACH = Lookups(
    lambda given: _of_series(given).where(map_rows.c.at.between(given.start, given.stop)),
    series=map_rows.c.series,
    start=map_rows.c.at,
    stop=map_rows.c.at,
)


def _as_row(stored: Sequence[Any]) -> Row:
    plain, cells = stored[1:-ALARM_LOOKBACK], tuple(stored[-ALARM_LOOKBACK:])
    return Row._make((*plain[:_P], cells[: ALARM_LOOKBACK - cells.count(None)], *plain[_P:]))


def last_rows(connection: Connection, series: int, before: datetime | None = None) -> list[Row]:
    """Enough of the newest rows to score the next, oldest first."""
    found = connection.execute(
        _LAST_BEFORE if before else _LAST_SIX, {"series": series, "at": before}
    )
    return [_as_row(row) for row in found][::-1]


def rows_page(
    connection: Connection, series: int, limit: int, before: int | datetime | None = None
) -> list[Row]:
    """The newest rows before a position or a time, oldest first."""
    query = _NEWEST.limit(limit)
    if before is not None:
        query = query.where(map_rows.c["position" if isinstance(before, int) else "at"] < before)
    return [_as_row(row) for row in connection.execute(query, {"series": series})][::-1]


def rows_since(connection: Connection, series: int, since: datetime) -> list[Row]:
    query = _SELECT.where(_IN_SERIES, _SINCE).order_by(*_OLDEST_FIRST)
    return [_as_row(row) for row in connection.execute(query, {"series": series, "at": since})]


def rows_before(
    connection: Connection, wanted: Sequence[tuple[int, datetime, int]]
) -> list[list[Row]]:
    """For each series, time and number, so many of the newest rows before then, oldest first."""
    return [sorted(map(_as_row, found)) for found in _BEFORE_EACH(connection, wanted)]


def rows_between(
    connection: Connection, wanted: Sequence[tuple[int, datetime, datetime]]
) -> list[list[Row]]:
    """For each series, its rows from one time to another, both included, oldest first."""
    return [sorted(map(_as_row, found)) for found in _BETWEEN_EACH(connection, wanted)]


def rows_by_series(connection: Connection, series: Collection[int]) -> dict[int, list[Row]]:
    query = _SELECT.where(among(map_rows.c.series, "series")).order_by(*_OLDEST_FIRST)
    found = defaultdict(list)
    for row in connection.execute(query, {"series": list(series)}).all():
        found[row[0]].append(_as_row(row))
    return dict(found)


def rows_of_events(
    connection: Connection, places: Sequence[tuple[int, datetime, int]]
) -> list[Row]:
    """Each place is a series, and the time and id of an event. A merged event has no row."""
    columns = (map_rows.c.series, map_rows.c.at, map_rows.c.event_id)
    query = _SELECT.where(tuple_(*columns).in_(select(*map(each_of, columns))))
    lists = {each.name: [place[index] for place in places] for index, each in enumerate(columns)}
    return [_as_row(row) for row in connection.execute(query, lists)]


def insert_rows(connection: Connection, rows: Mapping[int, Sequence[Row]]) -> None:
    """Store rows, given by series."""
    flat = (
        (series, *row[:_P], *row[_P + 1 :], *row.p, *_NO_CELLS[len(row.p) :])
        for series, its_rows in rows.items()
        for row in its_rows
    )
    insert_many(connection, map_rows, _COLUMNS, flat)


def delete_rows_since(connection: Connection, series: int, since: datetime) -> None:
    connection.execute(delete(map_rows).where(_IN_SERIES, _SINCE), {"series": series, "at": since})


def mark_stale(connection: Connection, series: Collection[int]) -> None:
    insert_many(connection, stale_series, ["series"], [(each,) for each in series])


def sweep_stale(connection: Connection) -> None:
    """Delete the rows that rebuilds have replaced."""
    free = select(stale_series.c.series).with_for_update(skip_locked=True)
    taken = delete(stale_series).where(stale_series.c.series.in_(free))
    if series := list(connection.scalars(taken.returning(stale_series.c.series))):
        stale = among(map_rows.c.series, "series")
        connection.execute(delete(map_rows).where(stale), {"series": series})
