"""The events that count, searched by their text, asset, mode and date, and summed by mode."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, literal, literal_column, select

from app.domain.events import StoredEvent
from app.domain.settings import FAILURE
from app.store.events import COUNTS, SELECT_EVENTS
from app.store.locations import is_asset_within
from app.store.tables.events import assets, events

OrderSort = Literal["date", "cost", "downtime"]
_SORTED_BY = {
    "date": events.c.occurred_at,
    "cost": events.c.cost,
    "downtime": events.c.downtime_hours,
}
_SUMS = (func.count(), func.sum(events.c.cost), func.sum(events.c.downtime_hours))


class OrderFilter(NamedTuple):
    text: str = ""
    """Each of its words must be in the description, the order's number, the asset or the mode."""
    asset_id: str | None = None
    group_id: str | None = None
    kind: str = FAILURE
    mode: str | None = None
    no_mode: bool = False
    since: datetime | None = None
    before: datetime | None = None
    location: str | None = None


class OrderTotal(NamedTuple):
    """A sum is None where no order states the figure."""

    failures: int
    cost: float | None
    downtime_hours: float | None


def _comparable(text: ColumnElement[Any]) -> ColumnElement[str]:
    """Without case or accents. The `unaccent` extension would need rights that we may lack."""
    decomposed = func.normalize(func.lower(text.collate("default")), literal_column("NFD"))
    return func.regexp_replace(decomposed, "[\u0300-\u036f]", "", "g")


def _conditions(wanted: OrderFilter) -> list[ColumnElement[bool]]:
    conditions = [COUNTS, events.c.kind == wanted.kind]
    equal = {events.c.asset_id: wanted.asset_id, events.c.mode: wanted.mode}
    conditions += [column == value for column, value in equal.items() if value]
    if wanted.group_id:
        members = select(assets.c.id).where(assets.c.group_id == wanted.group_id)
        conditions.append(events.c.asset_id.in_(members))
    if wanted.location:
        conditions.append(is_asset_within(events.c.asset_id, wanted.location))
    if wanted.no_mode:
        conditions.append(events.c.mode.is_(None))
    if wanted.since:
        conditions.append(events.c.occurred_at >= wanted.since)
    if wanted.before:
        conditions.append(events.c.occurred_at < wanted.before)
    searched = (events.c.description, events.c.work_order_id, events.c.asset_id, events.c.mode)
    text = _comparable(func.concat_ws(" ", *searched))
    found = (func.strpos(text, _comparable(literal(word))) > 0 for word in wanted.text.split())
    return [*conditions, *found]


def find_orders(
    connection: Connection, wanted: OrderFilter, sort: OrderSort, page: slice
) -> list[StoredEvent]:
    """The newest, the costliest or the longest first."""
    order = (_SORTED_BY[sort].desc().nulls_last(), events.c.id.desc())
    query = SELECT_EVENTS.where(*_conditions(wanted)).order_by(*order).slice(page.start, page.stop)
    return [StoredEvent(*row) for row in connection.execute(query)]


def total_of(connection: Connection, wanted: OrderFilter) -> OrderTotal:
    return OrderTotal(*connection.execute(select(*_SUMS).where(*_conditions(wanted))).one())


def totals_by_mode(connection: Connection, wanted: OrderFilter) -> dict[str | None, OrderTotal]:
    """The most frequent mode first. None stands for the orders that have no mode."""
    query = select(events.c.mode, *_SUMS).where(*_conditions(wanted)).group_by(events.c.mode)
    found = connection.execute(query.order_by(func.count().desc(), events.c.mode))
    return {mode: OrderTotal(*sums) for mode, *sums in found}


def totals_by_asset(connection: Connection, wanted: OrderFilter) -> dict[str, OrderTotal]:
    query = select(events.c.asset_id, *_SUMS).where(*_conditions(wanted))
    found = connection.execute(query.group_by(events.c.asset_id))
    return {asset_id: OrderTotal(*sums) for asset_id, *sums in found}


def totals_by_time(
    connection: Connection, wanted: OrderFilter, starts: Sequence[datetime]
) -> list[OrderTotal]:
    """The total from each of these rising times up to the next."""
    part = func.width_bucket(events.c.occurred_at, list(starts)).label("part")
    query = select(part, *_SUMS).where(*_conditions(wanted)).group_by(part)
    found = {number: OrderTotal(*sums) for number, *sums in connection.execute(query)}
    return [found.get(index + 1, OrderTotal(0, None, None)) for index in range(len(starts))]


def stated_in(connection: Connection, wanted: OrderFilter) -> tuple[int, int]:
    """How many orders state a cost, and how many a downtime."""
    query = select(func.count(events.c.cost), func.count(events.c.downtime_hours))
    with_cost, with_downtime = connection.execute(query.where(*_conditions(wanted))).one()
    return with_cost, with_downtime


def count_zero_costs(connection: Connection, wanted: OrderFilter) -> int:
    query = select(func.count()).where(*_conditions(wanted), events.c.cost == 0)
    return connection.execute(query).scalar_one()


def span_of(connection: Connection, wanted: OrderFilter) -> tuple[datetime, datetime] | None:
    """When the oldest order and the newest are."""
    query = select(func.min(events.c.occurred_at), func.max(events.c.occurred_at))
    oldest, newest = connection.execute(query.where(*_conditions(wanted))).one()
    return (oldest, newest) if oldest else None


def descriptions(connection: Connection, wanted: OrderFilter, most: int) -> dict[str, int]:
    """How many of the newest `most` orders have each description."""
    newest = (
        select(events.c.description)
        .where(*_conditions(wanted), events.c.description.is_not(None))
        .order_by(events.c.occurred_at.desc(), events.c.id.desc())
        .limit(most)
        .subquery()
    )
    query = select(newest.c.description, func.count()).group_by(newest.c.description)
    return dict(connection.execute(query).all())
