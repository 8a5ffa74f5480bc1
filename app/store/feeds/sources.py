"""Sources, and when each feed was heard from."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, FromClause, Select, bindparam, func, select

from app.store.postgres.sql import upsert
from app.store.tables.events import events
from app.store.tables.sources import messages, sources


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    preset: str
    overrides: dict[str, Any]
    auth: str
    credentials: list[str] = field(repr=False)
    created_at: datetime
    removed_at: datetime | None = None


_SELECT = select(*(sources.c[column.name] for column in fields(Source)))
_BY_NAME = _SELECT.where(sources.c.name == bindparam("name"))


def source_named(connection: Connection, name: str, *, lock: bool = False) -> Source | None:
    """A removed source is found too, since its messages remain."""
    # The weaker of the two row locks, so that messages can still be stored meanwhile.
    query = _BY_NAME.with_for_update(key_share=True) if lock else _BY_NAME
    found = connection.execute(query, {"name": name}).first()
    return Source(*found) if found else None


def live_sources(connection: Connection) -> list[Source]:
    query = _SELECT.where(sources.c.removed_at.is_(None)).order_by(sources.c.name)
    return [Source(*row) for row in connection.execute(query)]


def save_source(connection: Connection, source: Source) -> None:
    upsert(connection, sources, [asdict(source)])


def last_message_times(connection: Connection) -> dict[str, datetime | None]:
    last = select(func.max(messages.c.received_at)).where(messages.c.source == sources.c.name)
    return dict(connection.execute(select(sources.c.name, last.label("at"))).all())


def arrivals_since(connection: Connection, since: datetime) -> dict[str, list[datetime]]:
    """By source, the last arrival in each hour: messages, and events that were posted directly."""
    live = select(sources.c.name).where(sources.c.removed_at.is_(None))
    by_webhook = _hourly(messages, since).where(messages.c.source.in_(live))
    # The first condition lets Postgres use the partial index.
    posted = _hourly(events, since).where(events.c.origin != "file", events.c.origin == "api")
    arrivals = defaultdict(list)
    for source, at in connection.execute(by_webhook.union_all(posted)):
        arrivals[source].append(at)
    return arrivals


def _hourly(table: FromClause, since: datetime) -> Select[str, datetime]:
    source, at = table.c.source, table.c.received_at
    query = select(source, func.max(at)).where(at >= since)
    return query.group_by(source, func.date_trunc("hour", at))
