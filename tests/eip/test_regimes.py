import numpy as np
import pytest

from app.eip import ExactForecast, current_regime, find_regimes
from tests.published import PUBLISHED, PUMP
from tests.support import public_data


def test_the_pump_changes_at_event_10():
    before, after = find_regimes(PUMP["intervals"])
    assert before[:3] == (1, 9, pytest.approx(4647 / 9))
    assert after[:3] == (10, 4, 25.75)
    assert after.statistic == pytest.approx(15.00, abs=0.005)


def test_the_air_conditioner_changes_after_its_overhaul():
    _, after = find_regimes(PUBLISHED["air_conditioner"]["intervals"])
    assert after.first_event == 14
    assert after.statistic == pytest.approx(9.79, abs=0.005)
    assert after.p == pytest.approx(0.03, abs=0.002)


def test_mine_disasters_slow_in_1891():
    years = np.unique(np.loadtxt(public_data("coal.csv"), skiprows=1))
    assert int(years[find_regimes(np.diff(years))[1].first_event]) == 1891


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 5, 13, 50, 400])
def test_a_constant_rate_is_split_at_most_6_times_in_100(n):
    histories = np.random.default_rng(n).exponential(30.0, (6000, n))
    split = np.mean([len(find_regimes(history)) > 1 for history in histories])
    assert 0.04 <= split <= 0.06


@pytest.mark.slow
def test_choosing_the_regime_costs_the_exact_forecast_about_a_point_of_coverage():
    histories = np.random.default_rng(13).exponential(1.0, (15_000, 14))
    regimes = [current_regime(each[:-1]) for each in histories]
    forecasts = (ExactForecast(regime.events, regime.mean) for regime in regimes)
    places = np.array([f.probability(t) for f, t in zip(forecasts, histories[:, -1], strict=True)])
    covered = (places >= 0.05) & (places <= 0.95)
    assert covered.mean() == pytest.approx(0.89, abs=0.005)
    was_split = [regime.first_event > 1 for regime in regimes]
    assert covered[was_split].mean() == pytest.approx(0.61, abs=0.01)


def test_each_part_is_split_again():
    history = np.repeat([100.0, 2.0, 500.0, 10.0], [20, 15, 10, 12])
    regimes = find_regimes(history)
    assert [each[:3] for each in regimes] == [
        (1, 20, 100),
        (21, 15, 2),
        (36, 10, 500),
        (46, 12, 10),
    ]
    assert current_regime(history) == regimes[-1]


def test_short_histories():
    assert find_regimes([]) == []
    assert find_regimes([4]) == [(1, 1, 4.0, None, None)]
    assert current_regime([1e15, 1e-15]).mean == 1e-15
