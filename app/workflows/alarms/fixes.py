"""Follows up each alarm that was closed with its cause found."""

import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel, Field

from app.analysis.bursts import Burst
from app.analysis.fixes import FixState, FixTest, fix_test_for
from app.analysis.usage import StreamUsage, observed_until, usage_between, usage_of
from app.domain.dates import day_of
from app.domain.streams import StreamKey
from app.screening.exposure import Event, Meter, event_at
from app.screening.handling import Failure
from app.screening.scorer import Row
from app.store import acts, rows, streams
from app.store.alarms import Alarm
from app.wording.numbers import amount, counted
from app.wording.sentences import events_noun
from app.workflows.reports.bursts import bursts_of, present_keys
from app.workflows.reports.forecasts import plant_record_end
from app.workflows.scoring.load_streams import define_streams, for_pace, load_streams
from app.workflows.service import Transaction

_ROWS_BEFORE = 12
_MOST_DAYS_AHEAD = 36_500


class Fix(BaseModel):
    state: FixState
    summary: str
    fixed_at: date
    failures: int = Field(0, description="Since the fix.")
    exposure: float | None = Field(None, description="Since the fix, in `unit`.")
    unit: str
    usual_mtbf: float | None = Field(None, description="Before the burst, or its peers'.")
    burst_mtbf: float | None = None
    quiet_needed: float | None = Field(
        None, description="While too early: how much longer it must run with no failure."
    )
    until: date | None = Field(None, description="The day on which that will have passed.")
    repeated_by: int | None = Field(None, description="The alarm that opened within a year.")


class FollowUp(NamedTuple):
    fix: Fix
    before: Sequence[datetime] = ()
    """When the last few failures before the fix were."""
    after: Sequence[datetime] = ()
    usage_a_day: float | None = None
    relapsed_at: datetime | None = None
    """The newest failure at which the test said that it was failing again."""
    relapse_event_ids: Sequence[int] = ()
    """While it is failing again, the failures since the fix."""


class _Record(NamedTuple):
    """A stream's rows from a little before an episode on."""

    rows: list[Row]
    usage: StreamUsage
    key: StreamKey


def follow_ups(transaction: Transaction, found: Sequence[Alarm]) -> dict[int, FollowUp]:
    """By id, for those of the alarms that are closed as `cause_found`."""
    fixed = [alarm for alarm in found if alarm.outcome == "cause_found" and alarm.fixed_at]
    if not fixed:
        return {}
    records, record_end = _records_of(transaction, fixed), plant_record_end(transaction)
    bursts = bursts_of(transaction, fixed)
    ids = {id_ for alarm in fixed for id_ in alarm.relapse_event_ids}
    failures, followed = acts.failures_by_id(transaction.connection, "asset", ids), {}
    for alarm in fixed:
        record = records.get(alarm.id)
        fresh = _follow_up(transaction, alarm, bursts.get(alarm.id), record, record_end)
        kept = [failures[id_] for id_ in alarm.relapse_event_ids]
        is_own_stream = bool(record and record.key.mode)
        is_settled = fresh.fix.state == "failing_again" or (is_own_stream and fresh.relapsed_at)
        still_stands = kept and all(each.counts for each in kept)
        followed[alarm.id] = _as_kept(fresh, kept) if still_stands and not is_settled else fresh
    return followed


def _as_kept(fresh: FollowUp, kept: Sequence[Failure]) -> FollowUp:
    """A fix that was failing again when its mode was changed."""
    failed = Fix(
        state="failing_again",
        summary="Failing again, as it was while its failure mode was screened by itself.",
        **fresh.fix.model_dump(include={"fixed_at", "failures", "exposure", "unit"}),
    )
    relapsed_at, ids = max(each.at for each in kept), [each.id for each in kept]
    return fresh._replace(fix=failed, relapsed_at=relapsed_at, relapse_event_ids=ids)


def _follow_up(
    transaction: Transaction,
    alarm: Alarm,
    burst: Burst | None,
    record: _Record | None,
    record_end: datetime,
) -> FollowUp:
    assert alarm.fixed_at
    fixed_on = day_of(alarm.fixed_at, transaction.zone)
    fix = Fix(
        state="failing_again" if alarm.repeated_by else "too_early",
        summary="It cannot be judged, since the failures on record no longer show a burst.",
        fixed_at=fixed_on,
        unit=alarm.unit,
        repeated_by=alarm.repeated_by,
    )
    if alarm.repeated_by:
        fix.summary = "Failing again: a new alarm has opened."
    if not record:
        return FollowUp(fix)
    its_rows, usage, _ = record
    stream = usage.stream
    # The failure that was repaired on that day is not held against the repair.
    after = [
        row
        for row in its_rows
        if (day_of(row.at, stream.zone), row.at) > (fixed_on, alarm.episode.last_at)
    ]
    before = its_rows[: len(its_rows) - len(after)]
    test = fix_test_for(burst)
    relapsed_at = None
    if test and before:
        exposure = _exposure_since(event_at(fixed_on, stream.zone), before[-1], after, usage)
        relapsed_at = _relapsed_at(test, after, exposure - usage.elapsed().amount)
        fix = _judged(fix, test, len(after), exposure, usage)
        fix.summary = _summary(fix, alarm.stream.kind, _retired_on(usage))
        fix.summary += _caveat(transaction, fix, record_end)
    a_day = usage.ahead(1)
    times = [row.at for row in before], [row.at for row in after]
    shown_by = [row.event_id for row in after if fix.state == "failing_again"]
    return FollowUp(fix, *times, a_day.amount if a_day else None, relapsed_at, shown_by)


def _relapsed_at(test: FixTest, after: Sequence[Row], exposure: float) -> datetime | None:
    """`exposure` runs from the fix to the last of the failures `after` it."""
    for failures in range(len(after), 0, -1):
        if test.state(failures, exposure) == "failing_again":
            return after[failures - 1].at
        exposure -= after[failures - 1].interval
    return None


def needs_someone(alarm: Alarm, followed: FollowUp | None) -> bool:
    """Whether its fix has failed, with no new alarm to say so and nobody yet aware of it.

    A calm spell does not end this, unless it is long enough to show the usual rate again.
    """
    if not (followed and followed.relapsed_at) or followed.fix.repeated_by:
        return False
    is_seen = alarm.seen and alarm.seen.last_at >= followed.relapsed_at
    return not is_seen and followed.fix.state != "holding"


def _records_of(transaction: Transaction, fixed: Sequence[Alarm]) -> dict[int, _Record]:
    """By alarm id, wherever the failures are now. One that has none is left out."""
    connection = transaction.connection
    keys = present_keys(transaction, fixed)
    series = streams.series_of(connection, keys.values())
    starts = {
        alarm.id: (series[keys[alarm.id]], alarm.episode.first_at)
        for alarm in fixed
        if keys[alarm.id] in series
    }
    before = rows.rows_before(connection, [(*each, _ROWS_BEFORE) for each in starts.values()])
    since = rows.rows_between(connection, [(*each, rows.END) for each in starts.values()])
    found = {id_: a + b for id_, a, b in zip(starts, before, since, strict=True) if a or b}
    defined = define_streams(transaction, {*keys.values()})
    loaded = load_streams(transaction, [for_pace(defined[keys[id_]], found[id_]) for id_ in found])
    return {
        id_: _Record(found[id_], usage_of(stream, transaction.now), keys[id_])
        for id_, stream in zip(found, loaded, strict=True)
    }


def _exposure_since(fixed: Event, last: Row, after: Sequence[Row], usage: StreamUsage) -> float:
    """`last` is the last row before the fix."""
    exposure = usage.stream.exposure
    now = Event(observed_until(usage.stream, usage.now), has_time=True)
    if not isinstance(exposure, Meter):
        return max(exposure.between(fixed, now)[0], 0.0)
    # Only a part of the stretch that holds the fix comes after it.
    stretches = [*(row.interval for row in after), usage.elapsed().amount]
    end = after[0].at if after else now.at
    earlier = None if after else usage_between(exposure, usage.last, fixed)
    if earlier is None:
        earlier = stretches[0] * ((fixed.at - last.at) / (end - last.at) if end > last.at else 1)
    return sum(stretches) - min(max(earlier, 0.0), stretches[0])


def _judged(fix: Fix, test: FixTest, failures: int, exposure: float, usage: StreamUsage) -> Fix:
    state = "failing_again" if fix.repeated_by else test.state(failures, exposure)
    needed = test.quiet_needed(failures, exposure) if state == "too_early" else None
    a_day, until = usage.ahead(1), None
    if needed and a_day and not _retired_on(usage) and needed < a_day.amount * _MOST_DAYS_AHEAD:
        until = day_of(usage.now, usage.stream.zone) + timedelta(math.ceil(needed / a_day.amount))
    figures = {
        "state": state,
        "failures": failures,
        "exposure": exposure,
        "unit": usage.stream.rules.unit,
        "usual_mtbf": 1 / test.usual_rate,
        "burst_mtbf": 1 / test.burst_rate,
        "quiet_needed": needed,
        "until": until,
    }
    return fix.model_copy(update=figures)


def _retired_on(usage: StreamUsage) -> date | None:
    until = observed_until(usage.stream, usage.now)
    return day_of(until, usage.stream.zone) if until < usage.now else None


def _summary(fix: Fix, kind: str, retired_on: date | None) -> str:
    """Many bursts end by themselves, so it never says that the fix was the cause."""
    noun = events_noun(kind, 1)
    count = counted(fix.failures, noun) if fix.failures else f"no {noun}"
    run = f"in {amount(fix.exposure, fix.unit)} " if fix.exposure else ""
    since = f"{count} {run}since the fix"
    usual = f"one in {amount(fix.usual_mtbf or 0, fix.unit)}"
    if fix.state == "holding":
        return f"Back at its usual rate of {usual}: {since}."
    if fix.state == "failing_again":
        again = " A new alarm has opened." if fix.repeated_by else ""
        return f"Failing again: {since}, against a usual {usual}.{again}"
    if retired_on:
        return f"It was retired on {retired_on}, too early to tell: {since}."
    until = f", until {fix.until}" if fix.until else ""
    needed = amount(fix.quiet_needed or 0, fix.unit)
    return f"Too early to tell: {since}. It needs another {needed} without one{until}."


def _caveat(transaction: Transaction, fix: Fix, end: datetime) -> str:
    if fix.state != "holding" or end == transaction.now:
        return ""
    return f" But the plant has no order at all after {day_of(end, transaction.zone)}."
