"""Whether the name or location that an order gives its asset is news.

It is where the asset has none. It also replaces one that an earlier order gave, unless the asset
has a later order. What a person or a register set stays, and the audit log tells which is which.
"""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Text,
    bindparam,
    case,
    cast,
    exists,
    func,
    null,
    select,
    union_all,
)

from app.domain.asset_details import AssetDetail
from app.store.postgres.sql import among
from app.store.subjects import joined_ids
from app.store.tables.base import Instant
from app.store.tables.events import assets, changes, events

FROM_ORDERS = "from its orders"
IMPORT_UNDONE = "import undone"
"""The reasons in the audit log of the changes that no person stated."""


def is_news(asset_id: Any, kind: Any, at: Any, setting: Any, value: Any) -> ColumnElement[bool]:
    """The arguments are SQL expressions for the fields of an `AssetDetail`."""
    asset, order = assets.alias(), events.alias()

    def in_(settings: ColumnElement[Any]) -> ColumnElement[str]:
        return func.jsonb_extract_path_text(settings, setting, type_=Text).collate("C")

    current = in_(asset.c.settings)
    why_it_was_set = (
        select(changes.c.reason)
        .where(changes.c.subject == "asset", changes.c.subject_id == asset.c.id)
        .where(in_(changes.c.after) == current, in_(changes.c.before).is_distinct_from(current))
        .where(changes.c.reason.is_distinct_from(IMPORT_UNDONE))
        .order_by(changes.c.id.desc())
        .limit(1)
        .correlate_except(changes)
    )
    has_later_order = (
        exists()
        .where(order.c.asset_id == asset.c.id, order.c.kind == kind, order.c.occurred_at > at)
        .where(~(order.c.cancelled | order.c.excluded | order.c.withdrawn))
        .correlate_except(order)
    )
    stays = case(
        (current.is_(None), False),
        (current == value, True),
        else_=why_it_was_set.scalar_subquery().is_distinct_from(FROM_ORDERS) | has_later_order,
    )
    return ~exists().where(asset.c.id == asset_id, stays).correlate_except(asset)


_GIVEN = (
    func.unnest(
        *(
            cast(bindparam(name), ARRAY(Instant if name == "at" else Text))
            for name in AssetDetail._fields
        )
    )
    .table_valued(*AssetDetail._fields, with_ordinality="place")
    .render_derived()
)
_JOINED_AND_NEWS = union_all(
    select(null(), assets.c.id, assets.c.joined_to).where(
        among(assets.c.id, "ids"), assets.c.joined_to.is_not(None)
    ),
    select(_GIVEN.c.place, null(), null()).where(
        is_news(*(_GIVEN.c[name] for name in AssetDetail._fields))
    ),
)


def joined_ids_and_news(
    connection: Connection, asset_ids: Collection[str], details: Sequence[AssetDetail]
) -> tuple[dict[str, str], set[AssetDetail]]:
    """What `subjects.joined_ids` answers, and the details that are news, in one statement."""
    if not details:
        return joined_ids(connection, asset_ids), set()
    lists = {name: [getattr(each, name) for each in details] for name in AssetDetail._fields}
    found = connection.execute(_JOINED_AND_NEWS, {"ids": list(asset_ids), **lists}).all()
    joined = {asset_id: target for place, asset_id, target in found if not place}
    return joined, {details[place - 1] for place, *_ in found if place}
