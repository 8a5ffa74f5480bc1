"""A closer look at a stream: its regimes, its trend, and the uncertainty of each cell."""

from collections.abc import Sequence
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, Field
from scipy.special import ndtr

from app import eip
from app.domain.dates import day_of, moment_of
from app.eip.laplace import FIRST_LAPLACE_EVENT, laplace_statistic
from app.eip.regimes import SIGNIFICANCE
from app.screening.levels import IMPROVEMENT_P
from app.screening.scorer import Row
from app.wording.numbers import amount, counted

NEWEST_ROWS = 1000
"""The most rows of a stored stream that a request looks at."""
_ENOUGH_TO_JUDGE = 10

Cells = Sequence[Sequence[float]]


class SimulatedShare(BaseModel):
    share: float
    error: float = Field(description="One standard error.")
    draws: int

    @property
    def text(self) -> str:
        return f"{self.share:.6f} ± {self.error:.6f}"


class RegimeOut(BaseModel):
    first_event: int
    last_event: int
    first_at: str | None = Field(description="When its first interval ended.")
    events: int
    mean: float
    statistic: float | None = Field(description="Of the split that began it.")
    p: float | None = Field(description="Of that split, allowing for the search.")


class Series(BaseModel):
    """One entry a row, for the cumulative and the residual plot."""

    n: list[int] = []
    dates: list[date] = Field([], description="Empty where the events have none.")
    exposure: list[float] = []
    baseline_events: list[float] = Field([], description="What the baseline expects by then.")
    residual: list[float] = []


class Laplace(BaseModel):
    statistic: float
    p: float = Field(description="Low means worsening, and high improving.")


class Improvement(BaseModel):
    n: int
    k: int
    p: float


class Calibration(BaseModel):
    values: list[float] = Field(description="Each interval put through its forecast, sorted.")
    inside_90: float


class ForecastCheck(BaseModel):
    eip: Calibration
    exact: Calibration


class CloserLook(BaseModel):
    unit: str
    findings: list[str] = Field(description="The rest in words, with a reason for what is missing.")
    regimes: list[RegimeOut] = []
    series: Series = Series()
    p_intervals: list[list[tuple[float, float]]] = Field(
        [], description="A 90% interval for each cell of each row."
    )
    laplace: Laplace | None = Field(None, description="As it stood at the newest event.")
    laplace_now: Laplace | None = Field(None, description="With the quiet time since counted.")
    improvement: list[Improvement] = Field([], description="Rows with a cell at or over 0.99.")
    forecast_check: ForecastCheck | None = None
    simulated_p: list[SimulatedShare] = Field([], description="The newest row, by simulation.")

    @property
    def on_change(self) -> str:
        """The finding on whether its rate changed."""
        return _on_regimes(self.regimes, self.unit) if self.regimes else self.findings[0]


def since_reset(rows: Sequence[Row]) -> Sequence[Row]:
    return rows[-rows[-1].n :] if rows else rows


def cell_intervals(rows: Sequence[Row], cells: Cells) -> list[list[tuple[float, float]]]:
    """Return a 90% interval (low, high) for each cell of a map, in the shape of `cells`."""
    if not rows:
        return []
    width = max(map(len, cells))
    padded = [[*row, *[np.nan] * (width - len(row))] for row in cells]
    lows, highs = eip.p_value_intervals(padded, [row.n for row in rows])
    return [
        list(zip(low[: len(row)], high, strict=False))
        for row, low, high in zip(cells, lows.tolist(), highs.tolist(), strict=True)
    ]


def look_closer(
    rows: Sequence[Row],
    cells: Cells,
    unit: str,
    zone: ZoneInfo | None,
    seed: int | None = None,
    elapsed: float = 0.0,
) -> CloserLook:
    """Look at consecutive rows with no reset among them. With no `zone`, they have no dates.

    `elapsed` is what has been watched since the last of them.
    """
    if not rows:
        return CloserLook(unit=unit, findings=["There is no interval to look at yet."])
    intervals = [row.interval for row in rows]
    look = CloserLook(
        unit=unit,
        findings=[],
        regimes=[_regime(each, rows, zone) for each in eip.find_regimes(intervals)],
        series=_series(rows, zone),
        p_intervals=cell_intervals(rows, cells),
        laplace=_laplace(rows[-1], 0.0),
        laplace_now=_laplace(rows[-1], elapsed),
        improvement=[
            Improvement(n=row.n, k=p.index(max(p)) + 1, p=max(p))
            for row, p in zip(rows, cells, strict=True)
            if max(p) >= IMPROVEMENT_P
        ],
        forecast_check=_forecast_check(intervals[-NEWEST_ROWS:]),
        simulated_p=[] if seed is None else _simulated(rows[-len(cells[-1]) :], seed),
    )
    look.findings = [
        *([f"This looks at the newest {len(rows):,} intervals."] if rows[0].n > 1 else []),
        _on_regimes(look.regimes, unit),
        _on_trend(look.laplace_now),
        *_on_improvement(look.improvement),
        _on_forecasts(look.forecast_check),
    ]
    return look


def _regime(regime: eip.Regime, rows: Sequence[Row], zone: ZoneInfo | None) -> RegimeOut:
    first = rows[regime.first_event - 1]
    return RegimeOut(
        **regime._replace(first_event=first.n)._asdict(),
        last_event=first.n + regime.events - 1,
        first_at=moment_of(first.at, first.has_time, zone).isoformat() if zone else None,
    )


def _baseline_means(rows: Sequence[Row]) -> list[float]:
    """For each interval, the mean that the newest row's cells compare it with."""
    if rows[-1].baseline != "peer":
        return [rows[-1].mean] * len(rows)
    earliest = next(row.mean for row in rows if row.baseline == "peer")
    return [row.mean if row.baseline == "peer" else earliest for row in rows]


def _series(rows: Sequence[Row], zone: ZoneInfo | None) -> Series:
    intervals, means = np.array([row.interval for row in rows]), _baseline_means(rows)
    earlier = (rows[0].total - rows[0].interval) / means[0]
    return Series(
        n=[row.n for row in rows],
        dates=[day_of(row.at, zone) for row in rows] if zone else [],
        exposure=[row.total for row in rows],
        baseline_events=(earlier + (intervals / means).cumsum()).tolist(),
        residual=eip.residual_trend(intervals).tolist(),
    )


def _laplace(row: Row, elapsed: float) -> Laplace | None:
    if row.laplace_p is None:
        return None
    # With nothing run since, the newest event only marks the end of the record.
    times = (row.n, row.sum_of_totals) if elapsed else (row.n - 1, row.sum_of_totals - row.total)
    statistic = float(laplace_statistic(*times, row.total + elapsed))
    return Laplace(statistic=statistic, p=float(ndtr(-statistic)))


def _forecast_check(intervals: Sequence[float]) -> ForecastCheck | None:
    if not (check := eip.forecast_check(intervals)):
        return None
    by_eip, exact = (Calibration(values=c.values.tolist(), inside_90=c.inside_90) for c in check)
    return ForecastCheck(eip=by_eip, exact=exact)


def _simulated(window: Sequence[Row], seed: int) -> list[SimulatedShare]:
    means = np.cumsum(_baseline_means(window)[::-1]) / np.arange(1, len(window) + 1)
    found = eip.simulate_p_values([row.interval for row in window], means, seed=seed)
    return [SimulatedShare(**each._asdict()) for each in found]


def _on_regimes(regimes: list[RegimeOut], unit: str) -> str:
    now = regimes[-1]
    if len(regimes) > 1:
        when = f" ({now.first_at[:10]})" if now.first_at else ""
        was = regimes[-2]
        spell = f" (from event {was.first_event})" if len(regimes) > 2 else ""
        return (
            f"The rate changed at event {now.first_event}{when}: the mean went from "
            f"{amount(was.mean, unit)}{spell} to {amount(now.mean, unit)}."
        )
    if now.events == 1:
        return "One interval cannot show a change of rate."
    return f"No change of rate stands out among its own {now.events:,} intervals."


def _on_trend(laplace: Laplace | None) -> str:
    if laplace is None:
        return f"The Laplace trend test needs {FIRST_LAPLACE_EVENT} intervals."
    trend = trend_of(laplace.p)
    found = f"a {trend} trend" if trend == "worsening" else f"an {trend} trend"
    return (
        f"Over the whole history, the Laplace test finds {found if trend else 'no steady trend'} "
        f"(U = {laplace.statistic:.2f})."
    )


def trend_of(p: float) -> str | None:
    """Read a one-sided p-value, which is low for a rising rate, in both directions."""
    return "worsening" if p <= SIGNIFICANCE else "improving" if p >= 1 - SIGNIFICANCE else None


def _on_improvement(signs: list[Improvement]) -> list[str]:
    if not signs:
        return []
    return [
        f"It ran unusually long before {counted(len(signs), 'event')} (a cell at or over "
        f"{IMPROVEMENT_P}), last at event {signs[-1].n}."
    ]


def _on_forecasts(check: ForecastCheck | None) -> str:
    if check is None:
        return "The forecast check needs 2 intervals."
    count = len(check.exact.values)
    exact, by_eip = (round(each.inside_90 * count) for each in (check.exact, check.eip))
    caveat = "; that is too few to judge them by" if count < _ENOUGH_TO_JUDGE else ""
    return (
        f"Of {counted(count, 'past interval')}, {exact} fell inside the 90% range that the "
        f"recent rate gave, and {by_eip} inside the EIP forecast's{caveat}."
    )
