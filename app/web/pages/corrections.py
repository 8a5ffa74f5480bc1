"""The forms that correct an event, join two assets, or add a meter reading."""

from difflib import get_close_matches
from typing import Literal

from fastapi import APIRouter, Request, Response

from app.domain.fields import AssetId
from app.domain.streams import Subject
from app.intake.validation import validated
from app.store import subjects
from app.web.api.common import Reasoned, RecordId
from app.web.api.events import Correction
from app.web.api.subjects import Join
from app.web.forms.fields import FormFields
from app.web.middleware.access import Engineer, Running
from app.web.views.rendering import ask_first, own_path, see_other
from app.wording.links import map_path
from app.workflows.events import corrections
from app.workflows.events.readings import PostedReading, record_readings
from app.workflows.service import Transaction

router = APIRouter()


@router.post("/ui/events/{event_id}/correct")
def correct_event(
    request: Request, service: Running, caller: Engineer, event_id: RecordId, fields: FormFields
) -> Response:
    back, confirmed = own_path(fields.pop("back", "/")), fields.pop("confirmed", None)
    body = validated(Correction, fields)
    if body.asset_id and not confirmed and (question := service.read(_ask_if_new, body.asset_id)):
        return ask_first(request, question, fields, back)
    service.run_as(caller.name, body.apply, event_id)
    return see_other(request, back, "The event is corrected, and the map redrawn.")


def _ask_if_new(transaction: Transaction, asset_id: str) -> str | None:
    """A question for an asset that is not yet stored, since a typing error would create it."""
    if subjects.profile_of(transaction.connection, Subject("asset", asset_id)).is_stored:
        return None
    known = {id_.upper(): id_ for id_ in subjects.all_ids(transaction.connection, "asset")}
    alike = [known[each] for each in get_close_matches(asset_id.upper(), known)]
    hint = f" Similar: {', '.join(alike)}." if alike else ""
    return f"There is no asset “{asset_id}”.{hint} Make a new asset, and move the event to it?"


@router.post("/ui/events/{event_id}/{action}")
def exclude_or_restore(
    request: Request,
    service: Running,
    caller: Engineer,
    event_id: RecordId,
    action: Literal["exclude", "restore"],
    fields: FormFields,
) -> Response:
    back = own_path(fields.pop("back", "/"))
    reason, excluded = validated(Reasoned, fields).reason, action == "exclude"
    service.run_as(caller.name, corrections.set_excluded, event_id, excluded, reason)
    return see_other(request, back, f"The event is {action}d, and the map redrawn.")


@router.post("/ui/assets/{asset_id:id}/join")
def join_asset(
    request: Request, service: Running, caller: Engineer, asset_id: AssetId, fields: FormFields
) -> Response:
    body = validated(Join, fields)
    with service.long_work(caller.name) as transaction:
        corrections.join_assets(transaction, asset_id, body.into, body.reason)
    notice = f"{asset_id} is now another name of {body.into}."
    return see_other(request, map_path("asset", body.into), notice)


@router.post("/ui/assets/{asset_id:id}/separate")
def separate_asset(
    request: Request, service: Running, caller: Engineer, asset_id: AssetId, fields: FormFields
) -> Response:
    reason = validated(Reasoned, fields).reason
    with service.long_work(caller.name) as transaction:
        corrections.separate_asset(transaction, asset_id, reason)
    return see_other(request, map_path("asset", asset_id), f"{asset_id} is its own asset again.")


@router.post("/ui/assets/{asset_id:id}/readings")
def add_reading(
    request: Request, service: Running, caller: Engineer, asset_id: AssetId, fields: FormFields
) -> Response:
    back = own_path(fields.pop("back", "/"))
    reading = validated(PostedReading, fields | {"asset_id": asset_id})
    [receipt] = service.run_as(caller.name, record_readings, [reading])
    return see_other(request, back, f"The reading is stored. {receipt.warning or ''}")
