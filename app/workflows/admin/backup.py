"""Backs up the whole database to one file, and restores it into any Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from app import VERSION
from app.environment import Settings
from app.errors import ConflictError, InputError, SetupError
from app.store.embedded.server import cluster_in
from app.store.postgres import backup as tables
from app.store.postgres import schema
from app.store.postgres.database import Connection
from app.workflows.admin.backup_file import Archive, Manifest, TableEntry, is_backup
from app.workflows.admin.startup import open_database


class Restored(NamedTuple):
    manifest: Manifest
    left_out: list[str]
    """Tables that someone had added to the database that was backed up."""


def back_up(settings: Settings, target: Path, *, is_folder: bool = False) -> tuple[Path, Manifest]:
    """Copy one moment of the database, which is neither migrated nor kept from its work."""
    now = datetime.now(UTC)
    if not settings.database_url and not cluster_in(settings.data_dir).exists():
        raise SetupError(
            f"There is no database in {settings.data_dir}; "
            "set EIPWATCH_DATA_DIR or EIPWATCH_DATABASE_URL as the service has it."
        )
    with _file_errors(target):
        if is_folder or not (target.suffix or target.exists()):
            target.mkdir(parents=True, exist_ok=True)
        path = _place_for(target, now)
        with (
            Archive.writing(path) as archive,
            open_database(settings) as (database, _),
            # A transaction of its own: the snapshot must be taken after the wait for this lock.
            database.transaction() as guard,
        ):
            schema.hold_still(guard)
            with database.transaction(read_only=True) as connection:
                return path, _copy_out(connection, archive, now)


def _place_for(target: Path, now: datetime) -> Path:
    if target.is_dir():
        return target / f"eipwatch-{now:%Y%m%dT%H%M%SZ}.zip"
    is_replaceable = target.is_file() and (is_backup(target) or not target.stat().st_size)
    if target.exists() and not is_replaceable:
        raise InputError("exists and is not a backup, so it is not replaced", str(target))
    return target


def _copy_out(connection: Connection, archive: Archive, now: datetime) -> Manifest:
    if not (revision := schema.current_revision(connection)):
        raise SetupError("eipwatch has never run on this database, so there is nothing to back up.")
    entries = {}
    for name, columns in tables.stored_tables(connection).items():
        with archive.table(name, "w") as member:
            rows = tables.copy_out(connection, name, columns, member)
        entries[name] = TableEntry(columns=columns, rows=rows)
    manifest = Manifest(
        release=VERSION,
        revision=revision,
        made_at=now,
        tables=entries,
        sequences=tables.sequence_states(connection),
    )
    archive.add_manifest(manifest)
    return manifest


def restore(settings: Settings, path: Path, overwrite: bool = False) -> Restored:
    """Build the backup's schema, load it and upgrade it, all in one transaction."""
    with _file_errors(path), Archive.reading(path) as archive:
        manifest = archive.manifest()
        if manifest.revision not in schema.known_revisions():
            reason = f"was made by a newer release ({manifest.release}); upgrade eipwatch first"
            raise InputError(reason, str(path))
        with open_database(settings) as (database, _), database.transaction() as connection:
            _clear(connection, overwrite)
            left_out = _load(connection, archive, manifest)
            schema.migrate(connection)
    return Restored(manifest, left_out)


def _clear(connection: Connection, overwrite: bool) -> None:
    if overwrite and schema.is_in_use(connection):
        raise ConflictError(
            "Another eipwatch process is connected to this database. "
            "Stop the service and any running command, then restore."
        )
    schema.hold_still(connection)
    if schema.current_revision(connection) is None:
        return
    tables.stop_all_work(connection)
    # Only this release's tables are known by name, so an older schema is brought up to them.
    schema.migrate(connection)
    if tables.holds_data(connection) and not overwrite:
        raise ConflictError("The database already holds data; --overwrite replaces all of it.")
    tables.drop_our_tables(connection)


def _load(connection: Connection, archive: Archive, manifest: Manifest) -> list[str]:
    others = tables.stored_tables(connection).keys() | tables.sequence_states(connection).keys()
    schema.migrate(connection, manifest.revision)
    ours = [name for name in tables.stored_tables(connection) if name not in others]
    if missing := set(ours) - manifest.tables.keys():
        raise InputError(f"The backup lacks the table {min(missing)}.")
    for name in ours:
        entry = manifest.tables[name]
        with archive.table(name) as member:
            rows = tables.copy_in(connection, name, entry.columns, member)
        if rows != entry.rows:
            raise InputError(f"The backup holds {rows:,} rows of {name}, not {entry.rows:,}.")
    for name in tables.sequence_states(connection).keys() - others:
        tables.set_sequence(connection, name, manifest.sequences[name])
    return [name for name in manifest.tables if name not in ours]


@contextmanager
def _file_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(error.strerror or str(error), str(path)) from error
