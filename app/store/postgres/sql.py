"""Small pieces that the queries share."""

from collections.abc import Iterable, Mapping, Sequence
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
    Table,
    any_,
    bindparam,
    func,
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
    kind = column.type if isinstance(column.type, DateTime) else type(column.type)()
    return func.unnest(bindparam(column.name, type_=ARRAY(kind)))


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
