"""The forecast, the risk and the closer look for a stored asset or fleet.

Each reads at most the newest 1,000 rows, so it costs the same at any length of history.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Annotated, NamedTuple

from pydantic import Field

from app.analysis.diagnostics import NEWEST_ROWS, CloserLook, look_closer, since_reset
from app.analysis.forecast import (
    DEFAULT_DAYS,
    ForecastOptions,
    Outlook,
    Question,
    forecast_from,
    headline_of,
    no_forecast,
)
from app.analysis.mtbf import has_fallen_silent, mtbf_of, recent_stretch, regime_of
from app.analysis.observation_window import last_observed, record_end
from app.analysis.usage import StreamUsage, observed_until, replaced_since, usage_of
from app.domain.dates import day_of
from app.domain.fields import Kind
from app.domain.settings import DAYS, FAILURE, Number, resolve_rules
from app.eip import Regime
from app.eip.chance import ALARM_LOOKBACK
from app.eip.checks import check_count
from app.errors import InputError
from app.screening.baselines import InForce
from app.screening.record_span import SHORTEST_SILENCE
from app.screening.scorer import Row, Stream
from app.store import readings, rows, stream_events, streams, subjects
from app.store.streams import StreamKey
from app.store.subjects import Profile, Subject
from app.workflows.reports.maps import ModeName, read_map, screened_profile
from app.workflows.scoring.load_streams import load_recent, load_stream
from app.workflows.service import Transaction

MAX_DAYS = 36_500
_TIMES_FOR_RECORD_END = 1000
_NO_PACE = (
    "Days cannot be turned into {unit}: set usage_per_day, or post recent meter readings, "
    "or give the horizon in {unit}."
)


class ForecastQuery(ForecastOptions):
    """The arguments of `forecast_of`, checked, as a route or a command takes them."""

    kind: Kind = FAILURE
    mode: ModeName = None
    days: Annotated[Number, Field(ge=0.001, le=MAX_DAYS)] | None = Field(
        None, description="The horizon in calendar days, for a meter or a fleet."
    )

    def answer(self, transaction: Transaction, subject: Subject) -> Outlook:
        asked = self.model_dump(exclude={"simulate", "seed"})
        return forecast_of(transaction, subject, seed=self.seed_in_use, **asked)


class RiskWithin(NamedTuple):
    """By the headline forecast."""

    probability: float | None
    """None after a silence that its whole history cannot explain."""
    risk: float | None
    estimated: bool
    """Some of the usage behind it was not read off the calendar or a meter."""
    mtbf: str
    """As in "MTBF was 516 days, and is now 26."."""


class _NoForecastError(Exception):
    """The message says why."""


class _Basis(NamedTuple):
    """What a stream's forecasts are made from."""

    series: int
    rows: Sequence[Row]
    usage: StreamUsage
    in_force: InForce
    """The baseline of the newest row."""


def forecast_of(
    transaction: Transaction,
    subject: Subject,
    kind: str = FAILURE,
    horizon: float | None = None,
    from_event: int | None = None,
    risk_limit: float | None = None,
    *,
    days: float | None = None,
    consequence: float | None = None,
    seed: int | None = None,
    mode: str | None = None,
) -> Outlook:
    """The forecasts from now on, or the reason why there are none.

    The horizon is in the stream's unit. Without one it is `days` (30 unless given) of usage.
    """
    if horizon and days:
        raise InputError("give either horizon or days, not both", "days")
    profile = screened_profile(transaction, subject, kind, mode or "")
    rules = resolve_rules(profile.layers, kind)
    unit = rules.unit
    try:
        basis = _basis(transaction, profile, kind, mode or "")
        unit = basis.usage.stream.rules.unit
        ahead = None if horizon else basis.usage.ahead(days or DEFAULT_DAYS)
        if days and not ahead:
            raise _NoForecastError(_NO_PACE.format(unit=unit))
        if ahead and not ahead.amount:
            raise _NoForecastError("No member is in service in the days ahead.")
    except _NoForecastError as error:
        return no_forecast(unit, str(error))
    elapsed = basis.usage.elapsed()
    question = Question(
        unit=unit,
        kind=kind,
        elapsed=elapsed.amount,
        horizon=ahead.amount if ahead else horizon,
        days=(days or DEFAULT_DAYS) if ahead and unit != DAYS else None,
        consequence=rules.consequence if consequence is None else consequence,
        risk_limit=risk_limit,
        seed=seed,
        currency=rules.currency,
    )
    caveats = [usage.caveat for usage in (elapsed, ahead) if usage and usage.caveat]
    chosen = None if from_event is None else _chosen(transaction, basis, from_event)
    return forecast_from(
        basis.rows, basis.in_force, question, chosen=chosen, zone=transaction.zone, notes=caveats
    )


def risk_within_days(transaction: Transaction, key: StreamKey, days: float) -> RiskWithin | None:
    """None where there is no forecast, or days cannot be turned into the stream's unit."""
    profile = subjects.profile_of(transaction.connection, key.subject)
    try:
        basis = _basis(transaction, profile, key.kind, key.mode)
    except _NoForecastError:
        return None
    elapsed, ahead = basis.usage.elapsed(), basis.usage.ahead(days)
    if not (ahead and ahead.amount):
        return None
    newest, rules = basis.rows, basis.usage.stream.rules
    probability = risk = None
    if not has_fallen_silent(newest[-1], elapsed.amount):
        probability = headline_of(newest, basis.in_force, elapsed.amount).probability(ahead.amount)
        risk = None if rules.consequence is None else probability * rules.consequence
    recent = recent_stretch(regime_of(newest), newest[-1])
    mtbf = mtbf_of(newest, recent, basis.in_force, elapsed.amount, rules.unit, key.kind)
    return RiskWithin(probability, risk, bool(elapsed.caveat or ahead.caveat), mtbf.summary)


def closer_look(
    transaction: Transaction,
    subject: Subject,
    kind: str = FAILURE,
    lookback: int = ALARM_LOOKBACK,
    seed: int | None = None,
    mode: str = "",
) -> CloserLook:
    """Look at the rows since the last reset. With a `seed`, the newest is also simulated."""
    found = read_map(transaction, subject, kind, lookback, NEWEST_ROWS, mode=mode)
    current, elapsed = since_reset(found.rows), 0.0
    if current:
        stream = load_stream(transaction, found.profile, kind, current[-1:], mode)
        if not replaced_since(stream, current[-1].at, transaction.now):
            plant_end = plant_record_end(transaction, after=current[-1].at)
            end = last_observed([row.at for row in current], stream.rules, plant_end)
            elapsed = (
                replace(usage_now(transaction, found.profile, stream), now=end).elapsed().amount
            )
    cells = found.cells[-len(current) :]
    return look_closer(current, cells, found.rules.unit, transaction.zone, seed, elapsed)


def plant_record_end(transaction: Transaction, after: datetime | None = None) -> datetime:
    """Now, or the plant's last event if its orders have stopped, as an old export's do.

    `after` is the time of any known event. A recent one settles it without a search.
    """
    if after and transaction.now - after <= timedelta(SHORTEST_SILENCE):
        return transaction.now
    times = stream_events.newest_times(transaction.connection, _TIMES_FOR_RECORD_END)
    return record_end(times, transaction.now)


def usage_now(transaction: Transaction, profile: Profile, stream: Stream) -> StreamUsage:
    read_at = None
    if profile.subject.scope == "asset" and stream.rules.unit != DAYS:
        until = observed_until(stream, transaction.now) + timedelta(microseconds=1)
        read_at = readings.last_reading_time(
            transaction.connection, profile.subject.id, stream.rules.unit, until
        )
    return usage_of(stream, read_at, transaction.now)


def _basis(transaction: Transaction, profile: Profile, kind: str, mode: str) -> _Basis:
    connection, key = transaction.connection, StreamKey(*profile.subject, kind, mode)
    its_stream = streams.stream_at(connection, key)
    newest = rows.rows_page(connection, its_stream.series, NEWEST_ROWS) if its_stream else []
    if not (its_stream and newest):
        raise _NoForecastError(
            "It needs one interval: two events, or an in-service date and one event."
        )
    current = since_reset(newest)
    stream = load_recent(transaction, profile, key, current)
    if reason := replaced_since(stream, current[-1].at, transaction.now):
        raise _NoForecastError(reason)
    if (until := observed_until(stream, transaction.now)) < transaction.now:
        raise _NoForecastError(f"It was retired on {day_of(until, transaction.zone)}.")
    in_force = stream.baselines().at(current[-1].at)
    return _Basis(its_stream.series, current, usage_now(transaction, profile, stream), in_force)


def _chosen(transaction: Transaction, basis: _Basis, from_event: int) -> Regime:
    last = basis.rows[-1]
    check_count(from_event, last.n, "from_event")
    events = last.n - from_event + 1
    (start,) = rows.rows_page(transaction.connection, basis.series, 1, last.position - events + 2)
    return Regime(from_event, events, (last.total - start.total + start.interval) / events)
