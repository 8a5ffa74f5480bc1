"""Stored clusters, and the assets and failures in which they are looked for."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter
from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    any_,
    exists,
    func,
    insert,
    select,
    update,
)

from app.domain.dates import day_of, instant_of, parse_moment
from app.domain.settings import FAILURE
from app.errors import NotFoundError
from app.screening.clusters.finder import Cluster, Rise
from app.screening.clusters.sets import REPEAT_DAYS, Failure, Member, SetKey
from app.screening.episodes import Ending, Outcome
from app.store.alarms import AlarmState
from app.store.digests import AlarmSnapshot
from app.store.events import COUNTS
from app.store.locations import ASSET_LOCATION, stands_within
from app.store.postgres.sql import among
from app.store.tables.clusters import clusters
from app.store.tables.digests import told_alarms
from app.store.tables.events import assets, events, groups
from app.store.tables.scores import alarms

_RISES = TypeAdapter(tuple[Rise, ...])
_IS_FAILURE = (events.c.kind == FAILURE) & COUNTS
_IS_ITS_EVENT = events.c.id == any_(clusters.c.event_ids)


@dataclass(frozen=True, slots=True)
class StoredCluster:
    """From `opened_at` on, its fields mean what an alarm's do."""

    id: int
    found: Cluster
    state: AlarmState
    took_over: Sequence[int]
    opened_at: datetime
    acknowledged_at: datetime | None
    snoozed_until: datetime | None
    ended_at: datetime | None
    ending: Ending | None
    outcome: Outcome | None
    note: str | None
    handled_by: str | None
    owner: str | None
    due: date | None
    fixed_at: datetime | None

    def is_overdue(self, today: date) -> bool:
        return bool(self.due and self.due < today and not self.ended_at)


def _as_cluster(row: Any, now: datetime) -> StoredCluster:
    strongest, *parts = _RISES.validate_python(row.rises)
    days = row.first_flagged, row.last_flagged
    found = Cluster(strongest, tuple(parts), *days, tuple(row.event_ids))
    state: AlarmState = "acknowledged" if row.acknowledged_at else "open"
    state = row.ending or ("snoozed" if row.snoozed_until and row.snoozed_until > now else state)
    rest = {field.name: getattr(row, field.name) for field in fields(StoredCluster)[3:]}
    return StoredCluster(row.id, found, state, **rest)


def columns_of(found: Cluster) -> dict[str, object]:
    return {
        "rises": _RISES.dump_python((found.strongest, *found.parts), mode="json"),
        "first_flagged": found.first_flagged,
        "last_flagged": found.last_flagged,
        "event_ids": list(found.event_ids),
    }


def _read(connection: Connection, query: Select[Any], now: datetime) -> list[StoredCluster]:
    return [_as_cluster(row, now) for row in connection.execute(query.order_by(clusters.c.id))]


def find_clusters(
    connection: Connection,
    now: datetime,
    *,
    group_id: str | None = None,
    location: str | None = None,
) -> list[StoredCluster]:
    """Oldest first. A cluster is in a group, or at a location, if one of its failures is."""
    query = select(clusters)
    if group_id or location:
        is_there = _is_in(SetKey(group_id, location))
        query = query.where(
            exists().where(_IS_ITS_EVENT, events.c.asset_id == assets.c.id, *is_there)
        )
    return _read(connection, query, now)


def lock_all(connection: Connection, now: datetime) -> list[StoredCluster]:
    return _read(connection, select(clusters).with_for_update(), now)


def is_cluster(connection: Connection, id_: int) -> bool:
    return bool(connection.scalar(select(exists().where(clusters.c.id == id_))))


def cluster_by_id(
    connection: Connection, cluster_id: int, now: datetime, *, lock: bool = False
) -> StoredCluster:
    query = select(clusters).filter_by(id=cluster_id)
    for found in _read(connection, query.with_for_update() if lock else query, now):
        return found
    raise NotFoundError(f"There is no cluster {cluster_id}.")


def add_cluster(connection: Connection, found: Cluster, now: datetime) -> int:
    values = columns_of(found) | {"id": func.nextval("alarms_id_seq"), "opened_at": now}
    return int(
        connection.execute(insert(clusters).values(values).returning(clusters.c.id)).one()[0]
    )


def update_cluster(connection: Connection, cluster_id: int, columns: dict[str, object]) -> None:
    connection.execute(update(clusters).filter_by(id=cluster_id).values(columns))


def reported_clusters(connection: Connection, destination: str) -> dict[int, AlarmSnapshot]:
    """Each as it was in the last digest to this destination that named it."""
    told = [told_alarms.c[name] for name in ("alarm_id", *AlarmSnapshot._fields)]
    query = select(*told).where(
        told_alarms.c.destination == destination, told_alarms.c.alarm_id == clusters.c.id
    )
    return {id_: AlarmSnapshot(*snapshot) for id_, *snapshot in connection.execute(query)}


# An alarm on one of the cluster's failures, or on a quick repeat of it, which was not counted.
_TAKES_IN = (
    select(clusters.c.id, alarms.c.id)
    .join_from(clusters, events, _IS_ITS_EVENT)
    .join(alarms, (alarms.c.scope == "asset") & (alarms.c.subject_id == events.c.asset_id))
    .where(
        _IS_FAILURE,
        alarms.c.kind == FAILURE,
        (alarms.c.mode == "") | (alarms.c.mode == events.c.mode),
        events.c.occurred_at.between(alarms.c.first_at - timedelta(REPEAT_DAYS), alarms.c.last_at),
    )
)
_TAKES_IN_FLEET = select(clusters.c.id, alarms.c.id).join_from(
    clusters,
    alarms,
    (alarms.c.scope == "group") & alarms.c.event_ids.op("&&")(clusters.c.event_ids),
)


def _pairs(connection: Connection, column: ColumnElement[int], ids: Collection[int]) -> Any:
    standing = (table.c.ending.is_distinct_from("retracted") for table in (clusters, alarms))
    wanted = (among(column, "ids"), *standing)
    query = _TAKES_IN.where(*wanted).union(_TAKES_IN_FLEET.where(*wanted))
    return sorted(map(tuple, connection.execute(query, {"ids": list(ids)}))) if ids else []


def alarms_taken_in(connection: Connection, cluster_id: int) -> list[int]:
    return [alarm_id for _, alarm_id in _pairs(connection, clusters.c.id, [cluster_id])]


def clusters_taking_in(connection: Connection, alarm_ids: Collection[int]) -> dict[int, list[int]]:
    by_alarm = defaultdict(list)
    for cluster_id, alarm_id in _pairs(connection, alarms.c.id, alarm_ids):
        by_alarm[alarm_id].append(cluster_id)
    return dict(by_alarm)


def _stated(name: str) -> ColumnElement[str]:
    return func.coalesce(assets.c.settings[name].as_string(), groups.c.settings[name].as_string())


_MEMBERS = (
    select(
        assets.c.id,
        assets.c.group_id,
        ASSET_LOCATION,
        _stated("in_service_at"),
        _stated("retired_at"),
    )
    .outerjoin_from(assets, groups, groups.c.id == assets.c.group_id)
    .where(assets.c.joined_to.is_(None))
    .order_by(assets.c.id)
)


def members(
    connection: Connection, zone: ZoneInfo, ids: Collection[str] | None = None
) -> list[Member]:
    def day(text: str | None) -> date | None:
        return day_of(instant_of(parse_moment(text), zone), zone) if text else None

    query = _MEMBERS if ids is None else _MEMBERS.where(among(assets.c.id, "ids"))
    found = connection.execute(query, {"ids": list(ids or ())})
    return [Member(id_, group, at, day(start), day(end)) for id_, group, at, start, end in found]


def failed_before(connection: Connection, instant: datetime) -> set[str]:
    earlier = (events.c.asset_id == assets.c.id, events.c.occurred_at < instant, _IS_FAILURE)
    return set(connection.scalars(select(assets.c.id).where(exists().where(*earlier))))


def never_failed_but_ordered(connection: Connection, before: datetime) -> set[str]:
    """Assets whose orders are all cancelled, withdrawn, of another kind or dated ahead."""
    its = exists().where(events.c.asset_id == assets.c.id)
    failed = its.where(_IS_FAILURE, events.c.occurred_at < before)
    return set(connection.scalars(select(assets.c.id).where(its, ~failed)))


def _is_in(key: SetKey) -> list[ColumnElement[bool]]:
    conditions = [assets.c.group_id == key.group_id] if key.group_id else []
    return conditions + ([stands_within(key.location)] if key.location else [])


def share_within(connection: Connection, key: SetKey, inner: SetKey) -> float:
    """The share of a set's assets that are also in another."""
    counts = select(func.count().filter(*_is_in(inner)), func.count()).select_from(assets)
    within, total = connection.execute(
        counts.where(assets.c.joined_to.is_(None), *_is_in(key))
    ).one()
    return within / total if total else 1.0


def failures_between(
    connection: Connection, zone: ZoneInfo, first: date, last: date, key: SetKey
) -> list[Failure]:
    query = select(events.c.id, events.c.asset_id, events.c.occurred_at, events.c.mode).where(
        _IS_FAILURE,
        events.c.occurred_at >= instant_of(first, zone),
        events.c.occurred_at < instant_of(last + timedelta(1), zone),
    )
    if is_there := _is_in(key):
        query = query.where(events.c.asset_id.in_(select(assets.c.id).where(*is_there)))
    if key.mode:
        query = query.where(events.c.mode == key.mode)
    # A large plant has years of failures, which are read in batches and share their equal values.
    found = connection.execute(query.execution_options(yield_per=20_000))
    shared: dict[Any, Any] = {}
    return [
        Failure(
            id_, *(shared.setdefault(each, each) for each in (asset_id, day_of(at, zone), mode))
        )
        for id_, asset_id, at, mode in found
    ]
