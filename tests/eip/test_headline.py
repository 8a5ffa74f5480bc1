import mpmath
import numpy as np
import pytest
from scipy import stats

from app import eip
from tests.published import PUMP

INTERVALS = PUMP["intervals"]
CLOCKWORK = [360, 370, 365, 355, 368, 362, 371, 359]


@pytest.mark.parametrize(
    ("events", "elapsed", "printed"),
    [
        (13, 0, 0.302023),
        (13, 9, 0.287839),
        (13, 365, 0.0727281),
        (9, 0, 0.0569935),
        (10, 0, 0.0824395),
    ],
)
def test_the_pump_within_30_days(events, elapsed, printed):
    found = eip.headline_forecast(INTERVALS[:events], elapsed)
    assert found.probability(30) == pytest.approx(printed, rel=3e-6)


def by_mpmath(intervals, elapsed, horizon, a, b):
    events, exposure = a + len(intervals), b + mpmath.fsum(intervals)

    def survival(t):
        total = (1 + t / exposure) ** -events
        for k in range(1, min(len(intervals), 6) + 1):
            if k < events:
                slowed = exposure + 7 * mpmath.fsum(intervals[-k:])
                weight = 0.01 * 0.8 ** (k - 1) * 8**k * (slowed / exposure) ** -events
                fast, usual = ((1 + m * t / slowed) ** -events for m in (8, 1))
                total += weight * (0.8 * fast + 0.2 * usual)
        return total

    return float(1 - survival(mpmath.mpf(elapsed) + horizon) / survival(mpmath.mpf(elapsed)))


@pytest.mark.parametrize("count", [1, 2, 7, 5000])
@pytest.mark.parametrize(("a", "b"), [(0, 0), (0.3, 40)])
def test_the_weighed_forecast_holds_far_into_both_tails(count, a, b):
    intervals = np.random.default_rng(count).exponential(100, count).tolist()
    for elapsed, horizon in [(0, 1e-10), (0, 30), (50, 1e-6), (1e7, 30)]:
        found = eip.WeighedForecast.from_intervals(
            intervals, elapsed, peer_events=a, peer_exposure=b
        )
        with mpmath.workdps(50):
            expected = by_mpmath(intervals, elapsed, horizon, a, b)
        assert found.probability(horizon) == pytest.approx(expected, rel=1e-9, abs=0)
        assert found.probability(found.quantile(0.9)) == pytest.approx(0.9)


@pytest.mark.parametrize(("shape", "elapsed"), [(0.6, 0), (1.5, 40), (4, 130)])
def test_the_weibull_fit_and_its_test_agree_with_scipy(shape, elapsed):
    lives = 100 * np.random.default_rng(1).weibull(shape, 12)
    data = stats.CensoredData(lives, right=[elapsed] if elapsed else [])
    fitted = stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
    constant = stats.expon(scale=(lives.sum() + elapsed) / 12)
    ours, theirs = (each.logpdf(lives).sum() + each.logsf(elapsed) for each in (fitted, constant))
    found = eip.fit_weibull(lives, elapsed)
    assert (found.shape, found.scale) == pytest.approx(fitted.args[::2], rel=1e-4)
    assert found.p == pytest.approx(stats.chi2.sf(2 * (ours - theirs), 1), rel=1e-4)
    expected = 1 - fitted.sf(elapsed + 30) / fitted.sf(elapsed)
    assert found.probability(30) == pytest.approx(expected, rel=1e-3)


def test_clockwork_failures_get_the_weibull_from_five_intervals_on():
    assert eip.headline_forecast(CLOCKWORK, 350).probability(30) > 0.999
    assert eip.headline_forecast(CLOCKWORK, 10).probability(30) < 1e-9
    assert isinstance(eip.headline_forecast(CLOCKWORK[:5]), eip.WeibullForecast)
    assert isinstance(eip.headline_forecast(CLOCKWORK[:4]), eip.WeighedForecast)


@pytest.mark.parametrize("elapsed", [0, 1e-15, 29, 30, 31, 1e15])
def test_equal_intervals_have_a_forecast_at_any_time_run(elapsed):
    found = eip.headline_forecast([30] * 8, elapsed)
    assert found.probability(found.quantile(0.5)) == pytest.approx(0.5)
