"""Dated fits of each group's rates."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Executable,
    Text,
    cast,
    delete,
    func,
    insert,
    null,
    select,
    true,
    tuple_,
)

from app.screening.peer_fits import GroupFit, Pool
from app.store.events import COUNTS
from app.store.postgres.sql import among
from app.store.tables.events import assets, changes, events, fits, groups

AUDIT_SUBJECT = "fits"
"""The audit log's entries on a group's fits have this subject, and the group's id."""
REFITTED = "refitted"

_POOL = [fits.c[name] for name in Pool._fields]
_FIGURES = [fits.c[name] for name in GroupFit._fields[:-1]]
_OF_GROUPS = among(fits.c.group_id, "ids")
_ENTERED_GROUP = (
    (changes.c.subject == "asset")
    & (changes.c.subject_id == assets.c.id)
    & (changes.c.action == "settings")
    & changes.c.before["group"].as_string().is_distinct_from(assets.c.group_id)
)
"""Joins an asset to the audit log's entries from which it came into its present group."""


def _fits_query(members: ColumnElement[Any]) -> Executable:
    return select(*_POOL, *_FIGURES, members).where(_OF_GROUPS).order_by(fits.c.valid_from)


_WITH_MEMBERS, _WITHOUT_MEMBERS = _fits_query(fits.c.members), _fits_query(null())


def fits_of(
    connection: Connection, group_ids: Collection[str], *, with_members: bool
) -> dict[tuple[str, str, str], list[GroupFit]]:
    """Oldest first, by group, kind and unit. Only a pooled mean needs the bulky `members`."""
    found = defaultdict(list)
    query = _WITH_MEMBERS if with_members else _WITHOUT_MEMBERS
    for group_id, kind, unit, *fit in connection.execute(query, {"ids": list(group_ids)}):
        found[group_id, kind, unit].append(GroupFit(*fit))
    return dict(found)


def fits_page(
    connection: Connection, group_id: str, limit: int | None, after: tuple[date, str, str] | None
) -> list[tuple[Pool, GroupFit]]:
    """Newest first. `after` is the last one's date, kind and unit."""
    order = (fits.c.valid_from, fits.c.kind, fits.c.unit)
    query = select(*_POOL, *_FIGURES, fits.c.members).where(fits.c.group_id == group_id)
    if after:
        query = query.where(tuple_(*order) < after)
    found = connection.execute(query.order_by(*(column.desc() for column in order)).limit(limit))
    return [(Pool(*row[:3]), GroupFit._make(row[3:])) for row in found]


def add_fits(
    connection: Connection, made: Mapping[Pool, Sequence[GroupFit]], import_id: int | None
) -> None:
    values = [
        pool._asdict() | fit._asdict() | {"import_id": import_id}
        for pool, its_fits in made.items()
        for fit in its_fits
    ]
    if values:
        connection.execute(insert(fits), values)


def remove_of_groups(
    connection: Connection, group_ids: Collection[str]
) -> dict[Pool, list[GroupFit]]:
    return _remove(connection, fits.c.group_id.in_(group_ids))


def remove_of_import(connection: Connection, import_id: int) -> dict[Pool, list[GroupFit]]:
    """Remove the fits that an import made, and those made since that learnt from its assets."""
    its_events = events.c.import_id == import_id
    brought = select(func.min(events.c.received_at), func.array_agg(events.c.asset_id.distinct()))
    arrived, asset_ids = connection.execute(brought.where(its_events)).one()
    chosen = fits.c.import_id == import_id
    if arrived:
        made_since = select(changes.c.subject_id, changes.c.after["valid_from"].as_string()).where(
            changes.c.subject == AUDIT_SUBJECT,
            changes.c.action == REFITTED,
            changes.c.at >= arrived,
        )
        dated = tuple_(fits.c.group_id, func.to_char(fits.c.valid_from, "YYYY-MM-DD"))
        chosen |= dated.in_(made_since) & fits.c.members.has_any(cast(asset_ids, ARRAY(Text)))
    return _remove(connection, chosen)


def _remove(connection: Connection, chosen: ColumnElement[bool]) -> dict[Pool, list[GroupFit]]:
    removed = defaultdict(list)
    for row in connection.execute(delete(fits).where(chosen).returning(*_POOL, *_FIGURES, null())):
        removed[Pool(*row[:3])].append(GroupFit._make(row[3:]))
    return dict(removed)


def groups_to_refit(
    connection: Connection, month_start: datetime, fewest_members: int
) -> list[str]:
    """The groups not yet refitted this month, and those with news since their last try.

    News is a new member; or, for a group with enough members and no fit, a new event.
    """
    last = (
        select(changes.c.id, changes.c.at, changes.c.action)
        .where(changes.c.subject == AUDIT_SUBJECT, changes.c.subject_id == groups.c.id)
        .order_by(changes.c.id.desc())
        .limit(1)
        .lateral("last")
    )
    is_done = (last.c.action == REFITTED) & (last.c.at >= month_start)
    is_member = assets.c.group_id == groups.c.id
    joined = select(assets.c.id).where(is_member, _ENTERED_GROUP, changes.c.id > last.c.id)
    has_fit = select(fits.c.group_id).where(fits.c.group_id == groups.c.id).exists()
    members = select(func.count()).where(is_member).correlate(groups).scalar_subquery()
    arrived = select(events.c.id).where(
        is_member, events.c.asset_id == assets.c.id, events.c.received_at > last.c.at
    )
    has_news = joined.exists() | (~has_fit & (members >= fewest_members) & arrived.exists())
    query = select(groups.c.id).outerjoin(last, true()).where(is_done.is_not(True) | has_news)
    return list(connection.scalars(query.order_by(groups.c.id)))


def groups_first_fitted_since(
    connection: Connection, group_ids: Collection[str], since: datetime
) -> list[str]:
    """The groups that were first fitted after `since`, and gained a member after their last fit."""
    made = (
        select(changes.c.subject_id, func.max(changes.c.id).label("last_id"))
        .where(changes.c.subject == AUDIT_SUBJECT, changes.c.subject_id.in_(group_ids))
        .where(changes.c.after.has_any(cast(["fits", "valid_from"], ARRAY(Text))))
        .group_by(changes.c.subject_id)
        .having(func.min(changes.c.at) >= since)
        .subquery()
    )
    query = select(made.c.subject_id).where(
        assets.c.group_id == made.c.subject_id, _ENTERED_GROUP, changes.c.id > made.c.last_id
    )
    return list(connection.scalars(query.distinct()))


def members_with_events_since(
    connection: Connection, group_ids: Collection[str], since: datetime
) -> list[str]:
    has_one = select(events.c.id).where(
        events.c.asset_id == assets.c.id, events.c.occurred_at >= since, COUNTS
    )
    query = select(assets.c.id).where(among(assets.c.group_id, "ids"), has_one.exists())
    return list(connection.scalars(query, {"ids": list(group_ids)}))
