"""What a reader should know before trusting a review's sums."""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import pairwise

from app.analysis.reliability.missing_time import missing_in_part, mostly_down
from app.analysis.reliability.stretches import Stretch, merged, without
from app.analysis.review_period import Period, month_of
from app.wording.numbers import counted
from app.workflows.review.record import Record
from app.workflows.review.shapes import Review

_MOST_GAPS_NAMED = 3


def notes_on(review: Review, record: Record, newest: date | None, today: date) -> list[str]:
    """`newest` is the day of the last order that is no stray."""
    if not (span := record.span):
        return ["No failure is recorded yet."]
    failures = record.tally.within(record.stretch_of(review.period)).failures
    stated = {
        "A cost": sum(each.cost is not None for each in failures),
        "Downtime": sum(each.downtime_hours is not None for each in failures),
    }
    notes = [
        f"{what} is stated on {count:,} of the {counted(review.failures, 'order')}."
        for what, count in stated.items()
        if 0 < count < review.failures
    ]
    if span.first > review.before.last_day:
        notes.append(f"The failures begin on {span.first}, so there is no period to compare with.")
    elif month_of(span.first).first > review.before.first_day:
        notes.append(f"The failures begin on {span.first}, part way into the period before.")
    missing = _missing(record)
    notes += _on_gaps(record, missing, Period(review.before.first_day, review.last_day))
    is_old = review.last_day < month_of(today, -1).first
    if newest and is_old and month_of(review.last_day).first <= newest < review.last_day:
        notes.append(f"The failures stop on {newest}, so the last month may not be whole.")
    elif record.day_at(missing[-1][0]) <= min(review.last_day, today):
        notes.append(f"No failure is recorded after {span.last}.")
    if review.last_day > today:
        notes.append("The period is not over yet.")
    if newest != span.last:
        notes.append(f"A few stray orders come later, the last on {span.last}.")
    if not review.overall.is_comparable and span.first <= review.before.last_day:
        notes.append("The record does not cover both periods alike, so they are not compared.")
    return notes


def _missing(record: Record) -> list[Stretch]:
    """The first is the time before the record, and the last is the time after it."""
    its_own = missing_in_part([each.at for each in record.tally.failures], record.covered)
    return merged(record.missing + its_own)


def _on_gaps(record: Record, missing: list[Stretch], both: Period) -> list[str]:
    start, end = record.stretch_of(both)
    gaps = [
        f"between {record.day_at(since)} and {record.day_at(until)}"
        for since, until in _silences(record, missing)
        if since < end and start < until
    ]
    if len(gaps) > _MOST_GAPS_NAMED:
        gaps[_MOST_GAPS_NAMED:] = [f"in {counted(len(gaps) - _MOST_GAPS_NAMED, 'more gap')}"]
    text = f"No failure is recorded {', or '.join(gaps)}. That time counts as missing, not sound."
    return [text] if gaps else []


def _silences(record: Record, missing: list[Stretch]) -> list[Stretch]:
    """The missing time from the first failure to the last, cut at any failure within it."""
    times = [each.at for each in record.tally.failures]
    down = mostly_down(record.tally.outages, len(record.assets)) if record.tally.outages else []
    found = []
    for since, until in missing:
        inside = times[bisect_right(times, since) : bisect_left(times, until)]
        for gap in pairwise([since, *inside, until]):
            if times[0] <= gap[0] and gap[1] <= times[-1]:
                found += without(gap, down)
    return [(since, until) for since, until in found if until - since > 1]
