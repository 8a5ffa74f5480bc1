"""A cluster's set over time: its months, and the same stretch a year before."""

from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from app.screening.clusters.sets import REPEAT_DAYS, Failure
from app.store import clusters
from app.workflows.clusters.descriptions import ClusterDescription
from app.workflows.service import Transaction

_YEAR = timedelta(days=365)


class Month(NamedTuple):
    first: date
    in_stretch: int
    """The failures that the cluster's summary counts."""
    others: int


class SetHistory(NamedTuple):
    months: list[Month]
    last_year: int
    """Failures in the same days a year before."""
    days_since: int
    since_then: int
    """Failures in the `days_since` the stretch."""
    not_counted: int
    """Orders in the stretch that are quick repeats, on assets not watched, or already closed."""


def history_of_set(transaction: Transaction, described: ClusterDescription) -> SetHistory:
    """From two years before the stretch to a year after it, or to today."""
    rise = described.rise
    first = (rise.since - 2 * _YEAR).replace(day=1)
    last = min(transaction.today, rise.until + _YEAR)
    orders = clusters.failures_between(
        transaction.connection, transaction.zone, first - timedelta(REPEAT_DAYS), last, rise.key
    )
    named = set(rise.event_ids)
    failures = [each for each in _without_repeats(orders) if each.day >= first]
    counts = Counter((each.day.replace(day=1), each.id in named) for each in failures)
    starts = sorted({(first + timedelta(n)).replace(day=1) for n in range((last - first).days + 1)})
    # A record that begins later has no calm months before it.
    shown = [start for start in starts if counts and start >= min(counts)[0]]
    return SetHistory(
        [Month(start, counts[start, True], counts[start, False]) for start in shown],
        sum(rise.since <= each.day + _YEAR <= rise.until for each in failures),
        (last - rise.until).days,
        sum(each.day > rise.until for each in failures),
        sum(rise.since <= each.day <= rise.until and each.id not in named for each in orders),
    )


def _without_repeats(orders: list[Failure]) -> list[Failure]:
    last: dict[str, date] = {}
    failures = []
    for order in sorted(orders, key=lambda each: (each.day, each.id)):
        if (order.day - last.get(order.asset_id, date.min)).days > REPEAT_DAYS:
            failures.append(order)
        last[order.asset_id] = order.day
    return failures
