"""One real Postgres for the run, and an empty database in it for each test."""

import gc
import os
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest
from fastapi.testclient import TestClient
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from app.environment import Settings
from app.store.embedded.server import EmbeddedServer
from app.workflows.admin.startup import open_service
from tests.databases import Postgres, ReusedDatabase
from tests.support import ADMIN_HEADERS, ADMIN_TOKEN, app_of

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
hypothesis_settings.load_profile("seeded")


def pytest_configure():
    """The developer's own installation must never be reached from a test."""
    for name in list(os.environ):
        if name == "DATABASE_URL" or name.startswith("EIPWATCH_"):
            del os.environ[name]
    # In each process that a test starts, idle BLAS threads would spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """The garbage collector need not search the loaded modules again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


class Clock:
    """Stands still until it is moved."""

    def __init__(self):
        self.now = datetime(2025, 1, 22, 12, tzinfo=UTC)

    def __call__(self):
        return self.now

    def advance(self, **time):
        self.now += timedelta(**time)


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    with EmbeddedServer(tmp_path_factory.mktemp("postgres")) as server:
        postgres = Postgres(server)
        yield postgres
        postgres.close()


@pytest.fixture(scope="session")
def migrated_template(postgres):
    url = postgres.create()
    with open_service(Settings(database_url=url, timezone="UTC")):
        return url.rpartition("/")[2]


@pytest.fixture(scope="session")
def reused(postgres, migrated_template):
    reused = ReusedDatabase(postgres, migrated_template)
    yield reused
    reused.drop()


@pytest.fixture
def database_url(reused):
    yield reused.url
    reused.reset()


@pytest.fixture
def empty_database_url(postgres):
    url = postgres.create()
    yield url
    postgres.drop(url)


@pytest.fixture
def settings(database_url, tmp_path):
    """Change it before `service` opens by overriding this fixture."""
    return Settings(
        database_url=database_url,
        data_dir=tmp_path / "data",
        timezone="UTC",
        admin_token=ADMIN_TOKEN,
    )


@pytest.fixture
def clock():
    """Starts at noon on the day after the published pump's last failure."""
    return Clock()


@pytest.fixture
def service(settings, clock, reused):
    with ExitStack() as stack:
        if settings.database_url and settings.database_url.get_secret_value() == reused.url:
            with patch("app.workflows.admin.startup.Database", return_value=reused.database):
                service = stack.enter_context(open_service(settings))
        else:
            service = stack.enter_context(open_service(settings))
        service.clock = clock
        yield service


@pytest.fixture
def client(service):
    with TestClient(app_of(service), headers=ADMIN_HEADERS) as client:
        yield client


@pytest.fixture
def environment(settings):
    """The variables that point a command at this test's database."""
    return {
        "EIPWATCH_DATABASE_URL": settings.database_url.get_secret_value(),
        "EIPWATCH_DATA_DIR": str(settings.data_dir),
        "EIPWATCH_TIMEZONE": "UTC",
        "EIPWATCH_ADMIN_TOKEN": ADMIN_TOKEN,
    }


@pytest.fixture
def eipwatch(environment, monkeypatch, capsys):
    """Run a command in this process: `code, stdout, stderr = eipwatch("verify", "--json")`."""
    from app.cli.main import main

    for name, value in environment.items():
        monkeypatch.setenv(name, value)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["eipwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run
