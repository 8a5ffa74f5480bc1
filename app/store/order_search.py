"""The events that count, searched by their text, asset, mode and date."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Double, func, literal, literal_column, select

from app.analysis.reliability.downtime import Failure
from app.domain.events import StoredEvent
from app.domain.settings import FAILURE
from app.screening.exposure import SECONDS_A_DAY
from app.store.events import COUNTS, SELECT_EVENTS
from app.store.locations import is_asset_within
from app.store.tables.events import assets, events

OrderSort = Literal["date", "cost", "downtime"]
_SORTED_BY = {
    "date": events.c.occurred_at,
    "cost": events.c.cost,
    "downtime": events.c.downtime_hours,
}
_IN_DAYS = func.date_part("epoch", events.c.occurred_at, type_=Double) / SECONDS_A_DAY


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


def count_and_cost(connection: Connection, wanted: OrderFilter) -> tuple[int, float | None]:
    query = select(func.count(), func.sum(events.c.cost)).where(*_conditions(wanted))
    count, cost = connection.execute(query).one()
    return count, cost


def failures_of(
    connection: Connection, wanted: OrderFilter, *, only_with_downtime: bool = False
) -> list[Failure]:
    """Oldest first."""
    query = select(_IN_DAYS, *(events.c[name] for name in Failure._fields[1:]))
    if only_with_downtime:
        query = query.where(events.c.downtime_hours.is_not(None))
    query = query.where(*_conditions(wanted)).order_by(events.c.occurred_at, events.c.id)
    return [*map(Failure._make, connection.execute(query).all())]


def failure_times(connection: Connection) -> list[float]:
    """The time of every failure in the plant, as a number of days."""
    query = select(func.array_agg(_IN_DAYS)).where(*_conditions(OrderFilter()))
    return connection.scalar(query) or []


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
