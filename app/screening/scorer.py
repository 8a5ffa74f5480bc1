"""The one scorer: streams of events in, rows out. Many streams are scored in one pass."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from operator import attrgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.settings import Baseline, Rules
from app.eip.arrays import Floats
from app.eip.chance import ALARM_LOOKBACK, chance_against_own, chance_against_peer
from app.eip.laplace import laplace_p
from app.eip.p_values import averaged_means, p_values
from app.screening.baselines import Baselines, InForce, PeerFit
from app.screening.exposure import Event, Exposure, Fleet
from app.screening.fleets import walk_fleet
from app.screening.intervals import Step, walk
from app.screening.levels import Level, level_of

# Enough for NumPy to pay, and few enough that a batch's working objects are soon freed.
_BATCH_ROWS = 500
_BLOCK_ROWS = 4096  # Keeps the working arrays inside the processor's cache.


class Row(NamedTuple):
    """One scored interval."""

    position: int
    """Counts the stream's rows from 1. Unlike `n`, it does not start again at a reset."""
    n: int
    event_id: int
    at: datetime
    has_time: bool
    interval: float
    estimated: bool
    baseline: Baseline
    total: float
    """Sₙ. With `sum_of_totals` (S₁ + … + Sₙ), it lets the next row be scored without history."""
    sum_of_totals: float
    mean: float
    p: tuple[float, ...]
    chance: float | None
    laplace_p: float | None
    span: float
    """The exposure behind the least cell."""
    level: Level

    @property
    def burst(self) -> int:
        """The number of intervals behind the least cell."""
        return self.p.index(min(self.p)) + 1


@dataclass(frozen=True, slots=True)
class Stream:
    rules: Rules
    zone: ZoneInfo
    exposure: Exposure
    events: Sequence[Event]
    """The events that count, sorted. With `earlier`, they start at its last row's event."""
    fits: Sequence[PeerFit] = ()
    earlier: Sequence[Row] = ()
    """Rows already scored, from which scoring resumes. It needs the last five."""
    lead_in: Sequence[Event] = ()
    """With `earlier`, a fleet's events just before `events`. Later orders may join these."""

    def steps(self) -> Iterator[Step]:
        last_counted = self.events[0] if self.earlier else None
        events = self.events[1:] if self.earlier else self.events
        if isinstance(self.exposure, Fleet):
            lead_in = [*self.lead_in, last_counted] if last_counted else []
            return walk_fleet(events, self.rules, self.exposure, last_counted, lead_in)
        return walk(events, self.rules, self.zone, self.exposure, last_counted)

    def counted_steps(self) -> list[Step]:
        return [step for step in self.steps() if step.counts]

    def baselines(self) -> Baselines:
        return Baselines(self.rules, self.zone, self.fits)


class _Unscored(NamedTuple):
    """What is known of a row before its tests are worked out."""

    step: Step
    rules: Rules
    in_force: InForce
    place: int
    """Where its interval is among the batch's."""
    position: int
    n: int
    total: float
    earlier_totals: float
    """S₁ + … + Sₙ₋₁."""


@dataclass(slots=True)
class _Batch:
    """The intervals of many streams, end to end, and the rows to be scored among them."""

    intervals: list[float] = field(default_factory=list)
    peer_means: list[float] = field(default_factory=list)
    unscored: list[_Unscored] = field(default_factory=list)

    def add_earlier(self, rows: Sequence[Row], baselines: Baselines) -> None:
        self.intervals += [row.interval for row in rows]
        self.peer_means += [baselines.peer_mean_of(baselines.at(row.at)) for row in rows]

    def add(self, stream: Stream) -> int:
        """Add a stream, and return its number of new rows."""
        baselines = stream.baselines()
        self.add_earlier(stream.earlier, baselines)
        position, n, total, totals = 0, 0, 0.0, 0.0
        if stream.earlier:
            last = stream.earlier[-1]
            position, n, total, totals = last.position, last.n, last.total, last.sum_of_totals
        first_position = position
        for step in stream.steps():
            if step.restarts:
                n, total, totals = 0, 0.0, 0.0
            if step.role != "row":
                continue
            in_force, place = baselines.at(step.event.at), len(self.intervals)
            position, n, total = position + 1, n + 1, total + step.interval
            self.unscored.append(
                _Unscored(step, stream.rules, in_force, place, position, n, total, totals)
            )
            totals += total
            self.intervals.append(step.interval)
            self.peer_means.append(baselines.peer_mean_of(in_force))
        return position - first_position

    def rows(self) -> Iterator[Row]:
        intervals, peer_means = np.array(self.intervals), np.array(self.peer_means)
        for start in range(0, len(self.unscored), _BLOCK_ROWS):
            yield from _score(self.unscored[start : start + _BLOCK_ROWS], intervals, peer_means)


def score_streams(streams: Sequence[Stream]) -> list[list[Row]]:
    """Return each stream's rows after its `earlier` ones."""
    scored: list[list[Row]] = []
    batch, counts = _Batch(), []
    for number, stream in enumerate(streams, 1):
        counts.append(batch.add(stream))
        if len(batch.unscored) >= _BATCH_ROWS or number == len(streams):
            rows = batch.rows()
            scored += [list(islice(rows, count)) for count in counts]
            batch, counts = _Batch(), []
    return scored


def score_stream(stream: Stream) -> list[Row]:
    return score_streams([stream])[0]


def chance_by_first_tests(
    rows: Sequence[Row], baselines: Baselines, rules: Rules, tests: int
) -> float | None:
    """The chance of the last of these consecutive rows, by only its first `tests` tests.

    Those tests look at its newest `tests` intervals, so `rows` must reach back that far.
    """
    row, speed_up = rows[-1], rules.alarm_test == "speed_up"
    batch = _Batch()
    batch.add_earlier(rows[::-1][: min(tests, len(row.p))], baselines)
    window = np.array([batch.intervals])
    if row.baseline == "peer":
        chances = chance_against_peer(window, np.array([batch.peer_means]), speed_up)
    else:
        in_force = baselines.at(row.at)
        events, exposure = in_force.peer_events + row.n, in_force.peer_exposure + row.total
        chances = chance_against_own(window, np.array([events]), np.array([exposure]), speed_up)
    return None if math.isnan(chances[0]) else float(chances[0])


def wide_cells(rows: Sequence[Row], baselines: Baselines, lookback: int) -> list[list[float]]:
    """Return p-v1 … p-v`lookback` for consecutive rows, as far back as those rows reach."""
    batch = _Batch()
    batch.add_earlier(rows, baselines)
    ends = np.arange(len(rows))
    reach = np.minimum([row.n for row in rows], ends + 1)
    means = np.array([row.mean for row in rows])[:, None].repeat(lookback, axis=1)
    peer = np.array([row.baseline == "peer" for row in rows], dtype=bool)
    means[peer] = averaged_means(_windows(np.array(batch.peer_means), ends, reach, lookback)[peer])
    cells = p_values(_windows(np.array(batch.intervals), ends, reach, lookback), means)
    return [row[:count] for row, count in zip(cells.tolist(), reach.astype(int), strict=True)]


def _windows(values: Floats, ends: np.ndarray, reach: np.ndarray, lookback: int) -> Floats:
    """For each end, the last `lookback` values, newest first, and NaN beyond its reach."""
    back = np.arange(lookback)
    picked = values.take(ends.astype(np.intp)[:, None] - back, mode="clip")
    return np.where(back < reach[:, None], picked, np.nan)


def _score(block: Sequence[_Unscored], intervals: Floats, peer_means: Floats) -> Iterator[Row]:
    def column(name: str) -> Floats:
        return np.fromiter(map(attrgetter(name), block), np.float64, len(block))

    ends, n, total, peer_mean = map(column, ("place", "n", "total", "in_force.peer_mean"))
    events, exposure = column("in_force.peer_events") + n, column("in_force.peer_exposure") + total
    windows = _windows(intervals, ends, n, ALARM_LOOKBACK)
    mean_windows = _windows(peer_means, ends, n, ALARM_LOOKBACK)
    peer = peer_mean > 0
    mean = np.where(peer, peer_mean, exposure / events)
    means, chance = mean[:, None].repeat(ALARM_LOOKBACK, axis=1), np.empty(len(n))
    means[peer] = averaged_means(mean_windows[peer])
    by_speed_up = np.array([each.rules.alarm_test == "speed_up" for each in block])
    for speed_up in set(by_speed_up.tolist()):
        if (at := peer & (by_speed_up == speed_up)).any():
            chance[at] = chance_against_peer(windows[at], mean_windows[at], speed_up)
        if (at := ~peer & (by_speed_up == speed_up)).any():
            chance[at] = chance_against_own(windows[at], events[at], exposure[at], speed_up)
    cells = p_values(windows, means)
    span = windows.cumsum(axis=1)[np.arange(len(n)), np.fmin(cells, 2.0).argmin(axis=1)]
    trend = laplace_p(n, column("earlier_totals"), total)
    return map(_row, block, *(each.tolist() for each in (mean, cells, chance, trend, span)))


def _row(
    known: _Unscored, mean: float, cells: list[float], chance: float, trend: float, span: float
) -> Row:
    event, p = known.step.event, tuple(cells[: known.n])
    its_chance = None if math.isnan(chance) else chance
    return Row(
        position=known.position,
        n=known.n,
        event_id=event.id,
        at=event.at,
        has_time=event.has_time,
        interval=known.step.interval,
        estimated=known.step.estimated,
        baseline=known.in_force.baseline,
        total=known.total,
        sum_of_totals=known.earlier_totals + known.total,
        mean=mean,
        p=p,
        chance=its_chance,
        laplace_p=None if math.isnan(trend) else trend,
        span=span,
        level=level_of(min(p), its_chance, known.rules),
    )
