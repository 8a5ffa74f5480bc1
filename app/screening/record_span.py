"""The span of time for which orders were recorded, judged from the gaps between them.

This is the one rule for when a member was watched, which rates, growth and peer fits share: while
its group's record was kept (`RecordSpan`), and while it was itself there to fail (`own_silences`).
"""

from typing import NamedTuple

import numpy as np

from app.domain.settings import Rules
from app.eip.arrays import Floats

DAYS_A_YEAR = 365.25
SHORTEST_SILENCE = 90.0
FEWEST_FOR_A_RECORD, FEWEST_FOR_A_MEMBER = 10, 20
"""Fewer events than these do not show what gap is usual."""
# For events at random, ten times the gap that nine in ten stay under is passed once in 10¹⁰.
_USUAL_QUANTILE, _TIMES_THE_USUAL = 0.9, 10.0


def longest_quiet(times: Floats, shortest_silence: float = SHORTEST_SILENCE) -> float:
    """The longest gap, in days, that luck explains among events at these times."""
    return max(shortest_silence, _TIMES_THE_USUAL * usual_gap(np.diff(np.unique(times))))


def usual_gap(gaps: Floats) -> float:
    """The gap that nine in ten stay under. For a few gaps, sorting is quicker than `quantile`."""
    return float(np.sort(gaps)[int(_USUAL_QUANTILE * (gaps.size - 1))]) if gaps.size else 0.0


def own_silences(times: Floats, rules: Rules, start: float, end: float) -> tuple[bool, bool]:
    """Whether a member's orders begin too long after `start`, and stop too long before `end`.

    A busy member with no order for over a year was most likely not there. A stated in-service or
    retirement date is believed instead.
    """
    if len(times) < FEWEST_FOR_A_MEMBER or max(times[0] - start, end - times[-1]) <= DAYS_A_YEAR:
        return False, False
    longest = longest_quiet(times, DAYS_A_YEAR)
    return (
        not rules.in_service_at and bool(times[0] - start > longest),
        not rules.retired_at and bool(end - times[-1] > longest),
    )


class RecordSpan(NamedTuple):
    """Runs from the first event to an end, less any silence too long to be luck.

    A mistyped year, an export that stops, or a gap between two exports would otherwise count as
    years without a failure.
    """

    times: Floats
    kept: Floats
    """The days of record up to each of `times`."""

    @classmethod
    def of(
        cls, event_times: Floats, end: float, shortest_silence: float = SHORTEST_SILENCE
    ) -> "RecordSpan":
        times = np.unique(np.append(event_times, end))
        gaps = np.diff(times)
        gaps[gaps > longest_quiet(times, shortest_silence)] = 0.0
        return cls(times, np.append(0.0, gaps.cumsum()))

    @property
    def kept_until(self) -> float:
        """The end, or the last event where only a silence follows it."""
        return float(self.times[self.kept.searchsorted(self.kept[-1])])

    def days_between(self, starts: Floats | float, ends: Floats | float) -> Floats:
        kept_by_start, kept_by_end = (np.interp(t, self.times, self.kept) for t in (starts, ends))
        return np.asarray(kept_by_end - kept_by_start, np.float64)

    def after(self, start: float, days: Floats) -> Floats:
        """The times at which so many days of record have passed since `start`."""
        return np.interp(np.interp(start, self.times, self.kept) + days, self.kept, self.times)

    def silences(self) -> list[tuple[float, float]]:
        quiet = np.flatnonzero(np.diff(self.kept) == 0)
        return list(zip(self.times[quiet].tolist(), self.times[quiet + 1].tolist(), strict=True))
