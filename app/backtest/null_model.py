"""What chance alone would give: the same assets, with their failures dealt out again at random.

Given its first failure and its count, a Poisson process puts the others anywhere in the rest of the
record with equal likelihood. Scoring such copies takes in what a formula would miss: the merge
window, whole days, short histories and the way in which rows run together into episodes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from app.backtest.history import Asset, History
from app.backtest.row_table import usage_a_day
from app.screening.exposure import SECONDS_A_DAY, Event, exposure_of_asset, in_days
from app.screening.record_span import DAYS_A_YEAR, RecordSpan
from app.screening.scorer import Stream

_ROWS_WANTED, _MOST_COPIES = 20_000, 40
_SEED = 0
# A healthy asset with this many failures is silent for ten of its means about 1 time in 800.
_FEWEST_TO_TELL_SILENCE, _SILENT_MEANS = 10, 10.0


def copies_needed(rows: int) -> int:
    """Enough to show about 200 alarms at the default threshold."""
    return min(math.ceil(_ROWS_WANTED / max(rows, 1)), _MOST_COPIES)


def steady_copies(history: History, copies: int) -> Iterator[Asset]:
    random = np.random.default_rng(_SEED)
    for asset in history.screened:
        counted = asset.stream.counted_steps()
        if not counted:
            continue
        rules = replace(asset.stream.rules, usage_per_day=usage_a_day(asset.stream, counted))
        steady = replace(asset.stream, rules=rules, exposure=exposure_of_asset(rules, history.zone))
        events = [step.event for step in counted]
        for _ in range(copies):
            dealt = _dealt_again(history, steady, events, random)
            yield asset._replace(stream=replace(steady, events=dealt))


def has_gone_silent(span: RecordSpan, end: float, events: Sequence[Event]) -> bool:
    """Whether the asset was more likely retired, with no date given, than lucky."""
    if len(events) < _FEWEST_TO_TELL_SILENCE:
        return False
    first, last = in_days(events[0].at), in_days(events[-1].at)
    mean = float(span.days_between(first, last)) / (len(events) - 1)
    silence = span.days_between(last, end)
    return bool(silence > max(_SILENT_MEANS * mean, DAYS_A_YEAR))


def _dealt_again(
    history: History, stream: Stream, events: Sequence[Event], random: np.random.Generator
) -> list[Event]:
    """Like the real ones, the new events lie a merge window apart, and on whole days or not."""
    first, count = events[0]._replace(meter=None), len(events) - 1
    if not count:
        return [first]
    start, end = in_days(first.at), in_days(events[-1].at)
    if not has_gone_silent(history.span, history.end_of(stream), events):
        end = max(end, history.end_of(stream))
    has_time = all(event.has_time for event in events)
    ticks_a_day = SECONDS_A_DAY if has_time else 1
    closed = max(math.ceil(stream.rules.merge_hours / 24 * ticks_a_day), 1) - 1
    ticks = round(float(history.span.days_between(start, end)) * ticks_a_day) - count * closed
    chosen = np.sort(random.choice(max(ticks, count), count, replace=False, shuffle=False))
    kept_days = (chosen + 1 + closed * np.arange(1, count + 1)) / ticks_a_day
    # Noon keeps a whole day on its date when the clocks change.
    days = history.span.after(start, kept_days) - start + (0.0 if first.has_time else 0.5)
    return [first, *(Event(first.at + timedelta(d), has_time=has_time) for d in days.tolist())]
