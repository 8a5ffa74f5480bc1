"""Simulated feeds, and the silence warnings that a digest at 06:00 would give on them.

`python -m tests.feeds` prints the table in docs/sources.md.
"""

from bisect import bisect
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.analysis.feed_silence import silence_of

ZONE = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2024, 1, 1, tzinfo=ZONE)
EVERY_DAY, WEEKDAYS = (1,) * 7, (1, 1, 1, 1, 1, 0, 0)
# Days of 2024 on which a German day shift is at home, Easter and Christmas among them.
HOLIDAYS = (88, 91, 121, 129, 140, 276, 358, 359, 360)


class Feed(NamedTuple):
    a_year: float
    week: tuple = EVERY_DAY
    hours: tuple = (0, 24)
    closed: tuple = ()
    backfill: int = 0
    """Messages sent in the first three days, on top of the rest."""


FEEDS = {
    "2,500 a year, day and night": Feed(2500),
    "2,500 a year, weekdays 07:00 to 17:00": Feed(2500, WEEKDAYS, (7, 17)),
    "the same, shut on nine public holidays": Feed(2500, WEEKDAYS, (7, 17), HOLIDAYS),
    "2,500 a year, weekends at a tenth": Feed(2500, (1, 1, 1, 1, 1, 0.1, 0.1), (6, 22)),
    "250 a year, weekdays 07:00 to 17:00": Feed(250, WEEKDAYS, (7, 17)),
    "50 a year": Feed(50),
    "50 a year, after a three-day backfill": Feed(50, backfill=500),
    "one batch every Monday": Feed(500, (1, 0, 0, 0, 0, 0, 0), (2, 3)),
}


def arrivals_of(feed, days, rng):
    """A Poisson process within the working hours; only an hour's last arrival is kept."""
    rates = np.resize(feed.week, days) / np.mean(feed.week) * feed.a_year / 365
    rates[[day for day in feed.closed if day < days]] = 0
    on_day = np.repeat(np.arange(days), rng.poisson(rates))
    hours = on_day * 24 + rng.uniform(*feed.hours, len(on_day))
    last_of_hour = {int(at): at for at in sorted([*hours, *rng.uniform(0, 72, feed.backfill)])}
    return [(MONDAY + timedelta(hours=at)).astimezone(UTC) for at in last_of_hour.values()]


def warns(arrivals, now):
    # A gap of under a day is never judged, and leaving those out keeps this quick.
    known = arrivals[: bisect(arrivals, now)]
    is_gap = known and now - known[-1] > timedelta(hours=23)
    return bool(is_gap and silence_of(known, now, ZONE).is_improbable)


def mornings(first, last):
    return (MONDAY + timedelta(days=day, hours=6) for day in range(first, last))


def false_warnings_a_year(feed, years, rng):
    """Gaps warned of in a healthy feed's first year."""
    gaps = 0
    for _ in range(years):
        arrivals = arrivals_of(feed, 365, rng)
        gaps += len({bisect(arrivals, now) for now in mornings(0, 365) if warns(arrivals, now)})
    return gaps / years


def days_to_notice(feed, rng):
    """From a break, at any time of the week after 16 weeks, to the first digest that reports it."""
    broken_at = MONDAY + timedelta(days=112 + rng.uniform(0, 7))
    arrivals = [at for at in arrivals_of(feed._replace(closed=()), 119, rng) if at < broken_at]
    noticed = next((now for now in mornings(112, 480) if warns(arrivals, now)), None)
    return (noticed - broken_at) / timedelta(days=1) if noticed else np.inf


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for name, simulated in FEEDS.items():
        rate = false_warnings_a_year(simulated, 200, generator)
        delay = np.median([days_to_notice(simulated, generator) for _ in range(200)])
        print(f"| {name} | {rate:.2f} | {delay:.0f} |")
