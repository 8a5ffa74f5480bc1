from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from app.backtest.episodes import episodes_of
from app.backtest.predictive_value import share_interval
from app.backtest.row_table import tabulate
from app.backtest.run import run_backtest
from app.backtest.simulated_plant import simulate_plant
from app.domain.orders import Order
from app.screening.episodes import RECENT, follow
from app.screening.scorer import score_streams
from tests.published import pump_dates
from tests.simulated import START, history_of, on_days, orders_of, register_of

SICK = simulate_plant(assets=150, groups=3, orders_a_year=300, bad_repair_share=0.05, bad_years=10)
HEALTHY = simulate_plant(assets=150, groups=3, orders_a_year=500, bad_repair_share=0)


@pytest.fixture(scope="module")
def sick_history():
    register = register_of(SICK)
    register[SICK.asset_ids[SICK.rates.argmax()]] |= {"criticality": "high", "prior": 0.5}
    return history_of(orders_of(SICK), register)


def test_the_published_pump():
    orders = [Order("P-101", day, cost=100.0 + n) for n, day in enumerate(pump_dates())]
    orders.append(Order("P-101", pump_dates()[-1], description="Crane hire", cost=1000))
    report = run_backtest(history_of(orders))
    assert report.levels.model_dump() == {"normal": 9, "watch": 2, "alarm": 2}
    assert (report.settings["merge_hours"], report.baselines["running"]) == (12, 13)
    assert report.years == pytest.approx(4750 / 365.25)
    assert [each.episodes.count for each in list(report.by_level.values())[:2]] == [1, 0]
    (worst,) = report.worst_episodes
    assert (worst.raised_on, worst.last_on, worst.flagged_rows) == (*pump_dates()[-2:], 4)
    assert worst.chance == pytest.approx(0.000504202, rel=1e-5)
    assert (worst.failures_followed, worst.cost_followed) == (1, 1113)
    assert report.rules[0].foretold == "too_few"
    assert "too little to tell" in report.verdict[1]


@pytest.mark.parametrize("register", ["dated", "undated", "none"])
@pytest.mark.parametrize("baseline", ["blend", "peer"])
def test_no_row_depends_on_a_later_order(register, baseline):
    plant = simulate_plant(assets=60, groups=1, years=6, orders_a_year=40, seed=3)
    listed = register_of(plant, **({"in_service_at": "2015-01-01"} if register == "dated" else {}))
    cut = START + timedelta(days=3.4 * 365)

    def rows_before_the_cut(orders):
        stated = {o.asset_id: listed[o.asset_id] for o in orders} if register == "none" else listed
        streams = [each.stream for each in history_of(orders, stated, baseline=baseline).failed]
        return [row for rows in score_streams(streams) for row in rows if row.at < cut]

    orders = orders_of(plant)
    whole = rows_before_the_cut(orders)
    assert sum(row.baseline == baseline for row in whole) > 50
    assert whole == rows_before_the_cut([order for order in orders if order.occurred_at < cut])


def test_levels_and_episodes_are_the_services_with_each_alarm_closed_as_a_watch_ends(sick_history):
    scored = score_streams([asset.stream for asset in sick_history.failed])
    expected = {}
    for rows in scored:
        evidence = None
        for row in rows:
            if evidence and (row.level == "normal" or row.at - evidence.last_at > RECENT):
                evidence = None
            if evidence := follow(evidence, row):
                expected[evidence.event_ids[0]] = (evidence.level, evidence.flagged_rows)
    table = tabulate(sick_history, sick_history.failed)
    assert table.alarms().tolist() == [row.level == "alarm" for rows in scored for row in rows]
    found = {
        table.event_id[first]: ("alarm" if raised >= 0 else "watch", last - first + 1)
        for first, raised, last in zip(
            *episodes_of(table, table.alarms(), table.suspects()), strict=True
        )
    }
    assert found == expected
    assert len(found) > 100


def test_a_row_too_near_the_end_of_its_record_is_left_out_whatever_followed():
    orders = [
        *on_days("early", 0, 100, 124, 500),
        *on_days("quiet", 0, 100),
        *on_days("late", 380, 480, 490),
        *on_days("retired", 0, 100, 110),
        *on_days("reset", 0, 100, 115),
    ]
    stated = {"retired": {"retired_at": "2015-05-01"}, "reset": {"resets": ["2015-04-21"]}}
    history = history_of(orders, stated, peer_mean=100, watch_p=1e-9, alarm_chance=1e-9)
    early = run_backtest(history).by_level["normal"].early
    # Judged: "early" on days 100 and 124, "quiet" on day 100, and "reset" on day 115.
    assert (early.judged, early.early, early.cut_short) == (4, 1, 6)


def test_the_interval_is_wilsons_and_widens_where_an_assets_rows_are_alike():
    outcomes = np.arange(100) < 30
    wilson = stats.binomtest(30, 100).proportion_ci(method="wilson")
    assert share_interval(outcomes, np.arange(100) % 10) == pytest.approx(tuple(wilson))
    low, high = share_interval(outcomes, np.arange(100) // 10)
    assert high - low > 2.5 * (wilson.high - wilson.low)


def test_three_failures_in_90_days_counts_a_merged_order_once():
    orders = [*on_days("a", 0, 45, 90, 100, 300), *on_days("b", 0, 45, 91), *on_days("c", 0, 0, 9)]
    three = run_backtest(history_of(orders)).rules[2]
    assert (three.rows.count, three.episodes.count, three.followed.failures) == (2, 1, 1)
    assert three.followed.cost is None


@pytest.mark.slow
def test_on_a_healthy_plant_chance_explains_the_alarms_and_they_foretell_nothing():
    report = run_backtest(history_of(orders_of(HEALTHY), merge_hours=0))
    alarms, watches = report.by_level["alarm"].rows, report.by_level["watch"].rows
    with_a_chance = report.rows - report.assets
    assert alarms.a_year_by_chance * report.years == pytest.approx(0.01 * with_a_chance, rel=0.2)
    assert watches.a_year == pytest.approx(watches.a_year_by_chance, rel=0.2)
    assert report.by_level["normal"].early.share == pytest.approx(1 - np.exp(-0.25), abs=0.025)
    assert [rule.foretold for rule in report.rules] == ["no"] * 3
    assert "last three years" not in report.verdict[0]
    assert "foretold nothing" in report.verdict[1]
    assert {warning.code for warning in report.warnings} <= {"thin_assets", "no_register"}


@pytest.mark.slow
def test_with_bad_repairs_alarms_foretell_and_the_budget_holds_when_it_is_applied(sick_history):
    report = run_backtest(sick_history, budget=4)
    alarms = report.rules[0]
    assert alarms.foretold == "yes"
    assert alarms.episodes.a_year > 2 * alarms.episodes.a_year_by_chance
    assert sum(year.alarms for year in report.by_year) == alarms.episodes.count
    assert "avoid" not in report.model_dump_json()
    assert report.budget.assets_with_own_threshold == 1

    register = {asset.id: {"group": asset.group_id} for asset in sick_history.assets}
    register[SICK.asset_ids[SICK.rates.argmax()]] |= {"criticality": "high", "prior": 0.5}
    applied = history_of(orders_of(SICK), register, alarm_chance=report.budget.alarm_chance)
    opened = run_backtest(applied).rules[0].episodes
    assert opened == report.budget.alarms
    assert opened.count == int(4 * report.years)


@pytest.mark.slow
def test_a_tight_budget_holds_for_low_criticality_too():
    register = {asset_id: {"criticality": "low"} for asset_id in SICK.asset_ids[1:]}
    budget = run_backtest(history_of(orders_of(SICK), register), budget=0.3).budget
    assert budget.alarm_chance < 0.002
    applied = history_of(orders_of(SICK), register, alarm_chance=budget.alarm_chance)
    assert run_backtest(applied).rules[0].episodes == budget.alarms
    loose = run_backtest(history_of(orders_of(SICK), register), budget=50).budget
    applied = history_of(orders_of(SICK), register, alarm_chance=loose.alarm_chance)
    assert run_backtest(applied).rules[0].episodes == loose.alarms


def test_a_budget_that_cannot_be_filled_or_kept_says_so():
    pump = [Order("P-101", day) for day in pump_dates()]
    assert "does not fill" in run_backtest(history_of(pump), budget=24).budget.verdict
    stated = {"P-101": {"criticality": "high"}}
    fixed = run_backtest(history_of([*pump, *on_days("b", 0, 9, 99)], stated), budget=0.01).budget
    assert fixed.alarm_chance is None
    assert "No threshold keeps" in fixed.verdict


def test_it_says_so_where_the_last_years_differ_from_the_average():
    plant = simulate_plant(
        assets=60, groups=1, orders_a_year=150, bad_repair_share=0.2, bad_years=3
    )
    report = run_backtest(history_of(orders_of(plant)), budget=5)
    late = sum(year.alarms for year in report.by_year[-3:]) / 3
    assert f"Its last three years had {late:.0f} alarms a year" in report.verdict[0]
    assert "count from a later date" in report.budget.verdict


def test_since_counts_later_rows_and_scores_them_on_the_whole_history():
    history = history_of([Order("P-101", day) for day in pump_dates()])
    report = run_backtest(history, since=pump_dates()[-2])
    assert (report.orders, report.levels.alarm, report.years) == (2, 2, pytest.approx(11 / 365.25))
    assert run_backtest(history, since=date(2100, 1, 1)).years == 0


@pytest.mark.parametrize("orders", [[], on_days("a", 0), on_days("a", 0, 0)])
def test_a_history_with_no_row(orders):
    report = run_backtest(history_of(orders), budget=24)
    assert (report.rows, report.years, report.budget.alarm_chance) == (0, 0, None)
    assert report.verdict[0].startswith("There is nothing to judge")
