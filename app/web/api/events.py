"""Posting events, reading them, and correcting them."""

from datetime import datetime
from functools import partial
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response
from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter

from app.domain.events import StoredEvent
from app.domain.fields import AssetId, Id, Kind
from app.domain.settings import IsoMoment
from app.domain.streams import Subject
from app.domain.versions import OrderStatus
from app.errors import TooLargeError
from app.intake.events import PostedEvent, read_event
from app.intake.validation import read_json
from app.store import audit, stream_events
from app.web.api.common import (
    LARGEST_ID,
    Cursor,
    Limit,
    Page,
    RawBody,
    Reasoned,
    RecordId,
    page_of,
    read_cursor,
)
from app.web.api.shapes import ChangeOut, EventOut
from app.web.middleware.access import Engineer, Poster, Running, Viewer
from app.web.openapi import body_read_by_hand
from app.workflows.events import corrections
from app.workflows.events.ingest import Receipt, post_orders
from app.workflows.reports.map_json import RowOut
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction

router = APIRouter(tags=["events"])
MAX_EVENTS_A_POST = 10_000
_EventPlace = tuple[AwareDatetime, Annotated[int, Field(ge=0, le=LARGEST_ID)]]


class ReceiptOut(BaseModel):
    status: OrderStatus
    event_id: int | None
    row: RowOut | None

    @classmethod
    def of(cls, receipt: Receipt, zone: ZoneInfo) -> Self:
        status, event, scored = receipt
        row = RowOut.of(scored.row, event, scored.rules.prior, zone) if scored and event else None
        return cls(status=status, event_id=event.id if event else None, row=row)


class EventWithHistory(EventOut):
    history: list[ChangeOut] = Field(default_factory=list)


class Correction(Reasoned):
    asset_id: AssetId | None = None
    occurred_at: IsoMoment | None = None
    mode: Id | None = Field(None, description="Null goes back to the sender's code, or the words.")

    def apply(self, transaction: Transaction, event_id: int) -> StoredEvent:
        mode = self.mode or ("" if "mode" in self.model_fields_set else None)
        return corrections.correct_event(
            transaction, event_id, self.reason, self.asset_id, self.occurred_at, mode
        )


_RECEIPTS = TypeAdapter(list[ReceiptOut])


@router.post(
    "/events",
    response_model=ReceiptOut | list[ReceiptOut],
    openapi_extra=body_read_by_hand(PostedEvent | list[PostedEvent]),
)
def post_events(service: Running, caller: Poster, body: RawBody) -> Response:
    """Store, score and flag one event, or an array of them: all or nothing."""
    sent, zone, now = read_json(body), service.zone, service.clock()
    if not isinstance(sent, list):
        orders = [read_event(sent, zone, now)]
    elif len(sent) > MAX_EVENTS_A_POST:
        raise TooLargeError(f"has more than {MAX_EVENTS_A_POST:,} events; import a file", "body")
    else:
        orders = [read_event(each, zone, now, f"[{index}]") for index, each in enumerate(sent)]
    receipts = post_orders(service, orders, caller.name)
    answers = [ReceiptOut.of(receipt, zone) for receipt in receipts]
    # Serialised here, since FastAPI would spend a second thread on checking it again.
    text = _RECEIPTS.dump_json(answers) if isinstance(sent, list) else answers[0].model_dump_json()
    return Response(text, media_type="application/json")


@router.get("/assets/{asset_id:id}/events")
def list_events(
    service: Running,
    _: Viewer,
    asset_id: AssetId,
    kind: Kind | None = None,
    limit: Limit = 100,
    after: Cursor = None,
) -> Page[EventOut]:
    """An asset's events, newest first, cancelled and excluded ones too."""
    place: tuple[datetime, int] | None = read_cursor(after, _EventPlace)
    with service.reading() as transaction:
        asset = known_profile(transaction, Subject("asset", asset_id)).subject
        found = stream_events.events_page(
            transaction.connection, [asset.id], kind, limit + 1, place
        )
    shape = partial(EventOut.of, zone=service.zone)
    return page_of(found, limit, shape, lambda event: (event.occurred_at, event.id))


@router.get("/events/{event_id}")
def get_event(service: Running, _: Viewer, event_id: RecordId) -> EventWithHistory:
    """One event, with every change made to it."""
    with service.reading() as transaction:
        event = EventWithHistory.of(
            corrections.known_event(transaction, event_id), transaction.zone
        )
        history = audit.audit_log_of(transaction.connection, "event", [str(event_id)])
    event.history = [ChangeOut.of(change, service.zone) for change in history]
    return event


@router.patch("/events/{event_id}")
def correct_event(
    service: Running, caller: Engineer, event_id: RecordId, body: Correction
) -> EventOut:
    """Give an event another asset, date or mode. A later resend or import does not undo this."""
    event = service.run_as(caller.name, body.apply, event_id)
    return EventOut.of(event, service.zone)


@router.post("/events/{event_id}/exclude")
def exclude_event(
    service: Running, caller: Engineer, event_id: RecordId, body: Reasoned
) -> EventOut:
    """Keep an event, and stop counting it."""
    event = service.run_as(caller.name, corrections.set_excluded, event_id, True, body.reason)
    return EventOut.of(event, service.zone)


@router.post("/events/{event_id}/restore")
def restore_event(
    service: Running, caller: Engineer, event_id: RecordId, body: Reasoned
) -> EventOut:
    """Count an excluded event again."""
    event = service.run_as(caller.name, corrections.set_excluded, event_id, False, body.reason)
    return EventOut.of(event, service.zone)
