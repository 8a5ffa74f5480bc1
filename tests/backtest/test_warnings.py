from datetime import timedelta

import numpy as np
import pytest

from app.backtest.run import run_backtest
from app.backtest.simulated_plant import simulate_plant
from tests.simulated import history_of, on_days, orders_of, register_of

PLANT = simulate_plant(assets=12, groups=1, years=6, orders_a_year=50, bad_repair_share=0)
ORDERS = orders_of(PLANT)
REGISTER = register_of(PLANT, in_service_at="2015-01-01")


def warnings_on(orders, register=REGISTER, **plant):
    report = run_backtest(history_of(orders, register, **plant))
    return {warning.code: warning for warning in report.warnings}


def test_a_sound_history_has_no_warning():
    assert warnings_on(ORDERS) == {}


def test_bursts_name_the_merge_window_that_ends_them():
    follow_ups = [
        order._replace(occurred_at=order.occurred_at + timedelta(hours=30), work_order_id=None)
        for order in ORDERS[::3]
    ]
    bursts = warnings_on(ORDERS + follow_ups)["bursts"]
    assert (bursts.setting, bursts.value) == ("merge_hours", 48)
    assert "bursts" not in warnings_on(ORDERS + follow_ups, merge_hours=48)


CLUSTERS = np.cumsum(([300] + [4] * 7) * 6).tolist()


@pytest.mark.parametrize(
    ("code", "orders", "stated", "setting"),
    [
        ("regular", on_days("x", *range(0, 2000, 30)), {}, "alarm_chance"),
        ("irregular", on_days("x", *CLUSTERS), {}, "alarm_chance"),
        ("wide_merge", on_days("x", *range(0, 2000, 5)), {}, "merge_hours"),
        ("thin_assets", on_days("x", 5, 50), {}, "group"),
        ("silent_assets", on_days("x", *range(0, 300, 20)), {}, "retired_at"),
        ("unmeasured", on_days("x", 5, 50, 70), {"unit": "hours"}, "usage_per_day"),
        ("no_fits", on_days("x", 5, 50, 70), {"group": "x"}, "group"),
    ],
)
def test_a_warning_names_its_setting_and_who_is_concerned(code, orders, stated, setting):
    beside = [order for order in ORDERS if order.asset_id in PLANT.asset_ids[:5]]
    warning = warnings_on(beside + orders, REGISTER | {"x": stated})[code]
    assert (warning.setting, warning.examples[0]) == (setting, "x")


@pytest.mark.parametrize(
    ("gaps", "code"), [([60] + [1] * 11, "irregular"), ([1, 1, 1, 1, 22], "wide_merge")]
)
def test_a_busy_asset_with_clusters_is_said_to_alarm_either_more_or_less(gaps, code):
    assert np.std(gaps) > 1.5 * np.mean(gaps)
    found = warnings_on(on_days("x", *np.cumsum(gaps * 20).tolist()), {})
    assert found.keys() & {"irregular", "wide_merge"} == {code}


def test_a_file_without_a_register_shows_only_the_assets_that_failed():
    assert "Only the assets that failed" in warnings_on(ORDERS, {})["no_register"].finding


def test_a_stray_date_is_named_and_adds_no_years():
    report = run_backtest(history_of([*ORDERS, *on_days("x", -36524)]))
    assert report.years == pytest.approx(np.ptp(PLANT.failure_days) / 365.25)
    assert "between 1915-01-02 and 2015-01" in report.warnings[0].finding


def test_a_short_record():
    assert "12 months" in warnings_on(on_days("x", 0, 100, 200, 365))["short_record"].finding
