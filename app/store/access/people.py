"""The people who sign in by a mailed link, their links, and the requests for links."""

from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, select, text, update
from sqlalchemy.dialects.postgresql import insert

from app.store.tables.access import link_requests, people, sign_in_links, sign_ins
from app.store.tables.events import changes

PersonRole = Literal["viewer", "engineer", "admin"]


class Person(NamedTuple):
    id: int
    email: str
    """In lower case. It is also the person's name in the audit log."""
    role: PersonRole
    added_at: datetime


class SignInLink(NamedTuple):
    person: Person
    path: str
    expires_at: datetime
    used_at: datetime | None

    def works_at(self, now: datetime) -> bool:
        return self.used_at is None and now < self.expires_at


def all_people(connection: Connection) -> list[Person]:
    """In the order of their addresses."""
    return [Person(*row) for row in connection.execute(select(people).order_by(people.c.email))]


def person_with(connection: Connection, email: str) -> Person | None:
    found = connection.execute(select(people).where(people.c.email == email.lower())).first()
    return Person(*found) if found else None


def save_person(connection: Connection, email: str, role: PersonRole, now: datetime) -> Person:
    """Add a person, or give one who is listed this role."""
    new = insert(people).values(email=email.lower(), role=role, added_at=now)
    saved = new.on_conflict_do_update(index_elements=["email"], set_={"role": role})
    return Person(*connection.execute(saved.returning(*people.c)).one())


def delete_person(connection: Connection, person_id: int) -> Person | None:
    """Their links and sign-ins go with them."""
    deleted = delete(people).where(people.c.id == person_id).returning(people)
    return Person(*found) if (found := connection.execute(deleted).first()) else None


def removed_addresses(connection: Connection) -> set[str]:
    """Of those who were listed once, and are not now."""
    query = select(changes.c.subject_id).filter_by(subject="person", action="removed")
    return set(connection.scalars(query)) - set(connection.scalars(select(people.c.email)))


def person_signed_in(connection: Connection, digest: str, now: datetime) -> Person | None:
    live = (sign_ins.c.digest == digest) & (sign_ins.c.expires_at > now)
    found = connection.execute(select(people).join(sign_ins).where(live)).first()
    return Person(*found) if found else None


def add_link(
    connection: Connection, digest: str, person_id: int, path: str, expires_at: datetime
) -> None:
    values = {"digest": digest, "person_id": person_id, "path": path, "expires_at": expires_at}
    connection.execute(insert(sign_in_links).values(values))


def link_with(connection: Connection, digest: str) -> SignInLink | None:
    link = sign_in_links.c
    query = select(people, link.path, link.expires_at, link.used_at).join_from(
        people, sign_in_links
    )
    found = connection.execute(query.where(link.digest == digest)).first()
    return SignInLink(Person(*found[:-3]), *found[-3:]) if found else None


def use_link(connection: Connection, digest: str, now: datetime) -> int | None:
    """Mark a live link as used, and return its person's id. Of two callers at once, one wins."""
    link = sign_in_links.c
    live = update(sign_in_links).where(
        link.digest == digest, link.used_at.is_(None), link.expires_at > now
    )
    found = connection.execute(live.values(used_at=now).returning(link.person_id)).first()
    return found.person_id if found else None


def forget_links(connection: Connection, expired_before: datetime) -> None:
    connection.execute(delete(sign_in_links).where(sign_in_links.c.expires_at < expired_before))


def count_requests(
    connection: Connection, client: str, email_digest: str, since: datetime
) -> tuple[int, int]:
    """Count those from the client and those for the address, and forget older ones.

    Others who count wait for this transaction, so that requests at once cannot pass a limit.
    """
    request = link_requests.c
    connection.execute(text("LOCK TABLE link_requests IN EXCLUSIVE MODE"))
    connection.execute(delete(link_requests).where(request.at <= since))
    counts = select(
        func.count().filter(request.client == client),
        func.count().filter(request.email_digest == email_digest),
    )
    from_client, for_email = connection.execute(counts).one()
    return from_client, for_email


def add_request(connection: Connection, client: str, email_digest: str, now: datetime) -> None:
    connection.execute(
        insert(link_requests).values(client=client, email_digest=email_digest, at=now)
    )
