"""The running service, and the transaction that each workflow is handed."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Concatenate, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from app.domain.dates import day_of
from app.environment import Settings
from app.errors import UnavailableError
from app.store import rows
from app.store.audit import Change, add_changes
from app.store.postgres import locks
from app.store.postgres.database import Connection, Database, LostRaceError

ResultT = TypeVar("ResultT")
Args = ParamSpec("Args")
Workflow = Callable[Concatenate["Transaction", Args], ResultT]
SYSTEM = "eipwatch"
"""The actor of what the service does by itself."""


@dataclass(frozen=True, slots=True)
class Transaction:
    """One transaction, with the time and the person that it is done for."""

    connection: Connection
    zone: ZoneInfo
    now: datetime
    actor: str
    is_long: bool = False

    @property
    def today(self) -> date:
        return day_of(self.now, self.zone)

    def change(self, subject: str, subject_id: object, action: str, **details: Any) -> Change:
        return Change(self.now, self.actor, subject, str(subject_id), action, **details)

    def log(self, subject: str, subject_id: object, action: str, **details: Any) -> None:
        """Add to the audit log. `details` are the `reason`, `before` and `after` of a `Change`."""
        add_changes(self.connection, [self.change(subject, subject_id, action, **details)])


@dataclass(slots=True)
class Service:
    settings: Settings
    database: Database
    zone: ZoneInfo
    clock: Callable[[], datetime] = field(default=lambda: datetime.now(UTC))
    revive_database: Callable[[], None] = field(default=lambda: None)
    """Starts the embedded server again if it has died."""

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        with self.database.transaction(read_only=True) as connection:
            yield Transaction(connection, self.zone, self.clock(), SYSTEM)

    def read(
        self, step: Workflow[Args, ResultT], /, *args: Args.args, **kw: Args.kwargs
    ) -> ResultT:
        with self.reading() as transaction:
            return step(transaction, *args, **kw)

    def run_as(
        self, actor: str, step: Workflow[Args, ResultT], /, *args: Args.args, **kw: Args.kwargs
    ) -> ResultT:
        return self.run(lambda transaction: step(transaction, *args, **kw), actor)

    def run(
        self,
        workflow: Callable[[Transaction], ResultT],
        actor: str = SYSTEM,
        patience: float = 10.0,
    ) -> ResultT:
        """Do short work, and begin it again for `patience` seconds while it loses races."""
        deadline = time.monotonic() + patience
        while True:
            try:
                with self.database.transaction() as connection:
                    return workflow(Transaction(connection, self.zone, self.clock(), actor))
            except LostRaceError:
                if time.monotonic() >= deadline:
                    raise

    @contextmanager
    def long_work(self, actor: str = SYSTEM) -> Iterator[Transaction]:
        """A transaction that may `rebuild` many streams. It waits for any other such."""
        with self.database.transaction() as connection:
            locks.begin_long_work(connection)
            with collecting_seldom():
                yield Transaction(connection, self.zone, self.clock(), actor, is_long=True)
        # The work is committed; what is not swept now is swept after the next.
        with suppress(UnavailableError):
            self.sweep_stale_rows()

    def sweep_stale_rows(self) -> None:
        self.run(lambda transaction: rows.sweep_stale(transaction.connection))


# Read once, since two threads that each put back what they found could leave it raised.
_USUAL_THRESHOLD = gc.get_threshold()[0]


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Look for garbage in cycles after every 500,000 new objects, and not every 700.

    Long work holds large chunks with no cycles, which counting references frees. Searching them
    again and again took over a quarter of an import's time.
    """
    gc.set_threshold(500_000)
    try:
        yield
    finally:
        gc.set_threshold(_USUAL_THRESHOLD)
