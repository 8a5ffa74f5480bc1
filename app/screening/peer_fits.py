"""Dated fits of a group's rates. The service and the backtest of a file both make them here."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.dates import FIRST_YEAR, day_of, instant_of
from app.domain.settings import DAYS, Rules
from app.eip.arrays import Floats
from app.eip.peer_fit import fit_gamma_rates
from app.screening.baselines import PeerFit
from app.screening.exposure import START_OF_SERVICE, Event, UnmeasuredError, event_at, in_days
from app.screening.record_span import FEWEST_FOR_A_MEMBER, RecordSpan, own_silences
from app.screening.scorer import Stream

FEWEST_MEMBERS, FEWEST_EVENTS = 5, 10
"""A group with less than either is too thin to fit."""
_LONG_AGO = date(FIRST_YEAR, 1, 1)


class GroupFit(NamedTuple):
    """A group's rates, fitted to its events before `valid_from`."""

    valid_from: date
    events: float
    exposure: float
    pooled_events: float
    pooled_exposure: float
    members: dict[str, list[float]] | None
    """Each member's events and exposure, so that it can be left out of its own pooled mean."""

    def for_member(self, asset_id: str) -> PeerFit:
        own_events, own_exposure = (self.members or {}).get(asset_id, (0.0, 0.0))
        events, exposure = self.pooled_events - own_events, self.pooled_exposure - own_exposure
        pooled = exposure / events if self.members and events > 0 and exposure > 0 else None
        return PeerFit(self.valid_from, self.events, self.exposure, pooled)


class Member(NamedTuple):
    """One asset of a group, with its whole stream of one kind, which may be empty."""

    asset_id: str
    stream: Stream
    read_at: Sequence[datetime] = ()
    """When its meter was read, in order."""


class Pool(NamedTuple):
    """The members that can be compared: one group, one kind of event and one unit."""

    group_id: str
    kind: str
    unit: str


def pools_of(members: Iterable[tuple[str, str, Member]]) -> dict[Pool, list[Member]]:
    """Sort members, each given after its group and its kind, into their pools."""
    pools = defaultdict(list)
    for group_id, kind, member in members:
        pools[Pool(group_id, kind, member.stream.rules.unit)].append(member)
    return dict(pools)


def new_years(members: Sequence[Member], today: date) -> list[date]:
    """The dates of a backfill's fits: each past 1 January that follows a year of the record."""
    streams = [member.stream for member in members if member.stream.events]
    if not streams:
        return []
    first = day_of(min(stream.events[0].at for stream in streams), streams[0].zone)
    last = day_of(max(stream.events[-1].at for stream in streams), streams[0].zone)
    return [date(year + 1, 1, 1) for year in range(first.year, min(last.year + 1, today.year))]


def lists_survivors(members: Sequence[Member]) -> bool:
    """Whether the assets with no in-service date came from a register, and not from their orders.

    One that has never failed can only have come from a register.
    """
    return any(not (each.stream.events or each.stream.rules.in_service_at) for each in members)


def fit_pool(members: Sequence[Member], dates: Sequence[date], zone: ZoneInfo) -> list[GroupFit]:
    """Return a fit for each date at which the pool is not too thin, from the events before it."""
    if not dates or len(members) < FEWEST_MEMBERS:
        return []
    ends = [instant_of(day, zone) for day in dates]
    pool = _PoolHistory(members, ends)
    fits = (pool.fit(day, in_days(end)) for day, end in zip(dates, ends, strict=True))
    return [fit for fit in fits if fit]


class _Mark(NamedTuple):
    """A point on a member's time line."""

    event: Event
    starts_life: bool = False
    is_failure: bool = False


class _PoolHistory:
    """A pool's history, cut at every mark into pieces that are each measured or left out.

    A reset starts a new life, which counts as another draw from the group's rates.
    """

    def __init__(self, members: Sequence[Member], ends: Sequence[datetime]) -> None:
        self._asset_ids = [member.asset_id for member in members]
        is_listed = lists_survivors(members)
        owners: list[int] = []
        pieces: list[tuple[float, ...]] = []
        failures: list[float] = []
        self._busy: dict[int, tuple[Floats, Rules]] = {}
        for index, member in enumerate(members):
            marks = _marks(member, ends, is_listed)
            its_own = [in_days(mark.event.at) for mark in marks if mark.is_failure]
            failures += its_own
            if len(its_own) >= FEWEST_FOR_A_MEMBER:
                self._busy[index] = np.array(its_own), member.stream.rules
            for number, (start, end) in enumerate(pairwise(marks)):
                if start.starts_life or number == 0:
                    owners.append(index)
                pieces.append((len(owners) - 1, *_piece(member.stream, start, end)))
        self._failures, self._owners = np.sort(failures), np.array(owners, dtype=np.intp)
        self._pieces = np.array(pieces).reshape(-1, 6).T

    def fit(self, valid_from: date, end: float) -> GroupFit | None:
        failures = self._failures[: self._failures.searchsorted(end)]
        if len(failures) < FEWEST_EVENTS:
            return None
        counts, exposures = self._lives(RecordSpan.of(failures, end), end)
        seen = exposures > 0
        counts, exposures, owners = counts[seen], exposures[seen], self._owners[seen]
        totals = np.column_stack([np.bincount(owners, each) for each in (counts, exposures)])
        members = {
            asset_id: total
            for asset_id, total in zip(self._asset_ids, totals.tolist(), strict=False)
            if total[1]
        }
        if len(members) < FEWEST_MEMBERS or counts.sum() < FEWEST_EVENTS:
            return None
        pooled = float(counts.sum()), float(exposures.sum())
        return GroupFit(valid_from, *fit_gamma_rates(counts, exposures), *pooled, members)

    def _lives(self, span: RecordSpan, end: float) -> tuple[Floats, Floats]:
        """Each life's failures and exposure inside the span."""
        life, starts, ends, measured_pace, stated_pace, is_failure = self._pieces
        is_over = ends < end
        # What a piece still under way will measure is not yet known.
        pace = np.where(is_over, measured_pace, stated_pace)
        lives = life.astype(np.intp)
        first, last = self._watched(span, end)[self._owners[lives]].T
        days = span.days_between(np.clip(starts, first, last), np.clip(ends, first, last))
        usage = np.nan_to_num(pace * days)
        counted = is_failure * (is_over & (usage > 0))
        counts, exposures = (np.bincount(lives, each) for each in (counted, usage))
        return counts.astype(np.float64), exposures.astype(np.float64)

    def _watched(self, span: RecordSpan, end: float) -> Floats:
        """Each member's first and last time, judged by its failures before `end` alone."""
        bounds = np.tile([-np.inf, np.inf], (len(self._asset_ids), 1))
        for index, (failures, rules) in self._busy.items():
            known = failures[: failures.searchsorted(end)]
            starts_late, stops_early = own_silences(known, rules, span.times[0], span.kept_until)
            bounds[index] = known[0] if starts_late else -np.inf, known[-1] if stops_early else end
        return bounds


def _marks(member: Member, ends: Sequence[datetime], is_listed: bool) -> list[_Mark]:
    """From when a member is first known to be watched, to its retirement or the last end.

    An asset that is known only by its orders is watched from the first: to count the time before
    would use the knowledge that it was going to fail.
    """
    stream = member.stream
    rules, zone = stream.rules, stream.zone
    marks = [_Mark(event_at(reset, zone), starts_life=True) for reset in rules.resets]
    marks += [_Mark(step.event, is_failure=True) for step in stream.counted_steps()]
    if rules.in_service_at:
        first = _Mark(event_at(rules.in_service_at, zone, START_OF_SERVICE))
    elif is_listed:
        first = _Mark(event_at(_LONG_AGO, zone))
    elif marks:
        first = min(marks, key=_time_of)
    else:
        return []
    last = min(max(ends), instant_of(rules.retired_at, zone)) if rules.retired_at else max(ends)
    if member.read_at:
        latest = {max(bisect_left(member.read_at, end) - 1, 0) for end in (*ends, last)}
        marks += [_Mark(Event(member.read_at[index], has_time=True)) for index in {0, *latest}]
    if first.event.at >= last:
        return []
    inside = (
        each for each in marks if each is not first and first.event.at <= each.event.at <= last
    )
    return [first, *sorted(inside, key=_time_of), _Mark(Event(last, has_time=True))]


def _time_of(mark: _Mark) -> datetime:
    return mark.event.at


def _piece(stream: Stream, start: _Mark, end: _Mark) -> tuple[float, float, float, float, bool]:
    """Its start, its end, its usage a day as measured and as stated, and if a failure ends it."""
    begins, ends = in_days(start.event.at), in_days(end.event.at)
    if stream.rules.unit == DAYS:
        return begins, ends, 1.0, 1.0, end.is_failure
    measured = np.nan
    with suppress(UnmeasuredError, ZeroDivisionError):
        measured = stream.exposure.between(start.event, end.event)[0] / (ends - begins)
    return begins, ends, measured, stream.rules.usage_per_day or np.nan, end.is_failure
