"""The locks that let any number of workers share the database.

Short work (a posted event, a correction) holds the *gate* shared, then locks its orders, its assets
and its fleets, each set in sorted order. Long work (an import, a change to a group) runs one at a
time and holds no lock that short work needs, until it closes the gate for a moment to publish.
"""

import zlib
from collections.abc import Iterable
from enum import IntEnum

from sqlalchemy import Connection, func, select, text

from app.store.postgres.database import attempt

# Orders share a bounded number of locks, since Postgres has room for only a few thousand.
_ORDER_STRIPES = 256
_ORDERS = 0x45495001
_NAMED = 0x45495002
_SENDERS = 0x45495004
_PULLS = 0x45495011


class Named(IntEnum):
    GATE = 1
    LONG_WORK = 2
    SCHEMA = 3
    FIRST_TOKEN = 4
    FOLDER = 5
    CLUSTERS = 6


_ENTER = text(
    f"SELECT pg_advisory_xact_lock_shared({_NAMED}, {Named.GATE.value}), "
    f"pg_advisory_xact_lock({_ORDERS}, stripe), "
    # Short work finds everything by a key, so one plan serves, at any size of table.
    "set_config('plan_cache_mode', 'force_generic_plan', true), "
    "set_config('enable_seqscan', 'off', true) "
    "FROM unnest(CAST(:stripes AS integer[])) AS stripe"
)
_LONG_WORK_SETTINGS = text(
    "SELECT set_config('lock_timeout', '0', true), "
    # Tables grow a thousandfold inside an import, unseen by the planner's statistics.
    "set_config('plan_cache_mode', 'force_custom_plan', true), "
    "set_config('enable_seqscan', 'off', true), set_config('work_mem', '32MB', true)"
)


def begin_short_work(connection: Connection, order_keys: Iterable[str] = ()) -> None:
    stripes = sorted({zlib.crc32(key.encode()) % _ORDER_STRIPES for key in order_keys})
    # A null stripe locks nothing, and gives the gate a row to be locked on.
    connection.execute(_ENTER, {"stripes": [None, *stripes]})


def begin_long_work(connection: Connection) -> None:
    """Wait for other long work to end. Calling it twice in one transaction is harmless."""
    connection.execute(_LONG_WORK_SETTINGS)
    hold(connection, Named.LONG_WORK)


def close_gate(connection: Connection) -> None:
    """Wait for short work to end, and keep more from starting until this transaction ends."""
    attempt(connection, lambda: hold(connection, Named.GATE))


def try_hold_pull(connection: Connection, source: str) -> bool:
    """Take the right to pull this source until the transaction ends, unless another has it."""
    return _try_hold(connection, _PULLS, zlib.crc32(source.encode()) >> 1)


def become_sender(connection: Connection, destination: str) -> bool:
    """Be the only one to write to a destination until this transaction ends, or return False.

    A worker that dies lets go at once, which a lease with a time limit would not.
    """
    connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
    return _try_hold(connection, _SENDERS, func.hashtext(destination))


def hold_folder(connection: Connection, *, wait: bool) -> bool:
    """Take the right to empty the watched folder, until the transaction ends."""
    if not wait:
        return _try_hold(connection, _NAMED, Named.FOLDER.value)
    connection.execute(select(func.set_config("lock_timeout", "0", True)))
    hold(connection, Named.FOLDER)
    return True


def hold(connection: Connection, lock: Named) -> None:
    connection.execute(select(func.pg_advisory_xact_lock(_NAMED, lock.value)))


def _try_hold(connection: Connection, space: int, key: object) -> bool:
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(space, key))))
