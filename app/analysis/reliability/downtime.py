"""When an asset was down, from the start and the hours that its orders state.

Time that two orders share counts once. An order with only a date may have begun at any hour of
that day, so it takes the first hours that are free and may run into the next day. It overlaps
another order only where it could not have fitted in.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from app.analysis.reliability.stretches import Stretch, merged
from app.screening.exposure import SECONDS_A_DAY

# Whole microseconds, so that orders laid end to end leave no gap from rounding.
_HOUR = 3_600_000_000
_DAY = 24 * _HOUR


class Failure(NamedTuple):
    """An order, cut down to what is summed."""

    at: float
    """In days, as `exposure.in_days` counts them. With no time of day, the start of its day."""
    has_time: bool
    asset_id: str
    mode: str | None
    cost: float | None
    downtime_hours: float | None


def outages_of(failures: Iterable[Failure]) -> list[Stretch]:
    """The stretches in which one asset was down, in order."""
    certain, untimed = [], []
    for each in failures:
        if each.downtime_hours:
            start, length = round(each.at * _DAY), round(each.downtime_hours * _HOUR)
            # Whatever its hour, it had begun by the end of its day.
            certain.append((start if each.has_time else start + _DAY, start + length))
            if not each.has_time:
                untimed.append((start, length))
    down = merged(certain)
    if untimed:
        down = merged(down + _fitted_between(down, sorted(untimed)))
    return [(start / _DAY, end / _DAY) for start, end in down]


def count_stops(failures: Iterable[Failure]) -> int:
    """Orders on one asset are one stop if they overlap, whatever the hour of those with no time."""
    orders = sorted(
        # Its latest start and its earliest end, in whole seconds so that touching is no overlap.
        (
            each.asset_id,
            round((each.at + (not each.has_time)) * SECONDS_A_DAY),
            round((each.at + each.downtime_hours / 24) * SECONDS_A_DAY),
        )
        for each in failures
        if each.downtime_hours
    )
    stops, stopped, since, until = 0, None, 0, 0
    for asset_id, start, end in orders:
        if asset_id != stopped or start >= until:
            stops, stopped, since, until = stops + 1, asset_id, start, end
        elif end > since:
            until = max(until, end)
        else:
            # It has only a date, and may have been over before this stop began.
            stops += 1
    return stops


def _fitted_between(
    certain: list[tuple[int, int]], untimed: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Place the first 24 hours of each order that has only a date. The rest is in `certain`."""
    fitted, index, free_from = [], 0, untimed[0][0]
    for day, length in untimed:
        free_from, left, latest = max(free_from, day), min(length, _DAY), day + _DAY + length
        while left and free_from < latest:
            busy_from = certain[index][0] if index < len(certain) else inf
            if busy_from <= free_from:
                free_from, index = max(free_from, certain[index][1]), index + 1
                continue
            until = int(min(free_from + left, busy_from, latest))
            fitted.append((free_from, until))
            left, free_from = left - (until - free_from), until
    return fitted
