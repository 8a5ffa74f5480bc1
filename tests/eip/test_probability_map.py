import mpmath
import numpy as np
import pytest

from app.eip import probability_map
from app.errors import InputError
from tests.published import MAPS, assert_matches_published


@pytest.mark.parametrize("name", MAPS)
def test_published_maps(name):
    published = MAPS[name]
    scored = probability_map(published["intervals"], published["peer_mean"], lookback=10)
    assert_matches_published(scored.p, published)


@pytest.mark.parametrize("name", [name for name in MAPS if "laplace" in MAPS[name]])
def test_published_laplace_values(name):
    printed = np.array(MAPS[name]["laplace"], dtype=float)
    computed = probability_map(MAPS[name]["intervals"]).laplace_p
    np.testing.assert_allclose(computed, printed, atol=1e-4)


@pytest.mark.parametrize("mean", [1e3, 1e6, 1e12, 1e30])
def test_tiny_p_values_agree_with_mpmath(mean):
    row = probability_map([1.0] * 6, mean).p[-1]
    with mpmath.workdps(60):
        exact = [mpmath.gammainc(k, 0, mpmath.mpf(k) / mean, regularized=True) for k in range(1, 7)]
    np.testing.assert_allclose(row, [float(value) for value in exact], rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3, 0],), "intervals: value 2 is 0"),
        (([3, float("nan")],), "intervals: value 2 is nan"),
        (([3, 4], [5]), "peer_mean: has 1 means for 2 intervals"),
        (([3, 4], -1), "peer_mean: value 1 is -1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        probability_map(*arguments)
