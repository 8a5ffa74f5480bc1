"""What the service does by the clock. Every worker runs these jobs; Postgres settles who acts."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from app.errors import EipwatchError, UnavailableError
from app.notify import send
from app.notify.recipients import all_recipients
from app.notify.send import Haste
from app.workflows.admin.mode_sorting import sort_orders
from app.workflows.alarms import actions
from app.workflows.clusters.looking import look_for_clusters
from app.workflows.imports.folder import FolderWatch, note_faults
from app.workflows.scoring import fits
from app.workflows.service import SYSTEM, Service
from app.workflows.sources import inbox, pulling

log = logging.getLogger(__name__)
_SECONDS_TO_FINISH = 5.0
_THREAD_PREFIX = "scheduled job"


@dataclass
class Job:
    name: str
    seconds: float
    step: Callable[[], object]
    _last_fault: str | None = None

    def run(self) -> None:
        try:
            self.step()
        except UnavailableError as error:
            log.debug("The job %r waits for the database: %s", self.name, error)
        except Exception as error:
            # A fault that repeats at every run is logged once.
            if repr(error) != self._last_fault:
                is_bug = not isinstance(error, EipwatchError)
                log.error("The job %r failed: %s", self.name, error, exc_info=is_bug)
            self._last_fault = repr(error)
        else:
            self._last_fault = None


class _DigestSender:
    """Sends what is due, by mail or to channels."""

    def __init__(self, service: Service, *, by_mail: bool) -> None:
        self._service, self._by_mail = service, by_mail
        # A restart often follows a mended setting, so the first round retries at once.
        self._haste: Haste = "retry_now"

    def __call__(self) -> None:
        everyone = self._service.read(all_recipients, self._service.settings)
        ours = [recipient for recipient in everyone if bool(recipient.email) == self._by_mail]
        send.deliver(self._service, ours, self._haste)
        self._haste = "when_due"


def jobs_of(service: Service) -> list[Job]:
    settings, folder = service.settings, service.settings.import_dir
    return [
        Job("revive the database", 2, lambda: service.revive_database()),
        Job("send mail", 15, _DigestSender(service, by_mail=True)),
        Job("send to channels", 15, _DigestSender(service, by_mail=False)),
        Job("settle the inbox", 5, lambda: inbox.process_pending(service)),
        Job("pull the sources", 15, lambda: pulling.pull_all_due(service)),
        Job("drop old bodies", 3600, lambda: inbox.drop_old_bodies(service)),
        Job("drop orphans", 60, lambda: service.run_as(SYSTEM, send.drop_orphans, settings)),
        Job("clear quiet watches", 600, lambda: service.run(actions.clear_quiet_watches)),
        Job("look for clusters", 3600, lambda: service.run(look_for_clusters)),
        Job("refit peers", 20, lambda: fits.refit_if_due(service)),
        Job("finish a change of modes", 60, lambda: sort_orders(service)),
        Job("sweep stale rows", 600, service.sweep_stale_rows),
        Job("watch the folder", 5, FolderWatch(service, folder).look)
        if folder
        else Job("forget a former folder", 86_400, lambda: service.run_as(SYSTEM, note_faults, {})),
    ]


@contextmanager
def scheduled(service: Service) -> Iterator[None]:
    """Run the service's jobs, each once now and then at its interval, until the block ends."""
    with running(jobs_of(service)):
        yield


@contextmanager
def running(jobs: Sequence[Job]) -> Iterator[None]:
    # It would log every run, and every run that it skips while the last is still going.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    # One thread for each job and one run of it at a time, so that a hang holds up no other.
    pool = ThreadPoolExecutor(len(jobs), {"thread_name_prefix": _THREAD_PREFIX})
    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": pool},
        job_defaults={"max_instances": 1, "coalesce": True, "misfire_grace_time": None},
    )
    for job in jobs:
        scheduler.add_job(job.run, "interval", seconds=job.seconds, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown(wait=False)
        deadline = time.monotonic() + _SECONDS_TO_FINISH
        for thread in job_threads():
            thread.join(max(deadline - time.monotonic(), 0))


def job_threads() -> list[threading.Thread]:
    return [each for each in threading.enumerate() if each.name.startswith(_THREAD_PREFIX)]


def exit_if_a_job_hangs() -> None:
    """Call it last of all. Python would wait for the job, which is safe to cut short."""
    if job_threads():
        logging.shutdown()
        os._exit(0)
