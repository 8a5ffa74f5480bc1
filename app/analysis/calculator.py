"""The whole analysis of one list of intervals or dates, by the service's own scorer."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Discriminator, Field, Tag

from app.analysis.diagnostics import CloserLook, look_closer
from app.analysis.forecast import DEFAULT_DAYS, ForecastOptions, Outlook, Question, forecast_from
from app.analysis.growth import Growth, growth_fits
from app.domain.dates import day_of, moment_of
from app.domain.fields import Id
from app.domain.settings import (
    DAYS,
    FAILURE,
    AlarmTest,
    Amount,
    Baseline,
    Criticality,
    IsoMoment,
    Positive,
    Prior,
    Probability,
    Rules,
    StreamSettings,
    StrictModel,
    resolve_rules,
)
from app.eip import Regime
from app.eip.chance import ALARM_LOOKBACK
from app.eip.checks import check_count
from app.eip.probability_map import MAX_LOOKBACK
from app.errors import InputError
from app.screening.baselines import Baselines
from app.screening.exposure import Calendar, Event, event_at
from app.screening.levels import Level
from app.screening.row_figures import RowFigures, figures_of
from app.screening.scorer import Row, Stream, score_stream, wide_cells
from app.wording import sentences
from app.wording.numbers import counted

MAX_INTERVALS = 20_000
MAX_CELLS = 200_000
_DAY_ZERO = datetime(2000, 1, 1, tzinfo=UTC)
_UTC = ZoneInfo("UTC")

_Positives = Annotated[list[Positive], Field(min_length=1, max_length=MAX_INTERVALS)]
_PeerMeans = Annotated[
    Annotated[Positive, Tag("[number]")] | Annotated[_Positives, Tag("[each]")],
    Discriminator(lambda value: "[each]" if isinstance(value, list) else "[number]"),
]


class AnalysisRequest(ForecastOptions, StrictModel):
    intervals: _Positives | None = Field(None, description="Oldest first.")
    dates: Annotated[list[IsoMoment], Field(max_length=MAX_INTERVALS)] | None = Field(
        None, description="In place of `intervals`, in any order. The first starts the clock."
    )
    unit: Id = DAYS
    peer_mean: _PeerMeans | None = Field(None, description="One mean, or one for each interval.")
    prior: Prior | None = None
    lookback: int = Field(ALARM_LOOKBACK, ge=1, le=MAX_LOOKBACK)
    elapsed: Amount = Field(0.0, description="What has been run since the last event.")
    criticality: Criticality | None = None
    watch_p: Probability | None = None
    alarm_chance: Probability | None = None
    alarm_test: AlarmTest | None = None
    merge_hours: Annotated[Amount, Field(le=24 * 366)] | None = Field(
        None, description="For `dates`."
    )


class AnalyzedRow(RowFigures):
    occurred_at: str | None

    @classmethod
    def of(cls, row: Row, cells: list[float], prior: float, zone: ZoneInfo | None) -> Self:
        occurred_at = moment_of(row.at, row.has_time, zone).isoformat() if zone else None
        return cls(**figures_of(row, cells, prior), occurred_at=occurred_at)


class _Verdict(BaseModel):
    level: Level = Field(description="Of the newest row.")
    verdict: str
    notes: list[str]
    baseline: Baseline
    prior: float
    rows: list[AnalyzedRow]


class Analysis(CloserLook, _Verdict):
    forecast: Outlook
    growth: Growth


@dataclass(frozen=True, slots=True)
class _Listed:
    """Lets the scorer take typed intervals: the event with id i starts interval i."""

    intervals: list[float]

    def between(self, start: Event, end: Event) -> tuple[float, bool]:
        return self.intervals[start.id], False


def analyze(
    request: AnalysisRequest, zone: ZoneInfo = _UTC, currency: str | None = None
) -> Analysis:
    """`zone` is that of the times among `dates`."""
    stream = _stream_of(request, zone)
    rows, rules = score_stream(stream), stream.rules
    if not rows:
        reason = (
            f"all fall within {rules.merge_hours:g} hours of the first, so there is no interval"
        )
        raise InputError(reason, "dates")
    lookback = min(request.lookback, len(rows))
    if lookback * len(rows) > MAX_CELLS:
        raise InputError(
            f"can be at most {MAX_CELLS // len(rows)} for so many intervals", "lookback"
        )
    baselines = Baselines(rules, stream.zone)
    cells = wide_cells(rows, baselines, lookback)
    dated_in = zone if request.dates else None
    intervals = [row.interval for row in rows]
    days = [day_of(row.at, dated_in) for row in rows] if dated_in else []
    look = look_closer(rows, cells, rules.unit, dated_in, request.seed_in_use, request.elapsed)
    return Analysis(
        **dict(look),
        level=rows[-1].level,
        verdict=sentences.verdict(rows[-1], FAILURE, rules),
        notes=_on_merging(stream, rows) if request.dates else [],
        baseline=rows[-1].baseline,
        prior=rules.prior,
        rows=[
            AnalyzedRow.of(row, p, rules.prior, dated_in)
            for row, p in zip(rows, cells, strict=True)
        ],
        forecast=_forecast(request, rows, stream, dated_in, currency),
        growth=growth_fits(intervals, request.elapsed, rules.unit, days),
    )


def _stream_of(request: AnalysisRequest, zone: ZoneInfo) -> Stream:
    shared = set(StreamSettings.model_fields) - {"peer_mean"}
    stated = request.model_dump(include=shared, exclude_none=True)
    if isinstance(request.peer_mean, float):
        stated["peer_mean"] = request.peer_mean
    rules = resolve_rules([stated])
    if (request.intervals is None) == (request.dates is None):
        raise InputError("is required, or `dates` in its place, but not both", "intervals")
    if request.intervals:
        return _listed_stream(request, request.intervals, rules)
    if len(request.dates or ()) < 2:
        raise InputError("it takes two dates to make one interval", "dates")
    if rules.unit != DAYS:
        raise InputError("must be days, since dates were given", "unit")
    if isinstance(request.peer_mean, list):
        raise InputError("must be one number, since dates were given", "peer_mean")
    events = sorted(event_at(moment, zone) for moment in request.dates or ())
    return Stream(rules, zone, Calendar(zone), events)


def _listed_stream(request: AnalysisRequest, intervals: list[float], rules: Rules) -> Stream:
    """One event a day, so that a mean for each interval becomes a list of dated means."""
    events = [Event(_DAY_ZERO + timedelta(day), id=day) for day in range(len(intervals) + 1)]
    if isinstance(means := request.peer_mean, list):
        if len(means) != len(intervals):
            raise InputError(f"has {len(means)} means for {len(intervals)} intervals", "peer_mean")
        days: list[date] = [event.at.date() for event in events[1:]]
        rules = replace(rules, peer_means=tuple(zip(days, means, strict=True)))
    return Stream(replace(rules, merge_hours=0.0), _UTC, _Listed(intervals), events)


def _on_merging(stream: Stream, rows: list[Row]) -> list[str]:
    notes = [sentences.merge_caution(rows, stream.rules)]
    if merged := len(stream.events) - len(rows) - 1:
        notes.append(
            f"{counted(merged, 'date')} fell within {stream.rules.merge_hours:g} hours of the one "
            "before, and joined it."
        )
    return [note for note in notes if note]


def _forecast(
    request: AnalysisRequest,
    rows: list[Row],
    stream: Stream,
    zone: ZoneInfo | None,
    currency: str | None,
) -> Outlook:
    chosen, unit = None, stream.rules.unit
    if request.from_event is not None:
        check_count(request.from_event, len(rows), "from_event")
        intervals = [row.interval for row in rows[request.from_event - 1 :]]
        chosen = Regime(request.from_event, len(intervals), sum(intervals) / len(intervals))
    question = Question(
        unit=unit,
        elapsed=request.elapsed,
        horizon=request.horizon or (DEFAULT_DAYS if unit == DAYS else None),
        consequence=request.consequence,
        risk_limit=request.risk_limit,
        seed=request.seed_in_use,
        currency=currency,
    )
    stale = "This counts from the last date. Give the days run since then, to count from today."
    notes = [stale] if request.dates and not request.elapsed else []
    return forecast_from(rows, stream, question, chosen=chosen, zone=zone, notes=notes)
