"""The settings of the plant, its groups and its assets, and joining two ids of one asset."""

from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, model_validator

from app.domain.fields import AssetId, Id
from app.domain.locations import Location
from app.domain.settings import AssetSettings, GroupSettings, PlantSettings, Stated, resolve_rules
from app.domain.streams import Profile, Scope, Subject
from app.errors import InputError
from app.store import audit, subjects
from app.web.api.common import Cursor, Limit, Page, Reasoned, RecordId, next_cursor, read_cursor
from app.web.api.shapes import ChangeOut
from app.web.middleware.access import Engineer, Running, Viewer
from app.workflows.admin import configure, mode_sorting
from app.workflows.events import corrections
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Service

router = APIRouter(tags=["settings"])


class _Described(BaseModel):
    id: str
    effective: dict[str, Any] | None = Field(
        None, description="What holds for failures, after inheritance. Lists leave it out."
    )


class AssetOut(AssetSettings, _Described):
    pass


class GroupOut(GroupSettings, _Described):
    pass


class _Resendable(BaseModel):
    """Passes over the read-only fields, so that what was read can be changed and sent back."""

    @model_validator(mode="before")
    @classmethod
    def _drop_read_only(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        return {name: value for name, value in data.items() if name not in _Described.model_fields}


class AssetIn(AssetSettings, _Resendable):
    pass


class GroupIn(GroupSettings, _Resendable):
    pass


class PlantIn(PlantSettings):
    timezone: Id | None = Field(None, exclude=True, description="If given, the plant's own.")


class PlantOut(PlantSettings):
    timezone: str


class Join(Reasoned):
    into: AssetId


class Moved(BaseModel):
    events_moved: int


def _described(profile: Profile) -> Stated:
    effective = resolve_rules(profile.layers).as_stated()
    return profile.own | {"id": profile.subject.id, "effective": effective}


def _listed(
    service: Service, scope: Scope, limit: int, after: str | None, **wanted: str | None
) -> Stated:
    with service.reading() as transaction:
        place = read_cursor(after, Id) or ""
        found = subjects.settings_page(transaction.connection, scope, place, limit + 1, **wanted)
    items = [own | {"id": id_} for id_, own in found[:limit]]
    return {"items": items, "next": next_cursor(found, limit, lambda each: each[0])}


def _is_patch(request: Request) -> bool:
    return request.method == "PATCH"


@router.get("/settings")
def get_plant(service: Running, _: Viewer) -> PlantOut:
    """What every group and asset inherits."""
    with service.reading() as transaction:
        return PlantOut(
            **subjects.plant_settings(transaction.connection), timezone=transaction.zone.key
        )


@router.put("/settings")
@router.patch("/settings")
def set_plant(request: Request, service: Running, caller: Engineer, body: PlantIn) -> PlantOut:
    """PUT replaces the settings; PATCH changes those given, and null removes one."""
    if body.timezone not in (None, service.zone.key):
        reason = (
            f"is {service.zone.key}; to change it, stop every replica and start again with "
            "EIPWATCH_TIMEZONE set, since the stored dates must move"
        )
        raise InputError(reason, "timezone")
    with service.long_work(caller.name) as transaction:
        stated = configure.configure_plant(transaction, body, patch=_is_patch(request))
    mode_sorting.sort_orders(service, caller.name)
    return PlantOut(**stated, timezone=service.zone.key)


@router.get("/assets")
def list_assets(
    service: Running,
    _: Viewer,
    group: Id | None = None,
    location: Location | None = None,
    limit: Limit = 100,
    after: Cursor = None,
) -> Page[AssetOut]:
    """In the order of their ids. A `location` takes in all that is under it."""
    listed = _listed(service, "asset", limit, after, group_id=group, location=location)
    return Page[AssetOut](**listed)


@router.get("/groups")
def list_groups(
    service: Running, _: Viewer, limit: Limit = 100, after: Cursor = None
) -> Page[GroupOut]:
    """In the order of their ids."""
    return Page[GroupOut](**_listed(service, "group", limit, after))


@router.get("/assets/{asset_id:id}/history")
def asset_history(
    service: Running, _: Viewer, asset_id: AssetId, limit: Limit = 100, after: Cursor = None
) -> Page[ChangeOut]:
    """Changes to an asset's settings, and joins, oldest first."""
    place = read_cursor(after, RecordId) or 0
    with service.reading() as transaction:
        known_profile(transaction, Subject("asset", asset_id))
        found = audit.audit_log_page(transaction.connection, "asset", asset_id, limit + 1, place)
    items = [ChangeOut.of(change, service.zone) for _id, change in found[:limit]]
    return Page[ChangeOut](items=items, next=next_cursor(found, limit, lambda each: each[0]))


@router.post("/assets/{asset_id:id}/join")
def join_asset(service: Running, caller: Engineer, asset_id: AssetId, body: Join) -> Moved:
    """Make this id another name of `into`. Its events move there, and so do later ones."""
    with service.long_work(caller.name) as transaction:
        return Moved(
            events_moved=corrections.join_assets(transaction, asset_id, body.into, body.reason)
        )


@router.post("/assets/{asset_id:id}/separate")
def separate_asset(service: Running, caller: Engineer, asset_id: AssetId, body: Reasoned) -> Moved:
    """Undo a join."""
    with service.long_work(caller.name) as transaction:
        return Moved(events_moved=corrections.separate_asset(transaction, asset_id, body.reason))


@router.get("/assets/{asset_id:id}")
def get_asset(service: Running, _: Viewer, asset_id: AssetId) -> AssetOut:
    """The settings stated for an asset; null where it inherits."""
    return AssetOut(**_described(service.read(known_profile, Subject("asset", asset_id))))


@router.put("/assets/{asset_id:id}")
@router.patch("/assets/{asset_id:id}")
def set_asset(
    request: Request, service: Running, caller: Engineer, asset_id: AssetId, body: AssetIn
) -> AssetOut:
    """PUT replaces the settings; PATCH changes those given, and null removes one. It rescores."""
    profile = service.run_as(
        caller.name, configure.configure_asset, asset_id, body, patch=_is_patch(request)
    )
    return AssetOut(**_described(profile))


@router.get("/groups/{group_id:id}")
def get_group(service: Running, _: Viewer, group_id: Id) -> GroupOut:
    """The settings that a group's members inherit."""
    return GroupOut(**_described(service.read(known_profile, Subject("group", group_id))))


@router.put("/groups/{group_id:id}")
@router.patch("/groups/{group_id:id}")
def set_group(
    request: Request, service: Running, caller: Engineer, group_id: Id, body: GroupIn
) -> GroupOut:
    """PUT replaces the settings; PATCH changes those given, and null removes one. It rescores."""
    with service.long_work(caller.name) as transaction:
        profile = configure.configure_group(transaction, group_id, body, patch=_is_patch(request))
    return GroupOut(**_described(profile))
