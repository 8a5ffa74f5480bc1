"""The administration of sources, and of the messages that they sent."""

from collections import Counter
from dataclasses import replace
from datetime import time
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from app.domain.dates import moment_of
from app.domain.fields import Id
from app.errors import ConflictError
from app.intake.validation import validated
from app.intake.webhooks.mapping import presets
from app.intake.webhooks.vendor_api import PullError
from app.store.feeds import inbox as stored_inbox
from app.store.feeds import sources as stored
from app.store.feeds.inbox import MessageState
from app.web.api.admin.sources import SecretRequest, described
from app.web.api.common import LARGEST_ID, RecordId
from app.web.api.webhooks import whole_message
from app.web.forms.fields import ROWS_A_PAGE, FormFields, FormTexts
from app.web.forms.mapping import boxes_of, overrides_from
from app.web.middleware.access import Admin, Running
from app.web.views.rendering import own_path, page, see_other
from app.wording.numbers import counted
from app.workflows.service import Service, Transaction
from app.workflows.sources import inbox, manage, pull_settings, pulling, split_assets
from app.workflows.sources.manage import SourceWithSecret
from app.workflows.sources.pull_settings import PullSettings
from app.workflows.sources.stoppages import SOURCES_PAGE, stoppages

router = APIRouter()
_PATH = SOURCES_PAGE
_INBOX = "/ui/admin/inbox"
MessageId = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]


def _sources_page(
    request: Request, service: Service, saved: SourceWithSecret | None = None
) -> Response:
    with service.reading() as transaction:
        return page(
            request,
            "sources.html",
            sources=described(service, transaction, *stored.live_sources(transaction.connection)),
            presets=presets(),
            titles={name: preset.title for name, preset in presets().items()},
            stoppages=[each for each in stoppages(transaction) if each.is_standing],
            split=split_assets.split_assets(transaction),
            held_by_source=stored_inbox.held_by_source(transaction.connection),
            held=stored_inbox.held_page(transaction.connection, None, ROWS_A_PAGE, None),
            saved=saved,
        )


def _source_page(request: Request, service: Service, name: str, **values: Any) -> Response:
    with service.reading() as transaction:
        (source,) = described(service, transaction, manage.known_source(transaction, name))
        values["held"] = stored_inbox.held_by_source(transaction.connection).get(name)
        values["stoppages"] = [each for each in stoppages(transaction) if each.source == name]
    preset = presets()[source.preset]
    defaults = {"boxes": boxes_of(source.mapping), "sample": preset.example}
    if since := source.pull and source.pull.since:
        has_time = since.astimezone(service.zone).time() != time()
        values["pull_since"] = moment_of(since, has_time, service.zone).isoformat()
    values = defaults | dict.fromkeys(("secret", "tried", "tested", "pull_since")) | values
    return page(request, "source.html", source=source, preset=preset, **values)


def _secrets(fields: dict[str, str]) -> list[str]:
    lines = [line for line in fields.get("secret", "").splitlines() if line.strip()]
    return validated(SecretRequest, {"secret": lines}).secret


@router.get(_PATH)
def sources_page(request: Request, service: Running, _: Admin) -> Response:
    return _sources_page(request, service)


@router.post(_PATH)
def add_source(request: Request, service: Running, caller: Admin, fields: FormFields) -> Response:
    name, preset = manage.checked_name(fields.get("name", "")), fields.get("preset", "")

    def add(transaction: Transaction) -> SourceWithSecret:
        if manage.live_source(transaction, name):
            raise ConflictError(f"There is already a source {name!r}.")
        return manage.put_source(transaction, name, preset, {})

    return _sources_page(request, service, service.run(add, caller.name))


@router.post("/ui/admin/split-assets/{action}")
def settle_split_assets(
    request: Request,
    service: Running,
    caller: Admin,
    action: Literal["join", "keep-apart"],
    fields: FormTexts,
) -> Response:
    """Each ticked box holds the feed's id of one pair."""
    feed_ids = {text for name, text in fields.items() if name.startswith("pair")}
    if action == "join":
        count = split_assets.join_split(service, feed_ids, caller.name)
        notice = f"Joined: {counted(count, 'asset')}. A join can be undone on the asset's page."
    else:
        count = service.run_as(caller.name, split_assets.keep_apart, feed_ids)
        notice = f"Kept apart: {counted(count, 'pair')}."
    return see_other(request, _PATH, notice)


@router.get(_PATH + "/{name}")
def source_page(
    request: Request, service: Running, _: Admin, name: Id, message: MessageId = None
) -> Response:
    if message:
        return _source_page(request, service, name, sample=whole_message(service, message).body)
    return _source_page(request, service, name)


@router.post(_PATH + "/{name}")
def save_mapping(
    request: Request, service: Running, caller: Admin, name: Id, fields: FormTexts
) -> Response:
    def save(transaction: Transaction) -> None:
        old = manage.known_source(transaction, name, lock=True)
        manage.put_source(
            transaction, name, old.preset, overrides_from(fields, old.preset), old.auth
        )

    service.run(save, caller.name)
    notice = "The mapping is saved. It applies to new messages, and to those that you replay."
    return see_other(request, f"{_PATH}/{name}", notice)


@router.post(_PATH + "/{name}/dry-run")
def try_mapping(
    request: Request, service: Running, _: Admin, name: Id, fields: FormTexts
) -> Response:
    """Tries the mapping as it stands in the form, saved or not."""
    sample = fields.get("sample", "")
    with service.reading() as transaction:
        source = manage.known_source(transaction, name)
        source = replace(source, overrides=overrides_from(fields, source.preset))
        reader = manage.reader_of(transaction, source)
    tried = reader.read(sample.encode(errors="replace"), {})
    boxes = boxes_of(reader.mapping)
    return _source_page(request, service, name, boxes=boxes, sample=sample, tried=tried)


@router.post(_PATH + "/{name}/pull")
def save_pull(
    request: Request, service: Running, caller: Admin, name: Id, fields: FormFields
) -> Response:
    settings = validated(PullSettings, fields, "pull")

    def save(transaction: Transaction) -> None:
        source = manage.known_source(transaction, name, lock=True)
        pull_settings.set_pull(transaction, source, settings)

    service.run(save, caller.name)
    return see_other(request, f"{_PATH}/{name}", "The pull is saved. Press Test to check it.")


@router.post(_PATH + "/{name}/pull/test")
def try_pull(request: Request, service: Running, _: Admin, name: Id) -> Response:
    try:
        return _source_page(request, service, name, tested=pulling.try_pull(service, name))
    except PullError as error:
        raise ConflictError(f"The test failed. {error}") from None


@router.post(_PATH + "/{name}/pull/now")
def pull_now(request: Request, service: Running, _: Admin, name: Id) -> Response:
    result = pulling.pull_now(service, name)
    return see_other(request, f"{_PATH}/{name}", "" if result.error else result.summary)


@router.post(_PATH + "/{name}/pull/stop")
def stop_pulling(request: Request, service: Running, caller: Admin, name: Id) -> Response:
    service.run_as(caller.name, pull_settings.stop_pulling, name)
    return see_other(request, f"{_PATH}/{name}", "Pulling has stopped. The orders are kept.")


@router.post(_PATH + "/{name}/secret")
def replace_secret(
    request: Request, service: Running, caller: Admin, name: Id, fields: FormFields
) -> Response:
    given = _secrets(fields)
    saved = service.run_as(caller.name, manage.replace_secrets, name, given)
    if saved.secret:
        return _source_page(request, service, name, secret=saved.secret)
    return see_other(request, f"{_PATH}/{name}", "The secret is saved, and the old one has ended.")


@router.post(_PATH + "/{name}/remove")
def remove_source(request: Request, service: Running, caller: Admin, name: Id) -> Response:
    service.run_as(caller.name, manage.remove_source, name)
    return see_other(request, _PATH, f"The source {name} is removed. Its events are kept.")


@router.post(_PATH + "/{name}/replay")
def replay_messages(
    request: Request,
    service: Running,
    caller: Admin,
    name: Id,
    fields: FormFields,
    state: Literal["held", "ignored"] = "held",
) -> Response:
    ended = Counter(inbox.replay_all(service, name, state, caller.name))
    held = "still held" if state == "held" else "held"
    counts = ", ".join(f"{n:,} {held if end == 'held' else end}" for end, n in ended.items())
    notice = f"Replayed: {counts}." if ended else f"No message is {state}."
    if ended["held"]:
        with service.reading() as transaction:
            for newest in stored_inbox.messages_page(transaction.connection, name, "held", 1, None):
                notice += f" Message {newest.id}: {newest.reason}"
    return _back(request, fields, notice)


@router.post(_PATH + "/{name}/dismiss")
def dismiss_messages(
    request: Request, service: Running, caller: Admin, name: Id, fields: FormFields
) -> Response:
    count = service.run_as(caller.name, inbox.dismiss_all, name)
    return _back(request, fields, f"Dismissed: {count:,}.")


@router.get(_INBOX)
def inbox_page(
    request: Request,
    service: Running,
    _: Admin,
    source: Id | None = None,
    state: MessageState | None = None,
    before: MessageId = None,
) -> Response:
    with service.reading() as transaction:
        connection, most = transaction.connection, ROWS_A_PAGE + 1
        if state == "held":
            found = stored_inbox.held_page(connection, source, most, before)
        else:
            listed = stored_inbox.messages_page(connection, source, state, most, before)
            found = [(message, 1) for message in listed]
    messages = found[:ROWS_A_PAGE]
    older = messages[-1][0].id if len(found) > ROWS_A_PAGE else None
    return page(request, "inbox.html", messages=messages, source=source, state=state, older=older)


@router.get(_INBOX + "/{message_id}")
def message_page(request: Request, service: Running, _: Admin, message_id: RecordId) -> Response:
    return page(request, "message.html", message=whole_message(service, message_id))


@router.post(_INBOX + "/{message_id}/{action}")
def handle_message(
    request: Request,
    service: Running,
    caller: Admin,
    message_id: RecordId,
    action: Literal["replay", "dismiss"],
    fields: FormFields,
) -> Response:
    """The pages show the held messages on one order as one, so this acts on them all."""
    ids = service.read(inbox.with_same_order, message_id)
    for each in ids:
        if action == "replay":
            inbox.replay(service, each, caller.name)
        else:
            service.run_as(caller.name, inbox.dismiss, each)
    message = service.read(inbox.known_message, message_id)
    ending = f"still held: {message.reason}" if message.state == "held" else f"{message.state}."
    return _back(request, fields, f"Message {message_id} is {ending}")


def _back(request: Request, fields: dict[str, str], notice: str) -> Response:
    return see_other(request, own_path(fields.get("back", _PATH)), notice)
