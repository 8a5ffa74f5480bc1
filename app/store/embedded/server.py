"""Starts, shares and stops the embedded server."""

import os
import secrets
import shutil
import socket
import tempfile
import time
from pathlib import Path
from typing import Self

import psutil
from filelock import FileLock, Timeout
from psycopg.conninfo import make_conninfo

from app.errors import SetupError
from app.store.embedded.programs import MAJOR_VERSION, Programs, make_folder

_USER = "eipwatch"
_SERVER_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_wal_size = 2GB
"""
_LARGEST_LOG = 5_000_000


class EmbeddedServer:
    """Enter it to start the server or attach to it. The last process to leave stops it."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir.expanduser().resolve()
        self._cluster = self._folder / "postgres"
        self._users = self._folder / "users"
        self._lock = FileLock(self._folder / "postgres.lock", mode=0o600)
        # The system frees this lock when we die, so it tells the living users from the dead.
        self._presence = FileLock(
            self._users / f"{secrets.token_hex(8)}.lock", mode=0o600, thread_local=False
        )

    def __enter__(self) -> Self:
        try:
            make_folder(self._users)
            with self._lock:
                self._programs = Programs(self._cluster)
                if not self._cluster.exists():
                    self._initialise()
                self._check_version()
                self._password = (self._folder / "password").read_text()
                self._presence.acquire()
                self.ensure_running()
        except OSError as error:
            raise SetupError(
                f"The data folder {self._folder} cannot be used ({error}); set EIPWATCH_DATA_DIR."
            ) from error
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._presence.release()
            if not self._has_other_users() and self._is_running():
                self._programs.run("pg_ctl", self._cluster, "stop", "-w", "-m", "fast")

    def conninfo(self) -> str:
        """Read anew for each connection, since another process may have restarted the server."""
        port = (self._folder / "port").read_text()
        return make_conninfo(
            host="127.0.0.1",
            port=port,
            user=_USER,
            password=self._password,
            dbname="postgres",
            sslmode="disable",
        )

    def ensure_running(self) -> None:
        with self._lock:
            if not self._is_running():
                self._start()

    def _initialise(self) -> None:
        password = secrets.token_urlsafe(32)
        _write_secret(self._folder / "password", password)
        unfinished = self._folder / "postgres.new"
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(mode=0o700)
        self._programs.hand_over(unfinished)
        with tempfile.TemporaryDirectory(dir=self._programs.scratch_folder) as scratch:
            password_file = Path(scratch, "password")
            _write_secret(password_file, password)
            self._programs.hand_over(password_file)
            self._programs.hand_over(Path(scratch))
            options = f"-U {_USER} -A scram-sha-256 -E UTF8 --locale=C --locale-provider=builtin"
            arguments = [*options.split(), "--builtin-locale=C.UTF-8", f"--pwfile={password_file}"]
            self._programs.run("initdb", unfinished, *arguments)
        with (unfinished / "postgresql.conf").open("a") as configuration:
            configuration.write(_SERVER_SETTINGS)
        unfinished.rename(self._cluster)

    def _check_version(self) -> None:
        found = (self._cluster / "PG_VERSION").read_text().strip()
        if found != MAJOR_VERSION:
            raise SetupError(
                f"{self._cluster} holds a Postgres {found} database, and this release embeds "
                f"Postgres {MAJOR_VERSION}. Run `eipwatch backup` with the release that made it, "
                "then `eipwatch restore` with this one into a new data folder."
            )

    def _is_running(self) -> bool:
        """After a crash the pid file may name a dead process, or another program."""
        try:
            pid, _, started = (self._cluster / "postmaster.pid").read_text().splitlines()[:3]
            process = psutil.Process(int(pid))
            if process.status() == psutil.STATUS_ZOMBIE or "postgres" not in process.name():
                return False
        except (OSError, ValueError, psutil.Error):
            return False
        try:
            return Path(process.cwd()) == self._cluster
        except (psutil.Error, OSError):
            return abs(process.create_time() - int(started)) < 60

    def _start(self) -> None:
        log = self._cluster / "server.log"
        if log.exists() and log.stat().st_size > _LARGEST_LOG:
            log.replace(log.with_suffix(".old"))
        # A killed server's workers hold its memory for a moment, and a free port can be taken.
        for attempts_left in reversed(range(10)):
            (self._cluster / "postmaster.pid").unlink(missing_ok=True)
            port = _free_port()
            _write_secret(self._folder / "port", str(port))
            arguments = ("start", "-w", "-t", "600", "-l", log.name, "-o", f"-p {port}")
            try:
                self._programs.run("pg_ctl", self._cluster, *arguments)
                return
            except SetupError as error:
                if not attempts_left:
                    raise SetupError(f"{error} It is {log}") from error
                time.sleep(0.3)

    def _has_other_users(self) -> bool:
        for path in self._users.glob("*.lock"):
            try:
                with FileLock(path, timeout=0):
                    pass
            except Timeout:
                return True
            path.unlink(missing_ok=True)
        return False


def _write_secret(path: Path, text: str) -> None:
    unfinished = path.with_suffix(".new")
    with os.fdopen(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
