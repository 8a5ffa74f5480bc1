"""Meter readings and meter replacements."""

from fastapi import APIRouter
from pydantic import AwareDatetime

from app.domain.fields import AssetId, Id
from app.domain.settings import IsoMoment
from app.domain.streams import Subject
from app.errors import TooLargeError
from app.intake.validation import read_json, validated
from app.store import readings
from app.web.api.common import Cursor, Limit, Page, RawBody, Reasoned, next_cursor, read_cursor
from app.web.middleware.access import Engineer, Poster, Running, Viewer
from app.web.openapi import body_read_by_hand
from app.workflows.events.readings import (
    PostedReading,
    ReadingOut,
    ReadingReceipt,
    record_readings,
    withdraw_reading,
)
from app.workflows.scoring.load_streams import known_profile

router = APIRouter(tags=["readings"])
MAX_READINGS_A_POST = 1000


class Withdrawal(Reasoned):
    read_at: IsoMoment
    unit: Id | None = None


@router.post("/readings", openapi_extra=body_read_by_hand(PostedReading | list[PostedReading]))
def post_readings(
    service: Running, caller: Poster, body: RawBody
) -> ReadingReceipt | list[ReadingReceipt]:
    """Store one reading, or an array of them (all or nothing), and rescore what they measure."""
    sent = read_json(body)
    if not isinstance(sent, list):
        posted = [validated(PostedReading, sent)]
    elif len(sent) > MAX_READINGS_A_POST:
        raise TooLargeError(f"has more than {MAX_READINGS_A_POST:,} readings", "body")
    else:
        posted = [validated(PostedReading, each, f"[{index}]") for index, each in enumerate(sent)]
    receipts = service.run_as(caller.name, record_readings, posted)
    return receipts if isinstance(sent, list) else receipts[0]


@router.get("/assets/{asset_id:id}/readings")
def list_readings(
    service: Running, _: Viewer, asset_id: AssetId, limit: Limit = 100, after: Cursor = None
) -> Page[ReadingOut]:
    """The readings of all an asset's meters, newest first."""
    place = read_cursor(after, tuple[AwareDatetime, Id])
    with service.reading() as transaction:
        asset = known_profile(transaction, Subject("asset", asset_id)).subject
        found = readings.readings_page(transaction.connection, asset.id, limit + 1, place)
    return Page(
        items=[ReadingOut.of(*each, service.zone) for each in found[:limit]],
        next=next_cursor(found, limit, lambda each: (each[1].at, each[0])),
    )


@router.post("/assets/{asset_id:id}/readings/withdraw")
def withdraw(service: Running, caller: Engineer, asset_id: AssetId, body: Withdrawal) -> ReadingOut:
    """Take a reading away, and rescore. The asset's history keeps its value."""
    return service.run_as(
        caller.name, withdraw_reading, asset_id, body.read_at, body.unit, body.reason
    )
