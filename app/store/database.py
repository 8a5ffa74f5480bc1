"""Connections and transactions, with the database's faults turned into ours."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, create_engine, event, exc

from app.errors import SetupError, UnavailableError

__all__ = ["Connection", "Database", "LostRaceError", "attempt", "conninfo_of"]

Result = TypeVar("Result")
_OLDEST_POSTGRES = 15
_CONNECTION_DEFAULTS = {
    "connect_timeout": "2",
    "tcp_user_timeout": "10000",
    "client_encoding": "utf8",
    "application_name": "eipwatch",
}
# Short work gives up on a lock before Postgres looks for deadlocks (1 s), so a long import is
# never the one that is cancelled. Compiling our short queries would take longer than running them.
_SESSION = "SET TIME ZONE 'UTC'; SET lock_timeout = '400ms'; SET jit = off"
_RACES = (
    psycopg.errors.LockNotAvailable,
    psycopg.errors.DeadlockDetected,
    psycopg.errors.SerializationFailure,
    psycopg.errors.UniqueViolation,
)


class LostRaceError(UnavailableError):
    """Another transaction got there first. The same work will succeed when it is tried again."""

    def __init__(self) -> None:
        super().__init__("The same records are being changed by other work; try again shortly.")


def conninfo_of(url: str) -> str:
    """Check a database URL. The error leaves the URL out, since it may hold a password."""
    scheme, separator, rest = url.strip().partition("://")
    conninfo = f"postgresql://{rest}"
    try:
        conninfo_to_dict(conninfo)
    except psycopg.Error:
        separator = ""
    if not separator or scheme.partition("+")[0] not in ("postgres", "postgresql"):
        raise SetupError(
            "EIPWATCH_DATABASE_URL: must look like postgresql://user:password@host/name"
        )
    return conninfo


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
        with _our_errors(), self._engine.connect() as connection:
            if read_only:
                connection.execution_options(
                    isolation_level="REPEATABLE READ", postgresql_readonly=True
                )
            with connection.begin():
                yield connection

    def _connect(self) -> psycopg.Connection[Any]:
        options: dict[str, Any] = _CONNECTION_DEFAULTS | conninfo_to_dict(self.conninfo())
        connection = psycopg.connect(**options)
        if (major := connection.info.server_version // 10_000) < _OLDEST_POSTGRES:
            connection.close()
            raise SetupError(f"Postgres {major} is too old; {_OLDEST_POSTGRES} or newer is needed.")
        connection.execute(_SESSION)
        connection.commit()
        return connection


def _drop_if_closed(connection: psycopg.Connection[Any], *_: object) -> None:
    """Notice a server that went away while the connection was idle, without a round trip."""
    try:
        # The first read takes the server's last words, and the second finds the end.
        connection.pgconn.consume_input()
        connection.pgconn.consume_input()
    except psycopg.OperationalError as error:
        raise exc.DisconnectionError from error


def attempt(connection: Connection, step: Callable[[], Result], tries: int = 50) -> Result:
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
        if isinstance(cause, _RACES):
            raise LostRaceError from error
        if isinstance(cause, psycopg.OperationalError | psycopg.InterfaceError):
            reason = str(cause).splitlines()[0]
            raise UnavailableError(f"The database cannot be reached: {reason}") from error
        raise
