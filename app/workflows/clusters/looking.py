"""Looks for clusters, and brings the stored ones up to date. No post waits for it."""

from collections.abc import Sequence
from datetime import date, timedelta

from app.domain.dates import instant_of
from app.screening.clusters.finder import LOOKS_BACK, QUIET, Cluster, find_clusters
from app.screening.clusters.following import lineages
from app.screening.clusters.sets import PLANT, SETTLING_DAYS
from app.screening.episodes import Ending
from app.store import clusters
from app.store.clusters import StoredCluster
from app.store.postgres import locks
from app.workflows.service import SYSTEM, Transaction

_RUN_UP = timedelta(days=365)
"""Flags are gathered from so long before the oldest that could keep a cluster open today."""
_HANDLING = ("owner", "due", "acknowledged_at", "snoozed_until", "note", "handled_by")


def look_for_clusters(transaction: Transaction) -> None:
    transaction = Transaction(transaction.connection, transaction.zone, transaction.now, SYSTEM)
    connection, now = transaction.connection, transaction.now
    locks.hold(connection, locks.Named.CLUSTERS)
    stored = clusters.find_clusters(connection, now)
    while True:
        closed = _closed_failures(stored)
        found = _search(transaction, stored, closed)
        # People go on handling clusters during the search, which may take seconds.
        stored = clusters.lock_all(connection, now)
        if _closed_failures(stored) == closed:
            return _save(transaction, found, [each for each in stored if each.state != "closed"])


def _closed_failures(stored: Sequence[StoredCluster]) -> set[int]:
    return {id_ for each in stored if each.state == "closed" for id_ in each.found.event_ids}


def _search(
    transaction: Transaction, stored: Sequence[StoredCluster], closed: set[int]
) -> list[Cluster]:
    """Only the last years are read, so that a look costs the same at any length of history."""
    connection, zone, today = transaction.connection, transaction.zone, transaction.today
    opened = [each.found.first_flagged for each in stored if not each.ended_at]
    since = min([today - QUIET, *opened]) - _RUN_UP
    first = since - LOOKS_BACK - timedelta(SETTLING_DAYS)
    settled = clusters.failed_before(connection, instant_of(first, zone))
    # An asset with no failure is taken as the sign of a register, which these are not.
    idle = clusters.never_failed_but_ordered(connection, instant_of(today + timedelta(1), zone))
    members = [
        each._replace(in_service=first) if each.id in settled and not each.in_service else each
        for each in clusters.members(connection, zone)
        if each.in_service or each.id not in idle
    ]
    failures = clusters.failures_between(connection, zone, first, today, PLANT)
    return find_clusters(members, failures, closed, since)


def _save(
    transaction: Transaction, found: Sequence[Cluster], stored: Sequence[StoredCluster]
) -> None:
    today, by_id = transaction.today, {each.id: each for each in stored}
    open_ids = {each.id for each in stored if not each.ended_at}
    live = [each for each in found if each.ends >= today]
    unseen = set(open_ids)
    related = lineages(live, {each.id: each.found for each in stored}, open_ids)
    for cluster, (same_as, took_over) in zip(live, related, strict=True):
        cluster_id = same_as or clusters.add_cluster(
            transaction.connection, cluster, transaction.now
        )
        former = clusters.cluster_by_id(transaction.connection, cluster_id, transaction.now)
        _renew(transaction, former, cluster, [by_id[id_] for id_ in took_over])
        unseen.discard(cluster_id)
    for cluster_id in sorted(unseen):
        _end(transaction, cluster_id, _ending_of(by_id[cluster_id], found, today))


def _renew(
    transaction: Transaction, former: StoredCluster, found: Cluster, others: list[StoredCluster]
) -> None:
    columns = {} if found == former.found else clusters.columns_of(found)
    if former.ended_at:
        columns |= {"ended_at": None, "ending": None}
        transaction.log("alarm", former.id, "restored")
    if new := [each for each in others if each.id not in former.took_over]:
        taken = {*former.took_over, *(id_ for each in new for id_ in (each.id, *each.took_over))}
        columns["took_over"] = sorted(taken - {former.id})
        for name in _HANDLING:
            columns[name] = next(
                filter(None, (getattr(each, name) for each in (former, *new))), None
            )
    if columns:
        clusters.update_cluster(transaction.connection, former.id, columns)


def _ending_of(cluster: StoredCluster, found: Sequence[Cluster], today: date) -> Ending:
    """It has cleared if time ran out on it, and is retracted if it no longer holds."""
    past = [each for each in found if each.ends < today]
    is_past = any(same_as for same_as, _ in lineages(past, {cluster.id: cluster.found}, ()))
    return "cleared" if is_past and cluster.found.ends < today else "retracted"


def _end(transaction: Transaction, cluster_id: int, ending: Ending) -> None:
    columns: dict[str, object] = {"ended_at": transaction.now, "ending": ending}
    clusters.update_cluster(transaction.connection, cluster_id, columns)
    transaction.log("alarm", cluster_id, ending)
