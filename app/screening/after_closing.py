"""How rows are judged after a person has closed an alarm.

A closing covers the events that were stored by then. Those open no other alarm, and a later
row is judged only by the tests that stop short of them. Orders that were entered late lie between
covered ones, so they are also tested as if those were not there. Stored rows do not change.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from app.domain.dates import day_of
from app.eip.chance import ALARM_LOOKBACK
from app.screening.levels import level_of
from app.screening.scorer import Row, Stream, chance_by_first_tests, wide_cells

ROWS_LOOKED_AT = 30
"""How many rows back a row's tests look for events that no closing covers."""
CoveredEvents = Mapping[int, datetime]
"""The time of each covered event, by its id."""


def judged_rows(
    rows: Sequence[Row],
    stream: Stream,
    covered: CoveredEvents,
    first: int = 0,
) -> Sequence[Row]:
    """The consecutive `rows` from place `first` on, as an episode sees them.

    Flagged rows of covered events are left out.
    """
    if not covered:
        return rows[first:]
    is_covered = _covered_rows(rows, covered, stream)
    judged = []
    for place, row in enumerate(rows[first:], first):
        if row.level == "normal":
            judged.append(row)
        elif not is_covered[place]:
            reach = slice(max(place + 1 - min(row.n, ROWS_LOOKED_AT), 0), place + 1)
            judged.append(_judged(rows[reach], is_covered[reach], stream))
    return judged


def _judged(rows: Sequence[Row], is_covered: Sequence[bool], stream: Stream) -> Row:
    """The last of these rows, which is not covered, by the stronger of its two sets of tests."""
    row, tests = rows[-1], [*is_covered[::-1], True].index(True)
    if tests >= min(len(row.p), len(rows)):
        return row
    found = [_by_cells(row.p[:tests], rows, stream)]
    if len(uncovered := _without_covered(rows, is_covered)) > tests:
        cells = wide_cells(uncovered, stream.baselines(), ALARM_LOOKBACK)[-1]
        found.append(_by_cells(tuple(cells), uncovered, stream))
    return min(
        found, key=lambda each: (each.level != "alarm", each.level == "normal", each.chance or 1)
    )


def _without_covered(rows: Sequence[Row], is_covered: Sequence[bool]) -> list[Row]:
    """The newest uncovered rows, each with its interval from the uncovered one before it."""
    uncovered: list[Row] = []
    for row in (row for row, covered in zip(rows, is_covered, strict=True) if not covered):
        interval = row.total - uncovered[-1].total if uncovered else row.interval
        uncovered.append(row._replace(interval=interval))
    return uncovered[-ALARM_LOOKBACK:]


def _covered_rows(rows: Sequence[Row], covered: CoveredEvents, stream: Stream) -> list[bool]:
    """A row is covered with its own event, or with an order that merges into it."""
    is_covered = [row.event_id in covered for row in rows]
    times, with_rows = [row.at for row in rows], {row.event_id for row in rows}
    for event_id, at in covered.items():
        place = bisect_right(times, at) - 1
        if event_id not in with_rows and place >= 0 and _merges(times[place], at, stream):
            is_covered[place] = True
    return is_covered


def _merges(first: datetime, second: datetime, stream: Stream) -> bool:
    """By the clock, or by the calendar, since either order may have only a date."""
    days = day_of(second, stream.zone) - day_of(first, stream.zone)
    return not days or min(second - first, days) < timedelta(hours=stream.rules.merge_hours)


def _by_cells(cells: tuple[float, ...], rows: Sequence[Row], stream: Stream) -> Row:
    """The last of these rows, by these tests alone. It never comes out worse than stored."""
    row = rows[-1]
    chance = chance_by_first_tests(rows, stream.baselines(), stream.rules, len(cells))
    chance = None if chance is None or row.chance is None else max(chance, row.chance)
    row = row._replace(p=cells, chance=chance)
    span = sum(each.interval for each in rows[-row.burst :])
    return row._replace(span=span, level=level_of(min(row.p), chance, stream.rules))
