"""Events in time order: for the scorer, and for people to read."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from statistics import median
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, and_, func, select, tuple_

from app.domain.events import StoredEvent
from app.domain.settings import FAILURE
from app.domain.streams import EventSelection, StreamKey
from app.screening.exposure import Event
from app.store.events import COUNTS, SELECT_EVENTS
from app.store.postgres.sql import Lookups, among
from app.store.tables.events import events

BEGINNING = datetime(1, 1, 2, tzinfo=UTC)

_FOR_SCORING: list[ColumnElement[Any]] = [
    events.c.occurred_at,
    *(events.c[name] for name in Event._fields[1:]),
]
_OF_ASSETS = among(events.c.asset_id, "asset_ids")
_SELECTED = {"asset_id": events.c.asset_id, "kind": events.c.kind, "mode": events.c.mode}


def _is_selected(given: Any) -> ColumnElement[bool]:
    of_mode = (given.mode == "") | (events.c.mode == given.mode)
    return and_(events.c.asset_id == given.asset_id, events.c.kind == given.kind, of_mode, COUNTS)


_SINCE = Lookups(
    lambda given: select(*_FOR_SCORING).where(
        _is_selected(given), events.c.occurred_at >= given.at
    ),
    **_SELECTED,
    at=events.c.occurred_at,
)
_COSTS = Lookups(
    lambda given: select(events.c.cost).where(_is_selected(given), events.c.cost > 0), **_SELECTED
)
_COUNTED = select(events.c.asset_id, events.c.kind, events.c.mode, *_FOR_SCORING).where(
    _OF_ASSETS, COUNTS
)


def counted_since(
    connection: Connection, wanted: Sequence[tuple[EventSelection, datetime]]
) -> list[list[Event]]:
    """For each selection, its events that count from that time on, sorted."""
    return [sorted(map(Event._make, rows)) for rows in _for_each(connection, _SINCE, wanted)]


def _for_each(
    connection: Connection,
    lookups: Lookups,
    wanted: Sequence[tuple[EventSelection, *tuple[Any, ...]]],
) -> list[list[Sequence[Any]]]:
    """Look up each asset of each selection, and put a selection's rows together."""
    asked = [(id_, *each[1:], *more) for each, *more in wanted for id_ in each.asset_ids]
    found = iter(lookups(connection, asked))
    return [[row for _ in each.asset_ids for row in next(found)] for each, *_ in wanted]


def counted_by_stream(
    connection: Connection, asset_ids: Collection[str], by_mode: Collection[str] = ()
) -> dict[StreamKey, list[Event]]:
    """The sorted events that count, by stream.

    All are under the empty mode. The failures of the assets in `by_mode` are under their own too.
    """
    streams = defaultdict(list)
    for row in connection.execute(_COUNTED, {"asset_ids": list(asset_ids)}).all():
        asset_id, kind, mode = row[:3]
        streams[asset_id, kind, ""].append(event := Event._make(row[3:]))
        if mode and kind == FAILURE and asset_id in by_mode:
            streams[asset_id, kind, mode].append(event)
    return {StreamKey("asset", *key): sorted(stream) for key, stream in streams.items()}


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


def median_costs(connection: Connection, wanted: Sequence[EventSelection]) -> list[float | None]:
    """Of the events that count. A cost of zero is left out, since it is one not yet booked."""
    found = _for_each(connection, _COSTS, [(each,) for each in wanted])
    return [median(cost for (cost,) in rows) if rows else None for rows in found]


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
