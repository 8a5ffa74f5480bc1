"""The people who may sign in, and the links by which they do."""

from datetime import timedelta

from pydantic import Field

from app.domain.addresses import parse_address
from app.domain.settings import StrictModel
from app.errors import NotFoundError, in_field
from app.store import recipients
from app.store.access import people, tokens
from app.store.access.people import Person, PersonRole, SignInLink
from app.workflows.admin.access import SIGN_IN_LASTS, hash_of, new_secret
from app.workflows.service import Transaction

LINK_MINUTES = 15
LINK_LASTS = timedelta(minutes=LINK_MINUTES)
# Counted over a link's life, so that a person whose limit a stranger has used up has a live link.
REQUESTS_FOR_AN_ADDRESS, REQUESTS_FROM_A_CLIENT = 3, 30
# An expired link still leads to the page that was asked for, by way of a new one.
_EXPIRED_LINKS_KEPT = timedelta(days=7)


class PersonRequest(StrictModel):
    email: str = Field(max_length=500)
    role: PersonRole


def clean_email(text: str) -> str:
    """The address as it is stored: in lower case, and without a name."""
    with in_field("email"):
        return parse_address(text).addr_spec.lower()


def save_person(transaction: Transaction, asked: PersonRequest) -> Person:
    """List a person, or change the role of one who is listed. A new role holds at once."""
    email = clean_email(asked.email)
    former = people.person_with(transaction.connection, email)
    person = people.save_person(transaction.connection, email, asked.role, transaction.now)
    if not former:
        transaction.log("person", email, "added", after={"role": person.role})
    elif former.role != person.role:
        before, after = {"role": former.role}, {"role": person.role}
        transaction.log("person", email, "changed", before=before, after=after)
    return person


def remove_person(transaction: Transaction, person_id: int) -> Person:
    """Their sign-ins end, their links stop working, and they are mailed nothing more."""
    if not (person := people.delete_person(transaction.connection, person_id)):
        raise NotFoundError(f"There is no person {person_id}.")
    transaction.log("person", person.email, "removed", before={"role": person.role})
    for recipient in recipients.stored_recipients(transaction.connection):
        if recipient.id and recipient.destination == person.email:
            recipients.delete_recipient(transaction.connection, recipient.id)
            transaction.log("recipient", recipient.id, "removed", before={"email": recipient.email})
    return person


def allow_link_request(transaction: Transaction, email: str, client: str) -> bool:
    """Count a request against the limits. It must not depend on whether the address is listed."""
    connection, now, digest = transaction.connection, transaction.now, hash_of(email)
    from_client, for_email = people.count_requests(connection, client, digest, now - LINK_LASTS)
    if from_client >= REQUESTS_FROM_A_CLIENT or for_email >= REQUESTS_FOR_AN_ADDRESS:
        return False
    people.add_request(connection, client, digest, now)
    return True


def create_link(transaction: Transaction, email: str, path: str) -> str | None:
    """Return the secret of a new link that leads to `path`, or None if the address is unlisted."""
    connection, now = transaction.connection, transaction.now
    people.forget_links(connection, now - _EXPIRED_LINKS_KEPT)
    if not (person := people.person_with(connection, email)):
        return None
    secret = new_secret()
    people.add_link(connection, hash_of(secret), person.id, path, now + LINK_LASTS)
    return secret


def find_link(transaction: Transaction, secret: str) -> SignInLink | None:
    """Look at a link, live or not, without using it."""
    return people.link_with(transaction.connection, hash_of(secret))


def sign_in_by_link(transaction: Transaction, secret: str) -> str | None:
    """Use up a live link, and return the browser's key."""
    connection, now = transaction.connection, transaction.now
    if not (person_id := people.use_link(connection, hash_of(secret), now)):
        return None
    key = new_secret()
    tokens.add_sign_in(connection, hash_of(key), now + SIGN_IN_LASTS, person_id=person_id)
    return key
