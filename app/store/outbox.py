"""The outbox: every digest that is waiting, was sent, or had nothing to say."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, func, insert, select, text, update

from app.errors import NotFoundError
from app.store.recipients import Recipient
from app.store.tables.delivery import outbox

Occasion = Literal["daily", "at_once", "asked"]
State = Literal["waiting", "sent", "nothing_new", "dropped"]

_SENDERS = 0x45495004


class Entry(NamedTuple):
    id: int
    recipient: str
    occasion: Occasion
    day: date
    message_id: str
    state: State
    queued_at: datetime
    attempts: int
    attempted_at: datetime | None
    last_error: str | None
    in_doubt: bool
    subject: str | None
    sent_at: datetime | None


class Content(NamedTuple):
    subject: str
    text: str
    html: str | None
    written_at: datetime


_ENTRY = [outbox.c[name] for name in Entry._fields]
_WAITING = outbox.c.state == "waiting"


def become_sender(connection: Connection, destination: str) -> bool:
    """Be the only one to write to a destination until this transaction ends, or return False.

    A worker that dies lets go at once, which a lease with a time limit would not.
    """
    connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
    taken = func.pg_try_advisory_xact_lock(_SENDERS, func.hashtext(destination))
    return bool(connection.scalar(select(taken)))


def queue(
    connection: Connection,
    recipient: Recipient,
    occasion: Occasion,
    message_id: str,
    day: date,
    now: datetime,
) -> Entry:
    new = insert(outbox).values(
        destination=recipient.destination,
        recipient=recipient.label,
        occasion=occasion,
        day=day,
        message_id=message_id,
        state="waiting",
        queued_at=now,
        attempts=0,
        in_doubt=False,
    )
    return Entry(*connection.execute(new.returning(*_ENTRY)).one())


def amend(connection: Connection, entry_id: int, **columns: object) -> Entry:
    changed = update(outbox).filter_by(id=entry_id).values(columns)
    return Entry(*connection.execute(changed.returning(*_ENTRY)).one())


def drop_waiting(connection: Connection, keep: Collection[str]) -> None:
    """Give up on messages to any destination but these."""
    gone = update(outbox).where(_WAITING, outbox.c.destination.not_in(keep))
    connection.execute(gone.values(state="dropped"))


def waiting_for(connection: Connection, destination: str) -> Entry | None:
    query = select(*_ENTRY).where(_WAITING, outbox.c.destination == destination)
    return Entry(*found) if (found := connection.execute(query).first()) else None


def has_daily(connection: Connection, destination: str, day: date) -> bool:
    query = select(outbox.c.id).filter_by(destination=destination, occasion="daily", day=day)
    return connection.scalar(query) is not None


def last_written_at(
    connection: Connection, destination: str, states: Collection[State]
) -> datetime | None:
    """When its last whole digest in one of these states was written; else its first was queued."""
    its = outbox.c.destination == destination
    last = select(outbox.c.written_at).where(
        its, outbox.c.state.in_(states), outbox.c.occasion != "at_once"
    )
    first = select(outbox.c.queued_at).where(its).order_by(outbox.c.id).limit(1)
    found: datetime | None = connection.scalar(last.order_by(outbox.c.id.desc()).limit(1))
    return found or connection.scalar(first)


def last_digest_sent_at(connection: Connection) -> datetime | None:
    """When a message to any recipient was last accepted."""
    found: datetime | None = connection.scalar(select(func.max(outbox.c.sent_at)))
    return found


def find_entries(
    connection: Connection, states: Collection[State], limit: int, before: int | None = None
) -> list[Entry]:
    """Newest first."""
    query = select(*_ENTRY).where(outbox.c.state.in_(states)).order_by(outbox.c.id.desc())
    if before is not None:
        query = query.where(outbox.c.id < before)
    return [Entry(*row) for row in connection.execute(query.limit(limit))]


def entry_by_id(connection: Connection, entry_id: int) -> Entry:
    if found := connection.execute(select(*_ENTRY).filter_by(id=entry_id)).first():
        return Entry(*found)
    raise NotFoundError(f"There is no digest {entry_id}.")


def content_of(connection: Connection, entry_id: int) -> Content | None:
    query = select(*(outbox.c[name] for name in Content._fields)).filter_by(id=entry_id)
    found = connection.execute(query.where(outbox.c.text.is_not(None))).first()
    return Content(*found) if found else None


def tells_of(connection: Connection, entry_id: int) -> Any:
    return connection.scalar(select(outbox.c.tells).filter_by(id=entry_id))
