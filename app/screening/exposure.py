"""How much an asset or a fleet was used between two events."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple, Protocol
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, day_of, instant_of
from app.domain.settings import DAYS, Rules

SECONDS_A_DAY = 86_400
MEMBER_DAYS = "member-days"
# On a replacement's day, a value is one meter's if it is this many times nearer to it.
_CLEARLY_NEARER = 10


class Event(NamedTuple):
    """What the scorer knows of an event. It sorts by time, then identity, never by arrival."""

    at: datetime
    key: str = ""
    source: str = ""
    site: str = ""
    has_time: bool = False
    id: int = 0
    meter: float | None = None
    asset_id: str = ""


def event_at(moment: Moment, zone: ZoneInfo, key: str = "") -> Event:
    """A point in time that is no stored event, such as the start of service."""
    return Event(instant_of(moment, zone), key, has_time=isinstance(moment, datetime))


START_OF_SERVICE = "\x00start of service"


class Reading(NamedTuple):
    at: datetime
    value: float
    new_meter: bool = False
    old_meter_value: float | None = None
    """What the replaced meter read last. Without it, no interval spans the replacement."""


MeterFault = Literal[
    "meter_fell",
    "no_last_reading",
    "unclear_meter_at_start",
    "unclear_meter_at_end",
    "no_value_at_start",
    "no_value_at_end",
]


class UnmeasuredError(Exception):
    """The usage between two events is not known."""

    def __init__(self, fault: MeterFault, fall: float = 0.0) -> None:
        super().__init__(fault)
        self.fault, self.fall = fault, fall


class Exposure(Protocol):
    def between(self, start: Event, end: Event) -> tuple[float, bool]:
        """Return the usage and whether it is an estimate, or raise `UnmeasuredError`."""


def in_days(instant: datetime) -> float:
    """Days since 1970, to compare and subtract times as plain numbers."""
    return instant.timestamp() / SECONDS_A_DAY


def days_between(start: Event, end: Event, zone: ZoneInfo) -> float:
    if start.has_time and end.has_time:
        return (end.at - start.at).total_seconds() / SECONDS_A_DAY
    return float((day_of(end.at, zone) - day_of(start.at, zone)).days)


def exposure_of_asset(rules: Rules, zone: ZoneInfo, readings: Sequence[Reading] = ()) -> Exposure:
    return Calendar(zone) if rules.unit == DAYS else Meter(zone, readings, rules.usage_per_day)


class Calendar:
    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone

    def between(self, start: Event, end: Event) -> tuple[float, bool]:
        return days_between(start, end, self._zone), False


class _Total(NamedTuple):
    value: float
    chain: int
    """Only totals of one chain compare. Replacing a meter unread starts a new chain."""
    estimated: bool = False


class Meter:
    """Usage by a cumulative meter: the event's own, else read between readings, else by the day."""

    def __init__(
        self, zone: ZoneInfo, readings: Sequence[Reading], usage_per_day: float | None
    ) -> None:
        self._zone, self._usage_per_day = zone, usage_per_day
        self._readings = readings
        self._times = [reading.at for reading in readings]
        self._totals: list[_Total] = []
        self._offsets = [_Total(0.0, 0)]
        self._replaced_on: dict[date, list[int]] = defaultdict(list)
        for place, reading in enumerate(readings):
            if reading.new_meter or reading.old_meter_value is not None:
                self._replaced_on[day_of(reading.at, zone)].append(place)
            offset, chain, _ = self._offsets[-1]
            if reading.old_meter_value is not None:
                offset += reading.old_meter_value - reading.value
            elif reading.new_meter:
                chain += 1
            self._offsets.append(_Total(offset, chain))
            self._totals.append(_Total(reading.value + offset, chain))

    def last_read(self, until: datetime) -> datetime | None:
        place = bisect_right(self._times, until)
        return self._times[place - 1] if place else None

    def between(self, start: Event, end: Event) -> tuple[float, bool]:
        first, last = self._total_at(start), self._total_at(end)
        if first and last and first.chain == last.chain:
            if last.value < first.value:
                raise UnmeasuredError("meter_fell", first.value - last.value)
            return last.value - first.value, first.estimated or last.estimated
        if self._usage_per_day:
            return days_between(start, end, self._zone) * self._usage_per_day, True
        if first and last:
            raise UnmeasuredError("no_last_reading")
        if (end if not last else start).meter is not None:
            raise UnmeasuredError("unclear_meter_at_start" if last else "unclear_meter_at_end")
        raise UnmeasuredError("no_value_at_start" if last else "no_value_at_end")

    def _total_at(self, event: Event) -> _Total | None:
        if event.meter is not None:
            offset = self._offset_for(event, event.meter)
            return offset and _Total(event.meter + offset.value, offset.chain)
        earlier = bisect_right(self._times, event.at)
        if earlier and self._times[earlier - 1] == event.at:
            return self._totals[earlier - 1]
        if 0 < earlier < len(self._times):
            return self._interpolate(earlier, event.at)
        return _Total(0.0, 0) if event.key == START_OF_SERVICE and not earlier else None

    def _offset_for(self, event: Event, value: float) -> _Total | None:
        """What to add to the event's value to get a total. None if its meter is not known."""
        day = day_of(event.at, self._zone)
        places = self._replaced_on.get(day)
        if not places or (event.has_time and self._times[places[0]] != instant_of(day, self._zone)):
            return self._offsets[bisect_right(self._times, event.at)]
        place, *others = places
        last_read = self._readings[place - 1].value if place else 0.0
        is_new = None if others else _is_from_new_meter(value, self._readings[place], last_read)
        return None if is_new is None else self._offsets[place + is_new]

    def _interpolate(self, after: int, at: datetime) -> _Total | None:
        low, high = self._totals[after - 1], self._totals[after]
        if low.chain != high.chain or high.value < low.value:
            return None
        share = (at - self._times[after - 1]) / (self._times[after] - self._times[after - 1])
        return _Total(low.value + share * (high.value - low.value), low.chain, estimated=True)


def _is_from_new_meter(value: float, replacement: Reading, last_read: float) -> bool | None:
    """Whether a value read on a replacement's day is the new meter's. None if it may be either."""
    run_since = value - replacement.value
    if replacement.old_meter_value is None:
        if run_since < 0:
            return False
        return True if run_since == 0 or value < last_read else None
    still_to_run = replacement.old_meter_value - value
    if 0 <= still_to_run * _CLEARLY_NEARER <= abs(run_since):
        return False
    return True if 0 <= run_since * _CLEARLY_NEARER <= abs(still_to_run) else None


class Fleet:
    """The sum of the members' days in service, each times its usage per day where that is given.

    A member with no in-service date counts as having always been in service.
    """

    def __init__(self, zone: ZoneInfo, members: Mapping[str, Rules]) -> None:
        self.zone, self.members = zone, members
        self._spans = [
            (self._instant(each.in_service_at), self._instant(each.retired_at), each.usage_per_day)
            for each in members.values()
        ]
        self._estimated = any(usage for _, _, usage in self._spans)
        self._by_time = self._accumulated(in_days)
        self._by_day = self._accumulated(self._day_number)

    def rules_from(self, group: Rules) -> Rules:
        """The group's rules as they hold for the fleet, which starts with its first member."""
        starts = [start for start, _, _ in self._spans if start]
        are_all_known = starts and len(starts) == len(self._spans)
        # Each member has its own merge window, and the fleet has none.
        rules = replace(group, in_service_at=min(starts) if are_all_known else None, merge_hours=0)
        # Summed days must pass neither for calendar days nor for hours.
        if group.unit == DAYS:
            return replace(rules, unit=MEMBER_DAYS)
        if self._estimated or "day" in group.unit.lower():
            return rules
        return replace(rules, unit=MEMBER_DAYS, peer_means=())

    def between(self, start: Event, end: Event) -> tuple[float, bool]:
        # Within one day, a date with no time stands for midnight, since two members' failures
        # must not come out as one.
        by_time = (start.has_time and end.has_time) or not days_between(start, end, self.zone)
        total = self._by_time if by_time else self._by_day
        return max(total(end.at) - total(start.at), 0.0), self._estimated

    def usage_a_day(self, at: datetime) -> float:
        """That of the day before `at`, or of the day after if no member was in service yet."""
        before, now, after = (self._by_time(at + timedelta(days)) for days in (-1, 0, 1))
        return round(now - before, 6) or round(after - now, 6)

    def _instant(self, moment: Moment | None) -> datetime | None:
        return instant_of(moment, self.zone) if moment else None

    def _day_number(self, at: datetime) -> float:
        return day_of(at, self.zone).toordinal()

    def _accumulated(self, axis: Callable[[datetime], float]) -> Callable[[datetime], float]:
        """Return total usage as a function of time: a line that bends at each change."""
        always, steps = 0.0, defaultdict[float, float](float)
        for start, end, usage in self._spans:
            if start and end and end <= start:
                continue
            if start:
                steps[axis(start)] += usage or 1.0
            else:
                always += usage or 1.0
            if end:
                steps[axis(end)] -= usage or 1.0
        bends = sorted(steps)
        lines = [(bends[0] if bends else 0.0, 0.0, always)]
        for bend in bends:
            origin, total, slope = lines[-1]
            lines.append((bend, total + slope * (bend - origin), round(slope + steps[bend], 9)))

        def total_at(at: datetime) -> float:
            origin, total, slope = lines[bisect_right(bends, axis(at))]
            return total + slope * (axis(at) - origin)

        return total_at
