"""Stored alarms."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    any_,
    bindparam,
    case,
    exists,
    func,
    insert,
    select,
    tuple_,
    update,
)

from app.domain.streams import Scope, StreamKey, Subject
from app.errors import NotFoundError
from app.screening.closings import AlarmRecord, repeats_of
from app.screening.episodes import (
    Ending,
    Episode,
    Finding,
    Outcome,
    Seen,
)
from app.screening.levels import Level
from app.store.locations import is_subject_within
from app.store.postgres.sql import among
from app.store.tables.clusters import clusters
from app.store.tables.events import assets, events, groups
from app.store.tables.scores import alarms

AlarmState = Literal["open", "acknowledged", "snoozed", Ending]
NOT_ENDED: tuple[AlarmState, ...] = ("open", "acknowledged", "snoozed")


@dataclass(frozen=True, slots=True)
class Alarm(AlarmRecord):
    seen: Seen | None
    state: AlarmState
    name: str | None
    group_id: str | None
    """The asset's group, or the fleet's own id."""
    unit: str
    prior: float
    severity: float
    changed_at: datetime
    """When its episode last changed, or it ended."""
    acknowledged_at: datetime | None
    snoozed_until: datetime | None
    note: str | None
    handled_by: str | None
    renewed_at: datetime | None
    """When it outgrew an acknowledgement or a snooze, which then no longer holds."""
    was_alarm: bool
    due: date | None
    relapse_event_ids: Sequence[int]
    watch_event_ids: Sequence[int]
    repeat_of: int | None = None
    repeated_by: int | None = None
    """These two are those of `Repeats`. Scoring reads alarms without them."""

    def is_overdue(self, today: date) -> bool:
        return bool(self.due and self.due < today and not self.ended_at)


class AlarmFilter(NamedTuple):
    states: Collection[AlarmState] = NOT_ENDED
    level: Level | None = None
    group_id: str | None = None
    subject: Subject | None = None
    kind: str | None = None
    owner: str | None = None
    """In any case of letters."""
    outcome: Outcome | None = None
    due_before: date | None = None
    live_since: datetime | None = None
    """Leaves out those that had ended before this."""
    outside_alarm: bool = False
    """Leaves out the subjects that are in alarm, so that each is listed once."""
    location: str | None = None


_STATE = case(
    (alarms.c.ending.is_not(None), alarms.c.ending),
    (alarms.c.renewed_at.is_not(None), "open"),
    (alarms.c.snoozed_until > bindparam("now"), "snoozed"),
    (alarms.c.acknowledged_at.is_not(None), "acknowledged"),
    else_="open",
)
_GROUP_ID = func.coalesce(assets.c.group_id, groups.c.id)
_NAMED = alarms.outerjoin(
    assets, (alarms.c.scope == "asset") & (assets.c.id == alarms.c.subject_id)
).outerjoin(groups, (alarms.c.scope == "group") & (groups.c.id == alarms.c.subject_id))

_OTHER = alarms.alias()
_SELECT = select(
    alarms,
    _STATE.label("state"),
    func.coalesce(assets.c.settings, groups.c.settings)["name"].as_string().label("name"),
    _GROUP_ID.label("group_id"),
).select_from(_NAMED)
_BY_IDS = _SELECT.where(among(alarms.c.id, "ids"))
_OF_SUBJECTS = _SELECT.where(among(alarms.c.subject_id, "ids"))
_FIXED = alarms.alias()
_MODES_NOW = (
    select(func.array_agg(events.c.mode.distinct()))
    .where(alarms.c.mode != "", events.c.id == any_(alarms.c.event_ids))
    .scalar_subquery()
)
_OF_FIXED_SUBJECTS = _OF_SUBJECTS.add_columns(_MODES_NOW.label("modes_now")).where(
    exists().where(
        _FIXED.c.scope == alarms.c.scope,
        _FIXED.c.subject_id == alarms.c.subject_id,
        _FIXED.c.fixed_at.is_not(None),
    )
)
_MOVED = _SELECT.where(
    alarms.c.ended_at.is_(None),
    alarms.c.scope == "asset",
    exists().where(
        events.c.id == any_(alarms.c.event_ids),
        (events.c.asset_id != alarms.c.subject_id)
        | ((alarms.c.mode != "") & (events.c.mode != alarms.c.mode)),
    ),
)
_NOT_CLOSED = _SELECT.where(
    alarms.c.scope == bindparam("scope"),
    among(alarms.c.subject_id, "ids"),
    alarms.c.ending.is_distinct_from("closed"),
    alarms.c.ending.is_(None)
    | (alarms.c.last_at >= bindparam("since"))
    | alarms.c.was_alarm
    | alarms.c.continued_in.is_not(None),
)
_PLAIN = [field.name for field in fields(Alarm) if field.name in _SELECT.selected_columns]
_RANK = (alarms.c.level, alarms.c.severity, alarms.c.id)
_UPDATE = update(alarms).where(alarms.c.id == bindparam("alarm_id"))


def _as_alarm(row: Any) -> Alarm:
    episode = Episode(
        row.level,
        row.first_at,
        row.last_at,
        row.flagged_rows,
        tuple(row.event_ids),
        row.strongest_at,
        Finding(**row.strongest),
    )
    key = StreamKey(*(getattr(row, name) for name in StreamKey._fields))
    rest = {name: getattr(row, name) for name in _PLAIN}
    if row.renewed_at:
        rest |= {"acknowledged_at": None, "snoozed_until": None}
    return Alarm(stream=key, episode=episode, seen=Seen.of(row._mapping), **rest)


def _with_repeats(connection: Connection, rows: Iterable[Any], now: datetime) -> list[Alarm]:
    if not (found := [_as_alarm(row) for row in rows]):
        return []
    kin, modes_now = defaultdict(list), {}
    given = {"ids": list({alarm.stream.subject_id for alarm in found}), "now": now}
    for row in connection.execute(_OF_FIXED_SUBJECTS, given):
        alarm = _as_alarm(row)
        kin[alarm.stream.subject].append(alarm)
        modes_now[alarm.id] = set(row.modes_now or ())
    return [
        replace(each, **repeats_of(each, kin[each.stream.subject], modes_now)._asdict())
        for each in found
    ]


def alarms_by_id(connection: Connection, ids: Collection[int], now: datetime) -> dict[int, Alarm]:
    if not ids:
        return {}
    found = connection.execute(_BY_IDS, {"ids": list(ids), "now": now})
    return {alarm.id: alarm for alarm in _with_repeats(connection, found, now)}


def alarm_by_id(connection: Connection, alarm_id: int, now: datetime) -> Alarm:
    if found := alarms_by_id(connection, [alarm_id], now):
        return found[alarm_id]
    raise NotFoundError(f"There is no alarm {alarm_id}.")


def open_or_revivable(
    connection: Connection, scope: Scope, ids: Collection[str], since: datetime, now: datetime
) -> list[Alarm]:
    """These subjects' open alarms, and those that were cleared or retracted and may come back.

    An ended watch is left out unless it was flagged at or after `since`, or goes on elsewhere.
    """
    given = {"scope": scope, "ids": list(ids), "since": since, "now": now}
    return [_as_alarm(row) for row in connection.execute(_NOT_CLOSED, given)]


def closed_alarms(
    connection: Connection, subject_ids: Collection[str], now: datetime
) -> list[Alarm]:
    query = _SELECT.where(among(alarms.c.subject_id, "ids"), alarms.c.ending == "closed")
    found = connection.execute(query, {"ids": list(subject_ids), "now": now})
    return [_as_alarm(row) for row in found]


def of_subjects(
    connection: Connection, scope: Scope, ids: Collection[str], now: datetime
) -> list[Alarm]:
    """Every alarm of these assets or fleets, ended ones too."""
    query = _OF_SUBJECTS.where(alarms.c.scope == scope).order_by(alarms.c.id)
    return [_as_alarm(row) for row in connection.execute(query, {"ids": list(ids), "now": now})]


def with_moved_events(connection: Connection, now: datetime) -> list[Alarm]:
    """The open alarms that have a flagged event which is now on another asset or mode."""
    return [_as_alarm(row) for row in connection.execute(_MOVED, {"now": now})]


def _conditions(wanted: AlarmFilter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [_STATE.in_(wanted.states)]
    if set(wanted.states) <= set(NOT_ENDED):
        conditions.append(alarms.c.ended_at.is_(None))
    scope, subject_id = wanted.subject or (None, None)
    equal: dict[ColumnElement[Any], str | None] = {
        alarms.c.level: wanted.level,
        _GROUP_ID: wanted.group_id,
        alarms.c.scope: scope,
        alarms.c.subject_id: subject_id,
        alarms.c.kind: wanted.kind,
        alarms.c.outcome: wanted.outcome,
    }
    if wanted.owner:
        conditions.append(func.lower(alarms.c.owner) == func.lower(wanted.owner))
    if wanted.live_since:
        conditions.append(alarms.c.ended_at.is_(None) | (alarms.c.ended_at >= wanted.live_since))
    if wanted.outside_alarm:
        in_alarm = select(_OTHER.c.scope, _OTHER.c.subject_id).filter_by(
            level="alarm", ended_at=None
        )
        conditions.append(tuple_(alarms.c.scope, alarms.c.subject_id).not_in(in_alarm))
    if wanted.location:
        conditions.append(is_subject_within(alarms.c.scope, alarms.c.subject_id, [wanted.location]))
    if wanted.due_before:
        conditions.append(alarms.c.due < wanted.due_before)
    return conditions + [column == value for column, value in equal.items() if value]


def find_alarms(connection: Connection, wanted: AlarmFilter, now: datetime) -> list[Alarm]:
    """Alarms before watches, and the most unusual first."""
    query = _SELECT.where(*_conditions(wanted)).order_by(*_RANK)
    return _with_repeats(connection, connection.execute(query, {"now": now}), now)


def count_alarms(connection: Connection, wanted: AlarmFilter, now: datetime) -> dict[Level, int]:
    query = select(alarms.c.level, func.count()).select_from(_NAMED).where(*_conditions(wanted))
    return dict(connection.execute(query.group_by(alarms.c.level), {"now": now}).all())


def count_entries(connection: Connection, wanted: AlarmFilter, now: datetime) -> int:
    """As a list shows them: an asset's open alarms are one, and so are those closed together."""
    ending = case(
        (alarms.c.ended_at.is_not(None), func.coalesce(alarms.c.closed_with, alarms.c.id))
    )
    count = func.count(tuple_(alarms.c.scope, alarms.c.subject_id, ending).distinct())
    query = select(count).select_from(_NAMED).where(*_conditions(wanted))
    return connection.execute(query, {"now": now}).scalar_one()


def owners(connection: Connection, ended_since: datetime) -> list[str]:
    """The owners of the alarms and clusters that are open, or ended after that time."""
    of_alarms, of_clusters = (
        select(each.owner).where(
            each.owner.is_not(None), each.ended_at.is_(None) | (each.ended_at >= ended_since)
        )
        for each in (alarms.c, clusters.c)
    )
    return sorted(connection.scalars(of_alarms.union(of_clusters)))


def quiet_watches(connection: Connection, since: datetime) -> list[StreamKey]:
    query = select(*(alarms.c[name] for name in StreamKey._fields)).where(
        alarms.c.ended_at.is_(None), alarms.c.level == "watch", alarms.c.last_at < since
    )
    return sorted(StreamKey(*row) for row in connection.execute(query))


def open_alarms(
    connection: Connection, values: Mapping[StreamKey, dict[str, object]], now: datetime
) -> dict[StreamKey, int]:
    """Each opens `now`, unless its values say when."""
    if not values:
        return {}
    rows = [key._asdict() | {"opened_at": now} | its_values for key, its_values in values.items()]
    statement = insert(alarms).returning(alarms.c.id, sort_by_parameter_order=True)
    return dict(zip(values, connection.scalars(statement, rows), strict=True))


def update_alarms(connection: Connection, values: Sequence[tuple[int, dict[str, object]]]) -> None:
    """Set columns by alarm id. Every entry must name the same columns."""
    if values:
        connection.execute(_UPDATE, [columns | {"alarm_id": id_} for id_, columns in values])
