"""The sets of assets that are looked at, each with its counted failures and its days watched.

All sets share one sorted array, so that one search counts the failures of any number of windows.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.locations import with_parents
from app.screening.record_span import RecordSpan

Ints = NDArray[np.int64]

FEWEST_MEMBERS = 3
SETTLING_DAYS = 90
"""An asset that is known only by its orders is watched from so long after its first."""
REPEAT_DAYS = 7
"""A failure does not count if its asset had one in the set within so many days before."""
_FEWEST_TO_TELL, _TOO_MANY_MISSED = 5, 10


class Member(NamedTuple):
    id: str
    group_id: str | None = None
    location: str | None = None
    in_service: date | None = None
    retired: date | None = None


class Failure(NamedTuple):
    id: int
    asset_id: str
    day: date
    mode: str | None = None


class SetKey(NamedTuple):
    """A group or a location, else the whole plant; for one mode, else for all failures."""

    group_id: str | None = None
    location: str | None = None
    mode: str | None = None

    @property
    def place(self) -> "SetKey":
        """The same assets, with all their failures."""
        return self._replace(mode=None)


PLANT = SetKey()


class Sets:
    """A set's number is its place's × `width`, plus its mode's, which is 0 for all failures.

    Days are days of record, counted from 1. A long silence in the orders takes none, so that a gap
    between two exports does not pass for a calm.
    """

    def __init__(self, members: Sequence[Member], failures: Sequence[Failure]) -> None:
        """There must be a failure, and every failure's asset must be a member."""
        number_of = {member.id: number for number, member in enumerate(members)}
        self.modes = [None, *sorted({each.mode for each in failures if each.mode})]
        self.width = len(self.modes)
        mode_numbers = {mode: number for number, mode in enumerate(self.modes)} | {"": 0}
        self.ids = np.array([each.id for each in failures], np.int64)
        self.assets = np.array([number_of[each.asset_id] for each in failures], np.int64)
        self.ordinals = np.array([each.day.toordinal() for each in failures], np.int64)
        self.mode_numbers = np.array([mode_numbers[each.mode] for each in failures], np.int64)
        self._span = RecordSpan.of(self.ordinals.astype(float), float(self.ordinals.max()))
        self.days = self.day_numbers(self.ordinals)
        self.length = int(self.days.max()) + 2
        holding = _members_by_place(members)
        self._appeared, self.starts, self.stops = self._watched(members, holding)
        starts, stops = self.starts[self.assets], self.stops[self.assets]
        self._is_watched = (starts <= self.days) & (self.days < stops)
        self.places, self.members = _distinct(holding)
        self.keys, self.failures = self._counted()
        self._tabulate_exposure()

    def key_of(self, number: int) -> SetKey:
        place, mode = divmod(number, self.width)
        return self.places[place]._replace(mode=self.modes[mode])

    def held_by(self, number: int) -> Ints:
        return self.members[number // self.width]

    def day_numbers(self, ordinals: Ints) -> Ints:
        return 1 + np.interp(ordinals, self._span.times, self._span.kept).round().astype(np.int64)

    def position(self, numbers: Ints | int, days: Ints | int) -> Ints:
        """Where, in `keys` and `failures`, a set's failures after that day begin."""
        wanted = numbers * self.length + np.maximum(days, 0)
        return np.asarray(self.keys.searchsorted(wanted, "right"), np.int64)

    def exposure(self, numbers: Ints | int, days: Ints | int) -> Ints:
        """A set's member-days up to the end of that day."""
        days = np.maximum(days, 0)
        wanted = numbers // self.width * self.length + days
        at = self._changes.searchsorted(wanted, "right") - 1
        return np.asarray(self._watching[at] * (days + 1) - self._offsets[at], np.int64)

    def days_watched(self, members: Ints, after: int, until: int) -> int:
        ends = np.minimum(self.stops[members], until + 1)
        return int(np.maximum(ends - np.maximum(self.starts[members], after + 1), 0).sum())

    def whole_past(self, members: Ints, mode: int, until: int) -> tuple[int, int]:
        """Their failures and member-days since they appeared, the settling days included."""
        are_theirs = np.isin(self.assets, members) & (self.days >= self._appeared[self.assets])
        of_mode = self.mode_numbers == mode if mode else True
        ends = np.minimum(self.stops[members], until + 1)
        days = np.maximum(ends - self._appeared[members], 0).sum()
        return int((are_theirs & of_mode & (self.days <= until)).sum()), int(days)

    def days_with_failures(self, place: int, after: int, until: int) -> int:
        """A place's failures of any mode, quick repeats too: one for each asset and day."""
        within = (after < self.days) & (self.days <= until) & self._is_watched
        assets, days = self.assets[within], self.days[within]
        return len(np.unique((assets * self.length + days)[np.isin(assets, self.members[place])]))

    def _watched(
        self, members: Sequence[Member], holding: dict[SetKey, list[int]]
    ) -> tuple[Ints, Ints, Ints]:
        """Each member's first day known, its first day watched, and the day after its last."""
        firsts = np.full(len(members), self.length)
        np.minimum.at(firsts, self.assets, self.days)
        never_failed = np.flatnonzero(firsts == self.length).tolist()
        survivors = [n for n in never_failed if not members[n].in_service]
        are_new = self._at_new_places(holding, firsts)
        listed = np.array(_listed(members, holding, survivors)) & ~are_new
        appeared, starts = (np.where(listed, 1, firsts + wait) for wait in (0, SETTLING_DAYS))
        stops = np.full(len(members), self.length - 1)
        last = int(self.ordinals.max())
        dated = [(n, m.in_service.toordinal()) for n, m in enumerate(members) if m.in_service]
        retired = [(n, m.retired.toordinal() + 1) for n, m in enumerate(members) if m.retired]
        for stated, into in ((dated, appeared), (dated, starts), (retired, stops)):
            numbers, ordinals = np.array(stated, np.int64).reshape(-1, 2).T
            into[numbers] = self.day_numbers(ordinals) + (ordinals > last)
        return appeared, np.minimum(starts, stops), stops

    def _at_new_places(self, holding: dict[SetKey, list[int]], firsts: Ints) -> NDArray[np.bool_]:
        """A register with no dates lists a new unit too. Its orders begin too late for luck."""
        counts = np.bincount(self.assets, minlength=len(firsts))
        are_new = np.zeros(len(firsts), bool)
        for held in holding.values():
            count, first = counts[held].sum(), firsts[held].min()
            missed = count * first / (self.length - first + SETTLING_DAYS)
            if count >= _FEWEST_TO_TELL and first > SETTLING_DAYS and missed >= _TOO_MANY_MISSED:
                are_new[held] = True
        return are_new

    def _counted(self) -> tuple[Ints, Ints]:
        """Sorted keys of set and day, and for each the failure's place among those given."""
        is_watched, no_modes = self._is_watched, np.zeros_like(self.mode_numbers)
        of_any = np.flatnonzero(is_watched & self._is_no_repeat(no_modes))
        of_mode = is_watched & self._is_no_repeat(self.mode_numbers) & (self.mode_numbers > 0)
        which = np.append(of_any, np.flatnonzero(of_mode))
        modes = np.append(no_modes[of_any], self.mode_numbers[of_mode])
        # Each failure is repeated once for every place that holds its asset.
        by_member = np.concatenate(self.members or [which[:0]])
        places = np.repeat(np.arange(len(self.places)), [len(each) for each in self.members])
        places = places[by_member.argsort(kind="stable")]
        held = np.bincount(by_member, minlength=len(self.starts))
        times = held[self.assets[which]]
        offsets = np.repeat(held.cumsum()[self.assets[which]] - times.cumsum(), times)
        numbers = places[offsets + np.arange(times.sum())] * self.width + np.repeat(modes, times)
        which = np.repeat(which, times)
        keys = numbers * self.length + self.days[which]
        order = keys.argsort()
        return keys[order], which[order]

    def _is_no_repeat(self, modes: Ints) -> NDArray[np.bool_]:
        streams = self.assets * self.width + modes
        order = np.lexsort((self.ids, self.ordinals, streams))
        is_first = np.ones(len(order), bool)
        is_first[order[1:]] = (np.diff(streams[order]) != 0) | (
            np.diff(self.ordinals[order]) > REPEAT_DAYS
        )
        return is_first

    def _tabulate_exposure(self) -> None:
        """At each start or stop, how many are watched, and the sum of their starts less stops.

        A place's steps add up to nothing in `_watching`, so one running sum serves all places.
        """
        days, steps, places = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], []
        for number, held in enumerate(self.members):
            days += [np.zeros(1, np.int64), self.starts[held], self.stops[held]]
            steps.append(np.repeat([0, 1, -1], [1, len(held), len(held)]))
            places.append(np.full(2 * len(held) + 1, number))
        day, step = np.concatenate(days), np.concatenate(steps)
        keys = np.concatenate([day[:0], *places]) * self.length + day
        order = keys.argsort(kind="stable")
        self._changes = keys[order]
        self._watching = step[order].cumsum()
        # Only differences of exposure are used, so what earlier places leave here cancels.
        self._offsets = (step * day)[order].cumsum()


def _members_by_place(members: Sequence[Member]) -> dict[SetKey, list[int]]:
    in_group, at_location = defaultdict(list), defaultdict(list)
    for number, member in enumerate(members):
        in_group[member.group_id].append(number)
        at_location[member.location].append(number)
    holding = defaultdict(list, {SetKey(group): held for group, held in in_group.items()})
    holding[PLANT] = list(range(len(members)))
    for location, held in at_location.items():
        for path in with_parents(location):
            holding[SetKey(location=path)] += held
    return {place: sorted(held) for place, held in holding.items() if len(held) >= FEWEST_MEMBERS}


def _distinct(holding: dict[SetKey, list[int]]) -> tuple[list[SetKey], list[Ints]]:
    """Places with the same members are one, named by its group, else by its deepest location."""

    def rank(place: SetKey) -> tuple[bool, int, str]:
        return not place.group_id, -len(place.location or ""), str(place)

    named: dict[tuple[int, ...], SetKey] = {}
    for place in sorted(holding, key=rank):
        named.setdefault(tuple(holding[place]), place)
    return list(named.values()), [np.array(held, np.int64) for held in named]


def _listed(
    members: Sequence[Member], holding: dict[SetKey, list[int]], survivors: Collection[int]
) -> list[bool]:
    """Whether a register lists each member.

    One that has never failed can only have come from a register, and so did those beside it. Both
    a member's group and its nearest location must show this, so that a new unit does not borrow
    the register of the old ones.
    """
    survived = set(survivors)
    known = {place for place, held in holding.items() if not survived.isdisjoint(held)}

    @cache
    def verdicts(group_id: str | None, location: str | None) -> list[bool]:
        places = [SetKey(group_id), *(SetKey(location=path) for path in with_parents(location))]
        return [place in known for place in places if place in holding and place != PLANT][-1:]

    said = [verdicts(each.group_id, None) + verdicts(None, each.location) for each in members]
    are_loose_listed = any(not said[number] for number in survivors)
    return [all(its) if its else are_loose_listed for its in said]
