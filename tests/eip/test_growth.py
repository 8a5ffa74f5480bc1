import numpy as np
import pytest
from scipy.optimize import minimize

from app import eip
from app.errors import InputError
from tests.support import public_data


def test_the_halfbeak_figures():
    hours = np.loadtxt(public_data("halfbeak.csv"), delimiter=",", skiprows=1, usecols=1)
    *intervals, elapsed = np.diff(hours)
    assert (len(intervals), hours[-1]) == (71, 25.5181)
    assert eip.laplace_trend(intervals, elapsed).statistic == pytest.approx(7.596, abs=5e-4)
    assert eip.fit_crow_amsaa(intervals, elapsed).curve.beta == pytest.approx(2.760, abs=5e-4)


def test_crow_amsaa_by_hand():
    # Failures at 1, 4 and 16 in a record of 64: Σ ln(T / t) = 12 ln 2.
    curve = eip.fit_crow_amsaa([1, 3, 12], elapsed=48).curve
    assert curve.beta == pytest.approx(3 / (12 * np.log(2)))
    assert curve.scale == pytest.approx(3 / np.exp(1.5))
    assert curve.current_mean == pytest.approx(64 * 4 * np.log(2) / 3)


@pytest.mark.parametrize("ends_at_a_failure", [True, False])
def test_the_interval_for_beta_covers_90_percent(ends_at_a_failure):
    times = np.sort(np.random.default_rng(1).random((3000, 5))) ** (1 / 0.6)
    fits = (
        eip.fit_crow_amsaa(np.diff(each, prepend=0), 0 if ends_at_a_failure else 1 - each[-1])
        for each in times
    )
    covered = np.mean([fit.beta_interval[0] <= 0.6 <= fit.beta_interval[1] for fit in fits])
    assert covered == pytest.approx(0.9, abs=0.015)


def test_duane_recovers_an_exact_power_law():
    times = (np.arange(1, 21) / 0.5) ** (1 / 0.6)
    fit = eip.fit_duane(np.diff(times, prepend=0))
    assert (fit.alpha, fit.curve.scale) == pytest.approx((0.4, 0.5))
    assert fit.curve.expected_events(times) == pytest.approx(np.arange(1, 21))


def test_duffey_saull_recovers_a_simulated_learning_curve():
    random = np.random.default_rng(2)
    times = np.sort(random.uniform(0, 100, random.poisson(200 * 100)))
    times = times[random.uniform(0, 200, len(times)) < 20 + 180 * np.exp(-0.1 * times)]
    curve, _ = eip.fit_duffey_saull(np.diff(times, prepend=0), 100 - times[-1])
    assert curve == pytest.approx((200, 20, 0.1), rel=0.08)

    def misfit(logs):
        initial, floor, k = np.exp(logs)
        total = floor * 100 + (initial - floor) * (1 - np.exp(-100 * k)) / k
        return total - np.log(floor + (initial - floor) * np.exp(-k * times)).sum()

    best = minimize(misfit, np.log([200, 20, 0.1]), method="Nelder-Mead", tol=1e-8)
    assert curve == pytest.approx(np.exp(best.x), rel=1e-3)


@pytest.mark.parametrize("fit", [eip.fit_duane, eip.fit_crow_amsaa, eip.fit_duffey_saull])
def test_too_few_failures_get_a_reason(fit):
    with pytest.raises(InputError, match=r"needs \d or more, and has 2"):
        fit([5, 9])


@pytest.mark.parametrize(
    ("policy", "printed"),
    [(1, [0.2678, 0.1902, 0.0542, 0.0243]), (2, [0.2678, 0.0242, 0.0033, 0.0018])],
)
def test_the_published_learning_case(policy, printed):
    expected, simulated, error = (
        each[[0, 9, 49, 99]] for each in eip.simulate_learning(policy=policy, histories=5000)
    )
    assert expected == pytest.approx(printed, abs=5e-5)
    assert (abs(simulated - expected) <= 3 * error + 1e-12).all()


@pytest.mark.parametrize(
    ("policy", "printed"), [(1, (0.284, 21.4, 0.021)), (2, (0.266, 3.3, 0.0046))]
)
def test_the_papers_fits_agree_roughly(policy, printed):
    curve = eip.fit_learning_curve(eip.simulate_learning(policy=policy).simulated)
    assert (curve.initial - curve.floor, 1 / curve.k, curve.floor) == pytest.approx(
        printed, rel=0.3
    )


@pytest.mark.parametrize("policy", [1, 2, 3])
def test_policies_agree_with_playing_each_trial(policy):
    modes = [eip.FailureMode(0.2, 0.4, 0.5), eip.FailureMode(0.1, 0.1), eip.FailureMode(0.05, 1, 0)]
    failure, precursor, removal = np.array(modes).T
    random, left, played = np.random.default_rng(3), np.ones((20_000, 3), bool), []
    for _ in range(8):
        played.append((1 - np.prod(1 - failure * left, axis=1)).mean())
        for _ in range(3 if policy == 3 else 1):
            shown = random.random(left.shape) < (failure if policy == 1 else precursor)
            left &= ~(shown & (random.random(left.shape) < removal))
    found = eip.simulate_learning(modes, policy, trials=8, histories=20_000, systems=3)
    assert found.expected == pytest.approx(played, abs=0.003)
    assert found.simulated == pytest.approx(played, abs=0.004)


def test_a_learning_curve_is_recovered_exactly():
    curve = eip.fit_learning_curve(0.02 + 0.25 * np.exp(-np.arange(100) / 20))
    assert curve == pytest.approx((0.27, 0.02, 0.05), rel=1e-3)


def test_the_h_factor():
    assert eip.h_factor([0, np.exp(-1), 1]) == pytest.approx([0, np.exp(-1), 0])
    assert eip.reference_h_factor([0, 1]) == pytest.approx([0.35, 0.07066], abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"modes": [eip.FailureMode(0.1, 0.05)]}, "mode 1: .* must be from 0.1 to 1"),
        ({"modes": [eip.FailureMode(1, 1)]}, "mode 1: .* below 1"),
        ({"modes": []}, "modes"),
        ({"policy": 4}, "policy"),
        ({"trials": 10_000, "histories": 501}, "histories: must be from 2 to 500"),
    ],
)
def test_an_impossible_or_huge_study_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        eip.simulate_learning(**arguments)
