"""How many clusters the simulated plants open by chance, and how many incidents they catch.

A plant has 4,000 assets in 40 groups, 64 systems in 8 areas, 12 modes and 2,500 failures a year.
The last five of its ten years are judged.
"""

import time
from datetime import timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from app.backtest.row_table import tabulate
from app.backtest.simulated_plant import simulate_plant
from app.domain.orders import Order
from app.screening.clusters.finder import find_clusters
from app.screening.clusters.sets import Failure, Member
from app.screening.record_span import DAYS_A_YEAR
from tests.simulated import START, history_of

SEEDS = range(16)
SYSTEMS, MODES = 64, 12
JUDGED_YEARS, JUDGED_FROM = 5, 5 * DAYS_A_YEAR
INCIDENT_DAYS, TIMES_AS_FAST = 120, 4
FIRST_DAY = START.date()


class Plant(NamedTuple):
    members: list[Member]
    rates: np.ndarray
    """Failures a day, by asset and mode."""
    failures: list[Failure]


def day_of(number):
    return FIRST_DAY + timedelta(int(number))


def drawn(random, members, rates, start, days, first_id=0):
    """Failures at these rates, by asset and mode."""
    cells = np.repeat(np.arange(rates.size), random.poisson(rates.ravel() * days))
    when = start + days * random.random(len(cells))
    return [
        Failure(first_id + number, members[cell // MODES].id, day_of(day), f"M{cell % MODES}")
        for number, (cell, day) in enumerate(zip(cells.tolist(), when.tolist(), strict=True))
    ]


@cache
def healthy(seed, scale=1):
    """In each group the nth commonest mode is 1/n as common as the first."""
    sizes = {"assets": 4000 * scale, "groups": 40 * scale, "orders_a_year": 2500 * scale}
    plant = simulate_plant(seed=seed, years=0.01, bad_years=0, **sizes)
    random = np.random.default_rng([seed, 9])
    systems = random.integers(SYSTEMS * scale, size=len(plant.rates)).tolist()
    members = [
        Member(asset_id, group_id, f"Area {system // 8}/System {system}")
        for asset_id, group_id, system in zip(
            plant.asset_ids, plant.group_ids, systems, strict=True
        )
    ]
    shares = 1 / np.arange(1, MODES + 1)
    by_group = {group: random.permutation(shares) for group in sorted(set(plant.group_ids))}
    rates = plant.rates[:, None] * [by_group[group] for group in plant.group_ids] / shares.sum()
    return Plant(members, rates, drawn(random, members, rates, 0, 10 * DAYS_A_YEAR))


def judged(members, failures):
    found = find_clusters(members, failures)
    return [each for each in found if each.first_flagged >= day_of(JUDGED_FROM)]


def test_a_healthy_plant_opens_at_most_three_a_year():
    opened = sum(len(judged(healthy(seed).members, healthy(seed).failures)) for seed in SEEDS)
    print(f"\nfalse clusters a year: {(a_year := opened / len(SEEDS) / JUDGED_YEARS):.2f}")
    assert a_year <= 3


def test_with_no_register_it_opens_at_most_three_a_year():
    opened = 0
    for seed in SEEDS:
        members, _, failures = healthy(seed)
        failed = {each.asset_id for each in failures}
        opened += len(judged([each for each in members if each.id in failed], failures))
    print(f"\nwith no register: {(a_year := opened / len(SEEDS) / JUDGED_YEARS):.2f} a year")
    assert a_year <= 3


def test_a_yearly_season_of_40_percent_keeps_it_under_four():
    opened = 0
    for seed in SEEDS:
        members, rates, _ = healthy(seed)
        random = np.random.default_rng([seed, 1])
        at_peak = drawn(random, members, 1.4 * rates, 0, 10 * DAYS_A_YEAR)
        turns = np.array([each.day.toordinal() for each in at_peak]) / DAYS_A_YEAR
        kept = 1.4 * random.random(len(turns)) < 1 + 0.4 * np.sin(2 * np.pi * turns)
        opened += len(judged(members, [at_peak[place] for place in np.flatnonzero(kept)]))
    print(f"\nwith a season of ±40%: {(a_year := opened / len(SEEDS) / JUDGED_YEARS):.2f} a year")
    assert a_year < 4


class Incident(NamedTuple):
    is_system: bool
    start: float
    extra: list[Failure]
    ids: set[int]
    """Of all the set's failures while it lasted."""


def with_incidents(seed, fewest_a_year):
    """One a year, in a system and in a group's mode by turns, drawn as a failure is."""
    members, rates, failures = healthy(seed)
    random, failures, incidents = np.random.default_rng([seed, 2]), list(failures), []
    numbers = {member.id: number for number, member in enumerate(members)}
    for year in range(JUDGED_YEARS):
        is_system, struck = (seed + year) % 2 == 0, None
        while struck is None or rates[struck].sum() * DAYS_A_YEAR < fewest_a_year:
            asset, mode = divmod(random.choice(rates.size, p=rates.ravel() / rates.sum()), MODES)
            struck = np.zeros(rates.shape, bool)
            if is_system:
                struck[[each.location == members[asset].location for each in members]] = True
            else:
                struck[[each.group_id == members[asset].group_id for each in members], mode] = True
        start = JUDGED_FROM + year * DAYS_A_YEAR + random.uniform(0, 200)
        more = (TIMES_AS_FAST - 1) * rates * struck
        failures += (extra := drawn(random, members, more, start, INCIDENT_DAYS, len(failures)))
        first, last = day_of(start), day_of(start + INCIDENT_DAYS)
        ids = {
            each.id
            for each in failures
            if first <= each.day <= last and struck[numbers[each.asset_id], int(each.mode[1:])]
        }
        incidents.append(Incident(is_system, start, extra, ids))
    return members, failures, incidents


def catch_of(incident, clusters):
    """The first cluster that opened while it lasted, and is mostly made of its failures."""
    for cluster in clusters:
        named = cluster.strongest.event_ids
        in_time = 0 <= (cluster.first_flagged - day_of(incident.start)).days <= INCIDENT_DAYS
        if in_time and 2 * len(incident.ids.intersection(named)) >= len(named):
            return cluster
    return None


def alarmed_ids(members, failures):
    orders = [Order(each.asset_id, each.day, str(each.id)) for each in failures]
    history = history_of(orders, {each.id: {"group": each.group_id} for each in members})
    table = tabulate(history, history.failed)
    return set(table.event_id[table.chance <= 0.01].astype(int).tolist())


def caught_of(fewest_a_year, with_alarms):
    rows, to_come = [], []
    for seed in SEEDS:
        members, failures, incidents = with_incidents(seed, fewest_a_year)
        clusters = judged(members, failures)
        alarmed = alarmed_ids(members, failures) if with_alarms else set()
        for incident in incidents:
            cluster = catch_of(incident, clusters)
            rows.append((incident.is_system, bool(cluster), bool(alarmed & incident.ids)))
            if cluster:
                to_come += [each.day > cluster.first_flagged for each in incident.extra]
    is_system, caught, by_alarm = np.array(rows).T
    print(
        f"\nof {len(rows)} incidents in sets with {fewest_a_year} or more failures a year, "
        f"clusters caught {caught.mean():.2f} (systems {caught[is_system].mean():.2f}, "
        f"modes {caught[~is_system].mean():.2f}), {np.mean(to_come):.0%} of the extra to come"
    )
    if with_alarms:
        print(f"an alarm of one of its assets fell in {by_alarm.mean():.2f} of them")
    return caught.mean()


def test_incidents_are_caught():
    """At 10 failures a year, an incident adds 10. In a rarer set it may add none at all."""
    assert caught_of(0, with_alarms=False) < caught_of(10, with_alarms=True) >= 0.78


@pytest.mark.parametrize("is_dated", [False, True], ids=["by its orders", "with dates"])
def test_a_new_unit_opens_none(is_dated):
    """It has 400 assets, which fail three times as often as the old ones of their groups."""
    for seed in SEEDS[:8]:
        members, rates, failures = healthy(seed)
        start = JUDGED_FROM + 100
        new = [
            Member(f"new {each.id}", each.group_id, "New unit", day_of(start) if is_dated else None)
            for each in members[::10]
        ]
        random = np.random.default_rng([seed, 3])
        its = drawn(random, new, 3 * rates[::10], start, DAYS_A_YEAR, len(failures))
        failed, ids = {each.asset_id for each in its}, {each.id for each in its}
        known = [each for each in new if is_dated or each.id in failed]
        until = day_of(start + DAYS_A_YEAR)
        for cluster in judged(members + known, [f for f in failures + its if f.day < until]):
            named = cluster.strongest.event_ids
            assert 2 * len(ids.intersection(named)) < len(named), (seed, cluster.strongest)


@pytest.mark.parametrize("every", [1, 8])
def test_one_bad_asset_opens_none(every):
    """For 120 days it fails in one mode, every so many days. It may be one of a chance cluster."""
    for seed in SEEDS[:8]:
        members, _, failures = healthy(seed)
        days = range(int(JUDGED_FROM) + 100, int(JUDGED_FROM) + 220, every)
        its = [Failure(-day, members[seed * 500].id, day_of(day), "M0") for day in days]
        for cluster in judged(members, failures + its):
            named = cluster.strongest.event_ids
            assert 3 * sum(id_ < 0 for id_ in named) < len(named), (seed, cluster.strongest)


def test_it_takes_under_two_seconds_and_grows_in_step_with_the_orders():
    def seconds(scale):
        members, _, failures = healthy(0, scale)
        started = time.process_time()
        find_clusters(members, failures)
        return time.process_time() - started

    small, large = np.median([(seconds(1), seconds(10)) for _ in range(3)], axis=0)
    orders = len(healthy(0).failures)
    print(f"\n{orders:,} orders: {small:.2f} s; ten times as many: {large / small:.1f} times that")
    assert small < 2
    assert large <= 12 * small
