"""Wear-out is called on what was recorded, after merging and rounding."""

from datetime import timedelta

import numpy as np
import pytest

from app import eip
from app.analysis.calculator import AnalysisRequest, analyze
from app.analysis.forecast import headline_of
from app.backtest.run import run_backtest
from app.domain.settings import resolve_rules
from app.errors import InputError
from app.screening.exposure import Event, Fleet
from app.screening.scorer import Stream, score_stream
from tests.simulated import START, ZONE, history_of, on_days, public_orders, wear_out_share


@pytest.mark.parametrize(
    ("mean", "has_time", "settings"),
    [
        (2, False, {}),
        (1, True, {}),
        (5, False, {"merge_hours": 168}),
        (2, False, {"unit": "hours", "usage_per_day": 7.5}),
    ],
)
def test_a_busy_asset_at_a_constant_rate_is_not_called_wear_out(mean, has_time, settings):
    """With no allowance, nearly all of these are. The benchmarks hold the rate to 2%."""
    assert wear_out_share(mean, 60, has_time=has_time, histories=25, **settings) <= 1 / 25


def test_true_wear_out_is_still_found():
    assert wear_out_share(30, 20, has_time=False, histories=25, shape=3) >= 0.9


def test_a_slight_regularity_is_not_wear_out_however_sure():
    lives = np.random.default_rng(0).weibull(1.3, 1000)
    assert eip.fit_weibull(lives).p < 1e-9
    assert isinstance(eip.headline_forecast(lives), eip.WeighedForecast)


def test_typed_whole_numbers_are_taken_as_rounded():
    days = np.random.default_rng(0).geometric(0.6, 200).tolist()
    assert eip.fit_weibull(days).shape > 1.5
    assert analyze(AnalysisRequest(intervals=days)).forecast.headline.model == "weighed"


@pytest.mark.parametrize("shortest", [-1, float("nan"), [1, 2]])
def test_a_wrong_allowance_is_named(shortest):
    with pytest.raises(InputError, match="shortest"):
        eip.headline_forecast([30, 31, 29, 30, 32], shortest=shortest)


def test_a_fleet_has_no_life_to_wear_out():
    rules = resolve_rules([])
    fleet = Fleet(ZONE, {"a": rules, "b": rules})
    events = [Event(START + timedelta(30 * n), id=n, asset_id="ab"[n % 2]) for n in range(12)]
    stream = Stream(fleet.rules_from(rules), ZONE, fleet, events)
    assert isinstance(headline_of(score_stream(stream), stream, 0), eip.WeighedForecast)


def test_the_backtest_does_not_take_merged_days_for_clockwork():
    days = np.flatnonzero(np.random.default_rng(0).random(300) < 0.85).tolist()
    warnings = run_backtest(history_of(on_days("a", *days))).warnings
    assert {each.code for each in warnings} & {"regular", "wide_merge"} == {"wide_merge"}


def test_no_excavator_is_ever_called_wear_out():
    for asset in history_of(public_orders("excavators.csv")).failed:
        rows = score_stream(asset.stream)
        forecasts = (headline_of(rows[:end], asset.stream, 0) for end in range(5, len(rows), 20))
        assert not any(isinstance(each, eip.WeibullForecast) for each in forecasts)
