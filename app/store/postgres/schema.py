"""Brings the database up to this release's schema."""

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


def migrate(connection: Connection, target: str = "head") -> None:
    """Upgrade in the caller's transaction. Replicas that start together take turns."""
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
    command.upgrade(alembic_config(connection), target)
