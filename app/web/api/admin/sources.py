"""The senders of webhooks: their presets, overrides and credentials."""

from collections import Counter
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, BeforeValidator, Field

from app.domain.fields import Id, Name
from app.domain.orders import MappedRecord, RecordMeaning
from app.domain.settings import Stated, StrictModel
from app.intake.webhooks.credentials import Auth
from app.intake.webhooks.mapping import Mapping, mapping_of, presets
from app.store.feeds import inbox as stored_inbox
from app.store.feeds import pulls
from app.store.feeds import sources as stored
from app.store.feeds.inbox import MessageState
from app.store.feeds.pulls import Pull
from app.store.feeds.sources import Source
from app.stored_secrets import names_variable
from app.web.api.common import Cursor, Limit, Page, next_cursor, read_cursor
from app.web.api.webhooks import ANY_BODY, PostedWebhook
from app.web.middleware.access import Admin, Running
from app.workflows.service import Service, Transaction
from app.workflows.sources import inbox, manage, pull_settings, pulling
from app.workflows.sources.manage import SourceWithSecret
from app.workflows.sources.pull_settings import PullSettings
from app.workflows.sources.pulling import PullResult

router = APIRouter(tags=["sources"])
_Secrets = Annotated[list[Name], Field(max_length=20)]


def _listed(value: object) -> object:
    return [] if value is None else [value] if isinstance(value, str) else value


class SecretRequest(StrictModel):
    secret: Annotated[
        _Secrets, BeforeValidator(_listed, json_schema_input_type=Name | _Secrets | None)
    ] = Field(
        default_factory=list,
        description="One that the sender issued, or a list, of which any is accepted.",
    )


class SourceRequest(SecretRequest, Mapping):
    """Any part of the mapping that is given overrides the preset's."""

    preset: Name
    auth: Auth | None = Field(None, description="The preset's unless given.")
    pull: PullSettings | None = Field(None, description="Stays unless it is given; null ends it.")

    def overrides(self) -> Stated:
        return self.model_dump(mode="json", exclude_unset=True, include=set(Mapping.model_fields))


class PullOut(BaseModel):
    url: str
    secret_variable: str | None = Field(description="The variable that holds the secret, if any.")
    since: datetime | None
    every_minutes: int
    last_result: PullResult | None

    @classmethod
    def of(cls, pull: Pull) -> Self:
        return cls(
            url=pull.url,
            secret_variable=pull.secret if names_variable(pull.secret) else None,
            since=pull.since,
            every_minutes=pull.every_minutes,
            last_result=pulling.last_result(pull),
        )


class SourceOut(BaseModel):
    name: str
    url: str
    preset: str
    auth: str
    overrides: dict[str, Any]
    mapping: Mapping = Field(description="The preset with the overrides applied.")
    created_at: datetime
    last_message_at: datetime | None
    held: int
    pull: PullOut | None = None


class SavedSource(SourceOut):
    secret: str | None = Field(description="Shown only here, and only when it has just been made.")


class PresetOut(BaseModel):
    name: str
    title: str
    auth: Auth
    example: str
    mapping: Mapping


class TriedEvent(BaseModel):
    asset_id: str
    occurred_at: date | datetime
    kind: str
    description: str | None
    cost: float | None
    meter: float | None
    mode: str | None = None
    downtime_hours: float | None = None
    asset_name: str | None = None
    location: str | None = None


class TriedRecord(BaseModel):
    meaning: RecordMeaning
    reason: str | None
    work_order_id: str | None
    site: str
    cancelled: bool | None = Field(description="Null where the record does not say.")
    updated_at: datetime | None
    event: TriedEvent | None

    @classmethod
    def of(cls, record: MappedRecord) -> Self:
        event = TriedEvent(**record.order._asdict()) if record.order else None
        return cls(**record._asdict(), event=event)


class DryRun(BaseModel):
    state: MessageState
    reason: str | None
    records: list[TriedRecord]

    @classmethod
    def of(cls, records: list[MappedRecord]) -> Self:
        state, reason = inbox.state_of(records)
        return cls(state=state, reason=reason, records=list(map(TriedRecord.of, records)))


class Replayed(BaseModel):
    """How many messages ended in each state. Those still pending are applied shortly."""

    applied: int = 0
    ignored: int = 0
    held: int = 0
    pending: int = 0


class Dismissed(BaseModel):
    dismissed: int


def described(service: Service, transaction: Transaction, *found: Source) -> list[SourceOut]:
    last_at = stored.last_message_times(transaction.connection)
    held = stored_inbox.held_by_source(transaction.connection)
    pulled = {pull.source: PullOut.of(pull) for pull in pulls.all_pulls(transaction.connection)}
    return [
        SourceOut(
            name=source.name,
            url=f"{service.settings.base_url}/webhooks/{source.name}",
            preset=source.preset,
            auth=source.auth,
            overrides=source.overrides,
            mapping=mapping_of(source.preset, source.overrides),
            created_at=source.created_at,
            last_message_at=last_at[source.name],
            held=held[source.name].messages if source.name in held else 0,
            pull=pulled.get(source.name),
        )
        for source in found
    ]


def _with_secret(
    service: Service, transaction: Transaction, saved: SourceWithSecret
) -> SavedSource:
    (source,) = described(service, transaction, saved.source)
    return SavedSource(**dict(source), secret=saved.secret)


@router.get("/presets")
def list_presets(_: Admin) -> Page[PresetOut]:
    """The mappings that a source can start from."""
    items = [PresetOut(**preset._asdict()) for preset in presets().values()]
    return Page(items=items, next=None)


@router.get("/sources")
def list_sources(
    service: Running, _: Admin, limit: Limit = 100, after: Cursor = None
) -> Page[SourceOut]:
    """By name."""
    last = read_cursor(after, str) or ""
    with service.reading() as transaction:
        found = [
            source for source in stored.live_sources(transaction.connection) if source.name > last
        ]
        items = described(service, transaction, *found[:limit])
    return Page(items=items, next=next_cursor(found, limit, lambda source: source.name))


@router.get("/sources/{name}")
def get_source(service: Running, _: Admin, name: Id) -> SourceOut:
    """One source. Its credential is never shown again."""
    with service.reading() as transaction:
        return described(service, transaction, manage.known_source(transaction, name))[0]


@router.put("/sources/{name}")
def put_source(service: Running, caller: Admin, name: Id, body: SourceRequest) -> SavedSource:
    """Add a source, or replace its overrides. It keeps its credential unless one is given."""

    def put(transaction: Transaction) -> SavedSource:
        overrides = body.overrides()
        saved = manage.put_source(transaction, name, body.preset, overrides, body.auth, body.secret)
        if body.pull:
            pull_settings.set_pull(transaction, saved.source, body.pull)
        elif "pull" in body.model_fields_set:
            pull_settings.stop_pulling(transaction, name)
        return _with_secret(service, transaction, saved)

    return service.run(put, caller.name)


@router.delete("/sources/{name}")
def remove_source(service: Running, caller: Admin, name: Id) -> SourceOut:
    """Stop accepting and expecting its messages. Its events and messages stay."""

    def remove(transaction: Transaction) -> SourceOut:
        return described(service, transaction, manage.remove_source(transaction, name))[0]

    return service.run(remove, caller.name)


@router.post("/sources/{name}/secret")
def replace_secret(
    service: Running, caller: Admin, name: Id, body: SecretRequest | None = None
) -> SavedSource:
    """Replace the credential with the one given, or with a new one."""
    given = body.secret if body else []

    def replace(transaction: Transaction) -> SavedSource:
        return _with_secret(service, transaction, manage.replace_secrets(transaction, name, given))

    return service.run(replace, caller.name)


@router.post("/sources/{name}/dry-run", openapi_extra=ANY_BODY)
def dry_run(service: Running, _: Admin, name: Id, request: PostedWebhook) -> DryRun:
    """Show what a sample message would become. Nothing is stored."""
    with service.reading() as transaction:
        reader = manage.reader_of(transaction, manage.known_source(transaction, name))
    return DryRun.of(reader.read(request.body, inbox.kept_headers(request)))


@router.post("/sources/{name}/pull")
def pull_source(service: Running, _: Admin, name: Id) -> PullResult:
    """Pull now, and answer when done. If the CMMS fails, `error` says how."""
    return pulling.pull_now(service, name)


@router.post("/sources/{name}/replay")
def replay_messages(
    service: Running,
    caller: Admin,
    name: Id,
    state: Literal["held", "ignored", "dismissed", "applied"] = "held",
) -> Replayed:
    """Read the source's messages in one state again, oldest first, under the present mapping."""
    return Replayed(**Counter[str](inbox.replay_all(service, name, state, caller.name)))


@router.post("/sources/{name}/dismiss")
def dismiss_messages(service: Running, caller: Admin, name: Id) -> Dismissed:
    """Stop reporting all of the source's held messages. They are kept."""
    return Dismissed(dismissed=service.run_as(caller.name, inbox.dismiss_all, name))
