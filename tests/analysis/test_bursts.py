"""Where a burst begins, on the published pump and on simulated assets whose change is known."""

from functools import reduce

import numpy as np
import pytest

from app.analysis.bursts import burst_of
from app.domain.settings import resolve_rules
from app.screening.episodes import follow
from app.screening.scorer import score_streams
from tests.analysis.test_fixes import stream_of

PUMP = [13, 99, 885, 759, 60, 503, 761, 1308, 259, 8, 38, 46, 11]


def bursts_of(histories, stated, first_flagged=0):
    """Each history's burst, where it ends in an alarm."""
    streams = [stream_of(resolve_rules([stated]), each) for each in histories]
    for stream, rows in zip(streams, score_streams(streams), strict=True):
        episode = reduce(follow, rows[first_flagged:], None)
        if episode and episode.level == "alarm":
            yield burst_of(episode, rows, stream.baselines().at(episode.strongest_at))


def test_the_pump_s_burst_is_its_published_second_regime():
    [burst] = bursts_of([PUMP], {})
    assert ([row.n for row in burst.rows], burst.before.n) == ([10, 11, 12, 13], 9)
    assert (burst.span, burst.usual_mtbf) == pytest.approx((103, 4647 / 9))


@pytest.mark.parametrize("stated", [{}, {"peer_mean": 365}])
@pytest.mark.parametrize("first_flagged", [0, 30])
def test_a_long_burst_begins_where_the_rate_changed(stated, first_flagged):
    """With `first_flagged`, the alarm opens midway, as on a history that was imported late."""
    dice = np.random.default_rng(18)
    histories = np.hstack([dice.exponential(365, (200, 20)), dice.exponential(12, (200, 20))])
    bursts = list(bursts_of(histories, stated | {"merge_hours": 0}, first_flagged))
    misses = np.array([burst.rows[0].n - 21 for burst in bursts])
    assert len(bursts) > 190
    assert np.mean(misses == 0) > 0.7
    assert np.mean(abs(misses) <= 2) > 0.9


@pytest.mark.parametrize("stated", [{}, {"peer_mean": 30}])
def test_any_burst_is_faster_than_its_usual_mtbf(stated):
    dice = np.random.default_rng(19)
    histories = [dice.lognormal(3, 2, dice.integers(3, 40)) + 0.01 for _ in range(300)]
    bursts = list(bursts_of(histories, stated | {"merge_hours": 0}))
    assert len(bursts) > 100
    assert all(burst.mtbf < burst.usual_mtbf for burst in bursts)
