"""The time for which orders are missing, which must not pass for time without a failure."""

from collections.abc import Sequence
from math import inf

import numpy as np

from app.analysis.reliability.stretches import Stretch, merged
from app.analysis.reliability.tally import Outage
from app.eip.arrays import Floats
from app.screening.record_span import (
    FEWEST_FOR_A_MEMBER,
    FEWEST_FOR_A_RECORD,
    longest_quiet,
    usual_gap,
)

_WEEK, _MONTH = 7.0, 28.0
# A month's export is easily left out, so a gap of a month needs less evidence: four times the gap
# that nine in ten stay under, which luck passes once in 10,000.
_SHARE_FOR_A_MONTH = 0.4
_BUSY_SHARE_OF_DAYS = 0.25
_MOST_TIMES_THE_USUAL = 10.0


def missing_in_plant(times: Sequence[float], covered: Stretch) -> list[Stretch]:
    """All outside `covered`, and each gap between the plant's orders that luck does not explain."""
    outside = [(-inf, covered[0]), (covered[1], inf)]
    if len(distinct := np.unique(times)) < FEWEST_FOR_A_RECORD:
        return outside
    longest = longest_quiet(distinct, _WEEK)
    longest = min(longest, max(_MONTH, _SHARE_FOR_A_MONTH * longest))
    return merged(outside + _gaps(distinct, covered, longest))


def missing_in_part(times: Sequence[float], covered: Stretch) -> list[Stretch]:
    """The same for a location or a group, whose orders may begin late or stop while others go on.

    Only a long silence counts, since a part of the plant may well have become sound.
    """
    if len(times) < FEWEST_FOR_A_MEMBER or len(distinct := np.unique(times)) < FEWEST_FOR_A_MEMBER:
        return []
    return _gaps(distinct, covered, longest_quiet(distinct, _MONTH))


def _longest_calm(times: Floats) -> float:
    """The longest gap that is natural where failures are few and come in bunches; 0 if busy.

    The short gaps within a bunch say nothing of the calm between bunches, so each week with a
    failure gives only its longest gap. Where that is usually a week, a calm may last a month. The
    rarer the bunches, the less is known of them, and the more times the usual gap is allowed.
    """
    if len(np.unique(np.floor(times))) >= _BUSY_SHARE_OF_DAYS * (times[-1] - times[0]):
        return 0.0
    _, week_starts = np.unique(times[:-1] // _WEEK, return_index=True)
    usual = usual_gap(np.maximum.reduceat(np.diff(times), week_starts))
    if usual <= _WEEK:
        return 0.0
    return min(_MONTH * (usual / _WEEK) ** 2, _MOST_TIMES_THE_USUAL * usual)


def _gaps(times: Floats, covered: Stretch, longest: float) -> list[Stretch]:
    edges = np.concatenate([covered[:1], times, covered[1:]])
    before = np.flatnonzero(np.diff(edges) > max(longest, _longest_calm(times)))
    return list(zip(edges[before].tolist(), edges[before + 1].tolist(), strict=True))


def mostly_down(outages: Sequence[Outage], assets: int) -> list[Stretch]:
    """When half of the assets or more were down. That explains a silence, so it is not missing."""
    steps = sorted(step for start, end, _ in outages for step in ((start, 1), (end, -1)))
    found, down, since = [], 0, 0.0
    for at, change in steps:
        if down and 2 * down >= assets:
            found.append((since, at))
        down, since = down + change, at
    return merged(found)
