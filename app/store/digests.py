"""Digests: the outbox, and what has been reported to each recipient.

News is found by comparing each alarm with what was last reported of it. Going by time would miss
the alarms of a long import, which are opened before a digest and committed after it.
"""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel
from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    and_,
    bindparam,
    case,
    func,
    literal,
    select,
    union,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from app.analysis.fixes import FixState
from app.domain.streams import Subject
from app.errors import NotFoundError
from app.screening.episodes import REPEAT_WITHIN, Ending
from app.screening.levels import Level
from app.store.locations import is_subject_within
from app.store.postgres.sql import upsert
from app.store.recipients import Owner, Recipient
from app.store.tables.digests import outbox, told_alarms, told_notices
from app.store.tables.events import assets
from app.store.tables.scores import alarms

Occasion = Literal["daily", "at_once", "asked", "review"]
OutboxState = Literal["waiting", "sent", "nothing_new", "dropped"]


class OutboxEntry(NamedTuple):
    id: int
    recipient: str
    occasion: Occasion
    day: date
    message_id: str
    state: OutboxState
    queued_at: datetime
    attempts: int
    attempted_at: datetime | None
    last_error: str | None
    in_doubt: bool
    subject: str | None
    sent_at: datetime | None


class DigestContent(NamedTuple):
    subject: str
    text: str
    html: str | None
    written_at: datetime


_ENTRY = [outbox.c[name] for name in OutboxEntry._fields]
_WAITING = outbox.c.state == "waiting"


def queue(
    connection: Connection,
    recipient: Recipient,
    occasion: Occasion,
    message_id: str,
    day: date,
    now: datetime,
) -> OutboxEntry:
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
    return OutboxEntry(*connection.execute(new.returning(*_ENTRY)).one())


def amend(connection: Connection, entry_id: int, **columns: object) -> OutboxEntry:
    changed = update(outbox).filter_by(id=entry_id).values(columns)
    return OutboxEntry(*connection.execute(changed.returning(*_ENTRY)).one())


def drop_waiting(connection: Connection, keep: Collection[str]) -> None:
    """Give up on messages to any destination but these."""
    gone = update(outbox).where(_WAITING, outbox.c.destination.not_in(keep))
    connection.execute(gone.values(state="dropped"))


def waiting_for(connection: Connection, destination: str) -> OutboxEntry | None:
    query = select(*_ENTRY).where(_WAITING, outbox.c.destination == destination)
    return OutboxEntry(*found) if (found := connection.execute(query).first()) else None


def has_daily(connection: Connection, destination: str, day: date) -> bool:
    query = select(outbox.c.id).filter_by(destination=destination, occasion="daily", day=day)
    return connection.scalar(query) is not None


def has_review(connection: Connection, destination: str, since: date) -> bool:
    query = select(outbox.c.id).filter_by(destination=destination, occasion="review")
    return connection.scalar(query.where(outbox.c.day >= since).limit(1)) is not None


def last_written_at(
    connection: Connection, destination: str, states: Collection[OutboxState]
) -> datetime | None:
    """When its last full digest in one of these states was written.

    If it has had none, this is when its first digest was queued.
    """
    its = outbox.c.destination == destination
    last = select(outbox.c.written_at).where(
        its, outbox.c.state.in_(states), outbox.c.occasion.in_(["daily", "asked"])
    )
    first = select(outbox.c.queued_at).where(its).order_by(outbox.c.id).limit(1)
    found: datetime | None = connection.scalar(last.order_by(outbox.c.id.desc()).limit(1))
    return found or connection.scalar(first)


def last_digest_sent_at(connection: Connection) -> datetime | None:
    """When a message to any recipient was last accepted."""
    found: datetime | None = connection.scalar(select(func.max(outbox.c.sent_at)))
    return found


def find_entries(
    connection: Connection, states: Collection[OutboxState], limit: int, before: int | None = None
) -> list[OutboxEntry]:
    """Newest first."""
    query = select(*_ENTRY).where(outbox.c.state.in_(states)).order_by(outbox.c.id.desc())
    if before is not None:
        query = query.where(outbox.c.id < before)
    return [OutboxEntry(*row) for row in connection.execute(query.limit(limit))]


def entry_by_id(connection: Connection, entry_id: int) -> OutboxEntry:
    if found := connection.execute(select(*_ENTRY).filter_by(id=entry_id)).first():
        return OutboxEntry(*found)
    raise NotFoundError(f"There is no digest {entry_id}.")


def content_of(connection: Connection, entry_id: int) -> DigestContent | None:
    query = select(*(outbox.c[name] for name in DigestContent._fields)).filter_by(id=entry_id)
    found = connection.execute(query.where(outbox.c.text.is_not(None))).first()
    return DigestContent(*found) if found else None


def reported_by(connection: Connection, entry_id: int) -> Any:
    return connection.scalar(select(outbox.c.tells).filter_by(id=entry_id))


class AlarmSnapshot(NamedTuple):
    """The fields of an alarm whose change is news."""

    level: Level
    event_ids: list[int]
    snoozed_until: datetime | None
    ending: Ending | None
    renewed_at: datetime | None = None
    owner: str | None = None
    missed: date | None = None
    """Its due date, once that has passed."""
    fix: FixState | None = None


class Comparison(NamedTuple):
    alarm_id: int
    current: AlarmSnapshot
    reported: AlarmSnapshot | None
    """As it was in this recipient's last digest that named it."""
    ended_long_ago: bool
    about: Subject


class Reported(BaseModel):
    """What one digest reports: alarms by id, and the mark of each feed warning by topic."""

    alarms: dict[int, AlarmSnapshot] = {}
    notices: dict[str, int] = {}


_SNOOZED_UNTIL = case((alarms.c.renewed_at.is_(None), alarms.c.snoozed_until))
_MISSED = case((alarms.c.ended_at.is_(None) & (alarms.c.due < bindparam("today")), alarms.c.due))
# A fix is stored nowhere: "too_early" only marks that there is one, for the caller to judge.
_FIX = case((alarms.c.outcome == "cause_found", "too_early"))
_CURRENT = [
    *(alarms.c.level, alarms.c.event_ids, _SNOOZED_UNTIL, alarms.c.ending),
    *(alarms.c.renewed_at, alarms.c.owner, _MISSED, _FIX),
]
_REPORTED = [told_alarms.c[name] for name in AlarmSnapshot._fields]
_ABOUT = (alarms.c.scope, alarms.c.subject_id)
_GROUP_ID = case((alarms.c.scope == "group", alarms.c.subject_id), else_=assets.c.group_id)


def compare_alarms(
    connection: Connection, recipient: Recipient, ended_since: datetime, today: date
) -> list[Comparison]:
    """The alarms that it owns or that are in its groups and locations, worst first.

    They are those that are open, lately ended or last reported as open, and the fixes that are
    under a year old or were last reported as too early.
    """
    its = told_alarms.c.destination == recipient.destination
    wanted = union(
        select(alarms.c.id).where(alarms.c.ended_at.is_(None)),
        select(alarms.c.id).where(alarms.c.ended_at >= ended_since),
        select(alarms.c.id).where(
            alarms.c.ended_at >= ended_since - REPEAT_WITHIN, alarms.c.outcome == "cause_found"
        ),
        select(told_alarms.c.alarm_id).where(
            its, told_alarms.c.ending.is_(None) | (told_alarms.c.fix == "too_early")
        ),
    )
    query = (
        select(alarms.c.id, *_CURRENT, *_REPORTED, alarms.c.ended_at < ended_since, *_ABOUT)
        .outerjoin_from(alarms, told_alarms, its & (told_alarms.c.alarm_id == alarms.c.id))
        .where(alarms.c.id.in_(wanted), alarms.c.continued_in.is_(None))
        .order_by(alarms.c.level, alarms.c.severity, alarms.c.id)
    )
    is_owned = func.lower(alarms.c.owner).in_([func.lower(name) for name in recipient.names])
    if isinstance(recipient, Owner):
        query = query.where(is_owned)
    elif recipient.groups or recipient.locations:
        query = query.outerjoin_from(alarms, assets, assets.c.id == alarms.c.subject_id)
        covers: list[ColumnElement[bool]] = []
        if recipient.groups:
            covers.append(_GROUP_ID.in_(recipient.groups))
        if places := recipient.locations:
            covers.append(is_subject_within(alarms.c.scope, alarms.c.subject_id, places))
        query = query.where(is_owned | and_(*covers))
    split = 1 + len(_CURRENT)
    return [
        Comparison(
            row[0],
            AlarmSnapshot(*row[1:split]),
            AlarmSnapshot(*row[split:-3]) if row[split] else None,
            bool(row[-3]),
            Subject(row.scope, row.subject_id),
        )
        for row in connection.execute(query, {"today": today}).all()
    ]


def forget_owner(connection: Connection, alarm_id: int) -> None:
    """So that someone who is given the alarm a second time is told again."""
    connection.execute(update(told_alarms).filter_by(alarm_id=alarm_id).values(owner=None))


def carry_reported(connection: Connection, heirs: Mapping[int, int]) -> None:
    """What was reported of each alarm counts for its heir, unless that is known to be open."""
    for alarm_id, heir_id in heirs.items():
        told = (literal(heir_id) if each.name == "alarm_id" else each for each in told_alarms.c)
        still_open = select(*told).where(
            told_alarms.c.alarm_id == alarm_id, told_alarms.c.ending.is_(None)
        )
        new = insert(told_alarms).from_select(told_alarms.c.keys(), still_open)
        connection.execute(
            new.on_conflict_do_update(
                told_alarms.primary_key,
                set_={name: new.excluded[name] for name in AlarmSnapshot._fields},
                where=told_alarms.c.ending.is_not(None),
            )
        )


def reported_warnings(connection: Connection, destination: str) -> dict[str, int]:
    query = select(told_notices.c.topic, told_notices.c.mark).filter_by(destination=destination)
    return dict(connection.execute(query).all())


def save_reported(connection: Connection, destination: str, reported: Reported) -> None:
    rows_of_table: dict[Table, list[dict[str, Any]]] = {
        told_alarms: [{"alarm_id": id_, **was._asdict()} for id_, was in reported.alarms.items()],
        told_notices: [{"topic": topic, "mark": mark} for topic, mark in reported.notices.items()],
    }
    for table, rows in rows_of_table.items():
        upsert(connection, table, [row | {"destination": destination} for row in rows])
