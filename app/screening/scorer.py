"""The one scorer: streams of events in, rows out. Many streams are scored in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.settings import Baseline, Rules
from app.eip.arrays import Floats
from app.eip.chance import ALARM_LOOKBACK, chance_against_own, chance_against_peer
from app.eip.laplace import laplace_p
from app.eip.p_values import averaged_means, p_values
from app.screening.baselines import Baselines, PeerFit
from app.screening.exposure import Event, Exposure
from app.screening.intervals import Step, walk
from app.screening.levels import Level, level_of

_BLOCK_ROWS = 4096  # Keeps the working arrays inside the processor's cache.


class Row(NamedTuple):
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
    """Rows that stand already: at least the last five, where there are so many."""

    def steps(self) -> Iterator[Step]:
        events = iter(self.events)
        last_counted = next(events) if self.earlier else None
        return walk(events, self.rules, self.zone, self.exposure, last_counted)


@dataclass(slots=True)
class _Batch:
    """The intervals of many streams, end to end, and the rows to be scored among them."""

    intervals: list[float] = field(default_factory=list)
    peer_means: list[float] = field(default_factory=list)
    heads: list[tuple[Any, ...]] = field(default_factory=list)
    """Each row's fields before `mean`, which are known before the arrays are worked."""
    rules: list[Rules] = field(default_factory=list)
    figures: list[tuple[float, ...]] = field(default_factory=list)

    def add_earlier(self, rows: Sequence[Row], baselines: Baselines) -> None:
        self.intervals += [row.interval for row in rows]
        self.peer_means += [baselines.peer_mean_of(baselines.at(row.at)) for row in rows]

    def add(self, stream: Stream) -> int:
        """Add a stream, and return its number of new rows."""
        baselines = Baselines(stream.rules, stream.zone, stream.fits)
        self.add_earlier(stream.earlier, baselines)
        position, n, total, sum_of_totals = 0, 0, 0.0, 0.0
        if stream.earlier:
            last = stream.earlier[-1]
            position, n, total, sum_of_totals = (
                last.position,
                last.n,
                last.total,
                last.sum_of_totals,
            )
        first_position = position
        for event, role, interval, estimated, restarts, _ in stream.steps():
            if restarts:
                n, total, sum_of_totals = 0, 0.0, 0.0
            if role != "row":
                continue
            in_force = baselines.at(event.at)
            position, n, total = position + 1, n + 1, total + interval
            self.figures.append((len(self.intervals), n, total, sum_of_totals, *in_force[1:]))
            sum_of_totals += total
            self.intervals.append(interval)
            self.peer_means.append(baselines.peer_mean_of(in_force))
            known = (position, n, event.id, event.at, event.has_time, interval, estimated)
            self.heads.append((*known, in_force.baseline, total, sum_of_totals))
        self.rules += [stream.rules] * (position - first_position)
        return position - first_position

    def rows(self) -> Iterator[Row]:
        intervals, peer_means = np.array(self.intervals), np.array(self.peer_means)
        for start in range(0, len(self.heads), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            results = _work_arrays(np.array(self.figures[block]), intervals, peer_means)
            for head, rules, mean, cells, chance, trend, span in zip(
                self.heads[block], self.rules[block], *results, strict=True
            ):
                _, n, *_ = head
                p = tuple(cells[:n])
                chance = None if chance != chance else chance
                trend = None if trend != trend else trend
                level = level_of(min(p), chance, rules)
                yield Row._make((*head, mean, p, chance, trend, span, level))


def score_streams(streams: Sequence[Stream]) -> list[list[Row]]:
    """Return each stream's rows after its `earlier` ones."""
    batch = _Batch()
    counts = [batch.add(stream) for stream in streams]
    rows = batch.rows()
    return [list(islice(rows, count)) for count in counts]


def score_stream(stream: Stream) -> list[Row]:
    return score_streams([stream])[0]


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
    back = np.arange(lookback)
    picked = values.take(ends.astype(np.intp)[:, None] - back, mode="clip")
    return np.where(back < reach[:, None], picked, np.nan)


def _work_arrays(figures: Floats, intervals: Floats, peer_means: Floats) -> list[list[Any]]:
    """Return the columns mean, cells, chance, Laplace p and span."""
    ends, n, total, earlier_totals, peer_mean, peer_events, peer_exposure = figures.T
    windows = _windows(intervals, ends, n, ALARM_LOOKBACK)
    events, exposure = peer_events + n, peer_exposure + total
    peer = peer_mean > 0
    own = ~peer
    mean = np.where(peer, peer_mean, exposure / events)
    means, chance = mean[:, None].repeat(ALARM_LOOKBACK, axis=1), np.empty(len(n))
    if peer.any():
        mean_windows = _windows(peer_means, ends[peer], n[peer], ALARM_LOOKBACK)
        means[peer] = averaged_means(mean_windows)
        chance[peer] = chance_against_peer(windows[peer], mean_windows)
    if own.any():
        chance[own] = chance_against_own(windows[own], events[own], exposure[own])
    cells = p_values(windows, means)
    span = windows.cumsum(axis=1)[np.arange(len(n)), np.fmin(cells, 2.0).argmin(axis=1)]
    trend = laplace_p(n, earlier_totals, total)
    return [column.tolist() for column in (mean, cells, chance, trend, span)]
