"""The people who sign in by a mailed link."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel

from app.store.access.people import PersonRole, all_people
from app.web.api.common import Cursor, Limit, Page, RecordId, next_cursor, read_cursor
from app.web.middleware.access import Admin, Running
from app.workflows.admin import people

router = APIRouter(tags=["people"])


class PersonOut(BaseModel):
    id: int
    email: str
    role: PersonRole
    added_at: datetime


@router.get("/people")
def list_people(
    service: Running, _: Admin, limit: Limit = 100, after: Cursor = None
) -> Page[PersonOut]:
    """Oldest first."""
    last_id = read_cursor(after, int) or 0
    with service.reading() as transaction:
        found = sorted(each for each in all_people(transaction.connection) if each.id > last_id)
    return Page(
        items=[PersonOut(**person._asdict()) for person in found[:limit]],
        next=next_cursor(found, limit, lambda person: person.id),
    )


@router.post("/people")
def save_person(service: Running, caller: Admin, body: people.PersonRequest) -> PersonOut:
    """List a person, or change the role of one who is listed."""
    person = service.run(lambda transaction: people.save_person(transaction, body), caller.name)
    return PersonOut(**person._asdict())


@router.delete("/people/{person_id}")
def remove_person(service: Running, caller: Admin, person_id: RecordId) -> PersonOut:
    """Remove a person, which ends their sign-ins."""
    person = service.run(
        lambda transaction: people.remove_person(transaction, person_id), caller.name
    )
    return PersonOut(**person._asdict())
