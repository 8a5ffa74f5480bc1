"""Starts, shares and stops the embedded server."""

import logging
import secrets
import shutil
import socket
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

import psutil
from psycopg.conninfo import make_conninfo

from app.errors import SetupError, UnavailableError
from app.store.embedded.programs import MAJOR_VERSION, Programs, give_to_owner_of, write_secret
from app.store.embedded.users import Users

log = logging.getLogger(__name__)
_USER = "eipwatch"
# The log is only rotated at a start, so it is kept to what goes wrong with the server itself.
_SERVER_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_wal_size = 2GB
log_checkpoints = off
log_min_messages = log
"""
_LARGEST_LOG = 5_000_000
_SECONDS_TO_RECOVER = 600
_START_ATTEMPTS = 10


def cluster_in(data_dir: Path) -> Path:
    return data_dir.expanduser().resolve() / "postgres"


class _Postmaster(NamedTuple):
    """What the server writes into its pid file, line by line as it starts."""

    pid: int
    started: int
    port: int
    is_ready: bool


class EmbeddedServer:
    """Enter it to start the server or attach to it. The last process to leave stops it."""

    def __init__(self, data_dir: Path) -> None:
        self._cluster = cluster_in(data_dir)
        self._folder = self._cluster.parent
        self._pid_file = self._cluster / "postmaster.pid"
        self._log = self._cluster / "server.log"
        self._users = Users(self._folder)

    def __enter__(self) -> Self:
        try:
            with self._users.taking_turns(), ExitStack() as unless_started:
                self._programs = Programs(self._cluster)
                if not self._cluster.exists():
                    self._initialise()
                self._check_version()
                self._password = (self._folder / "password").read_text("ascii")
                self._users.join()
                unless_started.callback(self._leave)
                self._start()
                unless_started.pop_all()
        except OSError as error:
            raise SetupError(
                f"The data folder {self._folder} cannot be used ({error}); set EIPWATCH_DATA_DIR."
            ) from error
        return self

    def __exit__(self, *_: object) -> None:
        with self._users.taking_turns():
            self._leave()

    def conninfo(self) -> str:
        """Read anew for each connection, since the server may have been restarted."""
        if not (postmaster := self._running()):
            raise UnavailableError("The embedded database is not running.")
        return make_conninfo(
            host="127.0.0.1",
            port=postmaster.port,
            user=_USER,
            password=self._password,
            dbname="postgres",
            sslmode="disable",
        )

    def ensure_running(self) -> None:
        if not self._running():
            log.warning("The embedded database has stopped; starting it again")
            with self._users.taking_turns():
                self._start()

    def _leave(self) -> None:
        self._users.leave()
        if not self._users.others() and self._running():
            self._programs.run("pg_ctl", self._cluster, "stop", "-w", "-m", "fast")

    def _initialise(self) -> None:
        password = secrets.token_urlsafe(32)
        write_secret(self._folder / "password", password)
        give_to_owner_of(self._folder, self._folder / "password")
        unfinished = self._folder / "postgres.new"
        shutil.rmtree(unfinished, ignore_errors=True)
        options = f"-U {_USER} -A scram-sha-256 -E UTF8 --locale=C --locale-provider=builtin"
        self._programs.initdb(unfinished, password, *options.split(), "--builtin-locale=C.UTF-8")
        with (unfinished / "postgresql.conf").open("a", encoding="ascii") as configuration:
            configuration.write(_SERVER_SETTINGS)
        unfinished.rename(self._cluster)

    def _check_version(self) -> None:
        found = (self._cluster / "PG_VERSION").read_text("ascii").strip()
        if found != MAJOR_VERSION:
            raise SetupError(
                f"{self._cluster} holds a Postgres {found} database, and this release embeds "
                f"Postgres {MAJOR_VERSION}. Run `eipwatch backup` with the release that made it, "
                "then `eipwatch restore` with this one into a new data folder."
            )

    def _running(self) -> _Postmaster | None:
        """After a crash the pid file may be garbled, or name a dead process or another program."""
        try:
            lines = self._pid_file.read_bytes().splitlines()
            is_ready = lines[-1].strip() == b"ready"
            postmaster = _Postmaster(int(lines[0]), int(lines[2]), int(lines[3]), is_ready)
            process = psutil.Process(postmaster.pid)
            if process.status() == psutil.STATUS_ZOMBIE or "postgres" not in process.name():
                return None
            try:
                is_ours = self._cluster.samefile(_working_folder(process))
            except (psutil.AccessDenied, PermissionError):
                is_ours = abs(process.create_time() - postmaster.started) < 60
        except (OSError, ValueError, IndexError, psutil.Error):
            return None
        return postmaster if is_ours else None

    def _start(self) -> None:
        """Return when a server is ready: a new one, or one that a killed process left behind."""
        # A killed server's workers hold its memory for a moment, and a free port can be taken.
        for attempts_left in reversed(range(_START_ATTEMPTS)):
            try:
                if not self._wait_until_ready():
                    self._launch()
                return
            except SetupError as error:
                if not attempts_left:
                    raise SetupError(self._last_words() or str(error)) from error
                time.sleep(0.3)

    def _wait_until_ready(self) -> bool:
        deadline = time.monotonic() + _SECONDS_TO_RECOVER
        while (postmaster := self._running()) and not postmaster.is_ready:
            if time.monotonic() > deadline:
                break
            time.sleep(0.05)
        return postmaster is not None

    def _launch(self) -> None:
        self._pid_file.unlink(missing_ok=True)
        if self._log.exists() and self._log.stat().st_size > _LARGEST_LOG:
            self._log.replace(self._log.with_suffix(".old"))
        options = ("-t", str(_SECONDS_TO_RECOVER), "-l", self._log.name, "-o", f"-p {_free_port()}")
        self._programs.run("pg_ctl", self._cluster, "start", "-w", *options)

    def _last_words(self) -> str | None:
        lines = self._log.read_text("utf-8", "replace").splitlines() if self._log.exists() else []
        faults = [line for line in lines[-10:] if "FATAL" in line or "PANIC" in line]
        return f"Postgres does not start; {self._log} says: {faults[-1]}" if faults else None


def _working_folder(process: psutil.Process) -> str:
    """Linux's link leads there even if the process has other mounts, and so another path to it."""
    return f"/proc/{process.pid}/cwd" if sys.platform == "linux" else process.cwd()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
