"""Failures and outages together, to be cut by time and split by asset or by mode."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise
from math import inf
from operator import attrgetter
from typing import NamedTuple, TypeVar

from app.analysis.reliability.downtime import Failure, outages_of
from app.analysis.reliability.stretches import Stretch

_Key = TypeVar("_Key", bound=Hashable)
_AT = attrgetter("at")


class Outage(NamedTuple):
    start: float
    end: float
    asset_id: str


class Tally(NamedTuple):
    failures: list[Failure]
    """Oldest first."""
    outages: list[Outage]
    """Those of one asset never overlap. Once it is cut, some may come from earlier failures."""

    @classmethod
    def of(cls, failures: list[Failure], since: float = -inf) -> "Tally":
        """Outages that have no bearing on the time from `since` on are left out, to save time."""
        by_asset = grouped((each for each in failures if each.downtime_hours), "asset_id")
        outages = [
            Outage(start, end, asset_id)
            for asset_id, its_own in by_asset.items()
            for start, end in outages_of(_bearing_on(its_own, since))
        ]
        return cls(failures, outages)

    @property
    def cost(self) -> float | None:
        """None where no order states one."""
        costs = [each.cost for each in self.failures if each.cost is not None]
        return sum(costs) if costs else None

    @property
    def downtime_hours(self) -> float | None:
        """None where no order states any, and no earlier outage reaches in."""
        if self.outages or any(each.downtime_hours is not None for each in self.failures):
            return 24.0 * sum(end - start for start, end, _ in self.outages)
        return None

    def within(self, stretch: Stretch) -> "Tally":
        return self.cut(stretch)[0]

    def cut(self, edges: Sequence[float]) -> list["Tally"]:
        """What falls between each of these rising times and the next."""
        places = [bisect_left(self.failures, edge, key=_AT) for edge in edges]
        parts = [Tally(self.failures[first:last], []) for first, last in pairwise(places)]
        for outage in self.outages:
            start, end, asset_id = outage
            index = max(bisect_right(edges, start) - 1, 0)
            while index < len(parts) and edges[index] < end:
                since, until = edges[index], edges[index + 1]
                if since <= start and end <= until:
                    parts[index].outages.append(outage)
                else:
                    parts[index].outages.append(
                        Outage(max(start, since), min(end, until), asset_id)
                    )
                index += 1
        return parts

    def split(self, key_of_asset: Callable[[str], _Key]) -> defaultdict[_Key, "Tally"]:
        parts: defaultdict[_Key, Tally] = defaultdict(lambda: Tally([], []))
        for failure in self.failures:
            parts[key_of_asset(failure.asset_id)].failures.append(failure)
        for outage in self.outages:
            parts[key_of_asset(outage.asset_id)].outages.append(outage)
        return parts


def _bearing_on(failures: list[Failure], since: float) -> list[Failure]:
    """An order with only a date is pushed on by others, so whatever reaches one of these counts."""
    first = len(failures)
    for index in reversed(range(first)):
        at, hours = failures[index].at, failures[index].downtime_hours or 0
        if at + 1 + hours / 24 > since:
            first, since = index, min(since, at)
    return failures[first:]


def by_mode(failures: list[Failure], stretch: Stretch) -> dict[str | None, Tally]:
    """The most frequent first. An hour in which an asset was down in two modes counts for both."""
    tallies = (
        (mode or None, Tally.of(its_own, stretch[0]).within(stretch))
        for mode, its_own in grouped(failures, "mode").items()
    )
    found = [(mode, tally) for mode, tally in tallies if tally.failures or tally.outages]
    return dict(sorted(found, key=lambda pair: (-len(pair[1].failures), not pair[0], pair[0])))


def grouped(failures: Iterable[Failure], field: str) -> defaultdict[str, list[Failure]]:
    found, key_of = defaultdict(list), attrgetter(field)
    for each in failures:
        found[key_of(each)].append(each)
    return found
