"""The forms for the settings of the plant, a group and an asset."""

import re
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response

from app.domain.fields import AssetId, Id, Kind
from app.domain.settings import (
    FAILURE,
    AssetSettings,
    GroupSettings,
    InheritedSettings,
    PlantSettings,
    StreamSettings,
    resolve_rules,
)
from app.errors import InputError
from app.intake.dates import is_date
from app.intake.validation import validated
from app.store import subjects
from app.store.subjects import Scope, Subject
from app.web.forms.fields import FormFields, iso_date, plain_number
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import page, see_other
from app.wording.links import group_path, map_path
from app.workflows.admin import configure
from app.workflows.service import Transaction

router = APIRouter()
FormSettingsT = TypeVar("FormSettingsT", bound=InheritedSettings)
_SAVED = "The settings are saved, and the failures rescored."


def _peer_mean(text: str) -> Any:
    """One number, or dated ones as in `2020-01-01: 400; 2023-06-01: 550`."""
    if ":" not in text:
        return plain_number(text, "peer_mean")
    pairs = [part.split(":") for part in text.split(";") if part.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("must be a number, or as in 2020-01-01: 400; 2023-06-01: 550", "peer_mean")
    return [
        {"from": iso_date(start, "peer_mean"), "mean": plain_number(mean.strip(), "peer_mean")}
        for start, mean in pairs
    ]


def _dates_in(text: str, field: str) -> list[str]:
    """Apart by commas or semicolons; or by spaces, where a date has none in it."""
    parts = filter(None, map(str.strip, re.split("[,;]", text)))
    texts = [each for part in parts for each in ([part] if is_date(part) else part.split())]
    return [iso_date(each, field) for each in texts]


def _as_patch(
    model: type[FormSettingsT], fields: dict[str, str], kind: str = FAILURE
) -> FormSettingsT:
    """The form shows every setting but modes and other kinds', so a blank field unsets one."""
    values: dict[str, Any] = dict(fields)
    if "peer_mean" in fields:
        values["peer_mean"] = _peer_mean(fields["peer_mean"])
    if "resets" in fields:
        values["resets"] = _dates_in(fields["resets"], "resets")
    if kind != FAILURE:
        own = validated(StreamSettings, dict.fromkeys(StreamSettings.model_fields) | values)
        return validated(model, {"kinds": {kind: own.given()}})
    return validated(model, dict.fromkeys(model.model_fields.keys() - {"kinds", "modes"}) | values)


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
    settings = _as_patch(PlantSettings, fields)
    with service.long_work(caller.name) as transaction:
        configure.configure_plant(transaction, settings, patch=True)
    return see_other(request, "/ui/settings", _SAVED)


@router.post("/ui/groups/{group_id:id}/settings")
def save_group(
    request: Request, service: Running, caller: Engineer, group_id: Id, fields: FormFields
) -> Response:
    settings = _as_patch(GroupSettings, fields)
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
    settings = _as_patch(AssetSettings, fields, kind)

    def save(transaction: Transaction) -> str:
        news = say_if_new(transaction, "group", settings.group)
        configure.configure_asset(transaction, asset_id, settings, patch=True)
        return _SAVED + news

    return see_other(request, map_path("asset", asset_id, kind), service.run(save, caller.name))
