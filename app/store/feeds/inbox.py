"""Messages as they came, and what each source last said of each order (its `Mark`)."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from app.domain.versions import Mark
from app.store.postgres.sql import among, upsert
from app.store.tables.sources import messages, order_marks

MessageState = Literal["pending", "applied", "ignored", "held", "dismissed"]


class Message(NamedTuple):
    id: int
    source: str
    received_at: datetime
    state: MessageState
    reason: str | None


class MessageContent(NamedTuple):
    body: bytes
    headers: dict[str, str]


_MESSAGE = [messages.c[name] for name in Message._fields]
_THIS = messages.c.id == bindparam("message_id")
_INSERT = insert(messages).returning(*_MESSAGE)
_BY_ID = select(*_MESSAGE).where(_THIS)
_CLAIM = _BY_ID.where(messages.c.state == "pending").with_for_update(skip_locked=True)
_CONTENT = select(messages.c.body, messages.c.headers).where(_THIS)
_UPDATE = update(messages).where(_THIS).returning(*_MESSAGE)
_MARKS = select(order_marks).where(
    order_marks.c.source == bindparam("source"), among(order_marks.c.work_order_id, "ids")
)


def add_message(
    connection: Connection, source: str, content: MessageContent, now: datetime
) -> Message:
    row = {"source": source, "received_at": now, "state": "pending", **content._asdict()}
    return Message(*connection.execute(_INSERT, row).one())


def message_by_id(connection: Connection, message_id: int, *, lock: bool = False) -> Message | None:
    query = _BY_ID.with_for_update() if lock else _BY_ID
    found = connection.execute(query, {"message_id": message_id}).first()
    return Message(*found) if found else None


def claim_pending(connection: Connection, message_id: int) -> Message | None:
    """Lock the message, unless it is settled or another worker has it."""
    found = connection.execute(_CLAIM, {"message_id": message_id}).first()
    return Message(*found) if found else None


def content_of(connection: Connection, message_id: int) -> MessageContent:
    return MessageContent(*connection.execute(_CONTENT, {"message_id": message_id}).one())


def set_state(
    connection: Connection, message_id: int, state: MessageState, reason: str | None
) -> Message:
    values = {"message_id": message_id, "state": state, "reason": reason}
    return Message(*connection.execute(_UPDATE, values).one())


def move_messages(
    connection: Connection, source: str, old: MessageState, new: MessageState
) -> list[int]:
    """Give a new state to all of a source's messages in the old one. Their ids, oldest first."""
    moved = update(messages).filter_by(source=source, state=old).values(state=new)
    return sorted(connection.scalars(moved.returning(messages.c.id)))


def pending_ids(connection: Connection) -> list[int]:
    query = select(messages.c.id).filter_by(state="pending").order_by(messages.c.id)
    return list(connection.scalars(query))


def held_by_source(connection: Connection) -> dict[str, tuple[int, int]]:
    """How many messages are held, and the id of the newest."""
    query = select(messages.c.source, func.count(), func.max(messages.c.id))
    query = query.where(messages.c.state == "held").group_by(messages.c.source)
    found = connection.execute(query.order_by(messages.c.source))
    return {source: (count, newest) for source, count, newest in found}


def messages_page(
    connection: Connection,
    source: str | None,
    state: MessageState | None,
    limit: int,
    before: int | None,
) -> list[Message]:
    """Newest first."""
    wanted = {name: value for name, value in (("source", source), ("state", state)) if value}
    query = select(*_MESSAGE).filter_by(**wanted).order_by(messages.c.id.desc()).limit(limit)
    if before:
        query = query.where(messages.c.id < before)
    return [Message(*row) for row in connection.execute(query)]


def marks_of(connection: Connection, source: str, work_order_ids: Collection[str]) -> list[Mark]:
    found = connection.execute(_MARKS, {"source": source, "ids": list(work_order_ids)})
    return [Mark(*row) for row in found]


def save_marks(connection: Connection, marks: Collection[Mark]) -> None:
    upsert(connection, order_marks, [mark._asdict() for mark in marks])
