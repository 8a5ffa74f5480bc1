"""Messages as they came, and what each source last said of each order (its `Mark`)."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, Text, bindparam, func, insert, select, update

from app.domain.newest_message import Mark
from app.store.postgres.sql import among, upsert
from app.store.tables.sources import messages, order_marks

MessageState = Literal["pending", "applied", "ignored", "held", "dismissed"]


class Message(NamedTuple):
    id: int
    source: str
    received_at: datetime
    state: MessageState
    reason: str | None
    about_order: str | None
    body_dropped_at: datetime | None


class Held(NamedTuple):
    messages: int
    orders: int
    """The same, with the messages on one order counted as one."""
    newest_order_id: int
    """The id of the first message on the order that was held last."""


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
_IS_HELD = messages.c.state == "held"
_ONE_ORDER = (
    messages.c.source,
    func.coalesce("#" + messages.c.about_order, messages.c.id.cast(Text)),
)
_HELD_ON = (
    select(*_MESSAGE)
    .where(
        _IS_HELD, messages.c.source == bindparam("source"), among(messages.c.about_order, "orders")
    )
    .order_by(messages.c.id)
)
_HAS_BODY = messages.c.body_dropped_at.is_(None)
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
    connection: Connection,
    message_id: int,
    state: MessageState,
    reason: str | None,
    **more: str | None,
) -> Message:
    values = {"message_id": message_id, "state": state, "reason": reason, **more}
    return Message(*connection.execute(_UPDATE, values).one())


def move_messages(
    connection: Connection, source: str, old: MessageState, new: MessageState
) -> list[int]:
    """Give a new state to all of a source's messages in the old one that still have a body.

    Their ids, oldest first.
    """
    moved = update(messages).filter_by(source=source, state=old).where(_HAS_BODY).values(state=new)
    return sorted(connection.scalars(moved.returning(messages.c.id)))


def pending_ids(connection: Connection) -> list[int]:
    query = select(messages.c.id).filter_by(state="pending").order_by(messages.c.id)
    return list(connection.scalars(query))


def held_by_source(connection: Connection) -> dict[str, Held]:
    each = select(messages.c.source, func.count().label("n"), func.min(messages.c.id).label("id"))
    orders = each.where(_IS_HELD).group_by(*_ONE_ORDER).subquery()
    query = select(orders.c.source, func.sum(orders.c.n), func.count(), func.max(orders.c.id))
    found = connection.execute(query.group_by(orders.c.source).order_by(orders.c.source))
    return {source: Held(int(total), count, newest) for source, total, count, newest in found}


def held_page(
    connection: Connection, source: str | None, limit: int, before: int | None
) -> list[tuple[Message, int]]:
    """The newest held message on each order, and how many the order has. Newest first."""
    each = select(func.max(messages.c.id).label("id"), func.count().label("n")).where(_IS_HELD)
    orders = (
        (each.filter(messages.c.source == source) if source else each)
        .group_by(*_ONE_ORDER)
        .subquery()
    )
    query = select(*_MESSAGE, orders.c.n).join_from(messages, orders, messages.c.id == orders.c.id)
    if before:
        query = query.where(messages.c.id < before)
    found = connection.execute(query.order_by(messages.c.id.desc()).limit(limit))
    return [(Message(*row[:-1]), row[-1]) for row in found]


def held_on(connection: Connection, source: str, orders: Collection[str]) -> list[Message]:
    """The held messages on these orders, oldest first."""
    found = connection.execute(_HELD_ON, {"source": source, "orders": list(orders)})
    return [Message(*row) for row in found]


def first_message_after(connection: Connection, source: str, at: datetime) -> datetime | None:
    first = select(func.min(messages.c.received_at)).where(messages.c.source == source)
    found: datetime | None = connection.scalar(first.where(messages.c.received_at > at))
    return found


def drop_bodies(connection: Connection, before: datetime, now: datetime, most: int) -> int:
    """Empty up to `most` settled messages that came before this time, and say how many."""
    is_settled = messages.c.state.not_in(("pending", "held"))
    old = select(messages.c.id).where(is_settled, _HAS_BODY, messages.c.received_at < before)
    ids = old.limit(most).with_for_update(skip_locked=True).correlate(None)
    emptied = update(messages).where(messages.c.id.in_(ids)).values(body=b"", body_dropped_at=now)
    return connection.execute(emptied).rowcount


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
