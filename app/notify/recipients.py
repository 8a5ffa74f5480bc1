"""Who gets the digest: those named by EIPWATCH_DIGEST_TO, and those that an admin adds."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Annotated

from pydantic import Field, SecretStr, StrictBool

from app.domain.addresses import one_line, parse_address
from app.domain.fields import Id, Name, clean_text
from app.domain.locations import Location
from app.domain.settings import StrictModel
from app.environment import Settings
from app.errors import ConflictError, InputError, NotFoundError, in_field
from app.notify.channels.chat import service_of
from app.notify.channels.mail_settings import digest_to_addresses, sender
from app.screening.episodes import REPEAT_WITHIN
from app.store import alarms, locations, recipients, subjects
from app.store.access import people
from app.store.recipients import LeastLevel, Owner, Recipient
from app.workflows.service import Transaction

MOST_RECIPIENTS = 200
NO_RECIPIENTS = (
    "Nobody gets the digest yet. Set EIPWATCH_DIGEST_TO to one or more mail addresses, "
    "or add a recipient at /ui/admin/recipients."
)


class Choices(StrictModel):
    """A new recipient, or the fields to change in one."""

    name: Name | None = None
    email: Annotated[str, Field(max_length=500)] | None = None
    url: Annotated[SecretStr, Field(max_length=2000)] | None = Field(
        None, description="An Apprise URL, in place of `email`. It is never shown again."
    )
    groups: Annotated[list[Id], Field(max_length=500)] = Field(
        [], description="Empty for the whole plant."
    )
    locations: Annotated[list[Location], Field(max_length=500)] = Field(
        [], description="Each with all under it. With `groups`, an asset must be in one of each."
    )
    level: LeastLevel = Field("watch", description="`watch` gets alarms too.")
    at_once: StrictBool = Field(False, description="Also send each alarm as it is raised.")
    all_clear: StrictBool = Field(False, description="Say so after a week with nothing new.")
    monthly_review: StrictBool = Field(False, description="Also send each month's review.")


def all_recipients(transaction: Transaction, settings: Settings) -> list[Recipient]:
    """The listed recipients, and then the other mail addresses that own an alarm or its fix."""
    listed = listed_recipients(transaction, settings)
    everyone = {each.destination: each for each in listed}
    domains = _known_domains(transaction, settings, listed)
    removed = people.removed_addresses(transaction.connection)
    for name in alarms.owners(transaction.connection, transaction.now - REPEAT_WITHIN):
        with suppress(InputError):
            address = parse_address(name)
            if address.domain.lower() in domains and address.addr_spec.lower() not in removed:
                owner = Owner(email=address.addr_spec)
                everyone.setdefault(owner.destination, owner)
    return list(everyone.values())


def _known_domains(
    transaction: Transaction, settings: Settings, listed: list[Recipient]
) -> set[str]:
    """Those that an admin has named. A mistyped owner must not send the plant's orders outside."""
    addresses = [each.email for each in listed]
    addresses += [person.email for person in people.all_people(transaction.connection)]
    addresses += [
        sender(settings).addr_spec,
        *settings.identity_engineers,
        *settings.identity_admins,
    ]
    return {address.rpartition("@")[2].lower() for address in addresses if address}


def is_told(transaction: Transaction, settings: Settings, owner: str) -> bool:
    """Whether a stored alarm's owner hears of it."""
    return any(each.owns(owner) for each in all_recipients(transaction, settings))


def listed_recipients(transaction: Transaction, settings: Settings) -> list[Recipient]:
    """An address that is both in the variable and stored gets one digest, as it is stored.

    A person who was removed gets none through the variable, which only a restart could change.
    """
    removed = people.removed_addresses(transaction.connection)
    standing = [
        Recipient(name=address.display_name or None, email=address.addr_spec)
        for address in digest_to_addresses(settings)
        if address.addr_spec.lower() not in removed
    ]
    listed = standing + recipients.stored_recipients(transaction.connection)
    return list({recipient.destination: recipient for recipient in listed}.values())


def find_recipient(transaction: Transaction, settings: Settings, wanted: str) -> Recipient:
    """Find a recipient by mail address, id or name."""
    for recipient in all_recipients(transaction, settings):
        names = (recipient.destination, recipient.id, recipient.name)
        if wanted.strip().lower() in (str(name).lower() for name in names if name):
            return recipient
    raise NotFoundError("No recipient has that mail address, id or name.")


def stored_recipient(transaction: Transaction, recipient_id: int) -> Recipient:
    for recipient in recipients.stored_recipients(transaction.connection):
        if recipient.id == recipient_id:
            return recipient
    raise NotFoundError(f"There is no recipient {recipient_id}.")


def add_recipient(transaction: Transaction, choices: Choices) -> Recipient:
    recipients.lock_recipients(transaction.connection)
    if len(recipients.stored_recipients(transaction.connection)) >= MOST_RECIPIENTS:
        raise ConflictError(f"There are already {MOST_RECIPIENTS} recipients; use a mailing list.")
    added = _save(transaction, _with_choices(Recipient(), choices))
    transaction.log("recipient", added.id, "added", after=_for_audit_log(added))
    return added


def change_recipient(transaction: Transaction, recipient_id: int, choices: Choices) -> Recipient:
    recipients.lock_recipients(transaction.connection)
    former = stored_recipient(transaction, recipient_id)
    changed = _save(transaction, _with_choices(former, choices))
    if changed != former:
        before, after = _for_audit_log(former), _for_audit_log(changed)
        transaction.log("recipient", recipient_id, "changed", before=before, after=after)
    return changed


def remove_recipient(transaction: Transaction, recipient_id: int) -> Recipient:
    recipients.lock_recipients(transaction.connection)
    former = stored_recipient(transaction, recipient_id)
    recipients.delete_recipient(transaction.connection, recipient_id)
    transaction.log("recipient", recipient_id, "removed", before=_for_audit_log(former))
    return former


def _with_choices(recipient: Recipient, choices: Choices) -> Recipient:
    chosen = replace(recipient, **choices.model_dump(exclude_unset=True, exclude={"email", "url"}))
    if choices.email and choices.url:
        raise InputError("cannot be given together with a mail address", "url")
    if choices.email:
        chosen = _with_email(chosen, choices.email)
    elif choices.url:
        url = _clean_url(choices.url.get_secret_value())
        chosen = replace(chosen, email=None, url=url, service=service_of(url))
    elif not recipient.id:
        raise InputError("is required, unless a channel's URL is given", "email")
    name = one_line(chosen.name or "") or None
    groups, places = sorted(set(chosen.groups)), sorted(set(chosen.locations))
    return replace(chosen, name=name, groups=groups, locations=places)


def _with_email(recipient: Recipient, text: str) -> Recipient:
    with in_field("email"):
        address = parse_address(clean_text(text))
    name = recipient.name or address.display_name
    return replace(recipient, name=name, email=address.addr_spec, url=None, service=None)


def _clean_url(text: str) -> str:
    if not text.strip().isprintable():
        raise InputError("must be one line of text", "url")
    return text.strip()


def _save(transaction: Transaction, recipient: Recipient) -> Recipient:
    # A misspelt group would leave its reader waiting for alarms that never come.
    if unknown := set(recipient.groups) - set(subjects.all_ids(transaction.connection, "group")):
        raise InputError(f"there is no group {min(unknown)!r}", "groups")
    if unknown := set(recipient.locations) - set(locations.all_locations(transaction.connection)):
        raise InputError(f"no asset stands at {min(unknown)!r}", "locations")
    for other in recipients.stored_recipients(transaction.connection):
        is_same = (
            other.url == recipient.url
            if recipient.url
            else other.destination == recipient.destination
        )
        if is_same and other.id != recipient.id:
            raise ConflictError(f"{other.label} is already a recipient.")
    return recipients.save_recipient(transaction.connection, recipient)


def _for_audit_log(recipient: Recipient) -> dict[str, object]:
    return {name: value for name, value in asdict(recipient).items() if name not in ("id", "url")}
