import numpy as np

from app.analysis.reliability.steadiness import is_steady

FIVE_YEARS = [(0.0, 1825.0)]


def share_steady(draw, has_alarm=False):
    random = np.random.default_rng(1)
    return np.mean([is_steady(draw(random), FIVE_YEARS, has_alarm=has_alarm) for _ in range(200)])


def test_an_asset_that_always_failed_often_is_mostly_steady():
    assert share_steady(lambda random: random.uniform(0, 1825, 25)) > 0.75
    # One in a hundred of a busy asset's failures raises an alarm by chance.
    assert share_steady(lambda random: random.uniform(0, 1825, 300), has_alarm=True) > 0.95


def test_a_burst_or_a_step_is_not():
    def with_more(count, days):
        return lambda random: [
            *random.uniform(0, 1825, 4),
            *random.uniform(1825 - days, 1825, count),
        ]

    assert share_steady(with_more(6, 100)) < 0.05
    assert share_steady(with_more(10, 365)) < 0.05


def test_missing_years_make_no_burst_of_the_rest():
    times = [*range(0, 300, 10), *range(1500, 1825, 10)]
    assert is_steady(times, [(0, 300), (1500, 1825)], has_alarm=False)
