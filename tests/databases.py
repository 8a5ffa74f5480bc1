"""Databases for the tests, in one Postgres server."""

import uuid

import psycopg
from psycopg.conninfo import conninfo_to_dict

from app.store.postgres.database import Database
from app.store.tables import metadata

# Any change to a definition, a setting or the planner's statistics gives a catalog row a new xmin.
CATALOGS = ("class", "attribute", "constraint", "index", "trigger", "proc", "statistic")
SHAPE = " UNION ALL ".join(
    f"SELECT count(*), sum(xmin::text::bigint) FROM {rows}"
    for rows in (
        *(f"pg_{name}" for name in CATALOGS),
        "pg_db_role_setting",
        "pg_database WHERE datname = current_database()",
    )
)


class Postgres:
    def __init__(self, server):
        self._parts = conninfo_to_dict(server.conninfo())
        self._admin = psycopg.connect(server.conninfo(), autocommit=True)
        self._admin.execute("ALTER SYSTEM SET fsync = off")
        self._admin.execute("ALTER SYSTEM SET autovacuum = off")
        self._admin.execute("SELECT pg_reload_conf()")

    def create(self, template="template1"):
        """Make a database, and return its URL."""
        name = f"test_{uuid.uuid4().hex}"
        self._admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
        return "postgresql://{user}:{password}@{host}:{port}/".format(**self._parts) + name

    def drop(self, url):
        self._admin.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def disconnect(self, url):
        self._admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = %s AND application_name <> 'cleaner'",
            [url.rpartition("/")[2]],
        )

    def close(self):
        self._admin.close()


class ReusedDatabase:
    """A migrated database that is emptied between tests, which is far cheaper than making one.

    It is replaced after a test that changed more than its rows.
    """

    def __init__(self, postgres, template):
        self._postgres, self._template = postgres, template
        # One engine for the run, so that each statement is compiled once.
        self.database = Database(lambda: self.url)
        self._create()

    def reset(self):
        self._postgres.disconnect(self.url)
        try:
            if self._cleaner.execute(SHAPE).fetchall() == self._shape:
                self._cleaner.execute(self._emptying)
                return
        except psycopg.Error:
            pass
        self.drop()
        self._create()

    def drop(self):
        self._cleaner.close()
        self._postgres.drop(self.url)

    def _create(self):
        self.url = self._postgres.create(self._template)
        self._cleaner = psycopg.connect(self.url, autocommit=True, application_name="cleaner")
        # Foreign keys are then not checked, so tables can be emptied in any order.
        self._cleaner.execute("SET session_replication_role = replica")
        self._shape = self._cleaner.execute(SHAPE).fetchall()
        sequences = "SELECT format('SELECT setval(%L, %s, %L)', sequencename, "
        sequences += "coalesce(last_value, start_value), last_value IS NOT NULL) FROM pg_sequences"
        steps = [step for (step,) in self._cleaner.execute(sequences)]
        for table in (*metadata.tables, "alembic_version"):
            kept = f"SELECT quote_literal(json_agg(t)) FROM {table} AS t"
            steps.append(f"DELETE FROM {table}")
            if rows := self._cleaner.execute(kept).fetchone()[0]:
                first_rows = f"json_populate_recordset(NULL::{table}, {rows})"
                steps.append(f"INSERT INTO {table} SELECT * FROM {first_rows}")
        self._emptying = ";".join(steps)
