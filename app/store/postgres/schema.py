"""Brings the database up to this release's schema."""

import time
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, text

from app.errors import SetupError
from app.store.postgres import locks

_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel, and beside it in a checkout.
MIGRATIONS = next(
    folder
    for folder in (_PACKAGE / "migrations", _PACKAGE.parent / "migrations")
    if folder.is_dir()
)
_OTHERS_CONNECTED = text("""
    SELECT EXISTS (
        SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()
        AND application_name IN ('eipwatch', nullif(current_setting('application_name'), ''))
        -- One that waits for its turn to migrate is of this release, and is only starting.
        AND (wait_event IS DISTINCT FROM 'advisory' OR NOT :but_waiting)
    )
""")


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


@cache
def known_revisions() -> tuple[str, ...]:
    """This release's schema revisions, oldest first."""
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return tuple(script.revision for script in scripts)[::-1]


def current_revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def hold_still(connection: Connection) -> None:
    """Wait for any other change of the schema, and keep more off until this transaction ends."""
    connection.execute(text("SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0"))
    locks.hold(connection, locks.Named.SCHEMA)


def is_in_use(connection: Connection, *, but_waiting: bool = False) -> bool:
    """Whether eipwatch has another connection here. One just closed gets a second to end."""
    for _ in range(10):
        connection.execute(text("SELECT pg_stat_clear_snapshot()"))
        if not connection.scalar(_OTHERS_CONNECTED, {"but_waiting": but_waiting}):
            return False
        time.sleep(0.1)
    return True


def migrate(connection: Connection, target: str = "head", *, if_unused: bool = False) -> None:
    """Upgrade in the caller's transaction. Replicas that start together take turns.

    With `if_unused`, refuse while an older release is connected: it would fail on the new schema.
    """
    known = known_revisions()
    connection.execute(text("SET LOCAL lock_timeout = 0"))
    # A backup holds the schema still, and an ordinary start need not wait for it.
    if current_revision(connection) == known[-1]:
        return
    hold_still(connection)
    if (found := current_revision(connection)) and found not in known:
        raise SetupError(
            f"The database has schema {found}, from a newer release; this one knows up to "
            f"{known[-1]}. Upgrade eipwatch, or restore an earlier backup into a new database."
        )
    if if_unused and found not in (None, known[-1]) and is_in_use(connection, but_waiting=True):
        raise SetupError(
            "An older release of eipwatch is running on this database, and this command would "
            "have to upgrade the database under it. Nothing was changed. Restart the service with "
            "this release first, or run the command of the release that is serving."
        )
    command.upgrade(alembic_config(connection), target)
