"""The audit log: who changed what, when, and from which value."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, insert, select

from app.store.tables.events import changes


class Change(NamedTuple):
    at: datetime
    actor: str
    subject: str
    """What sort of thing changed: `event`, `asset`, `group`, `plant`, `alarm` and so on."""
    subject_id: str
    action: str
    reason: str | None = None
    before: dict[str, Any] | None = None
    after: dict[str, Any] | None = None
    import_id: int | None = None


_SELECT = select(*(changes.c[name] for name in Change._fields))


def add_changes(connection: Connection, made: Sequence[Change]) -> None:
    if made:
        connection.execute(insert(changes), [change._asdict() for change in made])


def add_change(connection: Connection, change: Change) -> int:
    """Add one entry to the audit log, and return its id."""
    statement = insert(changes).returning(changes.c.id)
    change_id: int = connection.execute(statement, change._asdict()).scalar_one()
    return change_id


def audit_log_of(
    connection: Connection, subject: str, subject_ids: Sequence[str], also: Sequence[int] = ()
) -> list[Change]:
    """Oldest first. `also` are the ids of further entries."""
    its_own = (changes.c.subject == subject) & changes.c.subject_id.in_(subject_ids)
    query = _SELECT.where(its_own | changes.c.id.in_(also) if also else its_own)
    return [Change(*row) for row in connection.execute(query.order_by(changes.c.id))]


def audit_log_page(
    connection: Connection, subject: str, subject_id: str, limit: int, after: int
) -> list[tuple[int, Change]]:
    """Oldest first, each with its id. `after` is the last one's."""
    query = _SELECT.filter_by(subject=subject, subject_id=subject_id).add_columns(changes.c.id)
    found = connection.execute(
        query.where(changes.c.id > after).order_by(changes.c.id).limit(limit)
    )
    return [(row[-1], Change(*row[:-1])) for row in found]


def changes_by_import(connection: Connection, import_id: int) -> list[Change]:
    """Oldest first."""
    query = _SELECT.where(changes.c.import_id == import_id).order_by(changes.c.id)
    return [Change(*row) for row in connection.execute(query)]
