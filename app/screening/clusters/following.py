"""What people did follows the failures: which stored cluster is each one that was just found?"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from app.domain.locations import levels_of, with_parents
from app.screening.clusters.finder import Cluster
from app.screening.clusters.sets import Member, SetKey


class Lineage(NamedTuple):
    same_as: int | None
    """The stored cluster whose id it keeps."""
    took_over: list[int]
    """The other stored clusters whose failures it holds, after two merged or one split."""


def lineages(
    found: Sequence[Cluster], stored: Mapping[int, Cluster], open_ids: Collection[int]
) -> list[Lineage]:
    """Names do not matter, so a renamed mode or location changes nothing."""
    related = sorted(
        (id_ not in open_ids, -shared, id_, place)
        for place, new in enumerate(found)
        for id_, old in stored.items()
        if (shared := _shared_failures(new, old)) is not None
    )
    same_as: dict[int, int] = {}
    for *_, id_, place in related:
        if place not in same_as and id_ not in same_as.values():
            same_as[place] = id_
    taken: dict[int, list[int]] = {place: [] for place in range(len(found))}
    for *_, id_, place in related:
        named = found[place].strongest.event_ids
        has_its_failures = 2 * len(set(named).intersection(stored[id_].event_ids)) >= len(named)
        # Two that go on side by side stay apart, though they share failures.
        if id_ not in same_as.values() or (place not in same_as and has_its_failures):
            taken[place].append(id_)
    return [Lineage(same_as.get(place), ids) for place, ids in taken.items()]


def _shared_failures(new: Cluster, old: Cluster) -> int | None:
    """None where the two are not about the same trouble."""
    shared = len(set(new.event_ids).intersection(old.event_ids))
    if 2 * shared >= min(len(new.event_ids), len(old.event_ids)):
        return shared
    # The same failures, imported again from another file, have other ids.
    one, other = new.strongest, old.strongest
    is_same_time = one.since <= other.until and other.since <= one.until
    return shared if one.key == other.key and is_same_time else None


def present_key(key: SetKey, failures: Sequence[tuple[Member, str | None]]) -> SetKey:
    """A set under the names that most of its failures, given as asset and mode, have now."""
    depth = len(levels_of(key.location))
    names = [
        [member.group_id for member, _ in failures],
        [_at_depth(member.location, key.location, depth) for member, _ in failures],
        [mode for _, mode in failures],
    ]
    return SetKey(*(old and _commonest(new, old) for old, new in zip(key, names, strict=True)))


def _at_depth(location: str | None, former: str | None, depth: int) -> str | None:
    paths = with_parents(location)
    return former if former in paths else next(reversed(paths[:depth]), None)


def _commonest(names: Sequence[str | None], former: str) -> str:
    for name, count in Counter(names).most_common(1):
        if name and 2 * count > len(names):
            return name
    return former
