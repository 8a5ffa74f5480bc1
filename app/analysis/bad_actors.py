"""A group's members, ranked by how clearly they fail more often than the group."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from pydantic import BaseModel, Field

from app.analysis.observation_window import GroupObservation
from app.analysis.usage import observed_until, usage_between
from app.domain.dates import day_of
from app.domain.settings import DAYS
from app.eip import relative_rates
from app.screening.exposure import Event, days_between, event_at
from app.screening.peer_fits import Member
from app.wording.numbers import amount, counted, quantity
from app.wording.sentences import events_noun

_OVER_A_DAY = timedelta(days=2)


class MemberRate(BaseModel):
    asset_id: str
    name: str | None
    unit: str
    events: int
    exposure: float
    retired: bool
    watched_from: date | None = None
    watched_to: date | None = Field(None, description="Before today where its orders stop.")
    expected: float | None = Field(None, description="Its events at the group's rate.")
    relative_rate: float | None = None
    p: float | None = Field(None, description="Of that many events or more, at the group's rate.")
    bad_actor: bool = Field(False, description="`p` is at most 0.05 over the number compared.")
    reason: str | None = Field(None, description="Why it is not compared.")


class GroupRates(BaseModel):
    unit: str
    summary: str
    reason: str | None = Field(None, description="Why no member is compared.")
    events: int = 0
    exposure: float = 0.0
    compared: int = Field(0, description="The members that the totals cover.")
    items: list[MemberRate] = Field([], description="By `p`, lowest first.")


def rank_members(
    members: Sequence[Member],
    kind: str,
    now: datetime,
    plant_end: datetime,
    since: Event | None = None,
    until: Event | None = None,
) -> GroupRates:
    """Compare the members that share the group's commonest unit, each while it was watched.

    The time compared starts at `since` and ends just before `until`, where those are given.
    """
    if not any(member.stream.events for member in members):
        return _no_rates(DAYS, f"No {events_noun(kind)} are recorded.", [])
    watch = GroupObservation(members, plant_end)
    items = [_tally(member, watch, now, since, until) for member in members]
    unit = Counter(item.unit for item in items).most_common(1)[0][0]
    for item in items:
        if item.unit != unit:
            item.reason = f"It is measured in {item.unit}, and most of the group in {unit}."
    compared = [item for item in items if not item.reason]
    if len(compared) < 2:
        return _no_rates(unit, "It takes two members with a known exposure to compare.", items)
    if not any(item.events for item in compared):
        return _no_rates(unit, f"No {events_noun(kind)} fall in the time compared.", items)
    _add_rates(compared)
    items.sort(key=lambda item: (bool(item.reason), item.p, -item.exposure, item.asset_id))
    events, exposure = sum(each.events for each in compared), sum(e.exposure for e in compared)
    summary = (
        f"{len(compared):,} members had {events:,} {events_noun(kind, events)}, one in "
        f"every {amount(exposure / events, unit)} of running. {_on_bad_actors(items)}"
    )
    totals = {"events": events, "exposure": exposure, "compared": len(compared)}
    return GroupRates(unit=unit, summary=summary, items=items, **totals)


def _no_rates(unit: str, reason: str, items: list[MemberRate]) -> GroupRates:
    for item in items:
        item.reason = item.reason or reason
    summary = f"The members cannot be compared. {reason}"
    return GroupRates(unit=unit, summary=summary, reason=reason, items=items)


def _tally(
    member: Member,
    watch: GroupObservation,
    now: datetime,
    since: Event | None,
    until: Event | None,
) -> MemberRate:
    stream = member.stream
    start, end = watch.stretch(member)
    end = until if until and until.at < end.at else end
    # Failures before a reset were another machine's.
    resets = (event_at(reset, stream.zone) for reset in stream.rules.resets)
    later = [each for each in (*resets, since) if each and each.at <= min(now, end.at)]
    start = max([start, *later], key=lambda each: each.at)
    events = [
        event
        for event in watch.events[member.asset_id]
        if _is_after(event, start, member)
        and (event.at <= end.at or end.at >= now)
        and not (until and event.at >= until.at)
    ]
    if since and since.at > end.at:
        count, exposure = 0, 0.0
    elif stream.rules.unit == DAYS:
        count, exposure = len(events), max(days_between(start, end, stream.zone), 0.0)
    else:
        count, exposure = _metered(member, start, events, end)
    exposure *= watch.share_kept(start.at, end.at)
    return MemberRate(
        asset_id=member.asset_id,
        name=None,
        unit=stream.rules.unit,
        events=count,
        exposure=exposure,
        retired=observed_until(stream, now) < now,
        watched_from=day_of(start.at, stream.zone) if exposure else None,
        watched_to=day_of(end.at, stream.zone) if exposure else None,
        reason=None if exposure else "It has no known exposure in the time compared.",
    )


def _is_after(event: Event, start: Event, member: Member) -> bool:
    """A failure on the day of a replacement belongs to the machine that was replaced."""
    if abs(event.at - start.at) > _OVER_A_DAY:
        return event.at > start.at
    rules, zone = member.stream.rules, member.stream.zone
    is_reset = any(event_at(reset, zone) == start for reset in rules.resets)
    days = days_between(start, event, zone)
    return days > 0 if is_reset else days >= 0


def _metered(member: Member, start: Event, events: list[Event], end: Event) -> tuple[int, float]:
    """A stretch whose usage is not known is left out, and so are the events in it."""
    read_at = [at for at in member.read_at if start.at < at <= end.at]
    readings = [Event(at, has_time=True) for at in read_at[:1] + read_at[-1:]]
    marks = sorted([*events, *readings], key=lambda each: each.at)
    meter, count, exposure = member.stream.exposure, 0, 0.0
    known, since_known = start, 0
    for mark in [*marks, end]:
        since_known += mark is not end and mark not in readings
        if (usage := usage_between(meter, known, mark)) is not None:
            count, exposure = count + since_known, exposure + max(usage, 0.0)
        # An event with no meter value still counts if the meter is known on both sides of it.
        if usage_between(meter, mark, mark) is not None:
            known, since_known = mark, 0
    return count, exposure


def _add_rates(compared: list[MemberRate]) -> None:
    rates = relative_rates([each.events for each in compared], [e.exposure for e in compared])
    for item, *figures in zip(compared, *(column.tolist() for column in rates), strict=True):
        item.expected, item.relative_rate, item.p, item.bad_actor = figures


def _on_bad_actors(ranked: list[MemberRate]) -> str:
    if not (count := sum(item.bad_actor for item in ranked)):
        return "None fails more often than chance would explain."
    worst = ranked[0]
    return (
        f"{counted(count, 'member')} {'fails' if count == 1 else 'fail'} more often than chance "
        f"would explain; the clearest is {worst.asset_id}, at {quantity(worst.relative_rate or 0)} "
        "times the group's rate."
    )
