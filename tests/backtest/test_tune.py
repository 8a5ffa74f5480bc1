from datetime import date, timedelta

import numpy as np
import pytest

from app.backtest.run import run_backtest
from app.backtest.simulated_plant import simulate_plant
from app.backtest.tune import tune
from tests.simulated import history_of, on_days, orders_of, register_of

# Its bad repairs are all in the last three years, so its ten-year average is a poor guide.
# They give many quick failures too, which a wider merge window would hide.
PLANT = simulate_plant(assets=100, groups=2, orders_a_year=150, bad_repair_share=0.1, bad_years=3)
ORDERS = orders_of(PLANT)
BUSY = [
    order._replace(mode=("seal", "hose", "motor")[number % 3])
    for number, order in enumerate(
        orders_of(simulate_plant(assets=3, groups=1, orders_a_year=100, years=5, seed=1))
    )
]


def assert_gives_what_it_promises(tuning, orders, register=None):
    applied = history_of(orders, register, **tuning.settings)
    assert (
        run_backtest(applied, since=tuning.first_on).rules[0].episodes.count == tuning.alarms.count
    )
    again = tune(applied, tuning.budget)
    assert (again.settings, again.changes_anything) == (tuning.settings, False)


@pytest.mark.slow
def test_the_threshold_fills_the_budget_in_the_last_three_years():
    register = register_of(PLANT)
    register[PLANT.asset_ids[PLANT.rates.argmax()]] |= {"criticality": "high"}
    tuning = tune(history_of(ORDERS, register), 8)
    assert (tuning.last_on - tuning.first_on).days == pytest.approx(3 * 365.25, abs=1)
    assert tuning.alarms.count == 24 < 3 * tuning.alarms_a_year_now
    assert tuning.settings | {"alarm_chance": 0} == {
        "alarm_test": "speed_up",
        "merge_hours": 12,
        "alarm_chance": 0,
        "alarm_budget": 8,
    }
    assert "1 asset whose own threshold" in tuning.notes[0]
    assert_gives_what_it_promises(tuning, ORDERS, register)


@pytest.mark.slow
@pytest.mark.parametrize(("now", "recommended"), [(0, 48), (12, 48), (100, 100)])
def test_repeat_orders_widen_the_merge_window_and_nothing_narrows_it(now, recommended):
    healthy = orders_of(simulate_plant(assets=40, years=4, orders_a_year=80, bad_repair_share=0))
    orders = healthy + [
        order._replace(occurred_at=order.occurred_at + timedelta(hours=30), work_order_id=None)
        for order in healthy[::3]
    ]
    tuning = tune(history_of(orders, merge_hours=now), 1)
    assert tuning.settings["merge_hours"] == recommended
    assert_gives_what_it_promises(tuning, orders)


def pairs_of_quick_failures(assets, first_day=0):
    """Each asset fails every 100 days, and once twice running after 14: a chance of about 0.04."""
    days = np.cumsum([first_day] + [100] * 6 + [14, 14] + [100] * 4).tolist()
    return [order for asset in range(assets) for order in on_days(f"P-{asset}", *days)]


def test_it_loosens_where_that_adds_more_than_chance_but_never_to_weak_evidence():
    orders = pairs_of_quick_failures(10)
    tuning = tune(history_of(orders, peer_mean=100), 1000)
    assert (tuning.settings["alarm_chance"], tuning.alarms.count) == (0.05, 10)
    short = [order for order in orders if order.occurred_at < date(2016, 10, 1)]
    assert tune(history_of(short, peer_mean=100), 1000).settings["alarm_chance"] == 0.01


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_healthy_plant_is_not_loosened_to_fill_its_budget(seed):
    plant = simulate_plant(assets=60, years=4, orders_a_year=400, bad_repair_share=0, seed=seed)
    tuning = tune(history_of(orders_of(plant)), 24)
    assert tuning.settings["alarm_chance"] == 0.01
    assert "mostly chance" in tuning.recommendations[-1].reason


def bursts_ending(*days_ago):
    """One asset for each burst, and each burst a little slower than the one before."""
    orders = on_days("clock", *range(0, 1501, 50))
    for number, ago in enumerate(days_ago):
        burst = [1500 - ago - back * (number + 1) for back in (3, 2, 1, 0)]
        orders += on_days(f"P-{number}", *burst)
    return history_of(orders, {"clock": {"peer_mean": 50}}, peer_mean=2000, merge_hours=0)


@pytest.mark.parametrize(
    ("days_ago", "kept"),
    [
        ([900, 800, 700, 600, 500, 400, 300, 200], 8),
        ([340, 320, 300, 280, 260, 240, 220, 200], 4),
        ([160, 140, 120, 100, 80, 60, 40, 20], 2),
        ([300, 100, 80, 60], 4),
    ],
)
def test_the_last_year_and_an_overrun_half_year_keep_to_the_budget_too(days_ago, kept):
    assert tune(bursts_ending(*days_ago), 4).alarms.count == kept


def test_a_budget_that_no_threshold_keeps_leaves_the_threshold():
    orders = on_days("a", 0, 300, 600, 900, 901, 902) + on_days("b", 0, 300, 700)
    tuning = tune(history_of(orders, {"a": {"criticality": "high"}}), 0.01)
    assert tuning.settings["alarm_chance"] == 0.01
    assert "No threshold keeps" in tuning.recommendations[-1].reason


def test_the_other_test_is_recommended_where_it_foretold_clearly_more():
    """An instant repeat is followed by an early failure, and two fairly quick ones are not."""
    days = np.cumsum([100] * 12 + [0.02, 24] + [100] * 6 + [8, 8, 100]).tolist()
    start = ORDERS[0].occurred_at
    orders = [
        ORDERS[0]._replace(
            asset_id=f"P-{asset}",
            occurred_at=start + timedelta(day),
            work_order_id=f"{asset} {day}",
        )
        for asset in range(30)
        for day in days
    ]
    tuning = tune(history_of(orders, peer_mean=100, merge_hours=0), 11)
    assert tuning.settings["alarm_test"] == "any_cell"


def test_a_mistyped_year_does_not_become_the_last_three_years():
    tuning = tune(history_of([*ORDERS, *on_days("x", 36524)]), 8)
    assert tuning.first_on < date(2022, 2, 1)


@pytest.mark.parametrize("orders", [[], on_days("a", 0), on_days("a", 0, 50)])
def test_with_nothing_to_go_by_it_recommends_nothing(orders):
    tuning = tune(history_of(orders))
    assert (tuning.settings, tuning.changes_anything) == ({}, False)


@pytest.mark.slow
def test_busy_assets_are_screened_by_mode_within_the_same_budget():
    tuning = tune(history_of(BUSY), 3)
    assert tuning.settings["screen_modes"] is True
    assert tuning.alarms.count <= 9
    assert_gives_what_it_promises(tuning, BUSY)
    whole_assets = history_of(BUSY, **tuning.settings | {"screen_modes": False})
    without_modes = run_backtest(whole_assets, since=tuning.first_on).rules[0].episodes
    assert without_modes.count < tuning.alarms.count


def test_a_few_busy_assets_are_named_and_leave_the_plant_as_it_is():
    quiet = simulate_plant(assets=200, groups=1, orders_a_year=400, years=5)
    tuning = tune(history_of(BUSY + [o._replace(source="other") for o in orders_of(quiet)]))
    assert tuning.settings["screen_modes"] is False
    assert "Screen such assets by failure mode" in tuning.notes[0]


def test_it_warns_where_the_last_year_alone_is_far_over_the_budget():
    plant = simulate_plant(assets=60, years=4, orders_a_year=150, bad_repair_share=0.2, bad_years=1)
    assert "Alarms are growing" in tune(history_of(orders_of(plant)), 6).notes[0]
