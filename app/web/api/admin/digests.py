"""The digest's recipients, past digests, and a preview of the next."""

from datetime import date, datetime
from typing import Annotated, Self

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.notify import recipients, send
from app.notify.recipients import Choices
from app.notify.send import SendOutcome
from app.store import digests
from app.store.digests import Occasion, OutboxState
from app.store.recipients import LeastLevel, Recipient
from app.web.api.common import (
    LARGEST_ID,
    Cursor,
    Limit,
    Page,
    RecordId,
    page_of,
    read_cursor,
)
from app.web.middleware.access import Admin, Running

router = APIRouter(tags=["digest"])
WITH_NEWS: tuple[OutboxState, ...] = ("waiting", "sent", "dropped")
Wanted = Annotated[str | None, Query(max_length=500, description="A mail address, id or name.")]
_Place = Annotated[int, Field(ge=0, le=LARGEST_ID)]


class RecipientOut(BaseModel):
    id: int | None = Field(description="Null for one named by EIPWATCH_DIGEST_TO.")
    name: str | None
    email: str | None
    service: str | None = Field(description="A channel's service. Its URL is never shown.")
    groups: list[str]
    level: LeastLevel
    at_once: bool
    all_clear: bool
    monthly_review: bool = False
    locations: list[str] = []

    @classmethod
    def of(cls, recipient: Recipient) -> Self:
        return cls.model_validate(recipient, from_attributes=True)


class DeliveryOut(BaseModel):
    recipient: str
    outcome: SendOutcome
    subject: str | None
    error: str | None


class DigestOut(BaseModel):
    id: int
    recipient: str
    occasion: Occasion
    day: date = Field(description="When it was queued, in plant time.")
    state: OutboxState
    subject: str | None
    message_id: str
    attempts: int
    last_error: str | None
    queued_at: datetime
    attempted_at: datetime | None
    sent_at: datetime | None


class WholeDigest(DigestOut):
    text: str | None = None
    html: str | None = None


class PreviewOut(BaseModel):
    has_news: bool = Field(description="Whether it would be sent.")
    subject: str
    text: str
    html: str | None


@router.get("/recipients")
def list_recipients(
    service: Running, _: Admin, limit: Limit = 1000, after: Cursor = None
) -> Page[RecipientOut]:
    """Those named by EIPWATCH_DIGEST_TO, then the stored ones."""
    everyone = service.read(recipients.listed_recipients, service.settings)
    found = list(enumerate(everyone, 1))[read_cursor(after, _Place) or 0 :]
    return page_of(found, limit, lambda each: RecipientOut.of(each[1]), lambda each: each[0])


@router.post("/recipients")
def add_recipient(service: Running, caller: Admin, body: Choices) -> RecipientOut:
    """Add a mailbox by its `email`, or a channel by its `url`."""
    added = service.run_as(caller.name, recipients.add_recipient, body)
    return RecipientOut.of(added)


@router.get("/recipients/{recipient_id}")
def get_recipient(service: Running, _: Admin, recipient_id: RecordId) -> RecipientOut:
    """One stored recipient."""
    return RecipientOut.of(service.read(recipients.stored_recipient, recipient_id))


@router.patch("/recipients/{recipient_id}")
def change_recipient(
    service: Running, caller: Admin, recipient_id: RecordId, body: Choices
) -> RecipientOut:
    """Change the fields that are given."""
    changed = service.run_as(caller.name, recipients.change_recipient, recipient_id, body)
    return RecipientOut.of(changed)


@router.delete("/recipients/{recipient_id}")
def remove_recipient(service: Running, caller: Admin, recipient_id: RecordId) -> RecipientOut:
    """Send it nothing more. Its past digests stay."""
    removed = service.run_as(caller.name, recipients.remove_recipient, recipient_id)
    return RecipientOut.of(removed)


@router.post("/recipients/{recipient_id}/test")
def send_test(service: Running, _: Admin, recipient_id: RecordId) -> DeliveryOut:
    """Send a test message now. If it fails, `error` names the cause."""
    recipient = service.read(recipients.stored_recipient, recipient_id)
    return DeliveryOut(**send.send_test(service, recipient)._asdict())


@router.get("/digests")
def list_digests(
    service: Running,
    _: Admin,
    state: Annotated[
        OutboxState | None, Query(description="All but `nothing_new`, unless given.")
    ] = None,
    limit: Limit = 100,
    after: Cursor = None,
) -> Page[DigestOut]:
    """Newest first."""
    states, before = (state,) if state else WITH_NEWS, read_cursor(after, _Place)
    with service.reading() as transaction:
        found = digests.find_entries(transaction.connection, states, limit + 1, before)
    return page_of(found, limit, lambda entry: DigestOut(**entry._asdict()), lambda entry: entry.id)


@router.get("/digests/preview")
def preview_digest(service: Running, _: Admin, to: Wanted = None) -> PreviewOut:
    """What a digest written now would say to a recipient, or to a new reader of everything."""
    recipient = service.read(recipients.find_recipient, service.settings, to) if to else Recipient()
    content, has_news = send.preview(service, recipient)
    return PreviewOut(has_news=has_news, **content._asdict())


@router.get("/digests/{digest_id}")
def get_digest(service: Running, _: Admin, digest_id: RecordId) -> WholeDigest:
    """One digest, as it was last written."""
    with service.reading() as transaction:
        digest = WholeDigest(**digests.entry_by_id(transaction.connection, digest_id)._asdict())
        if content := digests.content_of(transaction.connection, digest_id):
            digest.text, digest.html = content.text, content.html
    return digest
