"""Events in time order: for the scorer, and for people to read."""

from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, bindparam, func, select, tuple_

from app.domain.events import StoredEvent
from app.domain.settings import FAILURE
from app.screening.exposure import Event
from app.store.events import COUNTS, SELECT_EVENTS
from app.store.postgres.sql import among
from app.store.tables.events import events

BEGINNING = datetime(1, 1, 2, tzinfo=UTC)

_FOR_SCORING: list[ColumnElement[Any]] = [
    events.c.occurred_at,
    *(events.c[name] for name in Event._fields[1:]),
]
_OF_ASSETS = among(events.c.asset_id, "asset_ids")
_SINCE = select(*_FOR_SCORING).where(
    _OF_ASSETS,
    events.c.kind == bindparam("kind"),
    events.c.occurred_at >= bindparam("since"),
    COUNTS,
)
_OF_MODE_SINCE = _SINCE.where(events.c.mode == bindparam("of_mode"))
_COUNTED = select(events.c.asset_id, events.c.kind, events.c.mode, *_FOR_SCORING).where(
    _OF_ASSETS, COUNTS
)


def counted_since(
    connection: Connection,
    asset_ids: Collection[str],
    kind: str,
    since: datetime = BEGINNING,
    mode: str = "",
) -> list[Event]:
    """The events of these assets that count, as one sorted stream."""
    given = {"asset_ids": list(asset_ids), "kind": kind, "since": since, "of_mode": mode}
    found = connection.execute(_OF_MODE_SINCE if mode else _SINCE, given)
    return sorted(map(Event._make, found))


def counted_by_stream(
    connection: Connection, asset_ids: Collection[str], by_mode: Collection[str] = ()
) -> dict[tuple[str, str, str], list[Event]]:
    """The sorted events that count, by asset, kind and mode.

    All are under the empty mode. The failures of the assets in `by_mode` are under their own too.
    """
    streams = defaultdict(list)
    for row in connection.execute(_COUNTED, {"asset_ids": list(asset_ids)}):
        asset_id, kind, mode = row[:3]
        streams[asset_id, kind, ""].append(event := Event._make(row[3:]))
        if mode and kind == FAILURE and asset_id in by_mode:
            streams[asset_id, kind, mode].append(event)
    return {key: sorted(stream) for key, stream in streams.items()}


def event_counts(connection: Connection, asset_ids: Collection[str]) -> dict[str, int]:
    query = select(events.c.asset_id, func.count()).where(_OF_ASSETS).group_by(events.c.asset_id)
    return dict(connection.execute(query, {"asset_ids": list(asset_ids)}).all())


def kinds_of(connection: Connection, asset_ids: Collection[str]) -> set[str]:
    query = select(events.c.kind).where(_OF_ASSETS).distinct()
    return set(connection.scalars(query, {"asset_ids": list(asset_ids)}))


def newest_times(connection: Connection, limit: int) -> list[datetime]:
    """When the plant's newest events occurred, oldest first."""
    query = select(events.c.occurred_at).where(COUNTS).order_by(events.c.occurred_at.desc())
    return list(connection.scalars(query.limit(limit)))[::-1]


def events_page(
    connection: Connection,
    asset_ids: Collection[str] | None,
    kind: str | None,
    limit: int,
    before: tuple[datetime, int] | None = None,
    since: datetime = BEGINNING,
    mode: str = "",
) -> list[StoredEvent]:
    """Newest first, cancelled and excluded ones too. `before` is the last one's time and id."""
    query = SELECT_EVENTS.where(~events.c.withdrawn, events.c.occurred_at >= since)
    if asset_ids is not None:
        query = query.where(_OF_ASSETS).params(asset_ids=list(asset_ids))
    if kind:
        query = query.where(events.c.kind == kind)
    if mode:
        query = query.where(events.c.mode == mode)
    if before:
        query = query.where(tuple_(events.c.occurred_at, events.c.id) < before)
    query = query.order_by(events.c.occurred_at.desc(), events.c.id.desc()).limit(limit)
    return [StoredEvent(*row) for row in connection.execute(query)]


def median_cost(
    connection: Connection, asset_ids: Collection[str], kind: str, mode: str = ""
) -> float | None:
    """Of the events that count. A cost of zero is left out, since it is one not yet booked."""
    median = func.percentile_cont(0.5).within_group(events.c.cost)
    query = select(median).where(_OF_ASSETS, events.c.kind == kind, events.c.cost > 0, COUNTS)
    if mode:
        query = query.where(events.c.mode == mode)
    found: float | None = connection.scalar(query, {"asset_ids": list(asset_ids)})
    return found


def busy_streams(connection: Connection, since: datetime, least: int) -> list[tuple[str, str]]:
    """Each asset and kind with at least so many events that count since then."""
    key = (events.c.asset_id, events.c.kind)
    query = select(*key).where(events.c.occurred_at >= since, COUNTS).group_by(*key)
    return sorted(map(tuple, connection.execute(query.having(func.count() >= least))))


def values_by_event(
    connection: Connection, name: Literal["cost", "mode"], asset_ids: Collection[str], kind: str
) -> dict[int, Any]:
    """The costs or the modes of these assets' events that count and have one."""
    query = select(events.c.id, events.c[name]).where(
        _OF_ASSETS, events.c.kind == kind, events.c[name].is_not(None), COUNTS
    )
    return dict(connection.execute(query, {"asset_ids": list(asset_ids)}).all())
