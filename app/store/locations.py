"""Where the assets stand, for the queries that are narrowed to a location."""

from typing import Any

from sqlalchemy import ColumnElement, func, select

from app.domain.locations import SEPARATOR
from app.store.tables.events import assets

ASSET_LOCATION = assets.c.settings["location"].as_string()


def stands_within(location: str) -> ColumnElement[bool]:
    """For a query on `assets`: at the location, or under it. No character is a wildcard."""
    return func.starts_with(ASSET_LOCATION + SEPARATOR, location + SEPARATOR)


def is_asset_within(asset_id: ColumnElement[Any], location: str) -> ColumnElement[bool]:
    """The same for a query on another table."""
    return asset_id.in_(select(assets.c.id).where(stands_within(location)).correlate(None))
