import numpy as np
import pytest

from app.backtest.simulated_plant import simulate_plant


def test_a_healthy_plant_has_the_orders_and_the_spread_of_rates_asked_for():
    plant = simulate_plant(bad_repair_share=0)
    assert len(plant.failure_days) == pytest.approx(25_000, abs=4 * 25_000**0.5)
    assert not plant.fast.any()
    assert len(set(plant.asset_ids)) == 4000
    by_group = plant.rates.reshape(40, 100)
    group_rates = by_group.mean(axis=1, keepdims=True)
    assert np.log(group_rates).std() == pytest.approx(1, abs=0.3)
    assert (by_group / group_rates).var() == pytest.approx(1 / 2, abs=0.05)


def test_a_bad_repair_makes_the_next_six_failures_ten_times_as_fast():
    plant = simulate_plant(assets=50, groups=1, years=100, bad_years=50)
    order = np.argsort(plant.failure_assets, kind="stable")
    owners, days, fast = plant.failure_assets[order], plant.failure_days[order], plant.fast[order]
    scaled = np.diff(days) * plant.rates[owners[1:]]
    assert scaled[fast[1:] > 0].mean() == pytest.approx(0.1, rel=0.05)
    assert (fast[:-1][fast[1:] > 1] == fast[1:][fast[1:] > 1] - 1).all()
    assert fast.max() == 6
    assert days[fast > 0].min() > 50 * 365.25
    repairs = ((days > 50 * 365.25) & (fast % 6 == 0)).sum()
    assert (fast == 1).sum() / repairs == pytest.approx(0.02, rel=0.1)


def test_the_seed_fixes_the_plant():
    first, again, other = (simulate_plant(assets=40, years=1, seed=seed) for seed in (1, 1, 2))
    assert first.failure_days.tolist() == again.failure_days.tolist()
    assert first.failure_days.tolist() != other.failure_days.tolist()
    assert (np.diff(first.failure_days) >= 0).all()
