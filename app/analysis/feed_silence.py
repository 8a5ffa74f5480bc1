"""Whether a feed has been quiet for longer than its own past explains.

Time is cut into days that start at the hour of the last arrival, and a day is either busy or quiet.
So a backfill of any size counts as one busy day, and a night is never a gap. The seven weekdays are
split into a busier and a quieter class, where the history supports that. Each class has an unknown
share of busy days, with Jeffreys' prior. The null hypothesis is that those shares still hold, and
the chance is the beta-binomial probability that every day since the last arrival is quiet.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from math import exp, lgamma, log
from typing import NamedTuple
from zoneinfo import ZoneInfo

WARN_BELOW = 0.001
LEARN_FROM_DAYS = 16 * 7
FEWEST_BUSY_DAYS = 5
_PRIOR = 0.5
# A split is the best of many tried, so it must explain the history this much better than none.
_SPLIT_ODDS = 20
_DAY, _WEEK = timedelta(days=1), 7


class Silence(NamedTuple):
    last_at: datetime
    quiet_days: int
    busy_days: int
    known_days: int
    """The days before the gap that were learned from, of which `busy_days` had an arrival."""
    chance: float

    @property
    def is_improbable(self) -> bool:
        return self.busy_days >= FEWEST_BUSY_DAYS and self.chance < WARN_BELOW


class _Tally(NamedTuple):
    busy: int
    quiet: int
    in_gap: int


def silence_of(arrivals: Collection[datetime], now: datetime, zone: ZoneInfo) -> Silence:
    """Judge the gap from the last of `arrivals` to `now`."""
    last_at = max(arrivals)
    # Two times of one zone subtract by the wall clock, which is what a working week follows.
    last = last_at.astimezone(zone)
    end_of_hour = last.replace(minute=59, second=59, microsecond=999_999)
    days_back = {(end_of_hour - at.astimezone(zone)) // _DAY for at in arrivals}
    # The first day is busy by definition, so it teaches nothing.
    known_days = min(max(days_back), LEARN_FROM_DAYS)
    busy = {day for day in days_back if day < known_days}
    quiet_days = max(0, (now.astimezone(zone) - last) // _DAY)
    weekdays = _weekdays(busy, known_days, quiet_days)
    chance = exp(sum(map(_log_chance_of_gap, _classes(weekdays))))
    return Silence(last_at, quiet_days, len(busy), known_days, chance)


def _weekdays(busy: set[int], known_days: int, quiet_days: int) -> list[_Tally]:
    """A tally for each weekday that the history has seen, the busiest first."""
    known = Counter(day % _WEEK for day in range(known_days))
    busy_on = Counter(day % _WEEK for day in busy)
    in_gap = Counter(day % _WEEK for day in range(-quiet_days, 0))
    tallies = (_Tally(busy_on[day], known[day] - busy_on[day], in_gap[day]) for day in known)
    return sorted(tallies, key=lambda tally: tally.quiet / (tally.busy + tally.quiet))


def _classes(weekdays: list[_Tally]) -> list[_Tally]:
    def evidence(classes: list[_Tally]) -> float:
        fit = sum(_log_beta(each.busy, each.quiet) - _log_beta(0, 0) for each in classes)
        return fit - (len(classes) - 1) * log(_SPLIT_ODDS)

    cuts = range(1, len(weekdays))
    splits = ([_pooled(weekdays[:cut]), _pooled(weekdays[cut:])] for cut in cuts)
    return max([[_pooled(weekdays)], *splits], key=evidence) if weekdays else []


def _pooled(tallies: Sequence[_Tally]) -> _Tally:
    return _Tally(*map(sum, zip(*tallies, strict=True)))


def _log_chance_of_gap(tally: _Tally) -> float:
    return _log_beta(tally.busy, tally.quiet + tally.in_gap) - _log_beta(tally.busy, tally.quiet)


def _log_beta(busy: int, quiet: int) -> float:
    return lgamma(busy + _PRIOR) + lgamma(quiet + _PRIOR) - lgamma(busy + quiet + 2 * _PRIOR)
