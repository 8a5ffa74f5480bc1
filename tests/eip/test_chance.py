import numpy as np
import pytest

from app.eip import probability_map
from app.eip.chance import chance_against_own, chance_against_peer
from tests.published import MAPS, PUMP

ROWS = 200_000


@pytest.mark.parametrize(
    ("intervals", "baseline", "expected"),
    [
        (PUMP["intervals"][:2], {}, 0.883929),
        (PUMP["intervals"][:10], {}, 0.0618509),
        (PUMP["intervals"][:11], {}, 0.0184972),
        (PUMP["intervals"][:12], {}, 0.00522415),
        (PUMP["intervals"], {}, 0.000504202),
        ([135980, 117856], {"peer_mean": 6105714}, 0.00164730),
        (MAPS["dc-6"]["intervals"], {"peer_mean": 33854}, 0.00620919),
        ([30], {"peer_events": 2, "peer_exposure": 800}, 0.0709827),
        ([300, 20, 12], {"peer_events": 2, "peer_exposure": 800}, 0.0125938),
        ([300, 20, 12], {"peer_events": 0.5, "peer_exposure": 200}, 0.0184037),
    ],
)
def test_reference_table(intervals, baseline, expected):
    assert probability_map(intervals, **baseline).chance[-1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("intervals", "baseline", "expected"),
    [
        (PUMP["intervals"][:2], {}, 0.883929),
        (PUMP["intervals"][:10], {}, 0.0820499),
        (PUMP["intervals"][:11], {}, 0.0178967),
        (PUMP["intervals"][:12], {}, 0.00403948),
        (PUMP["intervals"], {}, 0.000411421),
        ([135980, 117856], {"peer_mean": 6105714}, 0.000840597),
        ([30], {"peer_events": 2, "peer_exposure": 800}, 0.0709827),
        ([300, 20, 12], {"peer_events": 2, "peer_exposure": 800}, 0.00951747),
        ([300, 20, 12], {"peer_events": 0.5, "peer_exposure": 200}, 0.00987423),
    ],
)
def test_reference_table_of_the_speed_up_test(intervals, baseline, expected):
    scored = probability_map(intervals, **baseline, speed_up=True)
    assert scored.chance[-1] == pytest.approx(expected, rel=1e-5)


def test_one_interval_has_no_chance_against_its_own_mean():
    assert np.isnan(probability_map([40]).chance[0])


def healthy_chances(baseline, speed_up):
    """One row from each of many independent healthy assets, with 2 to 20 intervals."""
    random = np.random.default_rng(7)
    counts = random.integers(2, 21, ROWS)
    shape, exposure = (0.7, 300.0) if baseline == "blend" else (0.0, 0.0)
    means = np.full((ROWS, 20), 365.0)
    if baseline == "blend":
        means = means / means / random.gamma(shape, 1 / exposure, (ROWS, 1))
    if baseline == "dated peer":
        means = means * random.uniform(0.3, 3, means.shape)
    history = np.where(np.arange(20) < counts[:, None], random.exponential(means), np.nan)
    if "peer" in baseline:
        return chance_against_peer(history, means, speed_up)
    return chance_against_own(
        history, shape + counts, exposure + np.nansum(history, axis=1), speed_up
    )


@pytest.mark.slow
@pytest.mark.parametrize("speed_up", [False, True])
@pytest.mark.parametrize("baseline", ["running", "peer", "dated peer", "blend"])
def test_healthy_rows_fall_under_each_threshold_at_that_rate(baseline, speed_up):
    chances = healthy_chances(baseline, speed_up)
    assert not np.isnan(chances).any()
    for threshold in (0.002, 0.01, 0.05):
        error = np.sqrt(threshold * (1 - threshold) / ROWS)
        assert abs(np.mean(chances <= threshold) - threshold) < 3 * error


@pytest.mark.parametrize("speed_up", [False, True])
@pytest.mark.parametrize("baseline", [{}, {"peer_mean": 1e3}, {"peer_events": 0.3}])
def test_extreme_histories_give_a_probability(baseline, speed_up):
    intervals = 10.0 ** np.random.default_rng(3).uniform(-12, 15, 3000)
    for history in (intervals, np.sort(intervals), np.sort(intervals)[::-1]):
        chances = probability_map(history, **baseline, speed_up=speed_up).chance[1:]
        assert ((chances >= 0) & (chances <= 1)).all()


def test_a_tiny_chance_lies_between_the_least_cell_and_six_times_it():
    scored = probability_map([1.0] * 6, 1e6)
    assert scored.p[-1].min() < scored.chance[-1] <= 6 * scored.p[-1].min() * (1 + 1e-9)
