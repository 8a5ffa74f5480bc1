"""The forecast, the risk and the closer look for a stored asset or fleet.

Each reads at most the newest 1,000 rows, so it costs the same at any length of history.
"""

from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated, NamedTuple

from pydantic import Field

from app.analysis.diagnostics import NEWEST_ROWS, CloserLook, look_closer, since_reset
from app.analysis.forecast import (
    DEFAULT_DAYS,
    ForecastOptions,
    Outlook,
    Question,
    forecast_from,
    no_forecast,
)
from app.analysis.usage import PACE_SPAN, StreamUsage, observed_until, replaced_since, usage_of
from app.domain.dates import day_of
from app.domain.fields import Kind
from app.domain.settings import DAYS, FAILURE, Number, resolve_rules
from app.eip import ExactForecast, Regime, current_regime
from app.eip.chance import ALARM_LOOKBACK
from app.eip.checks import check_count
from app.errors import InputError
from app.screening.scorer import Row, Stream
from app.store import readings, rows, streams, subjects
from app.store.streams import StreamKey
from app.store.subjects import Profile, Subject
from app.workflows.reports.maps import read_map, screened_profile
from app.workflows.scoring.load_streams import load_stream
from app.workflows.service import Transaction

MAX_DAYS = 36_500
_NO_PACE = (
    "Days cannot be turned into {unit}: set usage_per_day, or post recent meter readings, "
    "or give the horizon in {unit}."
)


class ForecastQuery(ForecastOptions):
    """The arguments of `forecast_of`, checked, as a route or a command takes them."""

    kind: Kind = FAILURE
    days: Annotated[Number, Field(ge=0.001, le=MAX_DAYS)] | None = Field(
        None, description="The horizon in calendar days, for a meter or a fleet."
    )

    def answer(self, transaction: Transaction, subject: Subject) -> Outlook:
        asked = self.model_dump(exclude={"simulate", "seed"})
        return forecast_of(transaction, subject, seed=self.seed_in_use, **asked)


class RiskWithin(NamedTuple):
    """By the exact forecast, the one whose probabilities hold at any number of intervals."""

    probability: float
    risk: float | None
    estimated: bool
    """Some of the usage behind it was not read off the calendar or a meter."""
    events: int
    """How many intervals it rests on."""


class _NoForecastError(Exception):
    """The message says why."""


class _History(NamedTuple):
    series: int
    rows: Sequence[Row]
    standing: StreamUsage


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
) -> Outlook:
    """Both forecasts from now on, or the reason why there are none.

    The horizon is in the stream's unit. Without one it is `days` (30 unless given) of usage.
    """
    if horizon and days:
        raise InputError("give either horizon or days, not both", "days")
    profile = screened_profile(transaction, subject)
    rules = resolve_rules(profile.layers, kind)
    unit = rules.unit
    try:
        history = _history(transaction, profile, kind)
        unit = history.standing.stream.rules.unit
        ahead = None if horizon else history.standing.ahead(days or DEFAULT_DAYS)
        if days and not ahead:
            raise _NoForecastError(_NO_PACE.format(unit=unit))
        if ahead and not ahead.amount:
            raise _NoForecastError("No member is in service in the days ahead.")
    except _NoForecastError as error:
        return no_forecast(unit, str(error))
    elapsed = history.standing.elapsed()
    question = Question(
        unit=unit,
        kind=kind,
        elapsed=elapsed.amount,
        horizon=ahead.amount if ahead else horizon,
        days=(days or DEFAULT_DAYS) if ahead and unit != DAYS else None,
        consequence=rules.consequence if consequence is None else consequence,
        risk_limit=risk_limit,
        seed=seed,
    )
    caveats = [usage.caveat for usage in (elapsed, ahead) if usage and usage.caveat]
    return forecast_from(_regime(transaction, history, from_event), question, caveats)


def risk_within_days(transaction: Transaction, key: StreamKey, days: float) -> RiskWithin | None:
    """None where there is no forecast, or days cannot be turned into the stream's unit."""
    try:
        history = _history(
            transaction, subjects.profile_of(transaction.connection, key.subject), key.kind
        )
    except _NoForecastError:
        return None
    elapsed, ahead = history.standing.elapsed(), history.standing.ahead(days)
    if not (ahead and ahead.amount):
        return None
    regime, consequence = _regime(transaction, history), history.standing.stream.rules.consequence
    probability = ExactForecast(regime.events, regime.mean, elapsed.amount).probability(
        ahead.amount
    )
    risk = None if consequence is None else probability * consequence
    return RiskWithin(probability, risk, bool(elapsed.caveat or ahead.caveat), regime.events)


def closer_look(
    transaction: Transaction,
    subject: Subject,
    kind: str = FAILURE,
    lookback: int = ALARM_LOOKBACK,
    seed: int | None = None,
) -> CloserLook:
    """Look at the rows since the last reset. With a `seed`, the newest is also simulated."""
    found = read_map(transaction, subject, kind, lookback, NEWEST_ROWS)
    current = since_reset(found.rows)
    return look_closer(
        current, found.cells[-len(current) :], found.rules.unit, transaction.zone, seed
    )


def usage_now(transaction: Transaction, profile: Profile, stream: Stream) -> StreamUsage:
    read_at = None
    if profile.subject.scope == "asset" and stream.rules.unit != DAYS:
        until = observed_until(stream, transaction.now) + timedelta(microseconds=1)
        read_at = readings.last_reading_time(
            transaction.connection, profile.subject.id, stream.rules.unit, until
        )
    return usage_of(stream, read_at, transaction.now)


def _history(transaction: Transaction, profile: Profile, kind: str) -> _History:
    scope, subject_id = profile.subject
    stored = streams.streams_of(transaction.connection, scope, [subject_id])
    its_stream = stored.get(StreamKey(scope, subject_id, kind))
    newest = (
        rows.rows_page(transaction.connection, its_stream.series, NEWEST_ROWS) if its_stream else []
    )
    if not (its_stream and newest):
        raise _NoForecastError(
            "It needs one interval: two events, or an in-service date and one event."
        )
    current = since_reset(newest)
    long_enough = (row for row in reversed(current) if current[-1].at - row.at >= PACE_SPAN)
    stream = load_stream(transaction, profile, kind, [next(long_enough, current[0])])
    if reason := replaced_since(stream, current[-1].at, transaction.now):
        raise _NoForecastError(reason)
    if (until := observed_until(stream, transaction.now)) < transaction.now:
        raise _NoForecastError(f"It was retired on {day_of(until, transaction.zone)}.")
    return _History(its_stream.series, current, usage_now(transaction, profile, stream))


def _regime(transaction: Transaction, history: _History, from_event: int | None = None) -> Regime:
    first, last = history.rows[0], history.rows[-1]
    if from_event is None:
        regime = current_regime([row.interval for row in history.rows])
        return regime._replace(first_event=first.n + regime.first_event - 1)
    check_count(from_event, last.n, "from_event")
    events = last.n - from_event + 1
    (start,) = rows.rows_page(transaction.connection, history.series, 1, last.position - events + 2)
    return Regime(from_event, events, (last.total - start.total + start.interval) / events)
