"""The list of imports, their uploaded files and rejected lines, and the queries that undo one."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    delete,
    func,
    insert,
    select,
    update,
)

from app.store.postgres.sql import among
from app.store.tables.events import assets, changes, events, groups, readings
from app.store.tables.imports import (
    import_overlaps,
    import_rejections,
    import_settings,
    import_uploads,
    imports,
)
from app.store.tables.scores import alarms

ImportState = Literal["draft", "running", "done", "failed", "interrupted", "undone"]
SILENCE = timedelta(seconds=30)
"""A running import that has not been heard from for this long was interrupted."""
RejectedRow = tuple[str | None, int, str, list[str]]


class StoredImport(NamedTuple):
    id: int
    name: str
    state: ImportState
    actor: str
    options: dict[str, Any]
    started_at: datetime
    seen_at: datetime
    progress: dict[str, Any] | None
    finished_at: datetime | None
    report: dict[str, Any] | None
    error: str | None
    undone_at: datetime | None
    undone_by: str | None
    kept_as: str | None


_SELECT = select(*(imports.c[name] for name in StoredImport._fields))
_SOURCE = imports.c.options["source"].as_string()


def _as_import(row: Sequence[Any], now: datetime) -> StoredImport:
    stored = StoredImport(*row)
    is_silent = stored.state == "running" and now - stored.seen_at > SILENCE
    return stored._replace(state="interrupted") if is_silent else stored


def add_import(connection: Connection, name: str, actor: str, now: datetime) -> int:
    """Store a new import as a draft, and return its id."""
    values = {"state": "draft", "options": {}, "started_at": now, "seen_at": now}
    statement = insert(imports).values(name=name, actor=actor, **values).returning(imports.c.id)
    import_id: int = connection.execute(statement).scalar_one()
    return import_id


def import_by_id(
    connection: Connection, import_id: int, now: datetime, *, lock: bool = False
) -> StoredImport | None:
    query = _SELECT.where(imports.c.id == import_id)
    row = connection.execute(query.with_for_update(key_share=True) if lock else query).first()
    return _as_import(row, now) if row else None


def imports_page(
    connection: Connection, now: datetime, limit: int, before: int | None = None
) -> list[StoredImport]:
    """Newest first, without drafts."""
    query = _SELECT.where(imports.c.state != "draft").order_by(imports.c.id.desc()).limit(limit)
    found = connection.execute(query.where(imports.c.id < before) if before else query)
    return [_as_import(row, now) for row in found]


def newest_of_each_layout(connection: Connection, now: datetime) -> list[StoredImport]:
    """Of the imports with a report, the last with each set of options and columns, newest first."""
    report = imports.c.report
    alike = (imports.c.state, imports.c.options, report["headers"], report.has_key("notes"))
    newest = select(func.max(imports.c.id)).where(report.is_not(None)).group_by(*alike)
    return _imports_where(connection, now, imports.c.id.in_(newest))


def digests_without_balance(connection: Connection) -> frozenset[str]:
    """Of the files that releases 0.1.0 and 0.2.0 imported."""
    is_old = imports.c.digest.is_not(None), ~imports.c.report.has_key("balance")
    return frozenset(connection.scalars(select(imports.c.digest).where(*is_old)))


def imports_listing(connection: Connection, event_ids: list[int]) -> list[int]:
    """The imports that are not undone, and that brought any of these events or list them too."""
    brought = select(events.c.import_id).where(among(events.c.id, "ids"))
    listed_id = func.unnest(import_overlaps.c.event_ids, type_=BigInteger).label("id")
    overlaps = select(import_overlaps.c.import_id, listed_id).subquery()
    listed = select(overlaps.c.import_id).where(among(overlaps.c.id, "ids"))
    query = select(imports.c.id).filter_by(state="done").order_by(imports.c.id)
    query = query.where(imports.c.id.in_(brought.union(listed)))
    return list(connection.scalars(query, {"ids": event_ids}))


def _imports_where(
    connection: Connection, now: datetime, *conditions: ColumnElement[bool]
) -> list[StoredImport]:
    query = _SELECT.where(*conditions).order_by(imports.c.id.desc())
    return [_as_import(row, now) for row in connection.execute(query)]


def imports_of_file(
    connection: Connection, digest: str, source: str | None, now: datetime
) -> list[StoredImport]:
    is_same = imports.c.digest == digest, _SOURCE.is_not_distinct_from(source)
    return _imports_where(connection, now, *is_same)


def kept_imports(connection: Connection, now: datetime) -> list[StoredImport]:
    return _imports_where(connection, now, imports.c.kept_as.is_not(None))


def forget_kept(connection: Connection, name: str) -> None:
    connection.execute(update(imports).filter_by(kept_as=name).values(kept_as=None))


def done_by(
    connection: Connection, actor: str, since: datetime, now: datetime
) -> list[StoredImport]:
    is_recent = imports.c.actor == actor, imports.c.started_at >= since
    return _imports_where(connection, now, *is_recent, imports.c.state == "done")


def has_done_since(connection: Connection, import_id: int, source: str | None, but_by: str) -> bool:
    later = select(imports.c.id).where(imports.c.id > import_id, imports.c.actor != but_by)
    query = later.filter_by(state="done").where(_SOURCE.is_not_distinct_from(source))
    return connection.scalar(query.limit(1)) is not None


def starts_by(connection: Connection, actor: str, since: datetime) -> list[tuple[Any, datetime]]:
    """The source and the start of each import."""
    query = select(_SOURCE, imports.c.started_at).where(imports.c.started_at >= since)
    return [
        (source, at) for source, at in connection.execute(query.where(imports.c.actor == actor))
    ]


def save_import(
    connection: Connection, import_id: int, only_if: ImportState | None = None, /, **values: object
) -> None:
    statement = update(imports).where(imports.c.id == import_id).values(values)
    connection.execute(statement.where(imports.c.state == only_if) if only_if else statement)


def keep_upload(connection: Connection, import_id: int, content: bytes) -> None:
    connection.execute(insert(import_uploads), {"import_id": import_id, "content": content})


def upload_of(connection: Connection, import_id: int) -> bytes | None:
    query = select(import_uploads.c.content).filter_by(import_id=import_id)
    content: bytes | None = connection.scalar(query)
    return content


def drop_upload(connection: Connection, import_id: int) -> None:
    connection.execute(delete(import_uploads).filter_by(import_id=import_id))


def drop_drafts_before(connection: Connection, cutoff: datetime) -> None:
    connection.execute(delete(imports).filter_by(state="draft").where(imports.c.seen_at < cutoff))


def add_rejections(connection: Connection, import_id: int, rows: Sequence[RejectedRow]) -> None:
    names = import_rejections.c.keys()
    values = [dict(zip(names, (import_id, i, *row), strict=True)) for i, row in enumerate(rows)]
    if values:
        connection.execute(insert(import_rejections), values)


def rejections_of(connection: Connection, import_id: int) -> list[RejectedRow]:
    query = select(import_rejections).filter_by(import_id=import_id).order_by("position")
    return [(row.sheet, row.line, row.reason, row.cells) for row in connection.execute(query)]


def add_also_listed(connection: Connection, import_id: int, position: int, ids: list[int]) -> None:
    if ids:
        values = {"import_id": import_id, "position": position, "event_ids": ids}
        connection.execute(insert(import_overlaps), values)


def _also_listed_by(import_id: int) -> Select[int]:
    return select(func.unnest(import_overlaps.c.event_ids)).filter_by(import_id=import_id)


def also_listed_by(connection: Connection, import_id: int) -> set[int]:
    return set(connection.scalars(_also_listed_by(import_id)))


def add_stated(
    connection: Connection, import_id: int, stated: Mapping[str, Collection[str]]
) -> None:
    """Note the names of the settings that a file states, by asset."""
    position = select(func.count()).where(import_settings.c.import_id == import_id)
    names = {asset_id: list(its_names) for asset_id, its_names in stated.items()}
    values = {"import_id": import_id, "position": position.scalar_subquery(), "names": names}
    connection.execute(insert(import_settings).values(values))


def stated_by(connection: Connection, import_ids: Collection[int]) -> dict[str, set[str]]:
    query = select(import_settings.c.names).where(import_settings.c.import_id.in_(import_ids))
    stated = defaultdict(set)
    for chunk in connection.scalars(query):
        for asset_id, names in chunk.items():
            stated[asset_id].update(names)
    return dict(stated)


def done_after(connection: Connection, stored: StoredImport) -> list[int]:
    """The imports that ended after this one and are not undone, oldest first."""
    ended = (imports.c.finished_at, imports.c.id)
    query = select(imports.c.id).where(
        imports.c.state == "done", func.row(*ended) > func.row(stored.finished_at, stored.id)
    )
    return list(connection.scalars(query.order_by(*ended)))


def undone_since(connection: Connection, stored: StoredImport) -> list[int]:
    """The earlier imports that were undone after this one had ended, oldest first."""
    query = select(imports.c.id).where(
        imports.c.undone_at >= stored.finished_at, imports.c.finished_at <= stored.finished_at
    )
    return list(connection.scalars(query.order_by(imports.c.finished_at, imports.c.id)))


def hand_over(connection: Connection, import_id: int, heir: int) -> int:
    """Pass to the later import `heir` those of an import's events that it lists too; count them."""
    listed = events.c.id.in_(_also_listed_by(heir))
    statement = update(events).where(events.c.import_id == import_id, ~events.c.withdrawn, listed)
    values = {"import_id": heir, "revision": events.c.revision + 1}
    return connection.execute(statement.values(values)).rowcount


def withdraw_events(connection: Connection, import_id: int) -> dict[str, int]:
    """Withdraw an import's events, and count them by asset."""
    withdrawn = (
        update(events)
        .where(events.c.import_id == import_id, ~events.c.withdrawn)
        .values(withdrawn=True, revision=events.c.revision + 1)
        .returning(events.c.asset_id)
        .cte()
    )
    query = select(withdrawn.c.asset_id, func.count()).group_by(withdrawn.c.asset_id)
    return dict(connection.execute(query).all())


def unlist_bare(
    connection: Connection, asset_ids: Collection[str], group_ids: Collection[str]
) -> None:
    """Delete those of these assets and groups that have no settings, data or members left."""
    by_hand = select(changes.c.id).where(changes.c.import_id.is_(None))
    bare_assets = delete(assets).where(
        among(assets.c.id, "ids"),
        assets.c.settings == {},
        ~select(events.c.id).where(events.c.asset_id == assets.c.id, ~events.c.withdrawn).exists(),
        ~select(readings).where(readings.c.asset_id == assets.c.id).exists(),
        ~select(alarms.c.id).filter_by(scope="asset", subject_id=assets.c.id).exists(),
        ~by_hand.filter_by(subject="asset", subject_id=assets.c.id).exists(),
    )
    bare_groups = delete(groups).where(
        among(groups.c.id, "ids"),
        groups.c.settings == {},
        ~select(assets.c.id).where(assets.c.group_id == groups.c.id).exists(),
        ~by_hand.filter_by(subject="group", subject_id=groups.c.id).exists(),
    )
    connection.execute(bare_assets, {"ids": list(asset_ids)})
    connection.execute(bare_groups, {"ids": list(group_ids)})
