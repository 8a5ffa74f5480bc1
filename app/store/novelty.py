"""Tells in one round trip that an order is simply new, as most posted ones are."""

from collections.abc import Collection

from sqlalchemy import Connection, exists, select

from app.store.sql import among
from app.store.tables.events import assets, events, waiting_statuses

_KNOWN = select(
    exists().where(among(events.c.key, "keys"))
    | exists().where(among(waiting_statuses.c.key, "keys"))
    | exists().where(among(assets.c.id, "asset_ids"), assets.c.joined_to.is_not(None))
)


def is_all_new(connection: Connection, keys: Collection[str], asset_ids: Collection[str]) -> bool:
    """No event or waiting status has one of these keys, and none of these assets is joined."""
    [(is_known,)] = connection.execute(_KNOWN, {"keys": list(keys), "asset_ids": list(asset_ids)})
    return not is_known
