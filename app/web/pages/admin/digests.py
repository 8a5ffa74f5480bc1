"""The administration of recipients and of past digests."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.domain.locations import to_choose_from
from app.intake.validation import validated
from app.notify import recipients, send
from app.notify.channels.mail import outbox_folder
from app.notify.channels.mail_settings import mail_server
from app.notify.recipients import Choices
from app.notify.send import SendResult
from app.store import digests, locations, subjects
from app.store.recipients import Recipient
from app.web.api.admin.digests import WITH_NEWS, Wanted
from app.web.api.common import LARGEST_ID, RecordId
from app.web.forms.fields import ROWS_A_PAGE, FormFields
from app.web.middleware.access import Admin, Running
from app.web.views.rendering import page, see_other
from app.workflows.service import Service

router = APIRouter()
_RECIPIENTS, _DIGESTS = "/ui/admin/recipients", "/ui/admin/digests"


def _choices(fields: dict[str, str]) -> Choices:
    """A box that is not ticked is not sent, and a blank URL keeps the stored one."""
    given = {name: fields.get(name) for name in ("name", "email", "url")}
    ticked = {name: name in fields for name in ("at_once", "all_clear", "monthly_review")}
    chosen = {
        f"{what}s": [name.partition(":")[2] for name in fields if name.startswith(f"{what}:")]
        for what in ("group", "location")
    }
    return validated(Choices, {**given, **ticked, **chosen, "level": fields.get("level", "watch")})


def _recipients_page(
    request: Request,
    service: Service,
    editing: Recipient | None = None,
    tested: SendResult | None = None,
) -> Response:
    editing = editing or Recipient()
    with service.reading() as transaction:
        known = locations.all_locations(transaction.connection)
        return page(
            request,
            "recipients.html",
            recipients=recipients.listed_recipients(transaction, service.settings),
            groups=subjects.all_ids(transaction.connection, "group"),
            locations=to_choose_from(known, *editing.locations),
            server=mail_server(service.settings),
            folder=outbox_folder(service.settings),
            settings=service.settings,
            editing=editing,
            tested=tested,
        )


@router.get(_RECIPIENTS)
def recipients_page(request: Request, service: Running, _: Admin) -> Response:
    return _recipients_page(request, service)


@router.post(_RECIPIENTS)
def add_recipient(
    request: Request, service: Running, caller: Admin, fields: FormFields
) -> Response:
    added = service.run_as(caller.name, recipients.add_recipient, _choices(fields))
    return see_other(request, _RECIPIENTS, f"{added.label} is added. Send a test to be sure.")


@router.post(_RECIPIENTS + "/test")
def send_test(request: Request, service: Running, _: Admin, fields: FormFields) -> Response:
    recipient = service.read(recipients.find_recipient, service.settings, fields.get("to", ""))
    return _recipients_page(request, service, tested=send.send_test(service, recipient))


@router.get(_RECIPIENTS + "/{recipient_id}")
def recipient_page(
    request: Request, service: Running, _: Admin, recipient_id: RecordId
) -> Response:
    recipient = service.read(recipients.stored_recipient, recipient_id)
    return _recipients_page(request, service, editing=recipient)


@router.post(_RECIPIENTS + "/{recipient_id}")
def change_recipient(
    request: Request, service: Running, caller: Admin, recipient_id: RecordId, fields: FormFields
) -> Response:
    changed = service.run_as(
        caller.name, recipients.change_recipient, recipient_id, _choices(fields)
    )
    return see_other(request, _RECIPIENTS, f"{changed.label} is saved.")


@router.post(_RECIPIENTS + "/{recipient_id}/remove")
def remove_recipient(
    request: Request, service: Running, caller: Admin, recipient_id: RecordId
) -> Response:
    removed = service.run_as(caller.name, recipients.remove_recipient, recipient_id)
    return see_other(request, _RECIPIENTS, f"{removed.label} is removed.")


@router.get(_DIGESTS)
def digests_page(
    request: Request,
    service: Running,
    _: Admin,
    before: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None,
) -> Response:
    with service.reading() as transaction:
        found = digests.find_entries(transaction.connection, WITH_NEWS, ROWS_A_PAGE + 1, before)
        return page(
            request,
            "digests.html",
            entries=found[:ROWS_A_PAGE],
            is_first_page=before is None,
            has_older=len(found) > ROWS_A_PAGE,
            quiet=digests.find_entries(transaction.connection, ["nothing_new"], 1),
            recipients=recipients.listed_recipients(transaction, service.settings),
        )


@router.post(_DIGESTS + "/send")
def send_now(request: Request, service: Running, _: Admin) -> Response:
    everyone = service.read(recipients.all_recipients, service.settings)
    outcomes = [result.outcome for result in send.deliver(service, everyone, "send_now")]
    sent, failed = outcomes.count("sent"), outcomes.count("failed")
    if "busy" in outcomes:
        return see_other(request, _DIGESTS, "Sending is under way. Reload in a moment.")
    notice = f"{sent} sent, {failed} failed." if sent or failed else "Nothing was unsent."
    return see_other(request, _DIGESTS, notice)


@router.get(_DIGESTS + "/preview")
def preview_page(request: Request, service: Running, _: Admin, to: Wanted = None) -> Response:
    recipient = service.read(recipients.find_recipient, service.settings, to) if to else Recipient()
    content, has_news = send.preview(service, recipient)
    whom = recipient.label if to else "a new reader of everything"
    return page(request, "digest.html", content=content, entry=None, whom=whom, has_news=has_news)


@router.get(_DIGESTS + "/{digest_id}")
def digest_page(request: Request, service: Running, _: Admin, digest_id: RecordId) -> Response:
    with service.reading() as transaction:
        entry = digests.entry_by_id(transaction.connection, digest_id)
        content = digests.content_of(transaction.connection, digest_id)
    return page(request, "digest.html", content=content, entry=entry, whom=entry.recipient)
