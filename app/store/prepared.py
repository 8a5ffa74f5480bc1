"""Statements on the path of every posted event, run at a quarter of the usual cost."""

import json
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ClauseElement, Connection
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

from app.store.sql import driver_of

_DIALECT = PGDialect_psycopg(paramstyle="pyformat")  # type: ignore[no-untyped-call]


class Prepared:
    """Compiled once, and run on a cursor of its own, which keeps its adapters between runs."""

    def __init__(self, statement: ClauseElement, columns: Iterable[str] = ()) -> None:
        """`columns` are those that an INSERT is given."""
        compiled = statement.compile(dialect=_DIALECT, column_keys=list(columns) or None)
        self._sql = str(compiled)
        self._constants = {
            name: value for name, value in (compiled.params or {}).items() if value is not None
        }

    def run(self, connection: Connection, **values: Any) -> list[tuple[Any, ...]]:
        """A list or a set is sent as an array, and a dict as JSON."""
        if (cursor := connection.info.get(self)) is None:
            cursor = connection.info[self] = driver_of(connection).cursor()
        for name, value in values.items():
            if type(value) in (list, set):
                values[name] = _array_text(value)
            elif type(value) is dict:
                values[name] = json.dumps(value)
        cursor.execute(self._sql, self._constants | values)
        return [] if cursor.rownumber is None else cursor.fetchall()


def _array_text(values: Iterable[object]) -> str:
    """psycopg's own writing of a list takes longer than the query that it is for."""
    return "{" + ",".join("NULL" if each is None else _quoted(str(each)) for each in values) + "}"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
