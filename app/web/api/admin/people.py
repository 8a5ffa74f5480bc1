"""The people who sign in by a mailed link."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel

from app.store.access.people import PersonRole, all_people
from app.web.api.common import Cursor, Limit, Page, RecordId, page_of, read_cursor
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
    return page_of(found, limit, lambda each: PersonOut(**each._asdict()), lambda each: each.id)


@router.post("/people")
def save_person(service: Running, caller: Admin, body: people.PersonRequest) -> PersonOut:
    """List a person, or change the role of one who is listed."""
    person = service.run_as(caller.name, people.save_person, body)
    return PersonOut(**person._asdict())


@router.delete("/people/{person_id}")
def remove_person(service: Running, caller: Admin, person_id: RecordId) -> PersonOut:
    """Remove a person, which ends their sign-ins."""
    person = service.run_as(caller.name, people.remove_person, person_id)
    return PersonOut(**person._asdict())
