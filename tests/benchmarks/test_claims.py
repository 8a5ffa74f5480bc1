"""What the forecast and Tune say, against what then happened. Every figure is seeded."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from app.backtest.budget import OVERRUN_SHARE
from app.backtest.comparison import NullComparison, alarm_episodes
from app.backtest.simulated_plant import simulate_plant
from app.backtest.tune import tune
from app.domain.dates import day_of, instant_of
from tests.simulated import ZONE, history_of, orders_of, public_orders, wear_out_share


@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize(("mean", "merge_hours"), [(1, 0), (1, 12), (3, 12), (5, 168), (100, 12)])
def test_at_most_2_in_100_constant_rates_are_called_wear_out(mean, merge_hours, has_time):
    shares = [
        wear_out_share(mean, count, has_time=has_time, histories=histories, merge_hours=merge_hours)
        for count, histories in ((5, 1000), (15, 500), (60, 300))
    ]
    print(f"\nmean {mean}, merged within {merge_hours} hours, timed {has_time}: {shares}")
    assert max(shares) <= 0.02


def test_how_often_true_wear_out_is_found():
    shares = [wear_out_share(100, n, has_time=False, histories=500, shape=3) for n in (5, 10, 20)]
    print(f"\nshape 3, from 5, 10 and 20 intervals: {shares}")
    assert shares[-1] >= 0.95


class Plant:
    """Tunes on the orders before a day, and is then sent the later ones."""

    def __init__(self, orders, budget):
        self.dated = [(day_of(instant_of(o.occurred_at, ZONE), ZONE), o) for o in orders]
        self.budget, self.settings = budget, {}

    def history_before(self, day):
        return history_of(
            [order for its_day, order in self.dated if its_day < day], **self.settings
        )

    def tune_on(self, day):
        self.settings |= tune(self.history_before(day), self.budget).settings
        trial = NullComparison(self.history_before(day + timedelta(366)))
        days = trial.real.day[alarm_episodes(trial.real).raised]
        self.tuned_on, self.alarm_days = day, [trial.history.date_of(each) for each in days]

    def opened(self, start, end):
        return sum(start <= day < end for day in self.alarm_days)

    def alarms_in(self, year):
        """Tuned at New Year and left alone; and tuned again whenever the digest asks."""
        months = [*(date(year, month, 1) for month in range(1, 13)), date(year + 1, 1, 1)]
        self.tune_on(months[0])
        left_alone, followed = self.opened(months[0], months[-1]), 0
        for start, end in pairwise(months):
            lately = self.opened(max(self.tuned_on, start - timedelta(183)), start)
            if lately > OVERRUN_SHARE * self.budget:
                self.tune_on(start)
            followed += self.opened(start, end)
        return left_alone, followed


def simulated(seed):
    """With no register. Bad repairs begin in 2020, so the first years are tuned on none."""
    return orders_of(simulate_plant(assets=1600, groups=16, orders_a_year=1000, seed=seed))


RECORDS = {
    "real": [
        (lambda: public_orders("lanl-nodes.csv"), 24, range(1999, 2005)),
        (lambda: public_orders("chillers.csv"), 3, range(2014, 2023)),
        (lambda: public_orders("excavators.csv"), 3, range(2005, 2012)),
    ],
    "simulated": [(lambda seed=seed: simulated(seed), 12, range(2019, 2024)) for seed in range(3)],
}


@pytest.mark.parametrize(("name", "most"), [("real", 1.5), ("simulated", 2)])
def test_the_year_after_tuning_keeps_near_the_budget(name, most):
    """The limits hold the figures that the manual gives. A budget is no guarantee."""
    shares = []
    for orders, budget, years in RECORDS[name]:
        plant = Plant(orders(), budget)
        counts = {year: plant.alarms_in(year) for year in years}
        print(f"\n{name}, budget {budget}; left alone, and following the digest: {counts}")
        shares += [(alone / budget, followed / budget) for alone, followed in counts.values()]
    for way, its in zip(("left alone", "followed"), zip(*shares, strict=True), strict=True):
        within = [sum(share <= times for share in its) for times in (1, 1.5)]
        print(
            f"{way}: of {len(its)} years, {within} within 1 and 1.5 budgets; worst {max(its):.1f}"
        )
    assert max(followed for _, followed in shares) <= most
