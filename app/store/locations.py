"""Where the assets stand, for the queries that are narrowed to a location."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, or_, select

from app.domain.locations import SEPARATOR, levels_of, with_parents
from app.store.tables.events import assets, groups

ASSET_LOCATION = assets.c.settings["location"].as_string()


def stands_within(*locations: str) -> ColumnElement[bool]:
    """For a query on `assets`: at one of the locations, or under it. No character is a wildcard."""
    path = ASSET_LOCATION + SEPARATOR
    return or_(*(func.starts_with(path, location + SEPARATOR) for location in locations))


def is_asset_within(asset_id: ColumnElement[Any], location: str) -> ColumnElement[bool]:
    """The same for a query on another table."""
    return asset_id.in_(select(assets.c.id).where(stands_within(location)).correlate(None))


def is_subject_within(
    scope: ColumnElement[Any], subject_id: ColumnElement[Any], locations: Collection[str]
) -> ColumnElement[bool]:
    """A fleet stands wherever one of its members does, so that its alarm reaches each place."""
    return or_(
        *(
            (scope == name)
            & subject_id.in_(select(column).where(stands_within(*locations)).correlate(None))
            for name, column in (("asset", assets.c.id), ("group", assets.c.group_id))
        )
    )


def asset_ids_within(connection: Connection, location: str) -> list[str]:
    return list(connection.scalars(select(assets.c.id).where(stands_within(location))))


def placed_assets(
    connection: Connection, group_id: str | None, location: str | None
) -> list[tuple[str, str | None, str | None, str | None, str | None]]:
    """Each asset's id, group and location, and when it entered service and was retired."""
    dates = (
        func.coalesce(*(table.c.settings[name].as_string() for table in (assets, groups)))
        for name in ("in_service_at", "retired_at")
    )
    query = (
        select(assets.c.id, assets.c.group_id, ASSET_LOCATION, *dates)
        .outerjoin_from(assets, groups, groups.c.id == assets.c.group_id)
        .where(assets.c.joined_to.is_(None))
    )
    if group_id:
        query = query.where(assets.c.group_id == group_id)
    if location:
        query = query.where(stands_within(location))
    return [tuple(row) for row in connection.execute(query)]


def all_locations(connection: Connection) -> list[str]:
    """Every location that has an asset at it or under it, each followed by those under it."""
    query = select(ASSET_LOCATION).distinct().where(assets.c.joined_to.is_(None))
    found = {each for location in connection.scalars(query) for each in with_parents(location)}
    return sorted(found, key=lambda location: (levels_of(location.casefold()), location))
