"""Steps that many tests take."""

import socket
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import uvicorn

from app.web.main import create_app
from app.workflows.scoring.verify import verify
from tests.published import pump_dates

ADMIN_TOKEN = "the-admin-token-of-the-tests"
ADMIN_HEADERS = {"Authorization": f"Bearer {ADMIN_TOKEN}"}
ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
_routers = []


def app_of(service):
    """`create_app`, with the routes of the run's first app: preparing them takes 0.15 s."""
    app = create_app(service)
    if not _routers:
        _routers.append(app.router)
    [app.router] = _routers
    return app


def public_data(name):
    """A public data set that is not ours to ship. The test skips where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not in the folder shared/data beside the checkout")
    return path


def ok(response):
    assert response.status_code == 200, response.text
    return response.json()


def post(client, asset_id, occurred_at, work_order_id=None, **fields):
    event = {"asset_id": asset_id, "occurred_at": str(occurred_at), "work_order_id": work_order_id}
    return ok(client.post("/events", json=event | fields))


def pump_events(asset_id="P-101", first_order=5000, **when):
    return [
        {
            "asset_id": asset_id,
            "occurred_at": day.isoformat(),
            "work_order_id": str(first_order + index),
            "description": "Seal leak",
        }
        for index, day in enumerate(pump_dates(**when))
    ]


def post_pump(client, asset_id="P-101", events=14, first_order=5000, **when):
    """With 11 events it is on watch, and with 13 in alarm."""
    return ok(client.post("/events", json=pump_events(asset_id, first_order, **when)[:events]))


def rows_of(client, asset_id="P-101", **query):
    return ok(client.get(f"/assets/{asset_id}/map", params=query))["rows"]


def alarms_of(client, **query):
    return ok(client.get("/alarms", params=query))["items"]


def assert_rows_are_fresh(service):
    with service.reading() as transaction:
        assert verify(transaction).differences == []


@contextmanager
def serving(service):
    """Serve on a free loopback port, and yield the address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(app_of(service), log_config=None, proxy_headers=False)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
