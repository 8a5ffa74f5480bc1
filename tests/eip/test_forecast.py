from functools import cache

import mpmath
import numpy as np
import pytest

from app.eip import EipForecast, ExactForecast
from app.errors import InputError
from tests.published import PUBLISHED

FORECASTS = PUBLISHED["forecasts"]
BOTH = (EipForecast, ExactForecast)


@cache
def survival(n, share):
    """The closed form 2 z^(n/2) Kₙ(2√z) / Γ(n), in 50 digits, at t = share × mean."""
    with mpmath.workdps(50):
        z = n * mpmath.mpf(share)
        if n > 200:
            # mpmath's Kₙ is slow at a high order. Its series' other terms are below zⁿ / n!².
            with mpmath.workdps(120):
                terms = ((-z) ** j / mpmath.factorial(j) / mpmath.ff(n - 1, j) for j in range(200))
                return mpmath.fsum(terms)
        bessel = mpmath.besselk(n, 2 * mpmath.sqrt(z))
        return 2 * z ** (mpmath.mpf(n) / 2) * bessel / mpmath.gamma(n)


@pytest.mark.parametrize("case", FORECASTS)
def test_published_forecasts(case):
    eip, exact = (kind.from_intervals(case["intervals"]) for kind in BOTH)
    assert eip.probability(case["horizon"]) == pytest.approx(case["formula"], rel=1e-4)
    # The least is printed to four figures, which is coarser than 1 in 10,000.
    printed = pytest.approx(case["exact_predictive"], rel=1e-4, abs=5e-7)
    assert exact.probability(case["horizon"]) == printed


@pytest.mark.parametrize("case", FORECASTS)
def test_the_papers_simulated_figures_lie_near_the_formula(case):
    forecast = EipForecast.from_intervals(case["intervals"])
    printed = case["printed_by_simulation"]
    assert forecast.probability(case["horizon"]) == pytest.approx(printed, rel=0.035)
    if "consequence" in case:
        risk = forecast.risk(case["horizon"], case["consequence"])
        assert risk == pytest.approx(case["printed_risk"], rel=0.035)


@pytest.mark.parametrize("case", FORECASTS)
def test_our_simulation_agrees_within_its_own_error(case):
    simulated = EipForecast.from_intervals(case["intervals"]).simulate(case["horizon"])
    assert abs(simulated.share - case["formula"]) < 3 * simulated.error < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("n", [1, 2, 3, 5, 13, 60, 200, 1000, 20_000, 100_000])
def test_the_eip_forecast_agrees_with_mpmath_over_its_range(n):
    for share in (1e-12, 1e-9, 1e-6, 1e-3, 0.1, 1, 5, 30):
        with mpmath.workdps(50):
            exact = float(1 - survival(n, share))
        assert EipForecast(n, 7.0).probability(7 * share) == pytest.approx(exact, rel=1e-11, abs=0)


@pytest.mark.parametrize("n", [1, 4, 30])
@pytest.mark.parametrize("elapsed", [2.0**-30, 0.5, 20.0, 4096.0])
def test_time_already_run_is_conditioned_on(n, elapsed):
    for horizon in (2.0**-30, 0.25):
        with mpmath.workdps(50):
            eip = float(1 - survival(n, elapsed + horizon) / survival(n, elapsed))
            left = [(1 + mpmath.mpf(t) / n) ** -n for t in (elapsed, elapsed + horizon)]
            exact = float(1 - left[1] / left[0])
        found = [kind(n, 1.0, elapsed).probability(horizon) for kind in BOTH]
        assert found == pytest.approx([eip, exact], rel=1e-11, abs=0)


def test_the_simulation_is_conditioned_too():
    forecast = EipForecast(3, 10.0, elapsed=15.0)
    simulated = forecast.simulate(5.0)
    assert abs(simulated.share - forecast.probability(5.0)) < 3 * simulated.error
    assert EipForecast(3, 10.0, elapsed=1e6).simulate(5.0) is None


@pytest.mark.parametrize("kind", BOTH)
@pytest.mark.parametrize("known", [(1, 1e-15, 1e15), (1, 5.0, 0), (4, 26.0, 9), (100_000, 1e15, 0)])
def test_a_quantile_inverts_the_probability(kind, known):
    forecast = kind(*known)
    for share in (1e-30, 1e-6, 0.05, 0.5, 0.95, 1 - 1e-12):
        back = forecast.probability(forecast.quantile(share))
        assert back == pytest.approx(share, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", BOTH)
def test_the_time_to_a_risk_limit(kind):
    forecast = kind(4, 25.75, 3.0)
    assert forecast.risk(forecast.time_to_risk(2000, 50_000), 50_000) == pytest.approx(2000)
    assert forecast.time_to_risk(50_000, 50_000) is None


@pytest.mark.parametrize(
    ("kind", "n", "coverage"),
    [
        *((ExactForecast, n, 0.90) for n in (1, 2, 5, 30)),
        (EipForecast, 1, 0.79),
        (EipForecast, 5, 0.88),
    ],
)
def test_coverage_of_the_90_percent_interval_at_a_constant_rate(kind, n, coverage):
    histories = np.random.default_rng(n).exponential(40.0, (100_000, n + 1))
    # A forecast scales with its mean, so one pair of quantiles serves every history.
    in_means = histories[:, -1] / histories[:, :-1].mean(axis=1)
    low, high = (kind(n, 1.0).quantile(share) for share in (0.05, 0.95))
    covered = np.mean((low <= in_means) & (in_means <= high))
    assert covered == pytest.approx(coverage, abs=0.003 if kind is ExactForecast else 0.008)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: EipForecast.from_intervals([]), "intervals: is empty"),
        (lambda: EipForecast(0, 1.0), "events: must be from 1"),
        (lambda: ExactForecast(1, float("nan")), "mean"),
        (lambda: ExactForecast(1, 1.0, -1), "elapsed"),
        (lambda: EipForecast(1, 1.0).probability(-1), "horizon"),
        (lambda: EipForecast(1, 1.0).quantile(1), "probability"),
        (lambda: EipForecast(1, 1.0).simulate(1, draws=10**9), "draws"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask()
