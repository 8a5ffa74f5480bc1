"""The sources that are pulled, and how far each has got."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, delete, select, update

from app.store.postgres.sql import upsert
from app.store.tables.sources import pulls


@dataclass(frozen=True, slots=True)
class Pull:
    source: str
    url: str
    secret: str = field(repr=False)
    since: datetime | None
    every_minutes: int
    progress: dict[str, Any] | None = None
    last_result: dict[str, Any] | None = None


def all_pulls(connection: Connection) -> list[Pull]:
    return [Pull(*row) for row in connection.execute(select(pulls).order_by(pulls.c.source))]


def pull_of(connection: Connection, source: str, *, lock: bool = False) -> Pull | None:
    query = select(pulls).filter_by(source=source)
    found = connection.execute(query.with_for_update() if lock else query).first()
    return Pull(*found) if found else None


def save_pull(connection: Connection, pull: Pull) -> None:
    upsert(connection, pulls, [asdict(pull)])


def update_if_unchanged(connection: Connection, pull: Pull, **values: Any) -> bool:
    """Update the pull, unless it has been removed or pointed elsewhere since it was read."""
    same = update(pulls).filter_by(source=pull.source, url=pull.url, since=pull.since)
    return bool(connection.execute(same.values(values)).rowcount)


def delete_pull(connection: Connection, source: str) -> None:
    connection.execute(delete(pulls).filter_by(source=source))
