"""The forecast, the risk and the closer look for a stored asset or fleet.

Each reads at most the newest 1,000 rows, so it costs the same at any length of history.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from app.analysis.bursts import Burst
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
from app.analysis.mtbf import has_fallen_silent, regime_of
from app.analysis.observation_window import last_observed, record_end
from app.analysis.usage import StreamUsage, observed_until, replaced_since, usage_of
from app.domain.dates import day_of
from app.domain.fields import Kind
from app.domain.settings import DAYS, FAILURE, Number, resolve_rules
from app.domain.streams import StreamKey, Subject
from app.eip import Regime
from app.eip.chance import ALARM_LOOKBACK
from app.eip.checks import check_count
from app.errors import InputError
from app.screening.record_span import SHORTEST_SILENCE
from app.screening.scorer import Row
from app.screening.stream_types import StreamDefinition
from app.store import rows, stream_events, streams
from app.workflows.reports.bursts import current_burst
from app.workflows.reports.maps import ModeName, read_map
from app.workflows.scoring.load_streams import for_pace, load_stream, load_streams, screened_stream
from app.workflows.service import Transaction

MAX_DAYS = 36_500
_TIMES_FOR_RECORD_END = 1000
_NO_INTERVAL = "It needs one interval: two events, or an in-service date and one event."
_NO_PACE = (
    "Days cannot be turned into {unit}: set usage_per_day, or post recent meter readings, "
    "or give the horizon in {unit}."
)


class StreamQuery(BaseModel):
    """Which of a subject's streams is meant."""

    kind: Kind = FAILURE
    mode: ModeName = None

    def key_of(self, subject: Subject) -> StreamKey:
        return StreamKey(*subject, self.kind, self.mode or "")


class ForecastQuery(StreamQuery, ForecastOptions):
    """The arguments of `forecast_of`, checked, as a route or a command takes them."""

    days: Annotated[Number, Field(ge=0.001, le=MAX_DAYS)] | None = Field(
        None, description="The horizon in calendar days, for a meter or a fleet."
    )

    def answer(self, transaction: Transaction, subject: Subject) -> Outlook:
        asked = self.model_dump(exclude={"simulate", "seed", *StreamQuery.model_fields})
        return forecast_of(transaction, self.key_of(subject), seed=self.seed_in_use, **asked)


class RiskWithin(NamedTuple):
    """By the headline forecast."""

    probability: float | None
    """None after a silence that its whole history cannot explain."""
    risk: float | None
    estimated: bool
    """Some of the usage behind it was not read off the calendar or a meter."""


class _Basis(NamedTuple):
    """What a stream's forecasts are made from."""

    series: int
    rows: Sequence[Row]
    usage: StreamUsage
    """The baseline of the newest row."""


def forecast_of(
    transaction: Transaction,
    key: StreamKey,
    horizon: float | None = None,
    from_event: int | None = None,
    risk_limit: float | None = None,
    *,
    days: float | None = None,
    consequence: float | None = None,
    seed: int | None = None,
) -> Outlook:
    """The forecasts from now on, or the reason why there are none.

    The horizon is in the stream's unit. Without one it is `days` (30 unless given) of usage.
    """
    if horizon and days:
        raise InputError("give either horizon or days, not both", "days")
    definition = screened_stream(transaction, key)
    rules, kind = definition.rules, key.kind
    if isinstance(basis := _bases_of(transaction, [definition])[definition.key], str):
        return no_forecast(resolve_rules(definition.profile.layers, kind).unit, basis)
    unit = rules.unit
    ahead = None if horizon else basis.usage.ahead(days or DEFAULT_DAYS)
    if days and not ahead:
        return no_forecast(unit, _NO_PACE.format(unit=unit))
    if ahead and not ahead.amount:
        return no_forecast(unit, "No member is in service in the days ahead.")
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
        unobserved=max(elapsed.amount - _observed(transaction, basis.rows, basis.usage), 0.0),
    )
    caveats = [usage.caveat for usage in (elapsed, ahead) if usage and usage.caveat]
    chosen = None if from_event is None else _chosen(transaction, basis, from_event)
    return forecast_from(
        basis.rows,
        basis.usage.stream,
        question,
        chosen=chosen,
        burst=_burst_of(transaction, definition.key, basis.rows),
        zone=transaction.zone,
        notes=caveats,
    )


def risks_within_days(
    transaction: Transaction, wanted: Collection[StreamDefinition], days: float
) -> dict[StreamKey, RiskWithin]:
    """Leaves out a stream with no forecast, or one whose unit days cannot be turned into."""
    risks = {}
    for key, basis in _bases_of(transaction, wanted).items():
        # An alarm must be shown even where its forecast cannot be made.
        with suppress(InputError):
            if not isinstance(basis, str) and (risk := _risk_within(basis, key.kind, days)):
                risks[key] = risk
    return risks


def _risk_within(basis: _Basis, kind: str, days: float) -> RiskWithin | None:
    elapsed, ahead = basis.usage.elapsed(), basis.usage.ahead(days)
    if not (ahead and ahead.amount):
        return None
    newest, rules = basis.rows, basis.usage.stream.rules
    probability = risk = None
    if not has_fallen_silent(newest[-1], elapsed.amount):
        headline = headline_of(newest, basis.usage.stream, elapsed.amount)
        probability = headline.probability(ahead.amount)
        risk = None if rules.consequence is None else probability * rules.consequence
    return RiskWithin(probability, risk, bool(elapsed.caveat or ahead.caveat))


def closer_look(
    transaction: Transaction,
    key: StreamKey,
    lookback: int = ALARM_LOOKBACK,
    seed: int | None = None,
) -> CloserLook:
    """Look at the rows since the last reset. With a `seed`, the newest is also simulated."""
    found = read_map(transaction, key, lookback, NEWEST_ROWS)
    current, elapsed = since_reset(found.rows), 0.0
    if current:
        stream = load_stream(transaction, found.stream, current[-1:])
        if not replaced_since(stream, current[-1].at, transaction.now):
            elapsed = _observed(transaction, current, usage_of(stream, transaction.now))
    cells = found.cells[-len(current) :]
    return look_closer(current, cells, found.rules.unit, transaction.zone, seed, elapsed)


def _observed(transaction: Transaction, current: Sequence[Row], usage: StreamUsage) -> float:
    """The usage from the last of these rows to the end of the stream's record."""
    plant_end = plant_record_end(transaction, after=current[-1].at)
    end = last_observed([row.at for row in current], usage.stream.rules, plant_end)
    return replace(usage, now=end).elapsed().amount


def _burst_of(transaction: Transaction, key: StreamKey, current: Sequence[Row]) -> Burst | None:
    """A closed alarm's burst speaks for the stream until its rate changes again."""
    regime = regime_of(current)
    has_changed = regime.events < len(current)
    burst = current_burst(transaction, key, current[-regime.events if has_changed else -1].at)
    # A reset may have come since.
    return burst if burst and burst.rows[-1].at >= current[0].at else None


def plant_record_end(transaction: Transaction, after: datetime | None = None) -> datetime:
    """Now, or the plant's last event if its orders have stopped, as an old export's do.

    `after` is the time of any known event. A recent one settles it without a search.
    """
    if after and transaction.now - after <= timedelta(SHORTEST_SILENCE):
        return transaction.now
    times = stream_events.newest_times(transaction.connection, _TIMES_FOR_RECORD_END)
    return record_end(times, transaction.now)


def _bases_of(
    transaction: Transaction, wanted: Collection[StreamDefinition]
) -> dict[StreamKey, _Basis | str]:
    """For each stream its basis, or the reason why it has no forecast."""
    connection, now = transaction.connection, transaction.now
    series = streams.series_of(connection, [each.key for each in wanted])
    newest = rows.rows_before(
        connection, [(each, rows.END, NEWEST_ROWS) for each in series.values()]
    )
    current = {key: since_reset(found) for key, found in zip(series, newest, strict=True) if found}
    resumed = [for_pace(each, current[each.key]) for each in wanted if each.key in current]
    bases: dict[StreamKey, _Basis | str] = {each.key: _NO_INTERVAL for each in wanted}
    for (each, _), stream in zip(resumed, load_streams(transaction, resumed), strict=True):
        key, last = each.key, current[each.key][-1]
        if reason := replaced_since(stream, last.at, now):
            bases[key] = reason
        elif (until := observed_until(stream, now)) < now:
            bases[key] = f"It was retired on {day_of(until, transaction.zone)}."
        else:
            bases[key] = _Basis(series[key], current[key], usage_of(stream, now))
    return bases


def _chosen(transaction: Transaction, basis: _Basis, from_event: int) -> Regime:
    last = basis.rows[-1]
    check_count(from_event, last.n, "from_event")
    events = last.n - from_event + 1
    (start,) = rows.rows_page(transaction.connection, basis.series, 1, last.position - events + 2)
    return Regime(from_event, events, (last.total - start.total + start.interval) / events)
