"""How well each rule finds bad repairs in the simulated plant, and whether `chance` is true.

Each rule gives every failure a score, lower for more suspect. Its threshold is set on healthy
plants and then used on the same plants with bad repairs. Only the last five years are judged.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from app.backtest.row_table import tabulate
from app.backtest.simulated_plant import SPEED_UP, simulate_plant
from app.screening.record_span import DAYS_A_YEAR
from tests.simulated import START, history_of, orders_of, register_of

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
def plant_of(seed, bad_share):
    return simulate_plant(seed=seed, bad_repair_share=bad_share)


@cache
def scored(seed, bad_share, baseline, register, merge_hours):
    """The scorer's columns, with a place for every failure: NaN where it has no row."""
    plant = plant_of(seed, bad_share)
    orders = orders_of(plant)
    stated = register_of(plant, **(DATED if register == "dated" else {}))
    if register == "none":
        stated = {order.asset_id: stated[order.asset_id] for order in orders}
    history = history_of(orders, stated, baseline=baseline, merge_hours=merge_hours)
    table = tabulate(history, history.failed)
    columns = {}
    for name in ("chance", "least_p", "days_for_three", "interval", "mean"):
        columns[name] = np.full(len(orders), np.nan)
        columns[name][table.event_id.astype(int)] = getattr(table, name)
    return columns


def t_chart(seed, bad_share):
    """A lower limit on the single interval, as a share of the asset's running mean."""
    columns = scored(seed, bad_share, "running", "dated", 12)
    return columns["interval"] / columns["mean"]


def cusum(seed, bad_share):
    """Page's sum of log-likelihood ratios, told each true rate and the size of the change."""
    plant = plant_of(seed, bad_share)
    last, sums, scores = np.zeros(len(plant.rates)), np.zeros(len(plant.rates)), []
    for asset, day in zip(plant.failure_assets.tolist(), plant.failure_days.tolist(), strict=True):
        ratio = np.log(SPEED_UP) - (SPEED_UP - 1) * plant.rates[asset] * (day - last[asset])
        last[asset], sums[asset] = day, max(sums[asset] + ratio, 0.0)
        scores.append(-sums[asset])
    return np.array(scores)


def column(name, baseline, register="dated", merge_hours=12):
    return lambda seed, bad_share: scored(seed, bad_share, baseline, register, merge_hours)[name]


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


def judged(seed):
    return plant_of(seed, 0).failure_days >= JUDGED_FROM


def fast_failures(seed):
    """For each bad repair whose 4th fast failure is in the record, the places of its first four."""
    plant = plant_of(seed, 0.02)
    by_asset = np.argsort(plant.failure_assets, kind="stable")
    fourth = np.flatnonzero(plant.fast[by_asset] == 4)
    return by_asset[fourth[:, None] + np.arange(-3, 1)]


def caught_by(rule):
    healthy = np.sort(np.concatenate([rule(seed, 0)[judged(seed)] for seed in SEEDS]))
    threshold = healthy[FALSE_ROWS_A_YEAR * JUDGED_YEARS * len(SEEDS) - 1]
    flagged = np.vstack([rule(seed, 0.02)[fast_failures(seed)] <= threshold for seed in SEEDS])
    return Caught(threshold, *np.logical_or.accumulate(flagged, axis=1).mean(axis=0)[1:])


def alarm_share(baseline, register, merge_hours):
    chances = [scored(seed, 0, baseline, register, merge_hours)["chance"] for seed in SEEDS]
    chance = np.concatenate([each[judged(seed)] for seed, each in zip(SEEDS, chances, strict=True)])
    share, rows = np.mean(chance[~np.isnan(chance)] <= 0.01), (~np.isnan(chance)).sum()
    print(
        f"\n{baseline}, register {register}, merge_hours {merge_hours}: "
        f"{share:.2%} of {rows:,} healthy rows are alarms",
        end=" ",
    )
    return share


@pytest.mark.parametrize(
    ("baseline", "register", "merge_hours"),
    [
        ("running", "dated", 12),
        ("blend", "dated", 12),
        ("running", "dated", 0),
        ("blend", "dated", 0),
        ("blend", "undated", 12),
        ("blend", "none", 12),
    ],
)
def test_one_healthy_row_in_a_hundred_is_an_alarm(baseline, register, merge_hours):
    assert alarm_share(baseline, register, merge_hours) == pytest.approx(0.01, rel=0.25)


def test_blend_catches_more_bad_repairs_than_the_papers_rule():
    episodes = sum(len(fast_failures(seed)) for seed in SEEDS)
    caught = {name: caught_by(rule) for name, rule in RULES.items()}
    print(f"\n\nShare of {episodes:,} bad repairs caught, at {FALSE_ROWS_A_YEAR} false rows a year")
    print(f"{'rule':<22}{'threshold':>10}{'by 2nd':>8}{'by 3rd':>8}{'by 4th':>8}")
    for name, (threshold, *shares) in caught.items():
        print(f"{name:<22}{abs(threshold):>10.3g}" + "".join(f"{each:>8.3f}" for each in shares))
    assert episodes >= 800
    assert caught["blend"].by_4th > caught["papers' rule"].by_4th
    assert caught["blend"].by_4th >= 0.70
