"""How rows are judged after a person has closed an alarm.

A closing covers the events that were stored by then. Those open no other alarm, and a later
row is judged only by the tests that stop short of them. Stored rows do not change.
"""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta

from app.eip.chance import ALARM_LOOKBACK
from app.screening.levels import level_of
from app.screening.scorer import Row, Stream, chance_by_first_tests

CoveredEvents = Mapping[int, datetime]
"""The time of each covered event, by its id."""


def judged_rows(
    rows: Sequence[Row],
    stream: Stream,
    covered: CoveredEvents,
    carried: Collection[int] = (),
    first: int = 0,
) -> Sequence[Row]:
    """The consecutive `rows` from place `first` on, as an episode sees them.

    Flagged rows of covered events are left out. A join shuffles two assets' events together, so a
    `carried` event's tests may pass over covered events to reach its own earlier ones.
    """
    if not covered:
        return rows[first:]
    is_covered = _covered_rows(rows, covered, stream.rules.merge_hours)
    judged = []
    for place, row in enumerate(rows[first:], first):
        if row.level == "normal":
            judged.append(row)
        elif not is_covered[place]:
            reach = slice(max(place + 1 - ALARM_LOOKBACK, 0), place + 1)
            back = is_covered[reach][::-1][: len(row.p)]
            tests = [*back, True].index(True)
            if row.event_id in carried:
                tests = len(back) - back[::-1].index(False)
            judged.append(row if tests == len(back) else _by_first(tests, rows[reach], stream))
    return judged


def _covered_rows(rows: Sequence[Row], covered: CoveredEvents, merge_hours: float) -> list[bool]:
    """A row is covered with its own event, or with an order that merges into it."""
    is_covered = [row.event_id in covered for row in rows]
    times, with_rows = [row.at for row in rows], {row.event_id for row in rows}
    # An order that has only a date merges with any other of that day.
    window = timedelta(days=1, hours=merge_hours)
    for event_id, at in covered.items():
        place = bisect_right(times, at) - 1
        if event_id not in with_rows and place >= 0 and at - times[place] < window:
            is_covered[place] = True
    return is_covered


def _by_first(tests: int, rows: Sequence[Row], stream: Stream) -> Row:
    """The last of these rows, by its first tests alone. It never comes out worse than stored."""
    row, baselines = rows[-1], stream.baselines()
    chance = chance_by_first_tests(rows, baselines, stream.rules, tests)
    chance = None if chance is None or row.chance is None else max(chance, row.chance)
    row = row._replace(p=row.p[:tests], chance=chance)
    span = sum(each.interval for each in rows[-row.burst :])
    return row._replace(span=span, level=level_of(min(row.p), chance, stream.rules))
