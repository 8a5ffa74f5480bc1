"""Which figures changed between two periods by more than chance explains.

Failures, cost and hours down are tested alike. Null hypothesis: they come at one rate for each
asset-day in both periods. With sums k and b over exposures e and f, the tail of a rise is
I(e / (e + f); k/φ, b/φ + 1), the binomial test where φ = 1. The spread φ is the larger of

- Σw² / Σw, where w is what one asset had in one week, so that repeat orders or one dear order
  are one piece of evidence; and
- the variance of the weekly sums over their mean, which allows for what hits many assets at once.

MTBF changes with the rate of failures, and availability with that of hours down. MTTR has Welch's
test on the logarithms of the orders' hours.
"""

from collections import defaultdict
from collections.abc import Callable
from math import log, sqrt
from typing import Literal

import numpy as np
from scipy.special import betainc, stdtr

from app.analysis.reliability.downtime import Failure
from app.analysis.reliability.figures import Observed, can_compare_sums
from app.analysis.reliability.stretches import days_passed

Figure = Literal["failures", "cost", "downtime_hours", "mtbf", "mttr", "availability"]
Direction = Literal["worse", "better"]
Changes = dict[Figure, Direction]
CHANCE_OF_A_FALSE_MARK = 0.05
"""For a whole table, however many lines it has."""
# Of the four tests on a line, those of cost and hours largely repeat that of failures.
_TESTS_A_LINE = 3
_FEWEST_FAILURES = 5
_MOST_UNEVENLY_STATED = 0.15
_Amount = Callable[[Failure], float | None]
_Week = tuple[Failure, int]


def real_changes(now: Observed, before: Observed, lines: int) -> Changes:
    """`lines` is how many are compared in the same table. Uneven periods get no mark."""
    failures = len(now.tally.failures) + len(before.tally.failures)
    if failures < _FEWEST_FAILURES or not can_compare_sums(now, before):
        return {}
    limit = CHANCE_OF_A_FALSE_MARK / (2 * _TESTS_A_LINE * lines)
    test = _RateTest(now, before, limit)
    rate, cost = test.change_in(lambda _: 1.0), test.change_in(lambda each: each.cost)
    down = test.change_in(lambda each: each.downtime_hours)
    # Each with what the test found, and a figure of the period that rises as things get worse.
    found: dict[Figure, tuple[Direction | None, Callable[[Observed], float]]] = {
        "failures": (rate, lambda each: len(each.tally.failures)),
        "cost": (cost, lambda each: each.tally.cost or 0),
        "downtime_hours": (down, lambda each: each.tally.downtime_hours or 0),
        "mtbf": (rate if now.mtbf and before.mtbf else None, lambda each: -(each.mtbf or 0)),
        "mttr": (_change_in_repairs(now, before, limit), lambda each: each.mttr or 0),
        "availability": (down, lambda each: -(each.availability or 0)),
    }
    # A mark never points against the two numbers that stand beside it.
    return {
        figure: direction
        for figure, (direction, badness) in found.items()
        if direction and direction == _direction(badness(now) - badness(before))
    }


def _direction(rise: float) -> Direction | None:
    return "worse" if rise > 0 else "better" if rise < 0 else None


class _RateTest:
    def __init__(self, now: Observed, before: Observed, limit: float) -> None:
        self._limit = limit
        self._share = now.asset_days / (now.asset_days + before.asset_days)
        self._periods = [_in_weeks(now), _in_weeks(before)]

    def change_in(self, amount_of: _Amount) -> Direction | None:
        sums, stated, lumps, scatter, expected_scatter = [], [], 0.0, 0.0, 0.0
        for failures, weeks in self._periods:
            by_week, by_asset_and_week = [0.0] * weeks, defaultdict[tuple[str, int], float](float)
            count = 0
            for failure, week in failures:
                if (amount := amount_of(failure) or 0.0) > 0:
                    by_week[week] += amount
                    by_asset_and_week[failure.asset_id, week] += amount
                    count += 1
            sums.append(total := sum(by_week))
            stated += [count / len(failures)] if failures else []
            lumps += sum(each * each for each in by_asset_and_week.values())
            scatter += sum(each * each for each in by_week) - total * total / weeks
            expected_scatter += total / weeks * (weeks - 1)
        # Costs that are not booked yet, or a column that is newly filled in, are no change.
        if not lumps or max(stated) - min(stated) > _MOST_UNEVENLY_STATED:
            return None
        spread = max(lumps / sum(sums), scatter / expected_scatter)
        now, before = (each / spread for each in sums)
        if now and betainc(now, before + 1, self._share) <= self._limit:
            return "worse"
        is_less = before and betainc(before, now + 1, 1 - self._share) <= self._limit
        return "better" if is_less else None


def _in_weeks(period: Observed) -> tuple[list[_Week], int]:
    """Cut the recorded time into equal parts of about a week, and give each failure its part."""
    weeks, failures = max(2, round(period.days / 7)), period.tally.failures
    days = days_passed(period.recorded, [each.at for each in failures])
    parts = np.minimum(days / period.days * weeks, weeks - 1).astype(int).tolist()
    return list(zip(failures, parts, strict=True)), weeks


def _change_in_repairs(now: Observed, before: Observed, limit: float) -> Direction | None:
    samples = [_log_hours(each) for each in (now, before)]
    if min(map(len, samples)) < _FEWEST_FAILURES:
        return None
    rise = float(np.mean(samples[0]) - np.mean(samples[1]))
    errors = [float(np.var(each, ddof=1)) / len(each) for each in samples]
    # Hours that are all the same are a default in the CMMS, and no measurement.
    if sum(errors) < 1e-12:
        return None
    parts = (error**2 / (len(each) - 1) for error, each in zip(errors, samples, strict=True))
    tail = stdtr(sum(errors) ** 2 / sum(parts), -abs(rise) / sqrt(sum(errors)))
    return _direction(rise) if tail <= limit else None


def _log_hours(period: Observed) -> list[float]:
    """One for each asset and day, since orders for one breakdown repeat its hours."""
    longest: dict[tuple[str, int], float] = {}
    for each in period.tally.failures:
        if each.downtime_hours:
            key = each.asset_id, int(each.at)
            longest[key] = max(each.downtime_hours, longest.get(key, 0.0))
    return [log(hours) for hours in longest.values()]
