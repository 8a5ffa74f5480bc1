"""Copies whole tables out and in, as the database itself describes them, at any schema revision.

COPY's text format is the same in every Postgres version, which pg_dump's output is not.
"""

from graphlib import TopologicalSorter
from typing import IO

from psycopg import sql
from sqlalchemy import Connection, text

from app.store.postgres import locks
from app.store.postgres.database import attempt
from app.store.postgres.sql import driver_of
from app.store.tables import metadata

Columns = list[str]
SequenceState = tuple[int, bool]
"""The last value, and whether it has been handed out."""

_CHUNK_BYTES = 2**20
_REVISION_TABLE = "alembic_version"
# Everything in our schema, but for extensions and what another owner keeps from us.
_OURS = f"""
    SELECT oid, relname, relkind FROM pg_class AS c
    WHERE relnamespace = to_regnamespace(quote_ident(current_schema()))
    AND relname <> '{_REVISION_TABLE}'
    AND NOT EXISTS (
        SELECT FROM pg_depend
        WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'
    )
    AND (
        has_table_privilege(oid, 'SELECT')
        OR relowner = (SELECT relowner FROM pg_class WHERE oid = to_regclass('{_REVISION_TABLE}'))
    )
"""
_TABLES = text(f"""
    SELECT relname,
        ARRAY(
            SELECT attname::text FROM pg_attribute
            WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
            ORDER BY attnum
        ) AS columns,
        ARRAY(
            SELECT parent.relname::text FROM pg_constraint JOIN pg_class AS parent
            ON parent.oid = confrelid WHERE conrelid = t.oid AND confrelid <> t.oid
        ) AS parents
    FROM ({_OURS}) AS t WHERE relkind = 'r' ORDER BY relname
""")
_SEQUENCES = text(f"SELECT relname FROM ({_OURS}) AS s WHERE relkind = 'S' ORDER BY relname")
_COPY_SETTINGS = text("SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0")


def _statement(template: str, name: str, columns: Columns | None = None) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns or ()))
    return sql.SQL(template).format(name=sql.Identifier(name), columns=listed)


def stored_tables(connection: Connection) -> dict[str, Columns]:
    """Each table comes after those that it refers to."""
    found = {row.relname: row for row in connection.execute(_TABLES)}
    order = TopologicalSorter({name: row.parents for name, row in found.items()}).static_order()
    return {name: found[name].columns for name in order if name in found}


def sequence_states(connection: Connection) -> dict[str, SequenceState]:
    driver, read = driver_of(connection), "SELECT last_value, is_called FROM {name}"
    names = connection.scalars(_SEQUENCES).all()
    return {name: driver.execute(_statement(read, name)).fetchall()[0] for name in names}


def set_sequence(connection: Connection, name: str, state: SequenceState) -> None:
    driver_of(connection).execute("SELECT setval(quote_ident(%s), %s, %s)", (name, *state))


def copy_out(connection: Connection, table: str, columns: Columns, file: IO[bytes]) -> int:
    """Write a table's rows, and count them."""
    connection.execute(_COPY_SETTINGS)
    with driver_of(connection).cursor() as cursor:
        with cursor.copy(_statement("COPY {name} ({columns}) TO STDOUT", table, columns)) as copy:
            chunk = bytearray()
            for row in copy:
                chunk += row
                if len(chunk) >= _CHUNK_BYTES:
                    file.write(chunk)
                    chunk.clear()
            file.write(chunk)
        return cursor.rowcount


def copy_in(connection: Connection, table: str, columns: Columns, file: IO[bytes]) -> int:
    """Replace a table's rows, since a migration may have put some there, and count the new."""
    with driver_of(connection).cursor() as cursor:
        cursor.execute(_statement("DELETE FROM {name}", table))
        with cursor.copy(_statement("COPY {name} ({columns}) FROM STDIN", table, columns)) as copy:
            while chunk := file.read(_CHUNK_BYTES):
                copy.write(chunk)
        count = cursor.rowcount
        cursor.execute(_statement("ANALYZE {name}", table))
    return count


def holds_data(connection: Connection) -> bool:
    """Whether there is more than a first start leaves: the plant's time zone."""
    tables = (table for table in metadata.sorted_tables if table.name != "plant")
    return any(connection.scalar(table.select().exists().select()) for table in tables)


def stop_all_work(connection: Connection) -> None:
    """Wait for work in progress to end, and keep more off until this transaction ends."""
    locks.hold(connection, locks.Named.LONG_WORK)
    locks.close_gate(connection)


def drop_our_tables(connection: Connection) -> None:
    """Drop this release's tables. Anything else in the database stays."""
    attempt(connection, lambda: metadata.drop_all(connection))
    connection.execute(text(f"DROP TABLE {_REVISION_TABLE}"))
