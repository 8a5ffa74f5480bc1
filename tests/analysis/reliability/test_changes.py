"""How often a table gets a mark, on simulated plants. Run this file for the figures in the docs."""

from math import inf

import numpy as np
import pytest

from app.analysis.reliability.changes import real_changes
from app.analysis.reliability.downtime import Failure
from app.analysis.reliability.figures import Observed
from app.analysis.reliability.tally import Tally

ASSETS = 50


def simulated_line(random, days, a_year, *, lumpy=False, rate=1.0, dearer=1.0, slower=1.0):
    """Two periods of one location. The factors apply to the second.

    A lumpy one has repeat orders over a few days, and now and then a day on which many assets fail.
    """
    weights = random.gamma(2, size=ASSETS)
    counts = random.poisson(a_year * days / 365 * np.array([1, rate]))
    times = np.concatenate([random.uniform(p * days, (p + 1) * days, counts[p]) for p in (0, 1)])
    assets = random.choice(ASSETS, len(times), p=weights / weights.sum())
    if lumpy:
        copies = random.geometric(0.7, len(times))
        times, assets = times.repeat(copies), assets.repeat(copies)
        times += random.exponential(1, len(times))
        dips = random.uniform(0, 2 * days, random.poisson(8 * days / 365)).repeat(1 + a_year // 30)
        times, assets = np.append(times, dips), np.append(assets, random.choice(ASSETS, len(dips)))
    late = times >= days
    costs = random.lognormal(7, 1.2, len(times)) * np.where(late, dearer, 1)
    hours = random.lognormal(1.5, 1, len(times)) * np.where(late, slower, 1)
    drawn = zip(*(each.tolist() for each in (times, assets, costs, hours)), strict=True)
    tally = Tally.of(sorted(Failure(at, True, str(id_), None, *more) for at, id_, *more in drawn))
    periods = ((days, 2 * days), (0, days))
    return [Observed.of(tally, each, [], [(-inf, inf)] * ASSETS) for each in periods]


def share_of_tables_marked(tables, lines, days, a_year, lumpy):
    random = np.random.default_rng(1)
    drawn = (simulated_line(random, days, a_year, lumpy=lumpy) for _ in range(tables * lines))
    marked = [bool(real_changes(*each, lines)) for each in drawn]
    return np.reshape(marked, (tables, lines)).any(axis=1).mean()


def share_found(figure, direction, trials, days, a_year, **change):
    random = np.random.default_rng(2)
    found = (
        real_changes(*simulated_line(random, days, a_year, **change), 8) for _ in range(trials)
    )
    return np.mean([each.get(figure) == direction for each in found])


@pytest.mark.parametrize(("days", "lumpy"), [(365, False), (365, True), (30, True)])
@pytest.mark.slow
def test_an_unchanged_plant_is_seldom_marked(days, lumpy):
    # At a true 5%, 100 tables pass 10% about once in a hundred.
    assert share_of_tables_marked(100, 2, days, 100, lumpy) <= 0.1


@pytest.mark.parametrize(
    ("figure", "direction", "change"),
    [
        ("failures", "worse", {"rate": 1.6}),
        ("mtbf", "better", {"rate": 0.5}),
        ("cost", "worse", {"dearer": 3}),
        ("mttr", "better", {"slower": 0.5}),
        ("availability", "worse", {"slower": 2.5}),
    ],
)
def test_a_real_change_is_marked(figure, direction, change):
    assert share_found(figure, direction, 20, 365, 300, **change) >= 0.8


def test_costs_that_are_not_booked_yet_are_no_improvement():
    now, before = simulated_line(np.random.default_rng(3), 365, 600)
    for cost in (None, 0):
        now.tally.failures[100:] = [each._replace(cost=cost) for each in now.tally.failures[100:]]
        assert real_changes(now, before, 1) == {}


if __name__ == "__main__":
    for days in (365, 30):
        for lines, a_year in ((1, 300), (8, 100)):
            shares = [share_of_tables_marked(200, lines, days, a_year, e) for e in (False, True)]
            print(
                f"{days} days, {lines} lines of {a_year} a year: even, lumpy {np.round(shares, 3)}"
            )
    for days, a_year, rate in ((365, 300, 1.5), (365, 60, 2), (30, 300, 2), (30, 300, 3)):
        share = share_found("failures", "worse", 100, days, a_year, rate=rate)
        print(f"{days} days, {a_year} a year, {rate} times the rate: {share:.0%} marked")
