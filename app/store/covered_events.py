"""The events that each closed alarm covers: a person has seen them, so they open no other."""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, delete, func, insert, literal, select, update

from app.domain.streams import Scope, StreamKey
from app.screening.closings import CoveredEvent
from app.store.events import COUNTS
from app.store.postgres.sql import among
from app.store.tables.events import events
from app.store.tables.scores import alarms, covered_events

# It stays the same through a join or a separation, and changes when an event is moved.
SENT_FOR = func.coalesce(events.c.joined_from, events.c.asset_id)
_OF_ASSETS = among(events.c.asset_id, "asset_ids")
_COVERED = (
    select(events.c.id, events.c.occurred_at, events.c.asset_id, events.c.mode)
    .add_columns(covered_events.c.across_modes)
    .add_columns(*(alarms.c[name] for name in StreamKey._fields))
    .join_from(events, covered_events, covered_events.c.event_id == events.c.id)
    .join(alarms, (alarms.c.id == covered_events.c.alarm_id) & (alarms.c.kind == events.c.kind))
    .where(
        _OF_ASSETS,
        ~events.c.withdrawn,
        events.c.occurred_at >= bindparam("since"),
        events.c.occurred_at.between(covered_events.c.earliest, covered_events.c.latest),
        covered_events.c.asset_id == SENT_FOR,
        alarms.c.scope == bindparam("scope"),
    )
)


def covered_since(
    connection: Connection, scope: Scope, asset_ids: Collection[str], since: datetime
) -> list[CoveredEvent]:
    """These assets' events, once for each closing of that scope that still covers them."""
    given = {"scope": scope, "asset_ids": list(asset_ids), "since": since}
    return [
        CoveredEvent._make((*row[:-4], StreamKey(*row[-4:])))
        for row in connection.execute(_COVERED, given)
    ]


def cover(
    connection: Connection,
    alarm_id: int,
    asset_ids: Collection[str],
    key: StreamKey,
    leeway: timedelta,
    already: Collection[int],
    burst: tuple[datetime, datetime] | None,
) -> None:
    """Cover these assets' events that count, but for those `already` covered.

    Those within the first and last time of the `burst` are covered across modes.
    """
    at = events.c.occurred_at
    in_burst = at.between(*burst) if burst else literal(False)
    chosen = select(
        events.c.id, literal(alarm_id), SENT_FOR, at - leeway, at + leeway, in_burst
    ).where(_OF_ASSETS, events.c.kind == key.kind, COUNTS, ~among(events.c.id, "already"))
    if key.mode:
        chosen = chosen.where(events.c.mode == key.mode)
    chosen = chosen.params(asset_ids=list(asset_ids), already=list(already))
    connection.execute(insert(covered_events).from_select(covered_events.c.keys(), chosen))


def covered_across_modes(connection: Connection, alarm_id: int) -> dict[int, str | None]:
    """The mode of each such event of this closing, by its id."""
    query = select(events.c.id, events.c.mode).where(
        events.c.id == covered_events.c.event_id,
        covered_events.c.alarm_id == alarm_id,
        covered_events.c.across_modes,
    )
    return dict(connection.execute(query).all())


def keep_to_own_stream(connection: Connection, alarm_id: int, event_ids: Collection[int]) -> None:
    its = update(covered_events).filter_by(alarm_id=alarm_id).values(across_modes=False)
    connection.execute(its.where(among(covered_events.c.event_id, "ids")), {"ids": list(event_ids)})


def uncover(connection: Connection, alarm_id: int) -> None:
    connection.execute(delete(covered_events).filter_by(alarm_id=alarm_id))
