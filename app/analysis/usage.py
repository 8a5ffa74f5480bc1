"""Where a stream stands now: what it has run since its last event, and how fast it is used."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from app.domain.dates import day_of, instant_of
from app.domain.settings import Rules
from app.screening.episodes import RECENT
from app.screening.exposure import Event, Exposure, Meter, UnmeasuredError, days_between
from app.screening.scorer import Stream
from app.wording.numbers import amount

PACE_SPAN = timedelta(days=28)
"""A meter's pace is read over at least this long, so that weekends and shifts even out."""


class Usage(NamedTuple):
    amount: float
    caveat: str | None = None
    """Set where the amount was not read off the calendar or a meter."""


@dataclass(frozen=True, slots=True)
class StreamUsage:
    stream: Stream
    first: Event
    """The oldest counted event that was loaded, from which a meter's pace is read."""
    last: Event
    read_at: datetime | None
    """The time of the newest meter reading."""
    now: datetime

    def elapsed(self) -> Usage:
        """The usage from the last counted event to now, or to retirement."""
        rules, zone = self.stream.rules, self.stream.zone
        end = Event(observed_until(self.stream, self.now), has_time=True)
        if not isinstance(self.stream.exposure, Meter):
            return Usage(max(self.stream.exposure.between(self.last, end)[0], 0.0))
        known, measured = self._newest_meter_value()
        days = days_between(known, end, zone)
        if days < 1:
            return Usage(measured)
        since = day_of(known.at, zone)
        if rules.usage_per_day:
            caveat = f"Usage since {since} is estimated at {_per_day(rules.usage_per_day, rules)}."
            return Usage(measured + days * rules.usage_per_day, caveat)
        caveat = f"Usage since {since} is not known, and is left out; post a meter reading."
        return Usage(measured, caveat)

    def ahead(self, days: float) -> Usage | None:
        """The usage in the next `days`; None where nothing says how fast a meter runs."""
        rules = self.stream.rules
        if not isinstance(self.stream.exposure, Meter):
            start, end = (Event(self.now + timedelta(each), has_time=True) for each in (0, days))
            return Usage(self.stream.exposure.between(start, end)[0])
        if pace := rules.usage_per_day or self._pace():
            basis = "as set" if rules.usage_per_day else "the meter's recent pace"
            return Usage(days * pace, f"The days ahead count as {_per_day(pace, rules)}, {basis}.")
        return None

    def _newest_meter_value(self) -> tuple[Event, float]:
        """When the meter was last read, and the usage from the last event to then."""
        if self.read_at and self.read_at > self.last.at:
            reading = Event(self.read_at, has_time=True)
            if (measured := usage_between(self.stream.exposure, self.last, reading)) is not None:
                return reading, measured
        return self.last, 0.0

    def _pace(self) -> float | None:
        known, _ = self._newest_meter_value()
        if known.at - self.first.at < PACE_SPAN or self.now - known.at > RECENT:
            return None
        measured = usage_between(self.stream.exposure, self.first, known)
        return measured and measured / days_between(self.first, known, self.stream.zone)


def usage_between(exposure: Exposure, start: Event, end: Event) -> float | None:
    try:
        return exposure.between(start, end)[0]
    except UnmeasuredError:
        return None


def usage_of(stream: Stream, now: datetime) -> StreamUsage:
    """The stream must have a row."""
    counted = [*(stream.events[:1] if stream.earlier else ()), *counted_events(stream)]
    meter, until = stream.exposure, observed_until(stream, now)
    read_at = meter.last_read(until) if isinstance(meter, Meter) else None
    return StreamUsage(stream, counted[0], counted[-1], read_at, now)


def counted_events(stream: Stream) -> list[Event]:
    return [step.event for step in stream.counted_steps()]


def observed_until(stream: Stream, now: datetime) -> datetime:
    retired = stream.rules.retired_at
    return min(now, instant_of(retired, stream.zone)) if retired else now


def replaced_since(stream: Stream, newest_row: datetime, now: datetime) -> str | None:
    """Return a sentence if the asset was replaced after its newest row, else None."""
    resets = (instant_of(reset, stream.zone) for reset in stream.rules.resets)
    if since := [reset for reset in resets if newest_row < reset <= now]:
        day = day_of(max(since), stream.zone)
        return f"It was replaced on {day}, and has no interval of its own yet."
    return None


def _per_day(usage: float, rules: Rules) -> str:
    return f"{amount(usage, rules.unit)} a day"
