from datetime import timedelta

import numpy as np
import pytest

from app.analysis.feed_silence import silence_of
from tests.feeds import FEEDS, MONDAY, ZONE, days_to_notice, false_warnings_a_year


def at(day, hour=9):
    return MONDAY + timedelta(days=day, hours=hour)


def test_the_chance_is_beta_binomial():
    """30 busy days follow the first, so two quiet ones have the chance 0.5/31 × 1.5/32."""
    silence = silence_of([at(day) for day in range(31)], at(32), ZONE)
    assert (silence.quiet_days, silence.busy_days, silence.known_days) == (2, 30, 30)
    assert silence.chance == pytest.approx(0.5 / 31 * 1.5 / 32)
    assert silence.is_improbable


def test_a_weekend_and_one_holiday_are_no_warning_but_two_working_days_are():
    # Thirteen weeks, so that the last weekend is that of the change to summer time.
    arrivals = [at(day, hour) for day in range(89) if day % 7 < 5 for hour in range(7, 17)]
    warned = [silence_of(arrivals, at(day, 6), ZONE).is_improbable for day in range(89, 95)]
    assert warned == [False, False, False, False, True, True]


@pytest.mark.parametrize("hours", [0, 1, 30, 90])
def test_a_backfill_alone_teaches_no_rate(hours):
    arrivals = [at(0, hour) for hour in range(hours + 1)]
    assert not any(silence_of(arrivals, at(day), ZONE).is_improbable for day in (5, 30, 300))


def test_a_clock_that_is_behind_sees_no_gap():
    assert silence_of([at(day) for day in range(31)], at(20), ZONE).chance == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FEEDS if not FEEDS[name].closed])
def test_a_healthy_feed_is_seldom_warned_of(name):
    assert false_warnings_a_year(FEEDS[name], 8, np.random.default_rng(1)) <= 0.5


@pytest.mark.parametrize("name", [name for name in FEEDS if FEEDS[name].a_year == 2500])
def test_a_plants_broken_feed_is_noticed_within_days(name):
    rng = np.random.default_rng(1)
    assert max(days_to_notice(FEEDS[name], rng) for _ in range(20)) < 7
