"""How well each rule finds bad repairs in the simulated plant, and whether `chance` is true.

Each rule gives every failure a score, lower for more suspect. Its threshold is set on healthy
plants and then used on the same plants with bad repairs. Only the last five years are judged.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from app.backtest.row_table import tabulate
from app.backtest.simulated_plant import SPEED_UP, simulate_plant
from app.screening.record_span import DAYS_A_YEAR
from tests.simulated import START, fleet_alarm_share, history_of, orders_of, register_of

SEEDS = range(8)
JUDGED_YEARS = 5
JUDGED_FROM = 5 * DAYS_A_YEAR
FALSE_ROWS_A_YEAR = 25
DATED = {"in_service_at": START.isoformat()}


class Caught(NamedTuple):
    threshold: float
    by_2nd: float
    by_3rd: float
    by_4th: float


@cache
def plant_of(seed, bad_share, repeats=False):
    """With `repeats`, one failure in ten raises a second order, on average 1.5 days later."""
    if not repeats:
        return simulate_plant(seed=seed, bad_repair_share=bad_share)
    plant, random = plant_of(seed, bad_share), np.random.default_rng([seed, 1])
    twice = random.random(len(plant.fast)) < 0.1
    later = plant.failure_days[twice] + random.exponential(1.5, twice.sum())
    days = np.append(plant.failure_days, later)
    order = days.argsort()[: (days < plant.days).sum()]
    return replace(
        plant,
        failure_days=days[order],
        failure_assets=np.append(plant.failure_assets, plant.failure_assets[twice])[order],
        fast=np.append(plant.fast, np.zeros(twice.sum(), int))[order],
    )


@cache
def scored(seed, bad_share, repeats, baseline, register, merge_hours, alarm_test):
    """The scorer's columns, with a place for every order: NaN where it has no row."""
    plant = plant_of(seed, bad_share, repeats)
    orders = orders_of(plant)
    stated = register_of(plant, **(DATED if register == "dated" else {}))
    if register == "none":
        stated = {order.asset_id: stated[order.asset_id] for order in orders}
    history = history_of(
        orders, stated, baseline=baseline, merge_hours=merge_hours, alarm_test=alarm_test
    )
    table = tabulate(history, history.failed)
    columns = {}
    for name in ("chance", "least_p", "days_for_three", "interval", "mean"):
        columns[name] = np.full(len(orders), np.nan)
        columns[name][table.event_id.astype(int)] = getattr(table, name)
    return columns


def t_chart(seed, bad_share, repeats):
    """A lower limit on the single interval, as a share of the asset's running mean."""
    columns = scored(seed, bad_share, repeats, "running", "dated", 12, "any_cell")
    return columns["interval"] / columns["mean"]


def cusum(seed, bad_share, repeats):
    """Page's sum of log-likelihood ratios, told each true rate and the size of the change."""
    plant = plant_of(seed, bad_share, repeats)
    last, sums, scores = np.zeros(len(plant.rates)), np.zeros(len(plant.rates)), []
    for asset, day in zip(plant.failure_assets.tolist(), plant.failure_days.tolist(), strict=True):
        ratio = np.log(SPEED_UP) - (SPEED_UP - 1) * plant.rates[asset] * (day - last[asset])
        last[asset], sums[asset] = day, max(sums[asset] + ratio, 0.0)
        scores.append(-sums[asset])
    return np.array(scores)


def column(name, baseline, register="dated", merge_hours=12, alarm_test="any_cell"):
    return lambda *plant: scored(*plant, baseline, register, merge_hours, alarm_test)[name]


RULES = {
    "papers' rule": column("least_p", "running"),
    "running": column("chance", "running"),
    "blend": column("chance", "blend"),
    "3 failures in X days": column("days_for_three", "running"),
    "T chart": t_chart,
    "CUSUM, true rates": cusum,
    "blend, no register": column("chance", "blend", "none"),
    "papers', no merging": column("least_p", "running", merge_hours=0),
    "running, no merging": column("chance", "running", merge_hours=0),
    "blend, no merging": column("chance", "blend", merge_hours=0),
}


BOTH_TESTS = {
    f"{baseline}, {test}": column("chance", baseline, alarm_test=test)
    for baseline in ("running", "blend")
    for test in ("any_cell", "speed_up")
}


def healthy_scores(rule, repeats=False):
    return np.concatenate(
        [
            rule(seed, 0, repeats)[plant_of(seed, 0, repeats).failure_days >= JUDGED_FROM]
            for seed in SEEDS
        ]
    )


def are_caught(plant, flagged):
    """For each bad repair with four fast failures, whether an order was flagged by each of them."""
    by_asset = np.argsort(plant.failure_assets, kind="stable")
    fast = np.flatnonzero(plant.fast[by_asset])
    places = fast[np.flatnonzero(plant.fast[by_asset][fast] == 4)[:, None] + np.arange(-3, 1)]
    flagged_before = np.append(0, flagged[by_asset].cumsum())
    return flagged_before[places + 1] > flagged_before[places[:, :1]]


def caught_by(rule, repeats):
    healthy = np.sort(healthy_scores(rule, repeats))
    threshold = healthy[FALSE_ROWS_A_YEAR * JUDGED_YEARS * len(SEEDS) - 1]
    caught = np.vstack(
        [are_caught(plant_of(s, 0.02, repeats), rule(s, 0.02, repeats) <= threshold) for s in SEEDS]
    )
    return Caught(threshold, *caught.mean(axis=0)[1:])


def compared(rules, repeats=False):
    episodes = sum((plant_of(seed, 0.02).fast == 4).sum() for seed in SEEDS)
    assert episodes >= 800
    caught = {name: caught_by(rule, repeats) for name, rule in rules.items()}
    print(f"\n\nShare of {episodes:,} bad repairs caught, at {FALSE_ROWS_A_YEAR} false rows a year")
    title = "with repeated orders" if repeats else "rule"
    print(f"{title:<22}{'threshold':>10}{'by 2nd':>8}{'by 3rd':>8}{'by 4th':>8}")
    for name, (threshold, *shares) in caught.items():
        print(f"{name:<22}{abs(threshold):>10.3g}" + "".join(f"{each:>8.3f}" for each in shares))
    return caught


@pytest.mark.parametrize(
    "settings",
    [
        ("running", "dated", 12, "any_cell"),
        ("blend", "dated", 12, "any_cell"),
        ("running", "dated", 0, "any_cell"),
        ("blend", "dated", 0, "any_cell"),
        ("blend", "undated", 12, "any_cell"),
        ("blend", "none", 12, "any_cell"),
        ("running", "dated", 12, "speed_up"),
        ("blend", "dated", 12, "speed_up"),
    ],
    ids=str,
)
def test_one_healthy_row_in_a_hundred_is_an_alarm(settings):
    chance = healthy_scores(column("chance", *settings))
    chance = chance[~np.isnan(chance)]
    share = np.mean(chance <= 0.01)
    print(f"\n{settings}: {share:.2%} of {len(chance):,} healthy rows are alarms", end=" ")
    assert share == pytest.approx(0.01, rel=0.25)


def test_blend_catches_more_bad_repairs_than_the_papers_rule():
    caught = compared(RULES)
    assert caught["blend"].by_4th > caught["papers' rule"].by_4th
    assert caught["blend"].by_4th >= 0.70


@pytest.mark.parametrize(("repeats", "target"), [(False, 0.79), (True, 0.62)])
def test_the_speed_up_test_catches_more_by_the_4th_fast_failure(repeats, target):
    caught = compared(BOTH_TESTS, repeats)
    assert caught["blend, speed_up"].by_4th >= max(target, caught["blend, any_cell"].by_4th)


@pytest.mark.parametrize("alarm_test", ["any_cell", "speed_up"])
@pytest.mark.parametrize("has_time", [False, True])
@pytest.mark.parametrize("a_day", [0.02, 0.5, 1.5, 5])
def test_a_healthy_fleet_keeps_to_its_false_alarms(a_day, has_time, alarm_test):
    share = fleet_alarm_share(a_day, has_time=has_time, failures=40_000, alarm_test=alarm_test)
    print(f"\nfleet, {a_day} a day, {'timed' if has_time else 'dated'}, {alarm_test}: {share:.2%}")
    assert share <= 0.0125
