"""The administration of people."""

from fastapi import APIRouter, Request, Response

from app.intake.validation import validated
from app.notify.channels.mail import outbox_folder
from app.store.access.people import all_people
from app.web.api.common import RecordId
from app.web.forms.fields import FormFields
from app.web.middleware.access import Admin, Running
from app.web.views.rendering import page, see_other
from app.workflows.admin import people

router = APIRouter()
_PATH = "/ui/admin/people"


@router.get(_PATH)
def people_page(request: Request, service: Running, _: Admin) -> Response:
    with service.reading() as transaction:
        found = all_people(transaction.connection)
    settings = service.settings
    return page(
        request,
        "people.html",
        people=found,
        has_mail_server=bool(settings.smtp_url),
        outbox=outbox_folder(settings),
        public_url=settings.public_url,
        base_url=settings.base_url,
    )


@router.post(_PATH)
def save_person(request: Request, service: Running, caller: Admin, fields: FormFields) -> Response:
    asked = validated(people.PersonRequest, fields)
    person = service.run_as(caller.name, people.save_person, asked)
    return see_other(request, _PATH, f"{person.email} can sign in as {person.role}.")


@router.post(_PATH + "/{person_id}/remove")
def remove_person(
    request: Request, service: Running, caller: Admin, person_id: RecordId
) -> Response:
    person = service.run_as(caller.name, people.remove_person, person_id)
    return see_other(request, _PATH, f"{person.email} is removed.")
