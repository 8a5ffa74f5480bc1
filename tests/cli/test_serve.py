import json
import re
import socket
from contextlib import contextmanager

import httpx2
import psycopg
import pytest

from tests.processes import ServiceProcess, free_port, postmaster_in, run_command, wait_for
from tests.support import ADMIN_TOKEN, ok, post_pump, rows_of

pytestmark = pytest.mark.slow


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def shut(database_url):
    server, _, name = database_url.rpartition("/")
    with psycopg.connect(f"{server}/postgres", autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        ending = "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = %s"
        admin.execute(ending, [name])
        yield
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


def test_first_start_a_dead_database_and_sigterm(tmp_path):
    data = tmp_path / "data"
    with ServiceProcess(tmp_path, {"EIPWATCH_DATA_DIR": str(data)}) as service:
        service.ready()
        (token,) = re.findall(r"/signin\?token=(\S+)", service.printed.read_text())
        service.client.headers["Authorization"] = f"Bearer {token}"
        post_pump(service.client)

        killed = postmaster_in(data)
        killed.kill()
        wait_for(lambda: postmaster_in(data) not in (None, killed))
        assert len(rows_of(service.ready().client)) == 13

        body = json.dumps({"asset_id": "P-101", "occurred_at": "2025-02-01"})
        head = (
            f"POST /events HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
            f"Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n"
        )
        with socket.create_connection(("127.0.0.1", service.port), timeout=60) as in_flight:
            in_flight.sendall(head.encode())
            assert in_flight.recv(100).startswith(b"HTTP/1.1 100")
            service.process.terminate()
            wait_for(lambda: not is_listening(service.port))
            in_flight.sendall(body.encode())
            assert in_flight.recv(100).startswith(b"HTTP/1.1 200")
        assert service.process.wait(60) == 0
    assert postmaster_in(data) is None
    assert service.records()[-1]["message"] == "stopped"
    assert token not in service.log.read_text() + (data / "postgres" / "server.log").read_text()


def test_an_outage_is_a_503_and_no_secret_is_logged(tmp_path, environment, database_url):
    with ServiceProcess(tmp_path, environment | {"EIPWATCH_LOG_LEVEL": "debug"}) as service:
        client = service.ready().client
        token = ok(client.post("/tokens", json={"name": "CMMS", "role": "ingest"}))["token"]
        post_pump(client, "a-private-asset")
        rows_of(client, "a-private-asset")
        client.get("/signin", params={"token": token})
        client.post("/webhooks/cmms/a-url-token?key=a-url-key", json={})

        with shut(database_url):
            for answer in (client.get("/readyz"), client.get("/alarms"), client.get("/metrics")):
                assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
            assert client.get("/healthz").status_code == 200
        assert client.get("/readyz").status_code == 200
    logged = service.log.read_text()
    for secret in (ADMIN_TOKEN, token, httpx2.URL(database_url).password, "a-url-", "a-private"):
        assert secret not in logged
    (shown,) = (r for r in service.records() if r.get("route") == "/assets/{asset_id}/map")
    assert (shown["method"], shown["status"], shown["caller"]) == ("GET", 200, "admin")


def test_a_wrong_password_stops_the_start_with_one_line(database_url):
    wrong = {"EIPWATCH_DATABASE_URL": f"{database_url}?password=hunter2"}
    ended = run_command(wrong, "serve", "--port", free_port())
    (line,) = ended.stderr.splitlines()
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "password authentication failed" in line
    assert "hunter2" not in line


def test_a_wrong_setting_is_named(eipwatch, monkeypatch):
    monkeypatch.setenv("EIPWATCH_DIGEST_AT", "dawn")
    said = "eipwatch: EIPWATCH_DIGEST_AT: 'dawn' is not a time of day such as 06:00\n"
    assert eipwatch("serve") == (1, "", said)


def test_a_port_in_use_is_named(eipwatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, _, said = eipwatch("serve", "--port", port)
    assert code == 1
    assert said.startswith(f"eipwatch: Cannot listen on 127.0.0.1:{port} (Address already in use)")
