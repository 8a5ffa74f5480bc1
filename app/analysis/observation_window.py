"""From when to when a stream or a group's members were observed, by `record_span`'s rule."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from app.analysis.usage import counted_events, observed_until
from app.domain.dates import instant_of, moment_of
from app.domain.settings import Rules
from app.eip.arrays import Floats
from app.screening.exposure import START_OF_SERVICE, Event, event_at, in_days
from app.screening.peer_fits import Member
from app.screening.record_span import (
    FEWEST_FOR_A_MEMBER,
    FEWEST_FOR_A_RECORD,
    RecordSpan,
    longest_quiet,
    own_silences,
)


def _days(times: Sequence[datetime]) -> Floats:
    return np.array([in_days(at) for at in times])


def record_end(times: Sequence[datetime], now: datetime) -> datetime:
    """Now, or the last of the sorted `times` where the silence since is too long to be luck."""
    return _record_end(times, _days(times), now)


def _record_end(times: Sequence[datetime], days: Floats, now: datetime) -> datetime:
    has_stopped = len(np.unique(days)) >= FEWEST_FOR_A_RECORD and in_days(now) - days[-1] > (
        longest_quiet(np.append(days, in_days(now)))
    )
    return times[-1] if has_stopped else now


def last_observed(times: Sequence[datetime], rules: Rules, plant_end: datetime) -> datetime:
    """Until when one stream, with events at these sorted times, was watched."""
    _, stops_early = own_silences(_days(times), rules, in_days(times[0]), in_days(plant_end))
    return times[-1] if stops_early else max(plant_end, times[-1])


class GroupObservation:
    """At least one member must have an event. `plant_end` is the plant's `record_end`."""

    def __init__(self, members: Sequence[Member], plant_end: datetime) -> None:
        self.events = {member.asset_id: counted_events(member.stream) for member in members}
        self._first = min(m.stream.events[0] for m in members if m.stream.events)._replace(
            meter=None
        )
        times = sorted(event.at for events in self.events.values() for event in events)
        days = _days(times)
        self.end = _record_end(times, days, plant_end)
        self._longest_quiet, self._silences = np.inf, []
        if len(times) >= FEWEST_FOR_A_RECORD:
            self._longest_quiet = longest_quiet(days)
            self._silences = RecordSpan.of(days, in_days(times[-1])).silences()

    def predates(self, instant: datetime) -> bool:
        """Whether it is so long before the first event that the record cannot reach back to it."""
        return bool(in_days(self._first.at) - in_days(instant) > self._longest_quiet)

    def stretch(self, member: Member) -> tuple[Event, Event]:
        stream, events = member.stream, self.events[member.asset_id]
        starts_late = stops_early = False
        if len(events) >= FEWEST_FOR_A_MEMBER:
            times = _days([event.at for event in events])
            starts_late, stops_early = own_silences(
                times, stream.rules, in_days(self._first.at), in_days(self.end)
            )
        start = events[0] if starts_late else self._first
        if stream.rules.in_service_at:
            service = event_at(stream.rules.in_service_at, stream.zone, START_OF_SERVICE)
            start = start if self.predates(service.at) else service
        # A meter that is still read shows that the member is still watched.
        end = max([events[-1].at if stops_early else self.end, *member.read_at[-1:]])
        return start, Event(observed_until(stream, end), has_time=True)

    def rules_of(self, member: Member) -> Rules:
        """Its rules, with the stretch as its dates of service where they do not already say it."""
        (start, end), rules, zone = self.stretch(member), member.stream.rules, member.stream.zone
        if start.at > self._first.at and not rules.in_service_at:
            rules = replace(rules, in_service_at=moment_of(start.at, start.has_time, zone))
        is_retired = rules.retired_at and instant_of(rules.retired_at, zone) <= end.at
        return rules if is_retired or end.at >= self.end else replace(rules, retired_at=end.at)

    def share_kept(self, start: datetime, end: datetime) -> float:
        """The share of the time between them that lies in no silence of the group's record."""
        first, last = in_days(start), in_days(end)
        silent = sum(max(min(last, to) - max(first, since), 0.0) for since, to in self._silences)
        return 1 - silent / (last - first) if silent else 1.0
