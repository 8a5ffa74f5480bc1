"""Fixes on simulated assets: how often the follow-up is wrong."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.analysis.bursts import burst_of
from app.analysis.fixes import fix_test_for
from app.domain.settings import resolve_rules
from app.screening.after_closing import judged_rows
from app.screening.episodes import follow
from app.screening.exposure import Calendar, Event
from app.screening.scorer import Stream, score_streams

ZONE, START = ZoneInfo("UTC"), datetime(1990, 1, 1, tzinfo=UTC)
ASSETS, HEALTHY, SPEED_UP, YEAR = 600, 10, 10, timedelta(365)


def stream_of(rules, intervals):
    times = (START + timedelta(days) for days in np.cumsum([0, *intervals]).tolist())
    events = [Event(at, has_time=True, id=number) for number, at in enumerate(times)]
    return Stream(rules, ZONE, Calendar(ZONE), events)


def states_in_a_year(stream, rows, episode):
    """Every state that the fix takes. It was made at once, at the episode's last failure."""
    fixed_at = episode.last_at
    test = fix_test_for(burst_of(episode, rows, stream.baselines().at(fixed_at)))
    covered = {event.id: event.at for event in stream.events if event.at <= fixed_at}
    after = [row for row in judged_rows(rows, stream, covered) if row.at > fixed_at]
    states = []
    for count, row in enumerate(after):
        days = (min(row.at, fixed_at + YEAR) - fixed_at) / timedelta(1)
        states.append(test.state(count, days))
        if row.at > fixed_at + YEAR:
            break
        if row.level == "alarm":
            return [*states, "failing_again"]
        states.append(test.state(count + 1, days))
    return states


def simulated_fixes(rules, mean, mean_after):
    dice = np.random.default_rng(13)
    sick = np.hstack(
        [dice.exponential(mean, (ASSETS, HEALTHY)), dice.exponential(mean / SPEED_UP, (ASSETS, 8))]
    )
    streams, episodes = [], []
    for intervals, rows in zip(
        sick, score_streams([stream_of(rules, each) for each in sick]), strict=True
    ):
        episode = None
        for row in (row for row in rows if row.event_id > HEALTHY):
            if (episode := follow(episode, row)) and episode.level == "alarm":
                later = dice.exponential(mean_after, int(2 * 365 / mean_after) + 5)
                streams.append(stream_of(rules, [*intervals[: row.event_id], *later]))
                episodes.append(episode)
                break
    return list(map(states_in_a_year, streams, score_streams(streams), episodes))


@pytest.mark.slow
@pytest.mark.parametrize("stated", [{}, {"peer_mean": 365}])
@pytest.mark.parametrize(
    ("mean_after", "wrong"), [(365 / SPEED_UP, "holding"), (365, "failing_again")]
)
def test_at_most_one_fix_in_ten_is_ever_called_wrongly(stated, mean_after, wrong):
    fixes = simulated_fixes(resolve_rules([stated]), 365, mean_after)
    right = ({"holding", "failing_again"} - {wrong}).pop()
    assert len(fixes) > ASSETS / 2
    assert np.mean([wrong in states for states in fixes]) <= 0.10
    assert np.mean([right in states for states in fixes]) > 0.5
