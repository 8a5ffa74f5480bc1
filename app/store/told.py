"""What each recipient has been told.

News is found by comparing with this, not by time: a long import commits alarms that were opened
before a digest which could not yet see them.
"""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection, case, select, union
from sqlalchemy.dialects.postgresql import insert

from app.screening.episodes import Ending
from app.screening.levels import Level
from app.store.recipients import Recipient
from app.store.tables.delivery import told_alarms, told_notices
from app.store.tables.record import assets
from app.store.tables.scores import alarms


class Standing(NamedTuple):
    """As much of an alarm as can be news."""

    level: Level
    event_ids: list[int]
    snoozed_until: datetime | None
    ending: Ending | None


class Comparison(NamedTuple):
    alarm_id: int
    current: Standing
    told: Standing | None


class Tells(BaseModel):
    """What one message tells its reader."""

    alarms: dict[int, Standing] = {}
    notices: dict[str, int] = {}


_CURRENT = [alarms.c[name] for name in Standing._fields]
_TOLD = [told_alarms.c[name] for name in Standing._fields]
_GROUP_ID = case((alarms.c.scope == "group", alarms.c.subject_id), else_=assets.c.group_id)


def compare_alarms(
    connection: Connection, recipient: Recipient, ended_since: datetime
) -> list[Comparison]:
    """The alarms that are open, lately ended or last told as open, in its groups; worst first."""
    its = told_alarms.c.destination == recipient.destination
    wanted = union(
        select(alarms.c.id).where(alarms.c.ended_at.is_(None)),
        select(alarms.c.id).where(alarms.c.ended_at >= ended_since),
        select(told_alarms.c.alarm_id).where(its, told_alarms.c.ending.is_(None)),
    )
    query = (
        select(alarms.c.id, *_CURRENT, *_TOLD)
        .outerjoin_from(alarms, told_alarms, its & (told_alarms.c.alarm_id == alarms.c.id))
        .where(alarms.c.id.in_(wanted))
        .order_by(alarms.c.level, alarms.c.severity, alarms.c.id)
    )
    if recipient.groups:
        query = query.outerjoin_from(alarms, assets, assets.c.id == alarms.c.subject_id)
        query = query.where(_GROUP_ID.in_(recipient.groups))
    split = 1 + len(_CURRENT)
    return [
        Comparison(row[0], Standing(*row[1:split]), Standing(*row[split:]) if row[split] else None)
        for row in connection.execute(query).all()
    ]


def notices_told(connection: Connection, destination: str) -> dict[str, int]:
    query = select(told_notices.c.topic, told_notices.c.mark).filter_by(destination=destination)
    return dict(connection.execute(query).all())


def record_told(connection: Connection, destination: str, tells: Tells) -> None:
    rows_of_table = {
        told_alarms: [{"alarm_id": id_, **told._asdict()} for id_, told in tells.alarms.items()],
        told_notices: [{"topic": topic, "mark": mark} for topic, mark in tells.notices.items()],
    }
    for table, rows in rows_of_table.items():
        if rows:
            new = insert(table).values(destination=destination)
            latest = {c.name: new.excluded[c.name] for c in table.c if not c.primary_key}
            connection.execute(new.on_conflict_do_update(table.primary_key, set_=latest), rows)
