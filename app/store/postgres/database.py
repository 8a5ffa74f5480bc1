"""Connections and transactions, with the database's faults turned into ours."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.json import set_json_dumps
from sqlalchemy import Connection, create_engine, event, exc, text

from app.errors import SetupError, UnavailableError

__all__ = ["Connection", "Database", "LostRaceError", "attempt", "conninfo_of"]

AttemptT = TypeVar("AttemptT")
_OLDEST_POSTGRES = 15
_CONNECTION_DEFAULTS = {
    "connect_timeout": "2",
    # Without these, a query to a machine that has vanished would wait for two hours.
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "client_encoding": "utf8",
    "application_name": "eipwatch",
}
# Short work gives up on a lock before Postgres looks for deadlocks (1 s), so a long import is
# never the one that is cancelled. Compiling our short queries would take longer than running them.
# The rest overrule a server's own habits: the locks rely on seeing what others have committed,
# numbers must come back exactly, and the locks of a replica that has vanished must be freed.
_SESSION = """
SET lock_timeout = '400ms'; SET jit = off; SET TIME ZONE 'UTC'; SET DateStyle = ISO;
SET default_transaction_isolation = 'read committed'; SET extra_float_digits = 1;
SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 6
"""
_READ_ONLY = text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
_RACES = (
    psycopg.errors.LockNotAvailable,
    psycopg.errors.DeadlockDetected,
    psycopg.errors.SerializationFailure,
)
# Two workers may insert the same order or digest at once, and the loser finds it on its next try.
# A clash on any other unique key is a bug, which trying again would only hide.
_KEYS_THAT_SETTLE_RACES = (
    "events_key_source_site_key",
    "one_daily_digest_a_day",
    "one_waiting_message_a_destination",
)
# A standby, which is what we may be left talking to after a failover, refuses to write.
_OUTAGES = (psycopg.OperationalError, psycopg.InterfaceError, psycopg.errors.ReadOnlySqlTransaction)
_REFUSALS = (
    psycopg.errors.InsufficientPrivilege,
    psycopg.errors.InvalidSchemaName,
    psycopg.errors.DuplicateTable,
    psycopg.errors.DependentObjectsStillExist,
)


class LostRaceError(UnavailableError):
    """Another transaction got there first. The same work will succeed when it is tried again."""

    def __init__(self) -> None:
        super().__init__("The same records are being changed by other work; try again shortly.")


def conninfo_of(url: str) -> str:
    """Check a database URL. The error leaves the URL out, since it may hold a password."""
    scheme, separator, rest = url.strip().partition("://")
    conninfo = f"postgresql://{rest}"
    is_postgres = separator and scheme.partition("+")[0] in ("postgres", "postgresql")
    if not (is_postgres and _reads_as_meant(conninfo)):
        raise SetupError(
            "EIPWATCH_DATABASE_URL: must look like postgresql://user:password@host/name, "
            "with any @, / or % in the password written as %40, %2F or %25"
        )
    return conninfo


def _reads_as_meant(conninfo: str) -> bool:
    """A bare @ or / moves the rest of a password into the address, which errors would show."""
    try:
        parts = conninfo_to_dict(conninfo)
    except (psycopg.Error, UnicodeError):
        return False
    address = f"{parts.get('host')}{parts.get('dbname')}"
    return "@" not in address and bool(re.fullmatch(r"[\d,]*", str(parts.get("port", ""))))


class Database:
    def __init__(self, conninfo: Callable[[], str]) -> None:
        self.conninfo = conninfo
        self._engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_size=10,
            max_overflow=10,
            pool_timeout=5,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "checkout", _drop_if_closed)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def transaction(self, *, read_only: bool = False) -> Iterator[Connection]:
        """Commit on leaving. A read-only transaction sees one moment throughout."""
        with _our_errors(), self._engine.begin() as connection:
            if read_only:
                connection.execute(_READ_ONLY)
            yield connection

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """For a single read, which then saves the two round trips of a transaction."""
        with _our_errors(), self._engine.connect() as connection:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")

    def check_can_store(self) -> None:
        """Raise `UnavailableError` if the server is down, only reads, or has a full disk."""
        with self.transaction() as connection:
            if connection.scalar(text("SHOW transaction_read_only")) == "on":
                raise UnavailableError("The database is read-only: a standby, or short of space.")
            # A small write may fit into a page that is already there, so it would prove nothing.
            # This spills some 300 kB to a temporary file on its disk, and changes no table.
            connection.execute(text("SET LOCAL work_mem = '64kB'"))
            connection.execute(text("SELECT count(*) FROM generate_series(1, 20000)"))

    def _connect(self) -> psycopg.Connection[Any]:
        options: dict[str, Any] = _CONNECTION_DEFAULTS | conninfo_to_dict(self.conninfo())
        connection = psycopg.connect(**options)
        if fault := _why_unfit(connection.info):
            connection.close()
            raise SetupError(fault)
        # A database in SQL_ASCII stores any UTF-8, but refuses JSON's \u escapes.
        set_json_dumps(partial(json.dumps, ensure_ascii=False), connection)
        connection.execute(_SESSION)
        connection.commit()
        return connection


def _why_unfit(server: psycopg.ConnectionInfo) -> str | None:
    if (major := server.server_version // 10_000) < _OLDEST_POSTGRES:
        return f"Postgres {major} is too old; {_OLDEST_POSTGRES} or newer is needed."
    if (encoding := server.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
        return f"The database's encoding is {encoding}; create it with ENCODING 'UTF8'."
    return None


def _drop_if_closed(connection: psycopg.Connection[Any], *_: object) -> None:
    """Notice a server that went away while the connection was idle, without a round trip."""
    try:
        # The first read takes the server's last words, and the second finds the end.
        connection.pgconn.consume_input()
        connection.pgconn.consume_input()
    except psycopg.OperationalError as error:
        raise exc.DisconnectionError from error


def attempt(connection: Connection, step: Callable[[], AttemptT], tries: int = 50) -> AttemptT:
    """Run one step of a long transaction again, from a savepoint, until it wins its races."""
    for _ in range(tries):
        try:
            with _our_errors(), connection.begin_nested():
                return step()
        except LostRaceError:
            continue
    raise LostRaceError


@contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError as error:
        raise UnavailableError("Every database connection is busy; try again shortly.") from error
    except (exc.DBAPIError, psycopg.Error) as error:
        cause = error.orig if isinstance(error, exc.DBAPIError) else error
        clash = isinstance(cause, psycopg.errors.UniqueViolation) and cause.diag.constraint_name
        if isinstance(cause, _RACES) or clash in _KEYS_THAT_SETTLE_RACES:
            raise LostRaceError from error
        reason = str(cause).partition("\n")[0]
        if isinstance(cause, _OUTAGES):
            raise UnavailableError(f"The database is not available: {reason}") from error
        if isinstance(cause, _REFUSALS):
            raise SetupError(f"The database refuses: {reason}") from error
        raise
