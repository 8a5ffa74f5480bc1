"""The one description of a cluster, from which every page, mail and answer draws."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.domain.events import StoredEvent
from app.domain.locations import with_parents
from app.screening.clusters.finder import Rise
from app.screening.clusters.following import present_key
from app.screening.clusters.sets import Member, SetKey
from app.store import clusters, events
from app.store.alarms import AlarmFilter
from app.store.clusters import StoredCluster
from app.wording import clusters as wording
from app.workflows.alarms.orders_in_common import shared_by, so_many_of
from app.workflows.alarms.sentences import OUTCOMES
from app.workflows.service import Transaction

_MOST_OF_THEM, _TIMES_ITS_SHARE = 0.75, 1.5


@dataclass(frozen=True, slots=True)
class ClusterDescription:
    cluster: StoredCluster
    rise: Rise
    """The one that names it. Its set has the names of today, as have those of `parts`."""
    parts: Sequence[Rise]
    orders: Sequence[StoredEvent]
    """Those of `rise`, oldest first."""
    other_orders: Sequence[StoredEvent]
    """The rest of the cluster's: from before or after that stretch, or from other sets."""
    members: Mapping[str, Member]
    """The assets of all those orders."""
    in_common: str
    """What `orders` share beyond their set: a day, a group, a location, a mode or a word."""

    @property
    def title(self) -> str:
        return wording.title(self.rise.key)

    @property
    def how_many(self) -> str:
        return wording.how_many(self.rise)

    @property
    def summary(self) -> str:
        return wording.summary(self.rise)

    @property
    def stretch(self) -> str:
        return wording.stretch(self.rise)

    @property
    def how_unusual(self) -> str:
        return wording.how_unusual(self.rise)

    @property
    def caution(self) -> str | None:
        return wording.caution(self.rise)

    @property
    def closing(self) -> str | None:
        outcome = self.cluster.outcome
        return f"Closed: {OUTCOMES[outcome]}." if outcome else None

    @property
    def path(self) -> str:
        return wording.cluster_path(self.cluster.id)

    @property
    def parts_in_words(self) -> list[str]:
        return [f"{wording.summary(part)[:-1]} ({wording.stretch(part)})." for part in self.parts]


def _in_common(
    transaction: Transaction, key: SetKey, orders: Sequence[StoredEvent], assets: Sequence[Member]
) -> str:
    """`assets` holds each order's. A place is named only if it has more than its share."""
    total = len(orders)

    def most_have(names: Iterable[str | None]) -> list[tuple[str, int]]:
        counts = Counter(filter(None, names)).items()
        found = [each for each in counts if each[1] >= _MOST_OF_THEM * total]
        return sorted(found, key=lambda each: -len(each[0]))[:1]

    def stands_out(place: SetKey, count: int) -> bool:
        share = clusters.share_within(transaction.connection, key, place)
        return count / total >= _TIMES_ITS_SHARE * share

    days = most_have(str(day_of(order.occurred_at, transaction.zone)) for order in orders)
    groups = most_have(each.group_id for each in assets)
    paths = most_have(path for each in assets for path in with_parents(each.location))
    shares = [
        *((count, f"were on {day}") for day, count in days),
        *((n, f"are on {name}") for name, n in groups if stands_out(SetKey(name), n)),
        *((n, f"are at {path}") for path, n in paths if stands_out(SetKey(location=path), n)),
    ]
    said = [f"{so_many_of(count, total)} {what}" for count, what in shares]
    said += filter(None, [shared_by(orders, key.mode or "", key.group_id)])
    return one_line(" ".join(f"{each}." for each in said))


def describe_clusters(
    transaction: Transaction, found: Sequence[StoredCluster]
) -> list[ClusterDescription]:
    """Load what the pages and the mail say of these clusters, and sort the strongest first."""
    if not found:
        return []
    connection, zone = transaction.connection, transaction.zone
    by_id = events.events_by_id(connection, {id_ for each in found for id_ in each.found.event_ids})
    asset_ids = {event.asset_id for event in by_id.values()}
    members = {id_: Member(id_) for id_ in asset_ids}
    members |= {each.id: each for each in clusters.members(connection, zone, asset_ids)}

    def orders_of(ids: set[int]) -> list[StoredEvent]:
        counted = (by_id[id_] for id_ in ids if by_id[id_].counts)
        return sorted(counted, key=lambda order: (order.occurred_at, order.id))

    def renamed(rise: Rise) -> Rise:
        its = [(members[by_id[id_].asset_id], by_id[id_].mode) for id_ in rise.event_ids]
        return rise._replace(key=present_key(rise.key, its))

    def described(cluster: StoredCluster) -> ClusterDescription:
        named = set(cluster.found.strongest.event_ids)
        orders, others = orders_of(named), orders_of(set(cluster.found.event_ids) - named)
        rise = renamed(cluster.found.strongest)
        return ClusterDescription(
            cluster,
            rise,
            [renamed(part) for part in cluster.found.parts],
            orders,
            others,
            {order.asset_id: members[order.asset_id] for order in (*orders, *others)},
            _in_common(transaction, rise.key, orders, [members[each.asset_id] for each in orders]),
        )

    return sorted(map(described, found), key=lambda each: (each.rise.p, each.cluster.id))


def describe_cluster(transaction: Transaction, cluster_id: int) -> ClusterDescription:
    found = clusters.cluster_by_id(transaction.connection, cluster_id, transaction.now)
    return describe_clusters(transaction, [found])[0]


def is_wanted(cluster: StoredCluster, wanted: AlarmFilter) -> bool:
    """Whether it belongs in this list of alarms, wherever it is. It is never a mere watch."""
    owner, due = (cluster.owner or "").lower(), cluster.due
    return (
        cluster.state in wanted.states
        and not (wanted.level == "watch" or wanted.subject or wanted.kind)
        and wanted.outcome in (None, cluster.outcome)
        and (not wanted.owner or wanted.owner.lower() == owner)
        and (not wanted.due_before or bool(due and due < wanted.due_before))
    )
