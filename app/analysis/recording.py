"""How finely a stream's intervals could be recorded, which the test for wear-out allows for."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.eip.arrays import Floats
from app.screening.exposure import SECONDS_A_DAY, Calendar, Meter
from app.screening.scorer import Row, Stream


class Recording(NamedTuple):
    """For each interval, in the stream's unit."""

    shortest: Floats
    """Anything shorter would have been merged."""
    step: Floats
    """A day between dates. Between times, the hour or minute to which they all seem rounded."""


def recording_of(rows: Sequence[Row], stream: Stream) -> Recording:
    if len(rows) < 2 or not isinstance(stream.exposure, Calendar | Meter):
        return Recording(np.zeros(len(rows)), np.zeros(len(rows)))
    pairs = list(pairwise(rows))
    seconds = [round((row.at - last.at).total_seconds()) for last, row in pairs]
    timed = [last.has_time and row.has_time for last, row in pairs]
    tick = math.gcd(SECONDS_A_DAY, *(gap for gap, its in zip(seconds, timed, strict=True) if its))
    steps = np.where([timed[0], *timed], tick, SECONDS_A_DAY)
    shortest = steps * np.maximum(np.ceil(stream.rules.merge_hours * 3600 / steps), 1)
    pace = 1 / SECONDS_A_DAY
    if isinstance(stream.exposure, Meter):
        pace = sum(row.interval for row in rows[1:]) / max(sum(seconds), 1)
    return Recording(shortest * pace, steps * pace)
