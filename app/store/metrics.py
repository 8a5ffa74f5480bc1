"""Figures for a monitor, which asks often: none costs more as the events grow."""

from datetime import datetime

from sqlalchemy import Connection, func, select, text

from app.store.tables.events import events

COUNTED_EXACTLY = 100_000
_ESTIMATE = text("""
    SELECT greatest(reltuples::bigint, pg_stat_get_live_tuples(oid))
    FROM pg_class WHERE oid = 'events'::regclass
""")


def event_count(connection: Connection) -> int:
    """Exact up to `COUNTED_EXACTLY`, and Postgres's own running estimate past it."""
    estimate: int = connection.execute(_ESTIMATE).scalar_one()
    if estimate > COUNTED_EXACTLY:
        return estimate
    return connection.execute(select(func.count()).select_from(events)).scalar_one()


def last_event_received_at(connection: Connection) -> datetime | None:
    newest = select(events.c.received_at).order_by(events.c.id.desc()).limit(1)
    received_at: datetime | None = connection.scalar(newest)
    return received_at
