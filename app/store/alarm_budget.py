"""The alarms that count against the plant's budget."""

from datetime import datetime

from sqlalchemy import Connection, func, or_, select

from app.domain.settings import FAILURE
from app.store.tables.events import changes
from app.store.tables.scores import alarms


def last_tuned_at(connection: Connection) -> datetime | None:
    """When the plant's budget or its threshold last changed."""
    differs = (
        changes.c.before[name].as_string().is_distinct_from(changes.c.after[name].as_string())
        for name in ("alarm_budget", "alarm_chance")
    )
    query = select(func.max(changes.c.at)).filter_by(subject="plant", action="settings")
    found: datetime | None = connection.scalar(query.where(or_(*differs)))
    return found


def alarms_opened_after(connection: Connection, start: datetime) -> int:
    """As Tune counts them: assets' failures at alarm level, less those that were withdrawn."""
    query = select(func.count()).where(
        alarms.c.scope == "asset",
        alarms.c.kind == FAILURE,
        alarms.c.level == "alarm",
        alarms.c.ending.is_distinct_from("retracted"),
        alarms.c.opened_at > start,
        # An import of older orders opens alarms too, and they are not these months'.
        alarms.c.last_at > start,
    )
    return connection.execute(query).scalar_one()
