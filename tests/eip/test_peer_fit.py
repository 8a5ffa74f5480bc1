import numpy as np
import pytest
from scipy import optimize, stats

from app.eip.peer_fit import fit_gamma_rates
from app.errors import InputError


def drawn(members, shape, exposure, seed=0):
    random = np.random.default_rng(seed)
    watched = random.uniform(100, 3000, members)
    return random.poisson(random.gamma(shape, 1 / exposure, members) * watched), watched


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_peak_of_scipys_negative_binomial(seed):
    counts, watched = drawn(60, 2, 800, seed)

    def loss(logs):
        a, b = np.exp(logs)
        return -stats.nbinom.logpmf(counts, a, b / (b + watched)).sum()

    peak = optimize.minimize(loss, [0, 6], method="Nelder-Mead", options={"xatol": 1e-8})
    assert fit_gamma_rates(counts, watched) == pytest.approx(np.exp(peak.x), rel=1e-5)


def test_it_recovers_the_true_spread_where_most_members_never_failed():
    counts, watched = drawn(50_000, 0.8, 4000)
    assert (counts == 0).mean() > 0.7
    assert fit_gamma_rates(counts, watched) == pytest.approx((0.8, 4000), rel=0.06)


def test_the_shape_is_bounded_and_the_mean_is_kept():
    assert fit_gamma_rates([4] * 10, [100] * 10) == pytest.approx((50, 1250))
    assert fit_gamma_rates([200] + [0] * 9, [100] * 10) == pytest.approx((0.3, 1.5))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_unit_does_not_matter(scale):
    counts, watched = drawn(30, 2, 800)
    a, b = fit_gamma_rates(counts, watched)
    assert fit_gamma_rates(counts, watched * scale) == pytest.approx((a, b * scale))


@pytest.mark.parametrize(
    ("counts", "watched", "field"),
    [
        ([0, 0], [1, 1], "counts"),
        ([1], [1, 1], "counts"),
        ([1, -1], [1, 1], "counts"),
        ([1, 1], [1, 0], "exposures"),
    ],
)
def test_bad_input_is_named(counts, watched, field):
    with pytest.raises(InputError, match=field):
        fit_gamma_rates(counts, watched)
