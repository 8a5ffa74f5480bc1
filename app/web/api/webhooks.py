"""The address that senders post to, and the inbox of what they sent."""

import logging
from datetime import datetime
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from fastapi import APIRouter, BackgroundTasks, Depends, Header, HTTPException, Request, Response
from pydantic import BaseModel, Field

from app.domain.fields import Id
from app.errors import EipwatchError, UnavailableError
from app.intake.webhooks.bodies import text_of
from app.store.feeds import inbox as stored
from app.store.feeds.inbox import MessageState
from app.web.api.common import (
    LARGEST_ID,
    Cursor,
    Limit,
    Page,
    RawBody,
    RecordId,
    page_of,
    read_cursor,
)
from app.web.api.events import ReceiptOut
from app.web.middleware.access import Admin, Running
from app.workflows.reports.map_json import RowOut
from app.workflows.service import Service
from app.workflows.sources import inbox
from app.workflows.sources.inbox import AppliedMessage, AppliedRecord, RecordStatus
from app.workflows.sources.manage import WebhookRequest

log = logging.getLogger(__name__)
router = APIRouter(tags=["webhooks"])
ANY_BODY = {
    "requestBody": {
        "description": "The sender's own JSON or XML, whatever the Content-Type says.",
        "content": {"application/json": {"schema": {}}, "application/xml": {"schema": {}}},
    }
}
# The same for a source that does not exist, so that a stranger cannot list them.
_REFUSED = "Send the source's own token or signature. The service's log says what was wrong."


async def _webhook_request(request: Request, body: RawBody) -> WebhookRequest:
    return WebhookRequest(body, request.headers, request.query_params)


PostedWebhook = Annotated[WebhookRequest, Depends(_webhook_request)]


class RecordOut(BaseModel):
    status: RecordStatus
    work_order_id: str | None
    reason: str | None
    event_id: int | None = None
    row: RowOut | None = None

    @classmethod
    def of(cls, result: AppliedRecord, zone: ZoneInfo) -> Self:
        mapped = result.mapped
        out = cls(status=result.status, work_order_id=mapped.work_order_id, reason=mapped.reason)
        if result.receipt:
            receipt = ReceiptOut.of(result.receipt, zone)
            out.event_id, out.row = receipt.event_id, receipt.row
        return out


class MessageOut(BaseModel):
    id: int
    source: str
    received_at: datetime
    state: MessageState
    reason: str | None


class OutcomeOut(MessageOut):
    records: list[RecordOut] = Field(description="Empty while the message is pending.")

    @classmethod
    def of(cls, outcome: AppliedMessage, zone: ZoneInfo) -> Self:
        records = [RecordOut.of(result, zone) for result in outcome.results]
        return cls(**outcome.message._asdict(), records=records)


class WholeMessage(MessageOut):
    headers: dict[str, str]
    body: str
    body_dropped_at: datetime | None = Field(None, description="From then on the body is empty.")


@router.post("/webhooks/{source}", openapi_extra=ANY_BODY)
def post_webhook(
    service: Running, source: str, request: PostedWebhook, later: BackgroundTasks
) -> OutcomeOut:
    """Store a sender's own message and apply it. One that cannot be used is held, with a 200."""
    try:
        message = inbox.receive(service, source, request)
    except EipwatchError:
        raise
    except Exception as error:
        log.exception("A webhook could not be stored.")
        raise UnavailableError("The message could not be stored.") from error
    if message is None:
        challenge = 'Bearer, Basic realm="eipwatch"'
        raise HTTPException(401, _REFUSED, {"WWW-Authenticate": challenge})
    outcome = inbox.apply_if_quick(service, message.id, len(request.body))
    if outcome is None:
        later.add_task(inbox.apply, service, message.id)
    return OutcomeOut.of(outcome or AppliedMessage(message), service.zone)


@router.options("/webhooks/{source}", response_class=Response, openapi_extra={"security": []})
async def agree_to_webhooks(
    source: str, webhook_request_origin: Annotated[str | None, Header()] = None
) -> Response:
    """The CloudEvents handshake. It grants nothing: each message still needs the credential."""
    headers = {"Allow": "OPTIONS, POST"}
    if webhook_request_origin:
        headers |= {"WebHook-Allowed-Origin": webhook_request_origin, "WebHook-Allowed-Rate": "*"}
    return Response(headers=headers)


@router.get("/inbox")
def list_messages(
    service: Running,
    _: Admin,
    source: Id | None = None,
    state: MessageState | None = None,
    limit: Limit = 100,
    after: Cursor = None,
) -> Page[MessageOut]:
    """Messages, newest first."""
    before = read_cursor(after, Annotated[int, Field(ge=1, le=LARGEST_ID)])
    with service.reading() as transaction:
        found = stored.messages_page(transaction.connection, source, state, limit + 1, before)
    return page_of(found, limit, lambda each: MessageOut(**each._asdict()), lambda each: each.id)


@router.get("/inbox/{message_id}")
def get_message(service: Running, _: Admin, message_id: RecordId) -> WholeMessage:
    """One message, with its body as text."""
    return whole_message(service, message_id)


def whole_message(service: Service, message_id: int) -> WholeMessage:
    with service.reading() as transaction:
        message = inbox.known_message(transaction, message_id)
        body, headers = stored.content_of(transaction.connection, message_id)
    text = text_of(body, headers.get("content-type", ""))
    return WholeMessage(**message._asdict(), headers=headers, body=text)


@router.post("/inbox/{message_id}/replay")
def replay_message(service: Running, caller: Admin, message_id: RecordId) -> OutcomeOut:
    """Read a message again under the present mapping. It cannot undo a newer message."""
    return OutcomeOut.of(inbox.replay(service, message_id, caller.name), service.zone)


@router.post("/inbox/{message_id}/dismiss")
def dismiss_message(service: Running, caller: Admin, message_id: RecordId) -> MessageOut:
    """Stop reporting a held message. It is kept."""
    message = service.run_as(caller.name, inbox.dismiss, message_id)
    return MessageOut(**message._asdict())
