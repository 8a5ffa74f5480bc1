"""Faults that leave no other trace: a folder that cannot be read, a webhook that was refused."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from app.store.tables.sources import feed_faults

Way = Literal["folder", "webhook"]


class Fault(NamedTuple):
    way: Way
    place: str
    """A subfolder, "" for the watched folder itself, or a source."""
    reason: str
    since: datetime
    last_at: datetime
    times: int


def note_fault(connection: Connection, way: Way, place: str, reason: str, now: datetime) -> None:
    new = insert(feed_faults).values(Fault(way, place, reason, now, now, 1)._asdict())
    again = {"reason": reason, "last_at": now, "times": feed_faults.c.times + 1}
    connection.execute(new.on_conflict_do_update(feed_faults.primary_key, set_=again))


def faults_of(connection: Connection, way: Way) -> dict[str, Fault]:
    query = select(feed_faults).filter_by(way=way).order_by(feed_faults.c.place)
    return {row.place: Fault(*row) for row in connection.execute(query)}


def forget_faults(connection: Connection, way: Way, places: Collection[str]) -> None:
    if places:
        its_own = delete(feed_faults).filter_by(way=way)
        connection.execute(its_own.where(feed_faults.c.place.in_(places)))
