"""Moves stored dates when the plant's time zone changes, since each is stored as a midnight."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection, func, select, union, update

from app.store.tables.events import events, readings


def are_any_stored(connection: Connection) -> bool:
    return bool(connection.scalar(select(select(events).exists() | select(readings).exists())))


def possible_starts(connection: Connection) -> list[datetime]:
    """The stored instants that may stand for a date. Any reading's may, since it does not say."""
    dated = select(events.c.occurred_at).where(~events.c.has_time)
    return list(connection.scalars(union(dated, select(readings.c.at))))


def shift(connection: Connection, moves: Mapping[datetime, datetime]) -> None:
    """One statement a table, so that nothing moves twice."""
    if not moves:
        return
    listed = func.unnest(list(moves), list(moves.values()))
    pairs = listed.table_valued("old", "new").render_derived()
    dated = update(events).where(~events.c.has_time, events.c.occurred_at == pairs.c.old)
    connection.execute(dated.values(occurred_at=pairs.c.new, revision=events.c.revision + 1))
    # A reading that already has that time keeps it, and the dated one stays where it was.
    other = readings.alias()
    taken = select(other).filter_by(asset_id=readings.c.asset_id, unit=readings.c.unit)
    is_free = ~taken.where(other.c.at == pairs.c.new).correlate(readings, pairs).exists()
    connection.execute(
        update(readings).where(readings.c.at == pairs.c.old, is_free).values(at=pairs.c.new)
    )
