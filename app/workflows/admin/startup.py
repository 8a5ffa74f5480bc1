"""Opens the service: its database, its schema and the plant's time zone."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from zoneinfo import ZoneInfo

import tzlocal

from app.domain.dates import day_of, instant_of
from app.environment import Settings
from app.errors import SetupError
from app.store import subjects, zone_change
from app.store.embedded.server import EmbeddedServer
from app.store.postgres import schema
from app.store.postgres.database import Database, conninfo_of
from app.workflows.scoring.bulk import rebuild_all
from app.workflows.service import Service, Transaction

log = logging.getLogger(__name__)


@contextmanager
def open_database(settings: Settings) -> Iterator[tuple[Database, EmbeddedServer | None]]:
    """The outside database if one is set, else the embedded one. It is not yet migrated."""
    with ExitStack() as stack:
        server = None
        if settings.database_url:
            conninfo = conninfo_of(settings.database_url.get_secret_value())
            database = Database(lambda: conninfo)
        else:
            server = stack.enter_context(EmbeddedServer(settings.data_dir))
            database = Database(server.conninfo)
        stack.callback(database.close)
        yield database, server


@contextmanager
def open_service(settings: Settings, *, is_serving: bool = False) -> Iterator[Service]:
    """Only what replaces the running service may change its zone, or migrate under it."""
    with open_database(settings) as (database, server):
        with database.transaction() as connection:
            schema.migrate(connection, if_unused=not is_serving)
            first = settings.timezone.key if settings.timezone else machine_zone()
            service = Service(
                settings, database, ZoneInfo(subjects.remembered_zone(connection, first))
            )
            is_stale = subjects.needs_rescoring(connection)
        if server:
            service.revive_database = server.ensure_running
        if settings.timezone and settings.timezone.key != service.zone.key:
            with service.long_work() as transaction:
                if not is_serving and zone_change.are_any_stored(transaction.connection):
                    raise SetupError(
                        f"EIPWATCH_TIMEZONE is {settings.timezone.key}, but the plant's zone is "
                        f"{service.zone.key}: unset it, or change the zone by stopping every "
                        "replica and running `eipwatch serve`."
                    )
                _change_zone(transaction, settings.timezone)
            service.zone = settings.timezone
        if is_stale:
            with service.long_work() as transaction:
                _rescore_after_upgrade(transaction)
        yield service


def machine_zone() -> str:
    try:
        return ZoneInfo(tzlocal.get_localzone_name() or "UTC").key
    except (LookupError, ValueError, OSError):
        return "UTC"


def _rescore_after_upgrade(transaction: Transaction) -> None:
    # Read again under the lock: another replica may just have done it.
    if subjects.needs_rescoring(transaction.connection):
        log.warning("This release scores some of the stored events differently; rescoring")
        subjects.save_plant(transaction.connection, needs_rescoring=False)
        rebuild_all(transaction)


def _change_zone(transaction: Transaction, zone: ZoneInfo) -> None:
    """Times stay the same instants, and dates stay the same calendar days."""
    # Read again under the lock: another replica may just have made the change.
    former = ZoneInfo(subjects.remembered_zone(transaction.connection, zone.key))
    if former.key == zone.key:
        return
    log.warning("The time zone changes from %s to %s; rescoring", former.key, zone.key)
    moves = {
        start: instant_of(day_of(start, former), zone)
        for start in zone_change.possible_starts(transaction.connection)
        if start == instant_of(day_of(start, former), former)
    }
    zone_change.shift(transaction.connection, moves)
    subjects.save_plant(transaction.connection, timezone=zone.key)
    transaction.log(
        "plant", "", "settings", before={"timezone": former.key}, after={"timezone": zone.key}
    )
    rebuild_all(replace(transaction, zone=zone))
