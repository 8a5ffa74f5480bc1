"""Which gaps count as missing, on simulated plants."""

import numpy as np
import pytest

from app.analysis.reliability.missing_time import missing_in_part, missing_in_plant
from app.analysis.reliability.stretches import without

COVERED = (0.0, 5 * 365.0)


def recorded(times):
    times = sorted(times)
    return without(COVERED, missing_in_plant(times, COVERED) + missing_in_part(times, COVERED))


@pytest.mark.parametrize("bunch", [1, 3, 12])
def test_the_calm_of_a_small_plant_is_seldom_missing(bunch):
    random, cut = np.random.default_rng(1), 0
    for _ in range(100):
        starts = random.uniform(*COVERED, random.poisson(5 * 40 / bunch))
        times = starts.repeat(1 + random.poisson(bunch - 1, len(starts)))
        times += random.exponential(2, len(times))
        cut += recorded(times[times < COVERED[1]]) != [COVERED]
    assert cut <= 5


@pytest.mark.parametrize("a_year", [200, 1000])
@pytest.mark.parametrize("months", [[30], [30, 31, 32], range(10, 50, 2)])
def test_the_months_that_a_busy_plant_lacks_are_missing(a_year, months):
    random = np.random.default_rng(2)
    for _ in range(20):
        times = random.uniform(*COVERED, 5 * a_year)
        kept = recorded(times[~np.isin(times // 30, months)])
        assert not any(a < 30 * month + 15 < b for month in months for a, b in kept)
