"""Small pieces that the queries share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import psycopg
from psycopg import sql
from sqlalchemy import (
    ARRAY,
    Column,
    ColumnElement,
    Connection,
    DateTime,
    Select,
    Table,
    any_,
    bindparam,
    func,
    literal_column,
    select,
    true,
)
from sqlalchemy.dialects.postgresql import insert

COPY_FROM_ROWS = 8
"""From this many rows on, COPY is faster than INSERT."""
_WIRE_TYPES = {"datetime": "timestamptz", "double": "float8", "integer": "int4"}


def among(column: ColumnElement[Any], name: str) -> ColumnElement[bool]:
    """`column = ANY(:name)`: one statement, and one parameter, for a list of any length."""
    return column == any_(bindparam(name, type_=ARRAY(type(column.type)())))


def each_of(column: Column[Any]) -> ColumnElement[Any]:
    """One row for each value in the list that is passed under the column's name."""
    return func.unnest(_list_of(column, column.name))


def _list_of(column: Column[Any], name: str) -> ColumnElement[Any]:
    kind = column.type if isinstance(column.type, DateTime) else type(column.type)()
    return bindparam(name, type_=ARRAY(kind))


class Lookups:
    """A query that is answered for many sets of values in one statement.

    `query` is given the values as the columns of a table. Each has the type of the column in
    `like` that has its name.
    """

    def __init__(self, query: Callable[[Any], Select[Any]], **like: Column[Any]) -> None:
        self._names = [f"each_{name}" for name in like]
        lists = func.unnest(*map(_list_of, like.values(), self._names))
        given = lists.table_valued(*like, with_ordinality="place").render_derived()
        # OFFSET 0 keeps the planner from merging the look-ups into one scan of the whole table.
        each = query(given.c).correlate(given).offset(literal_column("0")).lateral()
        self._statement = select(given.c.place, each).select_from(given.join(each, true()))

    def __call__(
        self, connection: Connection, wanted: Sequence[Sequence[Any]]
    ) -> list[list[Sequence[Any]]]:
        """The rows for each set of values, in no order."""
        found: list[list[Sequence[Any]]] = [[] for _ in wanted]
        if wanted:
            lists = dict(zip(self._names, map(list, zip(*wanted, strict=True)), strict=True))
            for row in connection.execute(self._statement, lists).all():
                found[row[0] - 1].append(row[1:])
        return found


def driver_of(connection: Connection) -> psycopg.Connection[Any]:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows. One whose primary key is taken gives its values to the stored row."""
    if rows:
        new = insert(table)
        values = {name: new.excluded[name] for name in rows[0] if not table.c[name].primary_key}
        connection.execute(new.on_conflict_do_update(table.primary_key, set_=values), rows)


def insert_many(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    rest = iter(rows)
    first = list(islice(rest, COPY_FROM_ROWS))
    if len(first) < COPY_FROM_ROWS:
        for row in first:
            connection.execute(insert(table), dict(zip(columns, row, strict=True)))
        return
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    names = [type(table.c[column].type).__name__.lower() for column in columns]
    with driver_of(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types([_WIRE_TYPES.get(name, name.replace("integer", "int")) for name in names])
        for row in chain(first, rest):
            copy.write_row(row)
