"""The method's plots, as figures for `macros.chart`. Lines differ in dash as well as colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.analysis.diagnostics import CloserLook, ForecastCheck
from app.analysis.forecast import FORECAST_NAMES, Outlook
from app.analysis.growth import Growth
from app.analysis.growth_simulation import Study
from app.domain.settings import FAILURE
from app.web.views.charts import ACCENT, ALARM, INK, MUTED, WATCH, Figure, as_text, figure
from app.wording.numbers import amount
from app.wording.sentences import events_noun

Trace = dict[str, Any]
PlotValues = Sequence[float | None]

_CURVE_POINTS = 61
_MARKED_POINTS = 150
_STYLES = ((ACCENT, "solid"), (ALARM, "dash"), (WATCH, "dot"))
_PERCENT = {"tickformat": ".0%", "hoverformat": ".1%"}
_FROM_ZERO = {"rangemode": "tozero"}


def cumulative_chart(look: CloserLook, kind: str = FAILURE) -> Figure:
    """Events against exposure: the steeper, the worse. `look` must have a regime."""
    series, first = look.series, look.series.n[0]
    start = series.exposure[look.regimes[0].events - 1]
    start = max(start - look.regimes[0].mean * look.regimes[0].events, 0.0)
    ends = [regime.last_event for regime in look.regimes]
    knees = [start, *(series.exposure[end - first] for end in ends)]
    origin = [0.0] if first == 1 else []
    traces = [
        _points("Seen", series.exposure, series.n),
        _line("Baseline", origin + series.exposure, origin + series.baseline_events, MUTED, "dash"),
    ]
    if len(look.regimes) > 1:
        traces.append(_line("Regimes", knees, [first - 1, *ends], ALARM))
    return figure(traces, look.unit, f"{events_noun(kind)} so far")


def residual_chart(look: CloserLook) -> Figure:
    """The running sum of (interval − overall mean): each slope is one level of reliability."""
    events, residual = [look.series.n[0] - 1, *look.series.n], [0.0, *look.series.residual]
    traces = [_points("Seen", events, residual, joined=True)]
    if len(look.regimes) > 1:
        knees = [events[0], *(regime.last_event for regime in look.regimes)]
        heights = [residual[knee - events[0]] for knee in knees]
        traces.append(_line("Regimes", knees, heights, ALARM))
    whole = {"dtick": 1} if len(events) < 8 else {}
    return figure(traces, "event", f"{look.unit} ahead of the mean", xaxis=whole)


def forecast_chart(forecast: Outlook) -> Figure:
    """The probability of another event against further exposure. There must be no `reason`."""
    assert forecast.headline
    assert forecast.horizon
    reach = max(forecast.headline.quantiles["0.5"], forecast.horizon) * 1.5
    # The curves are steepest at the start.
    times = (reach * np.linspace(0, 1, _CURVE_POINTS) ** 2).tolist()
    traces = [
        _line(FORECAST_NAMES[name], times, [curve.probability(time) for time in times], *style)
        for (name, curve), style in zip(forecast.curves().items(), _STYLES, strict=True)
    ]
    horizon = f"Horizon, {amount(forecast.horizon, forecast.unit)}"
    traces.append(_line(horizon, [forecast.horizon] * 2, [0, 1], MUTED, "dot"))
    axis = _PERCENT | {"range": [0, 1.02]}
    return figure(traces, f"further {forecast.unit}", "probability", yaxis=axis)


def forecast_check_chart(check: ForecastCheck) -> Figure:
    """Sound forecasts follow the diagonal; below it, events came sooner than forecast."""
    count = len(check.exact.values)
    even = (np.arange(1, count + 1) / (count + 1)).tolist()
    traces = [
        _points("Exact", even, check.exact.values),
        _points("EIP", even, check.eip.values, ALARM, symbol="diamond-open"),
        _line("Ideal", [0, 1], [0, 1], MUTED, "dash"),
    ]
    titles = ("share of the intervals", "place in its forecast")
    return figure(traces, *titles, xaxis=_PERCENT, yaxis=_PERCENT)


def growth_chart(growth: Growth, kind: str = FAILURE) -> Figure:
    """The three fits beside the events seen. There must be no `reason`."""
    series = growth.series
    fits = {
        "Crow-AMSAA": series.crow_amsaa,
        "Duane": series.duane,
        "Duffey–Saull": series.duffey_saull,
    }
    traces = [_points("Seen", series.exposure, series.events, INK)] + [
        _line(name, series.exposure, fitted, *style)
        for (name, fitted), style in zip(fits.items(), _STYLES, strict=True)
        if fitted
    ]
    titles = (growth.unit, f"{events_noun(kind)} so far")
    return figure(traces, *titles, xaxis=_FROM_ZERO, yaxis=_FROM_ZERO)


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
