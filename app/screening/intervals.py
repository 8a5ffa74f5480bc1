"""From a stream's events to its intervals: what becomes of each event."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.domain.settings import Rules
from app.screening.exposure import (
    START_OF_SERVICE,
    Event,
    Exposure,
    MeterFault,
    UnmeasuredError,
    days_between,
    event_at,
)

EventRole = Literal["row", "starts_clock", "merged", "before_service", "unmeasured"]
NoRowCause = Literal[
    "first",
    "before_service",
    "at_start",
    "quick_repeat",
    "no_usage",
    "member_repeat",
    "none_in_service",
    MeterFault,
]


class NoRow(NamedTuple):
    """Why an event has no row."""

    cause: NoRowCause
    meter_fall: float = 0.0


class Step(NamedTuple):
    """What became of one event: a row with its interval, or the reason that it has none."""

    event: Event
    role: EventRole
    interval: float = 0.0
    estimated: bool = False
    restarts: bool = False
    """The history starts afresh here, after a reset."""
    no_row: NoRow | None = None

    @property
    def counts(self) -> bool:
        """Whether the event is a failure of its own, from which the next interval runs."""
        return self.role not in ("merged", "before_service")


def walk(
    events: Iterable[Event],
    rules: Rules,
    zone: ZoneInfo,
    exposure: Exposure,
    last_counted: Event | None = None,
) -> Iterator[Step]:
    """Yield one step for each of the sorted events that follow `last_counted`."""
    starts = _starts_after(last_counted, rules, zone)
    last, last_is_event = last_counted, True
    for event in events:
        restarts = False
        while starts and _has_begun(starts[-1], event, zone):
            last, last_is_event, restarts = starts.pop(), False, True
        if last is None:
            step = _first_step(event, rules)
        elif last_is_event and days_between(last, event, zone) * 24 < rules.merge_hours:
            step = Step(event, "merged", no_row=NoRow("quick_repeat"))
        else:
            step = _measured_step(last, event, exposure, restarts)
        if step.counts:
            last, last_is_event = event, True
        yield step


def _starts_after(last_counted: Event | None, rules: Rules, zone: ZoneInfo) -> list[Event]:
    """The start of service and the resets still to come, the nearest last."""
    starts = [event_at(reset, zone) for reset in rules.resets]
    if rules.in_service_at:
        service = event_at(rules.in_service_at, zone, START_OF_SERVICE)
        starts = [service, *(reset for reset in starts if reset.at > service.at)]
    ahead = (each for each in starts if not (last_counted and _has_begun(each, last_counted, zone)))
    return sorted(ahead, reverse=True)


def _has_begun(start: Event, event: Event, zone: ZoneInfo) -> bool:
    return days_between(start, event, zone) >= 0


def _first_step(event: Event, rules: Rules) -> Step:
    if rules.in_service_at:
        return Step(event, "before_service", no_row=NoRow("before_service"))
    return Step(event, "starts_clock", no_row=NoRow("first"))


def _measured_step(last: Event, event: Event, exposure: Exposure, restarts: bool) -> Step:
    try:
        interval, estimated = exposure.between(last, event)
    except UnmeasuredError as error:
        return Step(event, "unmeasured", restarts=restarts, no_row=NoRow(error.fault, error.fall))
    if interval > 0:
        return Step(event, "row", interval, estimated, restarts)
    if restarts:
        return Step(event, "starts_clock", restarts=True, no_row=NoRow("at_start"))
    return Step(event, "merged", no_row=NoRow("no_usage"))
