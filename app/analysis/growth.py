"""The growth fits of one history, in figures and in words."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel, Field

from app import eip
from app.analysis.diagnostics import NEWEST_ROWS, trend_of
from app.eip.growth import LEAST_FOR_DUFFEY_SAULL, LEAST_FOR_POWER_LAW
from app.errors import InputError
from app.wording.numbers import amount, counted

_POINTS = 200
_LEARNING_STATISTIC = 5.99  # χ² at 0.05 on two degrees of freedom.
_FEW_EVENTS = 10
_SLIGHT = 0.1
"""With β this near to 1, the fitted mean ends within about a tenth of the overall one."""


class Duane(BaseModel):
    alpha: float = Field(description="Above 0, the rate falls.")
    scale: float | None = Field(description="C in cumulative rate = C t^(−α).")
    current_mean: float


class CrowAmsaa(BaseModel):
    beta: float = Field(description="Below 1, the rate falls.")
    beta_interval: tuple[float, float] = Field(description="At 90%.")
    scale: float | None = Field(description="λ in expected events = λ t^β.")
    p: float = Field(description="Low means worsening, and high improving.")
    current_mean: float


class DuffeySaull(BaseModel):
    initial_rate: float
    floor_rate: float
    k: float
    statistic: float = Field(description="Twice the log likelihood ratio against a constant rate.")
    learning: bool = Field(description="The rate falls, and by more than chance would explain.")


class GrowthSeries(BaseModel):
    """Events so far, seen and fitted, at up to 200 of the events."""

    exposure: list[float] = []
    dates: list[date] = Field([], description="Empty where the events have none.")
    events: list[int] = []
    duane: list[float] = []
    crow_amsaa: list[float] = []
    duffey_saull: list[float] = []


class Growth(BaseModel):
    unit: str
    summary: str
    reason: str | None = Field(None, description="Why there is no fit.")
    notes: list[str] = []
    events: int = 0
    exposure: float = Field(0.0, description="To the end of the record, past the last event.")
    duane: Duane | None = None
    crow_amsaa: CrowAmsaa | None = None
    duffey_saull: DuffeySaull | None = None
    laplace_statistic: float | None = Field(None, description="U, to the end of the record.")
    series: GrowthSeries = GrowthSeries()


def no_growth(unit: str, reason: str) -> Growth:
    return Growth(unit=unit, summary=f"There is no growth fit. {reason}", reason=reason)


def growth_fits(
    intervals: Sequence[float], elapsed: float, unit: str, days: Sequence[date] = ()
) -> Growth:
    """`days` holds the day on which each interval ended, where that is known."""
    count = len(intervals)
    if count < LEAST_FOR_POWER_LAW:
        return no_growth(unit, f"It needs {LEAST_FOR_POWER_LAW} intervals, and has {count}.")
    try:
        duane, crow = eip.fit_duane(intervals), eip.fit_crow_amsaa(intervals, elapsed)
    except InputError as error:
        return no_growth(unit, f"Of the intervals, {error.reason}.")
    shown = np.unique(np.linspace(0, count - 1, _POINTS).astype(int))
    times, trend = np.cumsum(intervals)[shown], eip.laplace_trend(intervals, elapsed)
    growth = Growth(
        unit=unit,
        summary=_summary(crow, count, unit),
        events=count,
        exposure=crow.curve.end,
        duane=Duane(
            alpha=duane.alpha, scale=duane.curve.scale, current_mean=duane.curve.current_mean
        ),
        crow_amsaa=CrowAmsaa(
            beta=crow.curve.beta,
            beta_interval=crow.beta_interval,
            scale=crow.curve.scale,
            p=crow.p,
            current_mean=crow.curve.current_mean,
        ),
        laplace_statistic=trend.statistic if trend else None,
        series=GrowthSeries(
            exposure=times.tolist(),
            dates=[days[place] for place in shown] if days else [],
            events=(shown + 1).tolist(),
            duane=duane.curve.expected_events(times).tolist(),
            crow_amsaa=crow.curve.expected_events(times).tolist(),
        ),
    )
    if count < _FEW_EVENTS:
        growth.notes.append(f"With only {count} intervals, β comes out too high; use its range.")
    if (since := eip.current_regime(intervals[-NEWEST_ROWS:])).p is not None:
        growth.notes.append(
            f"From event {count - since.events + 1}, intervals average {amount(since.mean, unit)}. "
            "These smooth curves follow a sudden change poorly; for what comes next, use the "
            "forecast."
        )
    _add_duffey_saull(growth, intervals, elapsed)
    return growth


def _add_duffey_saull(growth: Growth, intervals: Sequence[float], elapsed: float) -> None:
    if len(intervals) < LEAST_FOR_DUFFEY_SAULL:
        growth.notes.append(f"The Duffey–Saull fit needs {LEAST_FOR_DUFFEY_SAULL} intervals.")
        return
    curve, statistic = eip.fit_duffey_saull(intervals, elapsed)
    learning = curve.initial > curve.floor and statistic > _LEARNING_STATISTIC
    growth.duffey_saull = DuffeySaull(
        initial_rate=curve.initial,
        floor_rate=curve.floor,
        k=curve.k,
        statistic=statistic,
        learning=learning,
    )
    growth.series.duffey_saull = curve.expected_events(growth.series.exposure).tolist()
    growth.notes.append(
        f"The Duffey–Saull curve shows learning: the rate's excess over its floor halves every "
        f"{amount(np.log(2) / curve.k, growth.unit)}."
        if learning
        else "The Duffey–Saull curve shows no learning, so its figures mean little."
    )


def _summary(crow: eip.CrowAmsaaFit, count: int, unit: str) -> str:
    low, high = crow.beta_interval
    figures = f"Crow-AMSAA β = {crow.curve.beta:.2f}, 90% range {low:.2f} to {high:.2f}"
    over = f"Over {counted(count, 'interval')}"
    if not (trend := trend_of(crow.p)):
        return f"{over}, reliability shows no steady growth or decline ({figures})."
    # Thousands of events make even a slight slope significant.
    verdict = "has changed little" if abs(crow.curve.beta - 1) < _SLIGHT else f"is {trend}"
    return (
        f"{over}, reliability {verdict} ({figures}). The fitted mean interval ends at "
        f"{amount(crow.curve.current_mean, unit)}, against {amount(crow.curve.end / count, unit)} "
        "overall."
    )
