"""What one recipient should be told of clusters. The rules for what is news are an alarm's."""

from typing import NamedTuple

from app.domain.streams import Subject
from app.notify.what_is_news import Development, development_of, is_snoozed, is_urgent
from app.store import clusters
from app.store.clusters import StoredCluster
from app.store.digests import AlarmSnapshot, Comparison
from app.store.recipients import Owner, Recipient
from app.workflows.clusters.descriptions import ClusterDescription, describe_clusters
from app.workflows.service import Transaction


class ClusterNews(NamedTuple):
    described: ClusterDescription
    development: Development
    snapshot: AlarmSnapshot

    @property
    def is_news(self) -> bool:
        return self.development != "same"


def cluster_news(
    transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False
) -> list[ClusterNews]:
    """The strongest first, with the open ones that hold no news as `same`."""
    connection, now = transaction.connection, transaction.now
    if not (stored := clusters.find_clusters(connection, now)):
        return []
    told = clusters.reported_clusters(connection, recipient.destination)
    wanted = {}
    for cluster in stored:
        current, reported = _snapshot(cluster, transaction), told.get(cluster.id)
        # One that split from a cluster of which the reader knows is no news.
        is_known = not (reported or current.ending) and any(
            id_ in told for id_ in cluster.took_over
        )
        reported = current._replace(owner=None) if is_known else reported
        compared = Comparison(cluster.id, current, reported, True, Subject("group", ""))
        development = development_of(compared, recipient, now)
        # Failures are added to an open cluster nearly every week.
        development = "same" if development == "further" else development
        if development and (not urgent_only or is_urgent(development, current, recipient)):
            is_asleep = is_snoozed(current, now)
            wanted[cluster.id] = (
                development,
                current._replace(snoozed_until=None) if is_asleep else current,
            )
    described = describe_clusters(transaction, [each for each in stored if each.id in wanted])
    return [
        ClusterNews(each, *wanted[each.cluster.id])
        for each in described
        if each.cluster.id in told or _concerns(each, recipient)
    ]


def _snapshot(cluster: StoredCluster, transaction: Transaction) -> AlarmSnapshot:
    return AlarmSnapshot(
        "alarm",
        list(cluster.found.event_ids),
        cluster.snoozed_until,
        cluster.ending,
        owner=cluster.owner,
        missed=cluster.due if cluster.is_overdue(transaction.today) else None,
    )


def _concerns(described: ClusterDescription, recipient: Recipient) -> bool:
    members = described.members.values()
    is_covered = any(recipient.covers(each.group_id, each.location) for each in members)
    return recipient.owns(described.cluster.owner) or (
        is_covered and not isinstance(recipient, Owner)
    )
