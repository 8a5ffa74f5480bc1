"""From the events of a fleet's members to the fleet's intervals.

Orders merge only within one member, as in that member's own stream. Failures of several members
at the same time, or on the same date with no time, are *tied*. They are spaced evenly over the 13
hours that end at the tie, or over the gap since the failure before if that is shorter. The last of
them keeps its own time, so the intervals after a tie are as they would have been without it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, groupby, pairwise
from operator import attrgetter

from app.domain.settings import Rules
from app.screening.exposure import Calendar, Event, Fleet, days_between, event_at
from app.screening.intervals import NoRow, Step, walk

# Even spacing hides the clusters of real times. Over a whole day, a busy fleet would hardly ever
# alarm; over 12 hours, a simulated healthy one with 1.5 failures a day alarms too often.
_TIE_DAYS = 13 / 24


def walk_fleet(
    events: Sequence[Event],
    rules: Rules,
    fleet: Fleet,
    last_counted: Event | None = None,
    lead_in: Sequence[Event] = (),
) -> Iterator[Step]:
    """Yield one step for each of the sorted events that follow `last_counted`.

    `lead_in` holds the events up to and including that one, from a time at which `can_resume`.
    """
    repeats = _repeats(fleet, chain(lead_in, events))
    start = event_at(rules.in_service_at, fleet.zone) if rules.in_service_at else None
    last = last_counted or start
    for _, at_one_time in groupby(events, attrgetter("at")):
        steps, failures = {}, []
        for event in (tied := list(at_one_time)):
            if start and days_between(start, event, fleet.zone) < 0:
                steps[event] = Step(event, "before_service", no_row=NoRow("before_service"))
            elif event in repeats:
                steps[event] = Step(event, "merged", no_row=NoRow("member_repeat"))
            else:
                failures.append(event)
        if failures:
            steps |= zip(failures, _spaced(fleet, last, failures, last is start), strict=True)
            last = failures[-1]
        yield from map(steps.__getitem__, tied)


def can_resume(fleet: Fleet, events: Iterable[Event], start: datetime, end: datetime) -> bool:
    """Whether the events from `start` on tell which orders from `end` on are merged.

    They do if each member has, between the two, a gap that no merge window spans.
    """

    def is_gap(pair: tuple[datetime, datetime], hours: float) -> bool:
        whole_days = days_between(Event(pair[0]), Event(pair[1]), fleet.zone)
        return whole_days >= max(hours / 24, 1) and pair[1] - pair[0] >= timedelta(hours=hours)

    before = _by_member(event for event in events if event.at <= end)
    return all(
        any(
            is_gap(pair, rules.merge_hours)
            for pair in pairwise([start, *(event.at for event in before[asset_id]), end])
        )
        for asset_id, rules in fleet.members.items()
    )


def _by_member(events: Iterable[Event]) -> dict[str, list[Event]]:
    by_member = defaultdict(list)
    for event in events:
        by_member[event.asset_id].append(event)
    return by_member


def _repeats(fleet: Fleet, events: Iterable[Event]) -> set[Event]:
    """The events that join an earlier failure of the same member."""
    zone, calendar = fleet.zone, Calendar(fleet.zone)
    return {
        step.event
        for asset_id, its in _by_member(events).items()
        for step in walk(its, replace(fleet.members[asset_id], in_service_at=None), zone, calendar)
        if step.role == "merged"
    }


def _spaced(fleet: Fleet, last: Event | None, tied: list[Event], is_first: bool) -> list[Step]:
    """The steps of one failure, or of several at the same time."""
    gap, estimated = fleet.between(last, tied[-1]) if last else (0.0, False)
    if gap and len(tied) == 1:
        return [Step(tied[0], "row", gap, estimated)]
    room = _TIE_DAYS * fleet.usage_a_day(tied[0].at)
    spacing = (min(gap, room) or gap or room) / len(tied)
    steps = [
        Step(event, "row", spacing, estimated=True)
        if spacing
        else Step(event, "unmeasured", no_row=NoRow("none_in_service"))
        for event in tied
    ]
    if gap:
        steps[0] = steps[0]._replace(interval=gap - spacing * (len(tied) - 1))
    elif is_first:
        steps[0] = Step(tied[0], "starts_clock", no_row=NoRow("at_start" if last else "first"))
    return steps
