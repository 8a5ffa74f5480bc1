"""Intervals for p-values, the check by simulation, trends and relative rates."""

import numpy as np
import pytest
from scipy import stats

from app import eip
from app.errors import InputError
from tests.published import MAPS, PUBLISHED, PUMP


def test_the_published_interval_for_a_p_value():
    case = PUBLISHED["p_value_interval_90"]
    published = MAPS[case["map"]]
    scored = eip.probability_map(published["intervals"], published["peer_mean"])
    found = [ends[case["event"] - 1, case["k"] - 1] for ends in eip.p_value_intervals(scored.p)]
    assert found == pytest.approx(case["formula"], rel=1e-4)
    assert found == pytest.approx(case["printed_by_simulation"], rel=0.03)


def test_every_cell_has_the_interval_that_drawing_the_mean_gives():
    scored = eip.probability_map(PUMP["intervals"])
    low, high = eip.p_value_intervals(scored.p)
    assert (np.isnan(low) == np.isnan(scored.p)).all()
    means = np.random.default_rng(0).gamma(13, scored.mean[-1] / 13, (100_000, 1))
    drawn = stats.poisson.sf(np.arange(6), np.cumsum(PUMP["intervals"][:-7:-1]) / means)
    np.testing.assert_allclose([low[-1], high[-1]], np.quantile(drawn, [0.05, 0.95], 0), rtol=0.02)


def test_simulation_confirms_the_pumps_last_row():
    found = eip.simulate_p_values(PUMP["intervals"][-6:], np.mean(PUMP["intervals"]))
    for simulated, printed in zip(found, PUMP["p"][-1], strict=True):
        assert abs(simulated.share - printed) < 3 * simulated.error < 0.005
    assert found == eip.simulate_p_values(PUMP["intervals"][-6:], np.mean(PUMP["intervals"]))


def test_a_simulation_with_no_hit_still_has_an_error():
    (found,) = eip.simulate_p_values([1.0], 1e12, draws=1000)
    assert found.share == 0
    assert found.error == pytest.approx(0.001, rel=0.01)


def test_the_laplace_trend_of_a_whole_history():
    assert eip.laplace_trend(PUMP["intervals"]).p == pytest.approx(PUMP["laplace"][-1], abs=1e-4)
    assert eip.laplace_trend([3, 4]) is None
    # Failures at 1, 2 and 3 in a record of 10: (2 − 5) / (10 √(1/36)).
    assert eip.laplace_trend([1, 1, 1], elapsed=7).statistic == pytest.approx(-1.8)


def test_the_residual_trend():
    assert eip.residual_trend([10, 50, 30, 10]).tolist() == [-15, 10, 15, 0]


def test_the_forecast_check_uses_only_what_came_before():
    check = eip.forecast_check([10, 30, 2000])
    assert check.exact.values == pytest.approx([1 - 1 / 4, 1 - 51.0**-2])
    assert check.exact.inside_90 == 0.5
    assert eip.forecast_check([10]) is None


def test_the_forecast_check_follows_a_change_of_regime():
    check = eip.forecast_check([1000.0] * 20 + [1.0] * 10, newest=1)
    assert check.exact.values == pytest.approx([1 - (1 + 1 / 9) ** -9])


def test_the_forecast_check_is_even_at_a_constant_rate():
    history = np.random.default_rng(5).exponential(9.0, 600)
    check = eip.forecast_check(history, newest=600)
    assert check.exact.inside_90 == pytest.approx(0.9, abs=0.035)
    assert stats.kstest(check.exact.values, "uniform").pvalue > 0.01


def test_published_relative_rates():
    case = PUBLISHED["relative_rates"]
    events, exposure, printed = np.array(list(case["members"].values())).T
    assert events.sum() == case["group"]["events"]
    never_failed = case["group"]["exposure"] - exposure.sum()
    rates = eip.relative_rates([*events, 0], [*exposure, never_failed])
    np.testing.assert_allclose(rates.relative_rate, [*printed, 0], atol=0.005)
    np.testing.assert_allclose(rates.p, stats.poisson.sf([*events - 1, -1], rates.expected))
    assert rates.bad_actor.tolist() == [name == "737-800" for name in (*case["members"], "rest")]


def test_like_members_seldom_show_a_bad_actor():
    random = np.random.default_rng(0)
    exposure = random.uniform(1, 10, 40)
    groups = random.poisson(exposure, (2000, 40))
    assert np.mean([eip.relative_rates(each, exposure).bad_actor.any() for each in groups]) <= 0.05


@pytest.mark.parametrize("events", [[0, 0], [1], [1, -1], [1, float("nan")]])
def test_counts_that_give_no_rate_are_refused(events):
    with pytest.raises(InputError, match="events"):
        eip.relative_rates(events, [5, 5])
