"""Listing alarms, and what a person can do with one."""

from datetime import datetime
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from pydantic import BaseModel, BeforeValidator, Field

from app.domain.dates import day_of
from app.domain.fields import AssetId, Id, Kind, Text
from app.domain.settings import Day, StrictModel
from app.screening.episodes import Outcome
from app.screening.levels import Level
from app.store import alarms, audit
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter, AlarmState
from app.store.subjects import Subject
from app.web.api.common import LARGEST_ID, Cursor, Limit, Page, RecordId, next_cursor, read_cursor
from app.web.api.shapes import ChangeOut
from app.web.middleware.access import Engineer, Running, Viewer
from app.wording.links import map_path
from app.workflows.alarms import actions
from app.workflows.alarms.sentences import how_unusual, what_happened

router = APIRouter(tags=["alarms"])
_Rank = tuple[Level, float, Annotated[int, Field(ge=0, le=LARGEST_ID)]]


def _split_at_commas(values: list[str]) -> list[str]:
    return [part for value in values for part in value.split(",")]


class AlarmQuery(BaseModel):
    state: Annotated[
        list[Literal[AlarmState, "ended", "all"]], BeforeValidator(_split_at_commas)
    ] = Field([], description="Those that have not ended, unless given.")
    level: Literal["watch", "alarm"] | None = None
    group: Id | None = None
    asset_id: AssetId | None = None
    kind: Kind | None = None

    def wanted(self) -> AlarmFilter:
        named = set(self.state or NOT_ENDED)
        states = [
            state
            for state in get_args(AlarmState)
            if named & {state, "all"} or ("ended" in named and state not in NOT_ENDED)
        ]
        subject = Subject("asset", self.asset_id) if self.asset_id else None
        return AlarmFilter(states, self.level, self.group, subject, self.kind)


class PagedAlarmQuery(AlarmQuery):
    limit: Limit = 100
    after: Cursor = None


class AlarmOut(BaseModel):
    id: int
    asset_id: str | None = Field(description="Null for a fleet's alarm.")
    group_id: str | None
    name: str | None
    kind: str
    level: Level
    state: AlarmState
    summary: str
    evidence: str
    chance: float | None = Field(description="Of the episode's strongest row.")
    flagged_rows: int
    first_flagged_on: str
    last_flagged_on: str
    opened_at: str
    acknowledged_at: str | None
    snoozed_until: str | None
    ended_at: str | None
    outcome: Outcome | None
    note: str | None
    handled_by: str | None
    map: str

    @classmethod
    def of(cls, alarm: Alarm, zone: ZoneInfo) -> Self:
        def local(instant: datetime | None) -> str | None:
            return instant.astimezone(zone).isoformat() if instant else None

        episode = alarm.episode
        return cls(
            id=alarm.id,
            asset_id=alarm.stream.subject_id if alarm.stream.scope == "asset" else None,
            group_id=alarm.group_id,
            name=alarm.name,
            kind=alarm.stream.kind,
            level=episode.level,
            state=alarm.state,
            summary=what_happened(alarm),
            evidence=how_unusual(alarm),
            chance=episode.strongest.chance,
            flagged_rows=episode.flagged_rows,
            first_flagged_on=day_of(episode.first_at, zone).isoformat(),
            last_flagged_on=day_of(episode.last_at, zone).isoformat(),
            opened_at=alarm.opened_at.astimezone(zone).isoformat(),
            acknowledged_at=local(alarm.acknowledged_at),
            snoozed_until=alarm.snoozed_until and day_of(alarm.snoozed_until, zone).isoformat(),
            ended_at=local(alarm.ended_at),
            outcome=alarm.outcome,
            note=alarm.note,
            handled_by=alarm.handled_by,
            map=map_path(*alarm.stream),
        )


class AlarmWithHistory(AlarmOut):
    history: list[ChangeOut] = []


class Noted(StrictModel):
    note: Text | None = None


class Snooze(Noted):
    until: Day


class Closing(Noted):
    outcome: Outcome


@router.get("/alarms")
def list_alarms(
    service: Running, _: Viewer, query: Annotated[PagedAlarmQuery, Query()]
) -> Page[AlarmOut]:
    """Worst first."""
    after: tuple[str, float, int] | None = read_cursor(query.after, _Rank)
    with service.reading() as transaction:
        found = alarms.find_alarms(
            transaction.connection, query.wanted(), transaction.now, query.limit + 1, after
        )
    return Page(
        items=[AlarmOut.of(alarm, service.zone) for alarm in found[: query.limit]],
        next=next_cursor(found, query.limit, lambda alarm: alarm.rank),
    )


@router.get("/alarms/{alarm_id}")
def get_alarm(service: Running, _: Viewer, alarm_id: RecordId) -> AlarmWithHistory:
    """One alarm, with everything that was done to it."""
    with service.reading() as transaction:
        alarm = AlarmWithHistory.of(
            alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now), transaction.zone
        )
        history = audit.audit_log_of(transaction.connection, "alarm", [str(alarm_id)])
    alarm.history = [ChangeOut.of(change, service.zone) for change in history]
    return alarm


@router.post("/alarms/{alarm_id}/acknowledge")
def acknowledge_alarm(
    service: Running, caller: Engineer, alarm_id: RecordId, body: Noted | None = None
) -> AlarmOut:
    """Say that someone is looking at it. It stays listed."""
    note = body.note if body else None
    alarm = service.run_as(caller.name, actions.acknowledge, alarm_id, note)
    return AlarmOut.of(alarm, service.zone)


@router.post("/alarms/{alarm_id}/snooze")
def snooze_alarm(service: Running, caller: Engineer, alarm_id: RecordId, body: Snooze) -> AlarmOut:
    """Keep it out of the digest until a date."""
    alarm = service.run_as(caller.name, actions.snooze, alarm_id, body.until, body.note)
    return AlarmOut.of(alarm, service.zone)


@router.post("/alarms/{alarm_id}/close")
def close_alarm(service: Running, caller: Engineer, alarm_id: RecordId, body: Closing) -> AlarmOut:
    """End it. Only a later event can open another."""
    alarm = service.run_as(caller.name, actions.close, alarm_id, body.outcome, body.note)
    return AlarmOut.of(alarm, service.zone)
