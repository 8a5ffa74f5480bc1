"""The plant, its groups and its assets, with their stated settings."""

from collections.abc import Collection, Mapping

from sqlalchemy import (
    ARRAY,
    Connection,
    Table,
    Text,
    bindparam,
    case,
    cast,
    func,
    select,
    true,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from app.domain.settings import Stated
from app.domain.streams import Profile, Scope, Subject
from app.store.locations import stands_within
from app.store.postgres.sql import among, each_of, upsert
from app.store.tables.events import assets, groups, plant

_TABLES: dict[Scope, Table] = {"asset": assets, "group": groups}
_IDS = cast(bindparam("ids"), ARRAY(Text))
_WANTED = func.unnest(_IDS).table_valued("id", with_ordinality="place").render_derived()
# With its modes, a copy of the plant's settings for each asset would outweigh all the events.
_PLANT_ONCE = case((_WANTED.c.place == 1, plant.c.settings))
_ASSET_PROFILES = select(
    _WANTED.c.id, _PLANT_ONCE, groups.c.settings, assets.c.settings, assets.c.joined_to
).select_from(
    _WANTED.join(plant, true())
    .outerjoin(assets, assets.c.id == _WANTED.c.id)
    .outerjoin(groups, groups.c.id == assets.c.group_id)
)
_GROUP_PROFILES = select(_WANTED.c.id, plant.c.settings, groups.c.settings).select_from(
    _WANTED.join(plant, true()).outerjoin(groups, groups.c.id == _WANTED.c.id)
)
_JOINED = select(assets.c.id, assets.c.joined_to).where(
    among(assets.c.id, "ids"), assets.c.joined_to.is_not(None)
)
_ADD_MISSING = {
    scope: (
        insert(table)
        .from_select(["id", "settings"], select(each_of(table.c.id), func.jsonb_build_object()))
        .on_conflict_do_nothing()
    )
    for scope, table in _TABLES.items()
}


def asset_profiles(connection: Connection, asset_ids: Collection[str]) -> dict[str, Profile]:
    """A profile for every id, known or not."""
    found = connection.execute(_ASSET_PROFILES, {"ids": list(asset_ids)}).all()
    shared: Stated = next((row[1] for row in found if row[1] is not None), {})
    return {
        id_: Profile(Subject("asset", id_), own is not None, shared, group or {}, own or {}, joined)
        for id_, _, group, own, joined in found
    }


def profiles_of(connection: Connection, wanted: Collection[Subject]) -> dict[Subject, Profile]:
    """A profile for every subject, known or not."""
    asset_ids, group_ids = ([each.id for each in wanted if each.scope == of] for of in _TABLES)
    found = [*asset_profiles(connection, asset_ids).values()] if asset_ids else []
    if group_ids:
        found += (
            Profile(Subject("group", id_), own is not None, shared, {}, own or {})
            for id_, shared, own in connection.execute(_GROUP_PROFILES, {"ids": group_ids})
        )
    return {profile.subject: profile for profile in found}


def profile_of(connection: Connection, subject: Subject) -> Profile:
    return profiles_of(connection, [subject])[subject]


def joined_ids(connection: Connection, asset_ids: Collection[str]) -> dict[str, str]:
    """For each of these ids that has been joined to another, that other."""
    return dict(connection.execute(_JOINED, {"ids": list(asset_ids)}).all())


def other_ids(connection: Connection, asset_id: str) -> list[str]:
    """The ids that have been joined to this one."""
    query = select(assets.c.id).where(assets.c.joined_to == asset_id).order_by(assets.c.id)
    return list(connection.scalars(query))


def join_ids(connection: Connection, asset_id: str, target: str) -> None:
    """Point an id at `target`, and with it the ids that pointed at it."""
    follows = (assets.c.id == asset_id) | (assets.c.joined_to == asset_id)
    connection.execute(update(assets).where(follows).values(joined_to=target))


def free_ids(connection: Connection, target: str) -> None:
    connection.execute(update(assets).filter_by(joined_to=target).values(joined_to=None))


def member_ids(connection: Connection, group_ids: Collection[str]) -> list[str]:
    query = select(assets.c.id).where(among(assets.c.group_id, "ids"), assets.c.joined_to.is_(None))
    return list(connection.scalars(query.order_by(assets.c.id), {"ids": list(group_ids)}))


def fleets_of(connection: Connection, asset_ids: Collection[str]) -> set[str]:
    query = (
        select(groups.c.id)
        .join(assets, assets.c.group_id == groups.c.id)
        .where(among(assets.c.id, "ids"), groups.c.settings["fleet"].as_boolean())
    )
    return set(connection.scalars(query.distinct(), {"ids": list(asset_ids)}))


def all_ids(connection: Connection, scope: Scope) -> list[str]:
    table = _TABLES[scope]
    return list(connection.scalars(select(table.c.id).order_by(table.c.id)))


def settings_page(
    connection: Connection,
    scope: Scope,
    after: str,
    limit: int,
    group_id: str | None = None,
    location: str | None = None,
) -> list[tuple[str, Stated]]:
    table = _TABLES[scope]
    query = select(table.c.id, table.c.settings).where(table.c.id > after)
    if scope == "asset":
        query = query.where(assets.c.joined_to.is_(None))
    if group_id:
        query = query.where(assets.c.group_id == group_id)
    if location:
        query = query.where(stands_within(location))
    return list(connection.execute(query.order_by(table.c.id).limit(limit)).all())


def add_missing(connection: Connection, scope: Scope, ids: Collection[str]) -> None:
    if ids:
        connection.execute(_ADD_MISSING[scope], {"id": sorted(ids)})


def save_settings(connection: Connection, scope: Scope, settings: Mapping[str, Stated]) -> None:
    rows = [{"id": id_, "settings": own} for id_, own in settings.items()]
    upsert(connection, _TABLES[scope], rows)


def plant_settings(connection: Connection) -> Stated:
    stated: Stated = connection.execute(select(plant.c.settings)).scalar_one()
    return stated


def currency(connection: Connection) -> str | None:
    return plant_settings(connection).get("currency")


def needs_rescoring(connection: Connection) -> bool:
    return bool(connection.scalar(select(plant.c.needs_rescoring)))


def save_plant(connection: Connection, **values: object) -> None:
    connection.execute(update(plant).values(values))


def remembered_zone(connection: Connection, first: str) -> str:
    """The plant's stored time zone. On the first start, `first` is stored and returned."""
    if (stored := connection.scalar(select(plant.c.timezone))) is None:
        new = insert(plant).values(id=1, timezone=first, settings={})
        connection.execute(new.on_conflict_do_nothing())
        stored = connection.scalar(select(plant.c.timezone))
    return str(stored)
