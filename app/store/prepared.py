"""Statements that run for every posted event or take long lists, sent straight through libpq.

SQLAlchemy and psycopg spend several times as long on such a statement as Postgres does.
"""

import itertools
import json
from collections.abc import Iterable
from typing import Any

import psycopg
from psycopg.adapt import Transformer
from psycopg.pq import DiagnosticField, ExecStatus
from psycopg.pq.abc import PGresult
from sqlalchemy import JSON, ClauseElement, Connection
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg
from sqlalchemy.sql.compiler import SQLCompiler

from app.store.sql import driver_of

_DIALECT = PGDialect_psycopg(paramstyle="numeric_dollar")  # type: ignore[no-untyped-call]
_numbers = itertools.count()


class Prepared:
    """Compiled once, and prepared once on each connection."""

    def __init__(self, statement: ClauseElement, columns: Iterable[str] = ()) -> None:
        """`columns` are those that an INSERT is given."""
        compiled = statement.compile(dialect=_DIALECT, column_keys=list(columns) or None)
        assert isinstance(compiled, SQLCompiler)
        self._name, self._sql = f"eipwatch_{next(_numbers)}".encode(), str(compiled).encode()
        self._is_json = {
            name: isinstance(compiled.binds[name].type, JSON) for name in compiled.positiontup or ()
        }
        self._constants = {name: v for name, v in compiled.params.items() if v is not None}

    def run(self, connection: Connection, **values: Any) -> list[tuple[Any, ...]]:
        """Return the rows. A list is sent as an array, unless its column is JSON."""
        driver = driver_of(connection)
        if (loader := connection.info.get(self)) is None:
            checked(driver.pgconn.prepare(self._name, self._sql))
            loader = connection.info[self] = Transformer(driver)
        values = self._constants | values
        texts: list[Any] = [
            _as_text(values[name], is_json) for name, is_json in self._is_json.items()
        ]
        result = checked(driver.pgconn.exec_prepared(self._name, texts))
        if not result.ntuples:
            return []
        loader.set_pgresult(result, set_loaders=loader.pgresult is None)
        rows = loader.load_rows(0, result.ntuples, tuple)
        result.clear()
        return rows


def checked(result: PGresult) -> PGresult:
    """Raise what psycopg would for a failed result. With no SQLSTATE, the connection is lost."""
    if result.status in (ExecStatus.TUPLES_OK, ExecStatus.COMMAND_OK):
        return result
    state = result.error_field(DiagnosticField.SQLSTATE)
    kind = psycopg.errors.lookup(state.decode()) if state else psycopg.OperationalError
    raise kind(result.error_message.decode(errors="replace").partition("\n")[0])


def _array_text(values: Iterable[object]) -> str:
    return "{" + ",".join("NULL" if each is None else _quoted(str(each)) for each in values) + "}"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _as_text(value: Any, is_json: bool) -> bytes | None:
    if value is None:
        return None
    if is_json:
        text = json.dumps(value, ensure_ascii=False)
    else:
        text = _array_text(value) if isinstance(value, list) else str(value)
    if "\0" in text:
        # libpq would silently cut the text short there.
        raise psycopg.DataError("text cannot hold NUL")
    return text.encode()
