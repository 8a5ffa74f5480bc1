"""What a backtest reads besides the streams."""

from collections.abc import Collection
from typing import Any, Literal

from sqlalchemy import Connection, select

from app.store.events import COUNTS
from app.store.postgres.sql import among
from app.store.tables.events import events
from app.store.tables.scores import streams


def values_by_event(
    connection: Connection, name: Literal["cost", "mode"], asset_ids: Collection[str], kind: str
) -> dict[int, Any]:
    """The costs or the modes of these assets' events that count and have one."""
    query = select(events.c.id, events.c[name]).where(
        among(events.c.asset_id, "ids"), events.c.kind == kind, events.c[name].is_not(None), COUNTS
    )
    return dict(connection.execute(query, {"ids": list(asset_ids)}).all())


def kinds(connection: Connection) -> list[str]:
    return list(connection.scalars(select(streams.c.kind).distinct().order_by(streams.c.kind)))
