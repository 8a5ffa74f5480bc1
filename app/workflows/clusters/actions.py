"""What people do to a cluster. `alarms.handling` says what each action sets; this stores it."""

from datetime import date
from typing import Any

from app.screening.episodes import Outcome
from app.store import audit, clusters
from app.store.audit import Change
from app.store.clusters import StoredCluster
from app.workflows.alarms import handling
from app.workflows.alarms.handling import Action
from app.workflows.service import Transaction


def acknowledge(transaction: Transaction, id_: int, note: str | None = None) -> StoredCluster:
    cluster = _claim(transaction, id_)
    return _apply(transaction, cluster, handling.acknowledgement(transaction, cluster, note))


def snooze(
    transaction: Transaction, id_: int, until: date, note: str | None = None
) -> StoredCluster:
    cluster = _claim(transaction, id_)
    return _apply(transaction, cluster, handling.snoozing(transaction, cluster, until, note))


def assign(transaction: Transaction, id_: int, given: dict[str, Any]) -> StoredCluster:
    cluster = _claim(transaction, id_)
    action = handling.assignment(cluster, given)
    return _apply(transaction, cluster, action) if action else cluster


def comment(transaction: Transaction, id_: int, text: str) -> StoredCluster:
    cluster = clusters.cluster_by_id(transaction.connection, id_, transaction.now)
    return _apply(transaction, cluster, handling.comment(text))


def close(
    transaction: Transaction,
    id_: int,
    outcome: Outcome,
    note: str | None = None,
    fixed_at: date | None = None,
) -> StoredCluster:
    """Close a cluster. Its failures then open no other cluster."""
    cluster = _claim(transaction, id_)
    fixed, after = handling.closing(transaction, cluster.found.first_flagged, outcome, fixed_at)
    action = handling.change_of_state(transaction, cluster, "closed", note, after=after)
    ended = {"ended_at": transaction.now, "ending": "closed"}
    return _apply(transaction, cluster, action, **ended, outcome=outcome, fixed_at=fixed)


def reopen(transaction: Transaction, id_: int, note: str | None = None) -> StoredCluster:
    """The next look takes in what came since, or ends it if it no longer holds."""
    cluster = _claim(transaction, id_, closed=True)
    action = handling.change_of_state(transaction, cluster, "reopened", note)
    blank = dict.fromkeys(("ended_at", "ending", "outcome", "fixed_at"))
    return _apply(transaction, cluster, action, **blank, note=note)


def audit_log_of(transaction: Transaction, cluster: StoredCluster) -> list[Change]:
    """Oldest first, with what people did about the clusters that it took over."""
    ids = [str(id_) for id_ in (cluster.id, *cluster.took_over)]
    return [
        change
        for change in audit.audit_log_of(transaction.connection, "alarm", ids)
        if change.subject_id == ids[0] or change.action not in ("retracted", "restored", "cleared")
    ]


def _claim(transaction: Transaction, id_: int, *, closed: bool = False) -> StoredCluster:
    cluster = clusters.cluster_by_id(transaction.connection, id_, transaction.now, lock=True)
    handling.check_state("Cluster", cluster, closed=closed)
    return cluster


def _apply(
    transaction: Transaction, cluster: StoredCluster, action: Action, **more: object
) -> StoredCluster:
    handling.log_action(transaction, cluster, action)
    if columns := {**action.sets, **more}:
        clusters.update_cluster(transaction.connection, cluster.id, columns)
    return clusters.cluster_by_id(transaction.connection, cluster.id, transaction.now)
