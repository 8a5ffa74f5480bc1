"""Listing alarms, and what a person can do with one."""

from datetime import date, datetime
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from pydantic import BaseModel, BeforeValidator, Field

from app.domain.dates import day_of
from app.domain.events import StoredEvent
from app.domain.fields import AssetId, Id, Kind, Text
from app.domain.locations import Within
from app.domain.settings import Day, StrictModel
from app.domain.streams import Subject
from app.screening.episodes import Outcome
from app.screening.levels import Level
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter, AlarmState
from app.web.api.common import (
    LARGEST_ID,
    Cursor,
    Limit,
    Page,
    RecordId,
    next_cursor,
    read_cursor,
    stripped,
)
from app.web.api.shapes import ChangeOut
from app.web.middleware.access import Engineer, Running, Viewer
from app.wording.links import map_path
from app.workflows.admin.access import Caller
from app.workflows.alarms import actions
from app.workflows.alarms.descriptions import (
    AlarmDescription,
    audit_log_of,
    by_stake,
    describe,
    describe_by_id,
)
from app.workflows.alarms.fixes import Fix
from app.workflows.alarms.lists import worst_first
from app.workflows.service import Service, Transaction

router = APIRouter(tags=["alarms"])
_Count = Annotated[int, Field(ge=0, le=LARGEST_ID)]
_Rank = tuple[Level, bool, float, _Count]


def _split_at_commas(values: list[str]) -> list[str]:
    return [part for value in values for part in value.split(",")]


class AlarmQuery(BaseModel):
    state: Annotated[
        list[Literal[AlarmState, "ended", "all"]], BeforeValidator(_split_at_commas)
    ] = Field([], description="Those that have not ended, unless given.")
    level: Literal["watch", "alarm"] | None = None
    group: Id | None = None
    location: Within = None
    asset_id: AssetId | None = None
    kind: Kind | None = None
    owner: Id | None = Field(None, description="A name or a mail address; `me` is the caller.")
    overdue: bool = Field(False, description="Only those that are past their due date.")
    outcome: Outcome | None = None
    sort: Literal["worst", "stake"] = "worst"

    def wanted(self, caller: Caller, today: date) -> AlarmFilter:
        named = set(self.state or (["closed"] if self.outcome else NOT_ENDED))
        states = [
            state
            for state in get_args(AlarmState)
            if named & {state, "all"} or ("ended" in named and state not in NOT_ENDED)
        ]
        subject = Subject("asset", self.asset_id) if self.asset_id else None
        return AlarmFilter(
            [state for state in states if state in NOT_ENDED or not self.overdue],
            self.level,
            self.group,
            subject,
            self.kind,
            owner=caller.name if self.owner == "me" else self.owner,
            outcome=self.outcome,
            location=self.location,
            due_before=today if self.overdue else None,
        )


class PagedAlarmQuery(AlarmQuery):
    limit: Limit = 100
    after: Cursor = None


class BurstOrder(BaseModel):
    event_id: int
    work_order_id: str | None
    occurred_on: date

    @classmethod
    def of(cls, event: StoredEvent, zone: ZoneInfo) -> Self:
        day = day_of(event.occurred_at, zone)
        return cls(event_id=event.id, work_order_id=event.work_order_id, occurred_on=day)


class BurstOut(BaseModel):
    """An alarm's fast failures, from the one at which the rate changed."""

    failures: int
    span: float = Field(description="From the failure before the first of them, in `unit`.")
    unit: str
    mtbf: float
    usual_mtbf: float | None = Field(description="Before the burst, or its peers'.")
    first_order: BurstOrder
    order_before: BurstOrder | None = Field(description="The order to look at.")

    @classmethod
    def of(cls, described: AlarmDescription) -> Self | None:
        if not (burst := described.burst):
            return None
        before, zone = described.order_before, described.stream.zone
        return cls(
            failures=described.failures,
            span=burst.span,
            unit=described.alarm.unit,
            mtbf=burst.mtbf,
            usual_mtbf=burst.usual_mtbf,
            first_order=BurstOrder.of(described.orders[0], zone),
            order_before=BurstOrder.of(before, zone) if before else None,
        )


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
    chance: float | None = Field(
        description="Of its strongest row, by the tests that stop short of closed events."
    )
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
    mode: str | None = Field(None, description="Null for an alarm on all of an asset's events.")
    in_common: str | None = Field(None, description="As in `3 of the 4 mention seal`.")
    latest_order: str | None = Field(None, description="The newest flagged order's description.")
    owner: str | None = None
    due: date | None = None
    repeat_of: int | None = Field(None, description="The alarm fixed within the year before.")
    earlier_cause: str | None = Field(None, description="That alarm's closing note.")
    fix: Fix | None = Field(None, description="Null unless it is closed as `cause_found`.")
    stake: float | None = Field(
        None,
        description="The consequence, else the median cost of an order, times the probability of "
        "a failure within 30 days. A list gives it only with `sort=stake`.",
    )
    burst: BurstOut | None = Field(None, description="Null once a correction has taken it away.")
    calmed: bool = Field(
        False, description="It is open, but its asset is back at an ordinary pace, or long quiet."
    )

    @classmethod
    def of(cls, described: AlarmDescription, zone: ZoneInfo) -> Self:
        def local(instant: datetime | None) -> str | None:
            return instant.astimezone(zone).isoformat() if instant else None

        alarm, episode = described.alarm, described.alarm.episode
        return cls(
            id=alarm.id,
            asset_id=alarm.stream.asset_id,
            group_id=alarm.group_id,
            name=alarm.name,
            kind=alarm.stream.kind,
            level=episode.level,
            state=alarm.state,
            summary=described.what_happened,
            evidence=described.how_unusual,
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
            mode=alarm.stream.mode or None,
            in_common=described.in_common,
            latest_order=described.latest,
            owner=alarm.owner,
            due=alarm.due,
            repeat_of=alarm.repeat_of,
            earlier_cause=described.earlier.note if described.earlier else None,
            fix=described.fix,
            stake=described.stake,
            burst=BurstOut.of(described),
            calmed=described.has_calmed,
        )


class CommentOut(BaseModel):
    at: str
    actor: str
    text: str


class AlarmWithHistory(AlarmOut):
    history: list[ChangeOut] = []
    comments: list[CommentOut] = Field([], description="With every note, oldest first.")


class Noted(StrictModel):
    note: Text | None = None


class Snooze(Noted):
    until: Day


class Closing(Noted):
    outcome: Outcome
    fixed_at: Day | None = Field(None, description="With `cause_found`. Today unless given.")


class Assignment(StrictModel):
    """A field that is left out stays as it is, and null takes it away."""

    owner: Id | None = Field(
        None, description="A name, or a mail address, which is told if at a known domain."
    )
    due: Day | None = None


class Comment(StrictModel):
    text: Annotated[Text, Field(min_length=1), BeforeValidator(stripped)]


@router.get("/alarms")
def list_alarms(
    service: Running, caller: Viewer, query: Annotated[PagedAlarmQuery, Query()]
) -> Page[AlarmOut]:
    """Worst first, or with the greatest stake first."""
    with service.reading() as transaction:
        listed, limit = (
            worst_first(transaction, query.wanted(caller, transaction.today)),
            query.limit,
        )
        if query.sort == "stake":
            start = read_cursor(query.after, _Count) or 0
            every = describe(transaction, [each.alarm for each in listed], with_forecasts=True)
            found = by_stake(every)[start:]
            cursor = next_cursor(found, limit, lambda _: start + limit)
        else:
            after = read_cursor(query.after, _Rank)
            rest = [each for each in listed if not after or each.rank > after]
            found = describe(transaction, [each.alarm for each in rest[:limit]])
            cursor = next_cursor(rest, limit, lambda each: each.rank)
    return Page(items=[AlarmOut.of(each, service.zone) for each in found[:limit]], next=cursor)


def _with_history(transaction: Transaction, alarm_id: int) -> AlarmWithHistory:
    alarm = AlarmWithHistory.of(describe_by_id(transaction, alarm_id), transaction.zone)
    alarm.history = [
        ChangeOut.of(change, transaction.zone) for change in audit_log_of(transaction, alarm_id)
    ]
    alarm.comments = [
        CommentOut(at=change.at, actor=change.actor, text=change.reason)
        for change in alarm.history
        if change.reason
    ]
    return alarm


def _answer(service: Service, alarm: Alarm) -> AlarmOut:
    return AlarmOut.of(service.read(describe_by_id, alarm.id), service.zone)


@router.get("/alarms/{alarm_id}")
def get_alarm(service: Running, _: Viewer, alarm_id: RecordId) -> AlarmWithHistory:
    """One alarm, with everything that was done to it."""
    return service.read(_with_history, alarm_id)


@router.patch("/alarms/{alarm_id}")
def assign_alarm(
    service: Running, caller: Engineer, alarm_id: RecordId, body: Assignment
) -> AlarmOut:
    """Give it an owner, a due date or both."""
    given = body.model_dump(exclude_unset=True)
    return _answer(service, service.run_as(caller.name, actions.assign, alarm_id, given))


@router.post("/alarms/{alarm_id}/comments")
def comment_on_alarm(
    service: Running, caller: Engineer, alarm_id: RecordId, body: Comment
) -> AlarmWithHistory:
    """Add to its log, even after it has ended."""
    service.run_as(caller.name, actions.comment, alarm_id, body.text)
    return service.read(_with_history, alarm_id)


@router.post("/alarms/{alarm_id}/acknowledge")
def acknowledge_alarm(
    service: Running, caller: Engineer, alarm_id: RecordId, body: Noted | None = None
) -> AlarmOut:
    """Say that someone is looking at it. It stays listed."""
    note = body.note if body else None
    return _answer(service, service.run_as(caller.name, actions.acknowledge, alarm_id, note))


@router.post("/alarms/{alarm_id}/snooze")
def snooze_alarm(service: Running, caller: Engineer, alarm_id: RecordId, body: Snooze) -> AlarmOut:
    """Keep it out of the digest until a date, unless it gets far worse."""
    alarm = service.run_as(caller.name, actions.snooze, alarm_id, body.until, body.note)
    return _answer(service, alarm)


@router.post("/alarms/{alarm_id}/close")
def close_alarm(service: Running, caller: Engineer, alarm_id: RecordId, body: Closing) -> AlarmOut:
    """End it. The events that are stored now open no other."""
    alarm = service.run_as(
        caller.name, actions.close, alarm_id, body.outcome, body.note, body.fixed_at
    )
    return _answer(service, alarm)


@router.post("/alarms/{alarm_id}/reopen")
def reopen_alarm(
    service: Running, caller: Engineer, alarm_id: RecordId, body: Noted | None = None
) -> AlarmOut:
    """Undo its closing. Only a stream's latest alarm can be reopened."""
    note = body.note if body else None
    return _answer(service, service.run_as(caller.name, actions.reopen, alarm_id, note))
