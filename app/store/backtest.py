"""What a backtest reads besides the streams."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from app.store.events import COUNTS
from app.store.sql import among
from app.store.tables.events import events
from app.store.tables.scores import streams


def costs_by_event(
    connection: Connection, asset_ids: Collection[str], kind: str
) -> dict[int, float]:
    """The events of these assets that count and have a cost."""
    query = select(events.c.id, events.c.cost).where(
        among(events.c.asset_id, "ids"), events.c.kind == kind, events.c.cost.is_not(None), COUNTS
    )
    return dict(connection.execute(query, {"ids": list(asset_ids)}).all())


def kinds(connection: Connection) -> list[str]:
    return list(connection.scalars(select(streams.c.kind).distinct().order_by(streams.c.kind)))
