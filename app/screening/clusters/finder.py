"""From a plant's failures to its clusters: flags are gathered day by day, as they came."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import sqrt
from typing import Literal, NamedTuple

import numpy as np

from app.screening.clusters.flags import BASELINE_DAYS, LEAST_RISE, WINDOWS, Flag, flags_of
from app.screening.clusters.sets import Failure, Member, SetKey, Sets

QUIET = timedelta(days=90)
"""A cluster ends so long after its last flag."""
LOOKS_BACK = timedelta(days=BASELINE_DAYS + max(WINDOWS))
"""No failure that is older than this has a say in a flag, but for an asset's first."""
_NEARLY_ALL = 0.9

Caution = Literal["new_mode", "no_rise_overall", "never_failed"]


class Rise(NamedTuple):
    """A set's failures in the `days` that end on `until`, against what is usual for so long."""

    key: SetKey
    days: int
    until: date
    event_ids: tuple[int, ...]
    assets: int
    usual: float
    p: float
    caution: Caution | None
    """Why it may be a change of bookkeeping."""
    all_failures: int
    """Of any mode, on the same assets in the same days."""
    all_usual: float

    @property
    def failures(self) -> int:
        return len(self.event_ids)

    @property
    def since(self) -> date:
        return self.until - timedelta(self.days - 1)


class Cluster(NamedTuple):
    strongest: Rise
    parts: tuple[Rise, ...]
    """The other sets that are listed under it, the strongest first. Each adds failures."""
    first_flagged: date
    last_flagged: date
    event_ids: tuple[int, ...]
    """The failures of all the flags of those sets, and of any other that adds more than usual."""

    @property
    def ends(self) -> date:
        return self.last_flagged + QUIET


def find_clusters(
    members: Sequence[Member],
    failures: Sequence[Failure],
    closed: Collection[int] = (),
    since: date | None = None,
) -> list[Cluster]:
    """The clusters that were flagged from `since` on, in the order in which they opened.

    `closed` are the ids of the failures of clusters that a person closed. They open no other.
    An asset that is not among `members` is in no group and at no location.
    """
    if not failures:
        return []
    unknown = {each.asset_id for each in failures} - {each.id for each in members}
    sets = Sets([*members, *map(Member, sorted(unknown))], failures)
    if not sets.keys.size:
        return []
    first = int(sets.day_numbers(np.array([since.toordinal()]))[0]) if since else 0
    gathered = _gather(sets, flags_of(sets, closed, first))
    return [each.as_cluster(sets) for each in gathered]


@dataclass
class _Gathering:
    """A cluster while it is open."""

    first: date
    last: date
    peaks: dict[int, Flag] = field(default_factory=dict)
    """The strongest flag of each of its sets."""
    by_set: dict[int, set[int]] = field(default_factory=dict)
    """The failures of all the flags of each set."""
    failures: set[int] = field(default_factory=set)

    def naming(self, sets: Sets) -> Flag:
        return self._narrowed(sets, min(self.peaks.values(), key=_strength))

    def _narrowed(self, sets: Sets, flag: Flag) -> Flag:
        """Where only pumps have seals, the plant's seal failures are those of the pumps."""
        mode = flag.window.number % sets.width
        alike = [
            other
            for number, other in self.peaks.items()
            if mode in (0, number % sets.width)
            and np.isin(flag.failures, other.failures).mean() >= _NEARLY_ALL
        ]
        return min(alike, key=lambda each: (len(sets.held_by(each.window.number)), _strength(each)))

    def take(self, flag: Flag, day: date) -> None:
        number = flag.window.number
        self.peaks[number] = min(flag, self.peaks.get(number, flag), key=_strength)
        for held in (self.failures, self.by_set.setdefault(number, set())):
            held.update(flag.failures.tolist())
        self.last = day

    def as_cluster(self, sets: Sets) -> Cluster:
        told: set[int] = set()
        own: set[int] = set()
        rises = []
        for flag in sorted(self.peaks.values(), key=_strength):
            failures = set(flag.failures.tolist())
            if 2 * len(failures & told) < len(failures):
                narrowed = self._narrowed(sets, flag)
                rises.append(_rise(sets, narrowed))
                told.update(failures, narrowed.failures.tolist())
                own |= self.by_set[narrowed.window.number]
            # A wider set is often flagged for the same failures. Its usual ones are no part of it.
            elif _is_well_over(len(failures - own), flag.window.usual):
                own |= self.by_set[flag.window.number]
        ids = tuple(sorted(sets.ids[list(own)].tolist()))
        return Cluster(rises[0], tuple(rises[1:]), self.first, self.last, ids)


def _is_well_over(count: int, usual: float) -> bool:
    return count >= LEAST_RISE * usual + 2 * sqrt(usual)


def _strength(flag: Flag) -> tuple[float, float, int]:
    """Sorts the strongest first. Of equals, a mode says more than all failures do."""
    return flag.window.p, flag.window.usual - len(flag.failures), -flag.window.number


def _day_of(sets: Sets, flag: Flag) -> date:
    return date.fromordinal(int(sets.ordinals[flag.failures].max()))


def _gather(sets: Sets, flags: Sequence[Flag]) -> list[_Gathering]:
    gathered: list[_Gathering] = []
    live: list[_Gathering] = []
    peaks: dict[int, Flag] = {}
    continued: dict[int, tuple[date, _Gathering]] = {}
    for flag in sorted(flags, key=lambda flag: (flag.window.day, _strength(flag))):
        number, day = flag.window.number, _day_of(sets, flag)
        peak = peaks.get(number)
        if not peak or flag.window.p < peak.window.p or not _reaches(flag, peak.window.day):
            peaks[number] = flag
        elif _is_an_echo(sets, flag, peak):
            continue
        live = [each for each in live if day - each.last <= QUIET]
        last, cluster = continued.get(number, (day, None))
        if not cluster or day - last > QUIET:
            cluster = _holder(flag, live) or _around(sets, flag, live)
        if not cluster:
            gathered.append(cluster := _Gathering(day, day))
            live.append(cluster)
        cluster.take(flag, max(day, cluster.last))
        continued[number] = day, cluster
    return gathered


def _reaches(flag: Flag, day: int) -> bool:
    return flag.window.day - flag.window.days < day


def _is_an_echo(sets: Sets, flag: Flag, peak: Flag) -> bool:
    """One bad day stays in the longest window for 120 days, though all is as usual again."""
    window = flag.window
    usual = window.usual / window.days * (window.day - peak.window.day)
    return not _is_well_over(int((sets.days[flag.failures] > peak.window.day).sum()), usual)


def _holder(flag: Flag, live: Sequence[_Gathering]) -> _Gathering | None:
    """The cluster that already holds half of the flag's failures."""
    failures = flag.failures.tolist()
    held = [len(each.failures.intersection(failures)) for each in live]
    return live[held.index(max(held))] if 2 * max(held, default=0) >= len(failures) else None


def _around(sets: Sets, flag: Flag, live: Sequence[_Gathering]) -> _Gathering | None:
    """A cluster whose set the flag's is inside. One long incident may go from rack to rack."""
    inner = flag.window.number
    for each in live:
        outer = each.naming(sets).window.number
        is_of_its_mode = outer % sets.width in (0, inner % sets.width)
        if is_of_its_mode and np.isin(sets.held_by(inner), sets.held_by(outer)).all():
            return each
    return None


def _rise(sets: Sets, flag: Flag) -> Rise:
    window = flag.window
    place, mode = divmod(window.number, sets.width)
    before = window.day - window.days
    earliest = before - BASELINE_DAYS // window.days * window.days
    all_before = sets.days_with_failures(place, earliest, before)
    all_now = sets.days_with_failures(place, before, window.day)
    all_usual = all_before / window.exposure_before * window.exposure
    extra = len(flag.failures) - window.usual
    caution: Caution | None = None
    if not all_before:
        caution = "never_failed"
    elif mode and sets.days[sets.mode_numbers == mode].min() > window.day - max(WINDOWS):
        caution = "new_mode"
    # Among many failures a small rise is lost in chance, so there only a fall is told.
    elif mode and all_now - all_usual <= (extra / 2 if extra >= 2 * sqrt(all_usual) else 0):
        caution = "no_rise_overall"
    return Rise(
        sets.key_of(window.number),
        window.days,
        _day_of(sets, flag),
        tuple(sorted(sets.ids[flag.failures].tolist())),
        len(np.unique(sets.assets[flag.failures])),
        window.usual,
        window.p,
        caution,
        all_now,
        all_usual,
    )
