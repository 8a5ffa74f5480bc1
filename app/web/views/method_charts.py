"""The method's plots, as figures for `macros.chart`. Lines differ in dash as well as colour."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from app.analysis.diagnostics import CloserLook, ForecastCheck
from app.analysis.forecast import Outlook
from app.analysis.growth import Growth
from app.analysis.growth_simulation import Study
from app.domain.settings import DAYS, FAILURE
from app.web.views.charts import ACCENT, ALARM, INK, MUTED, WATCH, Figure, as_text, figure
from app.wording.numbers import amount, unit_name
from app.wording.sentences import events_noun

Trace = dict[str, Any]
PlotValues = Sequence[float | str | None]

_CURVE_POINTS = 61
_MARKED_POINTS = 150
_DATE_TICKS = 4
_MOST_HORIZONS, _MOST_DAYS = 8, 36_500
_REGIMES = "Spells at one rate"
_STYLES = ((ACCENT, "solid"), (ALARM, "dash"), (WATCH, "dot"))
_PERCENT = {"tickformat": ".0%", "hoverformat": ".1%"}
_FROM_ZERO = {"rangemode": "tozero"}


def charts_of(
    forecast: Outlook, look: CloserLook, kind: str = FAILURE, today: date | None = None
) -> dict[str, Figure | None]:
    """The charts of `analysis_parts.html`; None for one that has too little to show."""
    check = look.forecast_check
    return {
        "forecast": None if forecast.reason else _forecast_chart(forecast, today),
        "cumulative": _cumulative_chart(look, kind) if check else None,
        "residual": _residual_chart(look) if check else None,
        "check": _forecast_check_chart(check) if check else None,
    }


def _along(days: Sequence[date], exposure: list[float], unit: str) -> tuple[PlotValues, str]:
    """An x axis and its title: dates where there are dates, else exposure."""
    return ([day.isoformat() for day in days], "") if days else (exposure, unit_name(unit))


def _cumulative_chart(look: CloserLook, kind: str) -> Figure:
    series, first = look.series, look.series.n[0]
    x, title = _along(series.dates, series.exposure, look.unit)
    traces = [
        _points("Seen", x, series.n),
        _line("At the map's mean", x, series.baseline_events, MUTED, "dash"),
    ]
    if len(look.regimes) > 1:
        knees = [first, *(regime.last_event for regime in look.regimes)]
        traces.append(_line(_REGIMES, [x[knee - first] for knee in knees], knees, ALARM))
    return figure(traces, title, f"{events_noun(kind)} so far")


def _residual_chart(look: CloserLook) -> Figure:
    """The running sum of (interval − overall mean): each slope is one level of reliability."""
    series = look.series
    events, residual = [series.n[0] - 1, *series.n], [0.0, *series.residual]
    traces = [_points("Seen", events, residual, joined=True)]
    if len(look.regimes) > 1:
        knees = [events[0], *(regime.last_event for regime in look.regimes)]
        heights = [residual[knee - events[0]] for knee in knees]
        traces.append(_line(_REGIMES, knees, heights, ALARM))
    # The slopes need evenly spaced events, so dates only label them.
    ticks = np.unique(np.linspace(0, len(series.n) - 1, _DATE_TICKS).astype(int))
    axis: dict[str, Any] = {"dtick": 1} if len(events) < 8 else {}
    if series.dates:
        labels = [f"{series.n[tick]}<br>{series.dates[tick]}" for tick in ticks]
        axis = {"tickvals": [series.n[tick] for tick in ticks], "ticktext": labels}
    return figure(traces, "event", f"{unit_name(look.unit)} ahead of the mean", xaxis=axis)


def _forecast_chart(forecast: Outlook, today: date | None) -> Figure:
    """The headline's probability of another event, against further exposure or the calendar."""
    assert forecast.headline
    assert forecast.horizon
    horizon = forecast.horizon
    reach = max(min(forecast.headline.quantiles["0.5"], _MOST_HORIZONS * horizon), horizon) * 1.5
    # The curve is steepest at the start.
    times = [*(reach * np.linspace(0, 1, _CURVE_POINTS) ** 2).tolist(), horizon]
    y = [forecast.probability_within(time) for time in times]
    x: PlotValues = times
    title = f"further {unit_name(forecast.unit)}"
    if today and forecast.unit == DAYS and reach < _MOST_DAYS:
        midnight = datetime.combine(today, datetime.min.time())
        x, title = [f"{midnight + timedelta(time):%Y-%m-%d %H:%M}" for time in times], ""
    traces = [
        _line("Forecast", x[:-1], y[:-1], ACCENT),
        _points(f"Within {amount(horizon, forecast.unit)}", x[-1:], y[-1:], ALARM),
    ]
    return figure(traces, title, "probability", yaxis=_PERCENT | {"range": [0, 1.02]})


def _forecast_check_chart(check: ForecastCheck) -> Figure:
    """Sound forecasts follow the diagonal; below it, events came sooner than forecast."""
    count = len(check.exact.values)
    even = (np.arange(1, count + 1) / (count + 1)).tolist()
    traces = [
        _points("Recent rate", even, check.exact.values),
        _points("EIP", even, check.eip.values, ALARM, symbol="diamond-open"),
        _line("Ideal", [0, 1], [0, 1], MUTED, "dash"),
    ]
    titles = ("share of the intervals", "place in its forecast")
    return figure(traces, *titles, xaxis=_PERCENT, yaxis=_PERCENT)


def growth_chart(growth: Growth, kind: str = FAILURE) -> Figure | None:
    """The three fits beside the events seen, or None if there is no fit."""
    if growth.reason:
        return None
    series = growth.series
    fits = {
        "Crow-AMSAA": series.crow_amsaa,
        "Duane": series.duane,
        "Duffey–Saull": series.duffey_saull,
    }
    x, title = _along(series.dates, series.exposure, growth.unit)
    traces = [_points("Seen", x, series.events, INK)] + [
        _line(name, x, fitted, *style)
        for (name, fitted), style in zip(fits.items(), _STYLES, strict=True)
        if fitted
    ]
    return figure(traces, title, f"{events_noun(kind)} so far", xaxis=_FROM_ZERO, yaxis=_FROM_ZERO)


def learning_chart(study: Study) -> Figure:
    """Each policy's simulated unreliability, with its fitted curve drawn thin."""
    traces = []
    for policy, (colour, dash) in zip(study.policies, _STYLES, strict=True):
        fitted = _line(f"Fit, {policy.name}", study.trial, policy.fitted, colour, width=0.75)
        traces += [
            _line(policy.name, study.trial, policy.simulated, colour, dash),
            fitted | {"showlegend": False},
        ]
    return figure(traces, "trial", "unreliability", yaxis=_FROM_ZERO)


def h_factor_chart(study: Study) -> Figure:
    traces = [
        _line(policy.name, study.depth, policy.h_factor, *style)
        for policy, style in zip(study.policies, _STYLES, strict=True)
    ]
    traces.append(_line("Published line", study.depth, study.reference_h_factor, MUTED, "dashdot"))
    return figure(traces, "depth of experience, n / N", "H = −p ln p", yaxis=_FROM_ZERO)


def _line(
    name: str, x: PlotValues, y: PlotValues, colour: str, dash: str = "solid", width: float = 2
) -> Trace:
    line = {"color": colour, "dash": dash, "width": width}
    return {"name": as_text(name), "x": list(x), "y": list(y), "mode": "lines", "line": line}


def _points(
    name: str,
    x: PlotValues,
    y: PlotValues,
    colour: str = ACCENT,
    *,
    symbol: str = "circle",
    joined: bool = False,
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 7 if len(x) < _MARKED_POINTS else 3}
    mode = "lines+markers" if joined else "markers"
    return _line(name, x, y, colour, width=1) | {"mode": mode, "marker": marker}
