"""When a record was being kept, judged from the times of its own events."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from app.eip.arrays import Floats
from app.screening.exposure import SECONDS_A_DAY

DAYS_A_YEAR = 365.25
# For events at random, ten times the gap that nine in ten stay under is passed once in 10¹⁰.
_USUAL_QUANTILE, _TIMES_THE_USUAL = 0.9, 10.0


def in_days(instant: datetime) -> float:
    return instant.timestamp() / SECONDS_A_DAY


class RecordSpan(NamedTuple):
    """Runs from the first event to an end, less any silence too long to be luck.

    A mistyped year, an export that stops, or a gap between two exports would otherwise count as
    years without a failure.
    """

    times: Floats
    kept: Floats
    """The days of record up to each of `times`."""

    @classmethod
    def of(cls, event_times: Floats, end: float, shortest_silence: float = 90.0) -> "RecordSpan":
        times = np.unique(np.append(event_times, end))
        gaps = np.diff(times)
        if gaps.size:
            usual = np.quantile(gaps, _USUAL_QUANTILE, method="lower")
            gaps[gaps > max(shortest_silence, _TIMES_THE_USUAL * usual)] = 0.0
        return cls(times, np.append(0.0, gaps.cumsum()))

    def days_between(self, starts: Floats | float, ends: Floats | float) -> Floats:
        kept_by_start, kept_by_end = (np.interp(t, self.times, self.kept) for t in (starts, ends))
        return np.asarray(kept_by_end - kept_by_start, np.float64)

    def after(self, start: float, days: Floats) -> Floats:
        """The times at which so many days of record have passed since `start`."""
        return np.interp(np.interp(start, self.times, self.kept) + days, self.kept, self.times)

    def silences(self) -> list[tuple[float, float]]:
        quiet = np.flatnonzero(np.diff(self.kept) == 0)
        return list(zip(self.times[quiet].tolist(), self.times[quiet + 1].tolist(), strict=True))
