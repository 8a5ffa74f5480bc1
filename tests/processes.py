"""Real processes: the service, a command, and Debian's Postgres 15."""

import json
import os
import random
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx2
import psutil
import pytest

from app.environment import is_root
from tests.support import ADMIN_HEADERS, ROOT

EIPWATCH = (sys.executable, "-m", "app")
POSTGRES_15 = Path("/usr/lib/postgresql/15/bin")


def wait_for(condition, seconds=120):
    """Return the first true value. The limit is far off, and only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        time.sleep(0.02)
    return value


def free_port():
    """One below the range that the system hands out, so that it stays free across a restart."""
    while True:
        port = random.SystemRandom().randrange(20_000, 32_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def run_command(variables, *arguments):
    return subprocess.run(
        [*EIPWATCH, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=600,
    )


def postmaster_in(data_dir):
    """The embedded server of a test's own data folder, if it runs."""
    cluster = data_dir.resolve() / "postgres"
    with suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((cluster / "postmaster.pid").read_text().partition("\n")[0]))
        if process.status() != psutil.STATUS_ZOMBIE and cluster.samefile(process.cwd()):
            return process
    return None


class ServiceProcess:
    """`eipwatch serve` on a port of its own. It can be killed and started again."""

    def __init__(self, folder, variables, command=(*EIPWATCH, "serve"), cwd=ROOT):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx2.Client(
            base_url=self.url, headers=ADMIN_HEADERS, timeout=60, trust_env=False
        )
        self.printed, self.log = (folder / f"{self.port}.{name}" for name in ("out", "log"))
        self._command, self._cwd = [*command, "--port", str(self.port)], cwd
        self._variables = os.environ | variables

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()

    def start(self):
        with self.printed.open("ab") as printed, self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command, cwd=self._cwd, env=self._variables, stdout=printed, stderr=log
            )

    def ready(self):
        wait_for(self._is_ready)
        return self

    def _is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx2.TransportError):
            return self.client.get("/readyz").status_code == 200

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def records(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]


def setup_sql(name, password):
    """The manual's SQL, run by an admin who is no superuser, as on a managed server."""
    manual = re.search(
        r"```sql\n(.*?)```", (ROOT / "docs" / "deployment.md").read_text("utf-8"), re.S
    )[1]
    statements = manual.replace("eipwatch", name).replace("…", password).splitlines()
    return [f"CREATE ROLE {name}_admin CREATEDB CREATEROLE", f"SET ROLE {name}_admin", *statements]


@contextmanager
def postgres_15():
    """Yield the URL of an empty database, owned by a user with no other rights."""
    if not POSTGRES_15.exists():
        missing = pytest.fail if os.environ.get("REQUIRE_POSTGRES_15") else pytest.skip
        missing("Debian's postgresql-15 is not installed")
    account = {"user": "postgres"} if is_root() else {}
    port, password = free_port(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if account:
            shutil.chown(folder, "postgres")

        def run(program, *arguments):
            command, own = [POSTGRES_15 / program, *arguments], {"PGDATA": "data", "LC_ALL": "C"}
            subprocess.run(command, cwd=folder, env=own, check=True, capture_output=True, **account)

        run("initdb", "-N", "-E", "UTF8", "--auth-local=trust", "--auth-host=scram-sha-256")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            psql = (
                "psql",
                "-v",
                "ON_ERROR_STOP=1",
                "-h",
                folder,
                "-p",
                str(port),
                "-d",
                "postgres",
            )
            run(*psql, *(f"-c{each}" for each in setup_sql("plant", password)))
            yield f"postgres://plant:{password}@127.0.0.1:{port}/plant"
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")
