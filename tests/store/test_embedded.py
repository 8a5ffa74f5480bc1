import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import psycopg
import pytest
from filelock import FileLock
from psycopg.conninfo import make_conninfo

from app.environment import is_root
from app.errors import SetupError, UnavailableError
from app.store.embedded.programs import Programs
from app.store.embedded.server import EmbeddedServer
from tests.processes import postmaster_in, wait_for
from tests.support import ROOT

pytestmark = pytest.mark.slow

as_root = pytest.mark.skipif(not is_root(), reason="is about running as root")
# It drops to a user after its imports, since that user may not be able to read this Python.
HOLDER = """
import os, sys, encodings.ascii, pathlib
from app.store.embedded.server import EmbeddedServer, Programs
folder = pathlib.Path(sys.argv[1])
if user := int(sys.argv[2]):
    package = Programs(folder)._reachable_package()
    Programs._reachable_package = lambda _: package
    os.setgid(user), os.setuid(user)
with EmbeddedServer(folder):
    print("attached", flush=True)
    input()
"""


def holder_of(folder, user=0):
    """Another process that uses the folder until it is sent a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    holder = subprocess.Popen([sys.executable, "-c", HOLDER, folder, str(user)], cwd=ROOT, **pipes)
    assert holder.stdout.readline() == "attached\n"
    return holder


def ask(server, query):
    with psycopg.connect(server.conninfo()) as connection:
        return connection.execute(query).fetchone()[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A stopped database with one row, under a closed folder and an awkward name."""
    closed = tmp_path_factory.mktemp("closed")
    closed.chmod(0o700)
    folder = closed / 'Büro\'s $HOME "data"' / "eip watch"
    with EmbeddedServer(folder) as server, psycopg.connect(server.conninfo()) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 42 AS answer")
    return folder


@pytest.fixture(autouse=True)
def nothing_is_left_running(folder):
    yield
    assert postmaster_in(folder) is None


def test_it_asks_for_a_password_on_loopback_only_and_is_never_root(folder):
    with EmbeddedServer(folder) as server:
        assert ask(server, "SHOW listen_addresses") == "127.0.0.1"
        assert ask(server, "SHOW unix_socket_directories") == ""
        methods = ask(server, "SELECT array_agg(DISTINCT auth_method) FROM pg_hba_file_rules")
        assert methods == ["scram-sha-256"]
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(make_conninfo(server.conninfo(), password="wrong"))
        assert postmaster_in(folder).uids().real != 0


def test_the_password_is_private_and_no_folder_above_is_opened(folder):
    assert stat.S_IMODE((folder / "password").stat().st_mode) == 0o600
    assert stat.S_IMODE((folder / "postgres").stat().st_mode) == 0o700
    assert stat.S_IMODE(folder.parents[1].stat().st_mode) == 0o700


def test_it_is_given_neither_our_secrets_nor_another_servers_settings(folder, monkeypatch):
    monkeypatch.setenv("EIPWATCH_ADMIN_TOKEN", "a secret")
    monkeypatch.setenv("PGDATA", str(folder / "elsewhere"))
    with EmbeddedServer(folder) as server:
        assert ask(server, "SELECT answer FROM kept") == 42
        assert "EIPWATCH_ADMIN_TOKEN" not in postmaster_in(folder).environ()


def test_the_last_process_to_leave_stops_it(folder):
    with EmbeddedServer(folder):
        started, holder = postmaster_in(folder), holder_of(folder)
    assert postmaster_in(folder) == started
    holder.communicate("\n")
    assert holder.returncode == 0


def test_an_orphaned_server_is_taken_over(folder):
    with holder_of(folder) as holder:
        holder.kill()
    orphan = postmaster_in(folder)
    with EmbeddedServer(folder) as server:
        assert ask(server, "SELECT answer FROM kept") == 42
        assert postmaster_in(folder) == orphan
    assert list((folder / "users").iterdir()) == []


def test_a_killed_server_is_started_again_with_its_data(folder):
    with EmbeddedServer(folder) as server:
        postmaster_in(folder).kill()
        wait_for(lambda: postmaster_in(folder) is None)
        with pytest.raises(UnavailableError):
            server.conninfo()
        server.ensure_running()
        assert ask(server, "SELECT answer FROM kept") == 42


@pytest.mark.parametrize("names", ["nothing", "another program", "another Postgres"])
def test_a_stale_pid_file_is_survived(folder, postgres, database_url, names):
    with psycopg.connect(database_url) as other:
        bystander = psutil.Process(other.info.backend_pid if "Postgres" in names else os.getpid())
        stale = f"{bystander.pid}\n{folder}\n1700000000\n5432\n\n127.0.0.1\n\nready   \n"
        (folder / "postgres" / "postmaster.pid").write_text("" if names == "nothing" else stale)
        with EmbeddedServer(folder) as server:
            assert ask(server, "SELECT answer FROM kept") == 42
        assert other.execute("SELECT 1").fetchone() == (1,)


def test_a_folder_in_use_by_another_container_is_refused(folder):
    with (
        FileLock(folder / "users" / "1-of-another-pid-namespace.lock"),
        pytest.raises(SetupError, match="in use by another container"),
    ):
        EmbeddedServer(folder).__enter__()


def test_a_server_that_does_not_start_says_why(folder, monkeypatch):
    monkeypatch.setattr("app.store.embedded.server._START_ATTEMPTS", 1)
    settings = folder / "postgres" / "postgresql.auto.conf"
    settings.write_text("max_connections = many\n")
    with pytest.raises(SetupError, match=r"server\.log says: .*configuration file.* errors"):
        EmbeddedServer(folder).__enter__()
    settings.write_text("")


def test_another_major_version_is_refused(tmp_path):
    (tmp_path / "postgres").mkdir()
    (tmp_path / "postgres" / "PG_VERSION").write_text("17\n")
    with pytest.raises(SetupError, match=r"holds a Postgres 17 database.*eipwatch backup"):
        EmbeddedServer(tmp_path).__enter__()


def test_a_data_folder_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "data").touch()
    with pytest.raises(SetupError, match=r"cannot be used.*EIPWATCH_DATA_DIR"):
        EmbeddedServer(tmp_path / "data").__enter__()


def test_the_programs_and_the_data_may_be_under_a_name_that_is_not_utf_8(monkeypatch):
    """As Windows hands Postgres the home folder of a user named Jürgen."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        Path(name).chmod(0o755)
        home = Path(name, os.fsdecode("Jürgen".encode("cp1252")))
        package = Programs(home)._reachable_package()
        for each in package.parent.glob(f"{package.name}*"):
            shutil.copytree(each, home / each.name)
        monkeypatch.setattr(Programs, "_reachable_package", lambda _: home / package.name)
        with EmbeddedServer(home / "data") as server:
            assert ask(server, "SELECT upper('jürgen')") == "JÜRGEN"


def test_no_folder_is_made_with_the_mode_that_shuts_postgres_out_on_windows(tmp_path, monkeypatch):
    modes, mkdir = {}, os.mkdir

    def noting_mkdir(path, mode=0o777):
        mkdir(path, mode)
        modes[Path(path).name] = mode

    monkeypatch.setattr("app.store.embedded.programs._ON_WINDOWS", True)
    monkeypatch.setattr(os, "mkdir", noting_mkdir)
    with EmbeddedServer(tmp_path / "data"):
        assert "postgres.new" in modes
        assert 0o700 not in modes.values()


@as_root
@pytest.mark.parametrize("made_by", [0, 65534])
def test_root_shares_the_folder_of_an_unprivileged_user(made_by):
    nobody = 65534
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        shutil.chown(folder, nobody, nobody)
        holder_of(folder, made_by).communicate("\n")
        with EmbeddedServer(folder):
            assert postmaster_in(folder).uids().real == nobody
            holder = holder_of(folder, nobody)
            holder.communicate("\n")
            assert holder.returncode == 0
            assert postmaster_in(folder)
        assert {path.stat().st_uid for path in folder.rglob("*")} == {nobody}
