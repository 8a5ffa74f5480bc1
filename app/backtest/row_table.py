"""A history's rows as columns, each row beside what came before and after it."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from app.backtest.history import Asset, History
from app.domain.dates import instant_of
from app.domain.settings import DAYS, Baseline
from app.eip.arrays import Floats
from app.screening.exposure import days_between, in_days
from app.screening.intervals import Step
from app.screening.scorer import Row, Stream, score_streams

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

EARLY_SHARE = 0.25
"""A failure is early when it comes within this share of the mean."""
BASELINES: tuple[Baseline, ...] = get_args(Baseline)
_STREAMS_AT_ONCE = 500


class RowTable(NamedTuple):
    """The streams lie end to end, each oldest first. NaN stands for what is not known."""

    stream: Floats
    """The place of the row's asset among those given."""
    of_mode: Floats
    """1 where the stream is that of a failure mode, and 0 where it is a whole asset's."""
    position: Floats
    event_id: Floats
    day: Floats
    interval: Floats
    mean: Floats
    baseline: Floats
    """Its place in `BASELINES`."""
    chance: Floats
    prior: Floats
    least_p: Floats
    alarm_chance: Floats
    watch_p: Floats
    least_chance: Floats
    most_chance: Floats
    """The plant's `alarm_chance` moves the row's threshold only between these two."""
    days_since_last: Floats
    days_for_three: Floats
    """From the last failure but one to this one."""
    next_share: Floats
    """The next interval over the row's mean; infinite where no failure came."""
    watched_days: Floats
    """How long the record must go on, to show whether the next failure came early."""
    record_end: Floats
    """Where the asset's record ends, or the reset that follows the row."""
    cost: Floats

    def where(self, chosen: Flags) -> "RowTable":
        return RowTable(*(column[chosen] for column in self))

    def of_whole_assets(self) -> "RowTable":
        return self.where(self.of_mode == 0)

    def alarms(self, plant_chance: float | None = None) -> Flags:
        """The rows at `alarm`, as set or with this as the plant's `alarm_chance`."""
        threshold = self.alarm_chance
        if plant_chance is not None:
            threshold = np.clip(plant_chance, self.least_chance, self.most_chance)
        return self.chance * self.prior <= threshold

    def suspects(self) -> Flags:
        """The rows that are at `watch`, if they are not at `alarm`."""
        return np.fmin(self.least_p, self.chance) * self.prior <= self.watch_p


def tabulate(history: History, assets: Iterable[Asset]) -> RowTable:
    """Score these streams, which are the history's own or stand-ins for them."""
    return tabulate_from(history, assets, -math.inf)[0]


def tabulate_from(history: History, assets: Iterable[Asset], start: float) -> tuple[RowTable, int]:
    """The rows from the day `start` on, and how many there are in all."""
    # It grows in place, where joining blocks at the end would take twice the memory.
    values, count, numbered = array("d"), 0, enumerate(assets)
    while chunk := list(islice(numbered, _STREAMS_AT_ONCE)):
        scored = score_streams([asset.stream for _, asset in chunk])
        lines = [
            (number, *line)
            for (number, asset), rows in zip(chunk, scored, strict=True)
            for line in _lines(history, asset, rows)
        ]
        block = np.array(lines, dtype=np.float64).reshape(-1, len(RowTable._fields))
        values.frombytes(block[RowTable(*block.T).day >= start].tobytes())
        count += len(block)
    return RowTable(*np.asarray(values).reshape(-1, len(RowTable._fields)).T), count


def usage_a_day(stream: Stream, counted: Sequence[Step]) -> float | None:
    """The asset's exposure in an ordinary day, where that can be told."""
    if stream.rules.unit == DAYS:
        return 1.0
    measured = [
        pair for pair in pairwise(counted) if pair[1].role == "row" and not pair[1].restarts
    ]
    days = sum(days_between(last.event, step.event, stream.zone) for last, step in measured)
    return sum(step.interval for _, step in measured) / days if days else stream.rules.usage_per_day


def _lines(history: History, asset: Asset, rows: Sequence[Row]) -> Iterator[tuple[float, ...]]:
    if not rows:
        return
    stream, rules = asset.stream, asset.stream.rules
    counted, costs = _counted_with_costs(history, stream)
    pace = usage_a_day(stream, counted) or math.nan
    resets = [in_days(instant_of(reset, stream.zone)) for reset in rules.resets]
    end = history.end_of(stream)
    places = (place for place, step in enumerate(counted) if step.role == "row")
    for row, place in zip(rows, places, strict=True):
        day = in_days(row.at)
        yield (
            *(bool(asset.mode), row.position, row.event_id, day, row.interval, row.mean),
            BASELINES.index(row.baseline),
            *(math.nan if row.chance is None else row.chance, rules.prior, min(row.p)),
            *(rules.alarm_chance, rules.watch_p, *history.chance_ranges[asset.id]),
            _days_back(stream, counted, place, 1),
            _days_back(stream, counted, place, 2),
            _next_interval(counted, place) / row.mean,
            EARLY_SHARE * row.mean / pace,
            min([end, *(reset for reset in resets if reset > day)]) if resets else end,
            costs[place],
        )


def _counted_with_costs(history: History, stream: Stream) -> tuple[list[Step], list[float]]:
    """A failure costs what all the orders that were merged into it cost."""
    counted: list[Step] = []
    costs: list[float] = []
    for step in stream.steps():
        cost = history.costs.get(step.event.id, 0.0)
        if step.role == "merged":
            costs[-1] += cost
        elif step.role != "before_service":
            counted.append(step)
            costs.append(cost)
    return counted, costs


def _days_back(stream: Stream, counted: Sequence[Step], place: int, back: int) -> float:
    if place < back or counted[place].restarts or counted[place - back + 1].restarts:
        return math.nan
    return days_between(counted[place - back].event, counted[place].event, stream.zone)


def _next_interval(counted: Sequence[Step], place: int) -> float:
    if place + 1 == len(counted) or counted[place + 1].restarts:
        return math.inf
    return counted[place + 1].interval or math.nan
