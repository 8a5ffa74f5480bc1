"""The forms for the settings of the plant, a group and an asset."""

from fastapi import APIRouter, Request, Response

from app.domain.fields import AssetId, Id, Kind
from app.domain.settings import FAILURE, AssetSettings, GroupSettings, PlantSettings, resolve_rules
from app.domain.streams import Scope, Subject
from app.store import subjects
from app.web.forms.fields import FormFields
from app.web.forms.settings import as_patch
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import page, see_other
from app.wording.links import group_path, map_path
from app.workflows.admin import configure
from app.workflows.service import Transaction

router = APIRouter()
_SAVED = "The settings are saved, and the failures rescored."


def say_if_new(transaction: Transaction, scope: Scope, named: str | None) -> str:
    """A warning for a name that is not yet stored, since a typing error would create it."""
    if not named or subjects.profile_of(transaction.connection, Subject(scope, named)).is_stored:
        return ""
    return f" There was no {scope} “{named}”, so it is new; check its spelling."


@router.get("/ui/settings")
def plant_page(request: Request, service: Running, _: Viewer) -> Response:
    with service.reading() as transaction:
        stated = subjects.plant_settings(transaction.connection)
    return page(request, "plant.html", stated=stated, inherited=resolve_rules([]))


@router.post("/ui/settings")
def save_plant(
    request: Request, service: Running, caller: Engineer, fields: FormFields
) -> Response:
    settings = as_patch(PlantSettings, fields)
    with service.long_work(caller.name) as transaction:
        configure.configure_plant(transaction, settings, patch=True)
    return see_other(request, "/ui/settings", _SAVED)


@router.post("/ui/groups/{group_id:id}/settings")
def save_group(
    request: Request, service: Running, caller: Engineer, group_id: Id, fields: FormFields
) -> Response:
    settings = as_patch(GroupSettings, fields)
    with service.long_work(caller.name) as transaction:
        configure.configure_group(transaction, group_id, settings, patch=True)
    return see_other(request, group_path(group_id), _SAVED)


@router.post("/ui/assets/{asset_id:id}/settings")
def save_asset(
    request: Request,
    service: Running,
    caller: Engineer,
    asset_id: AssetId,
    fields: FormFields,
    kind: Kind = FAILURE,
) -> Response:
    settings = as_patch(AssetSettings, fields, kind)

    def save(transaction: Transaction) -> str:
        news = say_if_new(transaction, "group", settings.group)
        configure.configure_asset(transaction, asset_id, settings, patch=True)
        return _SAVED + news

    return see_other(request, map_path("asset", asset_id, kind), service.run(save, caller.name))
