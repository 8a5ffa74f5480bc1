"""The events' modes, as they are brought up to a changed list a few assets at a time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select, update

from app.domain.settings import FAILURE
from app.store.events import COUNTS
from app.store.postgres.sql import among
from app.store.tables.events import events, plant


class ModeInputs(NamedTuple):
    id: int
    asset_id: str
    stated_mode: str | None
    description: str | None
    mode: str | None


_INPUTS = select(*(events.c[name] for name in ModeInputs._fields))


def sorted_up_to(connection: Connection) -> str | None:
    """The last asset whose modes follow the list, or None where all do."""
    asset_id: str | None = connection.scalar(select(plant.c.modes_sorted_up_to))
    return asset_id


def set_sorted_up_to(connection: Connection, asset_id: str | None) -> None:
    connection.execute(update(plant).values(modes_sorted_up_to=asset_id))


def end_of_batch(connection: Connection, after: str, size: int) -> str | None:
    """The asset that holds the event `size` further on, or None where fewer are left."""
    later = select(events.c.asset_id).where(events.c.asset_id > after).order_by(events.c.asset_id)
    asset_id: str | None = connection.scalar(later.offset(size).limit(1))
    return asset_id


def hold_batch(connection: Connection, after: str, last: str | None) -> list[ModeInputs]:
    """Lock and read the events of the assets after one id, up to and including another."""
    query = _INPUTS.where(events.c.asset_id > after).with_for_update()
    if last is not None:
        query = query.where(events.c.asset_id <= last)
    return list(map(ModeInputs._make, connection.execute(query)))


def set_modes(connection: Connection, ids_by_mode: Mapping[str | None, Sequence[int]]) -> None:
    statement = update(events).where(among(events.c.id, "ids"))
    for mode, ids in ids_by_mode.items():
        connection.execute(statement.values(mode=mode), {"ids": list(ids)})


def counted_failures(connection: Connection) -> Iterable[ModeInputs]:
    """The orders that the modes page counts, read in batches."""
    query = _INPUTS.where(COUNTS, events.c.kind == FAILURE).execution_options(yield_per=10_000)
    return map(ModeInputs._make, connection.execute(query))


def stated_modes(connection: Connection) -> list[str]:
    query = select(func.distinct(events.c.stated_mode)).where(events.c.stated_mode.is_not(None))
    return list(connection.scalars(query))
