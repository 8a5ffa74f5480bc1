"""A pull's settings, and stored secrets that name a variable."""

import logging

import psycopg
import pytest

from tests.notify.servers import web_server
from tests.senders import ATLAS, MAXIMO, NOW, Sender
from tests.support import ok
from tests.vendors import Sap, serving_vendor

VARIABLE = "EIPWATCH_SECRET_CMMS"


@pytest.fixture
def vendor():
    with serving_vendor(Sap()) as vendor:
        yield vendor


def stored_in(database_url, *tables):
    with psycopg.connect(database_url) as connection:
        return str([connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables])


def put(client, **body):
    return client.put("/sources/cmms", json={"preset": "sap"} | body)


def test_a_pulls_secret_is_never_shown_and_ends_with_it(client, vendor, database_url, caplog):
    caplog.set_level(logging.DEBUG)
    vendor.add(1)
    shown = [vendor.connect(client), ok(client.post("/sources/cmms/pull"))]
    vendor.replies = [(400, {}, {"error": {"message": {"value": vendor.credential()[1]}}})]
    shown += [ok(client.post("/sources/cmms/pull")), client.get("/sources").text, caplog.text]
    shown.append(stored_in(database_url, "changes", "messages"))
    assert "HTTP 400: Basic ***" in str(shown)
    assert vendor.secret not in str(shown)

    assert ok(put(client, failure_types=["M1"]))["pull"]["url"] == vendor.url
    assert ok(put(client, pull={"url": vendor.url, "every_minutes": 5}))["pull"]["last_result"]
    assert ok(client.post("/sources/cmms/pull"))["error"] is None
    for end in (
        lambda: put(client, pull=None),
        lambda: put(client, preset="maximo"),
        lambda: client.delete("/sources/cmms"),
    ):
        vendor.connect(client)
        ok(end())
        assert stored_in(database_url, "pulls") == "[[]]"
        assert client.post("/sources/cmms/pull").status_code in (404, 409)


def test_wrong_pull_settings_are_refused_by_field(client, vendor):
    vendor.connect(client)
    for change, field in [
        ({"url": "https://127.0.0.1:1/sap", "secret": None}, "pull.secret"),
        ({"secret": "no-user"}, "pull.secret"),
        ({"secret": "a:b\nc"}, "pull.secret"),
        ({"secret": "EIPWATCH_SECRET_UNSET"}, "pull.secret"),
        ({"url": "http://sap.invalid"}, "pull.url"),
        ({"url": "https://me:hunter2@sap.invalid"}, "pull.url"),
        ({"url": "https://sap.invalid?apikey=hunter2"}, "pull.url"),
        ({"url": "https://sap.invalid?$filter=true"}, "pull.url"),
        ({"url": "sap.invalid"}, "pull.url"),
        ({"url": "https://sap.invalid:port"}, "pull.url"),
        ({"since": "2030-01-01"}, "pull.since"),
        ({"every_minutes": 0}, "pull.every_minutes"),
    ]:
        answer = put(client, pull={"url": vendor.url, "secret": "a:b"} | change)
        assert (answer.status_code, answer.json()["field"]) == (422, field), answer.text
        assert "hunter2" not in answer.text
    assert put(client, preset="odoo", pull={"url": vendor.url}).json()["field"] == "pull"
    assert ok(client.get("/sources/cmms"))["pull"]["url"] == vendor.url


def test_a_pulls_secret_may_name_a_variable(client, vendor, database_url, monkeypatch):
    monkeypatch.setenv(VARIABLE, vendor.secret)
    assert vendor.connect(client, secret=VARIABLE)["pull"]["secret_variable"] == VARIABLE
    assert ok(client.post("/sources/cmms/pull"))["error"] is None
    assert vendor.secret not in stored_in(database_url, "pulls")
    monkeypatch.delenv(VARIABLE)
    assert f"{VARIABLE}, which is not set" in ok(client.post("/sources/cmms/pull"))["error"]


@pytest.mark.parametrize(("preset", "message"), [("atlas", ATLAS), ("maximo", MAXIMO)])
def test_a_webhooks_secret_may_name_a_variable(client, clock, monkeypatch, caplog, preset, message):
    clock.now, secret = NOW, "whsec_the-secret-in-the-variable"
    monkeypatch.setenv(VARIABLE, secret)
    sender = Sender(client, preset, secret=VARIABLE)
    assert [sender.post(message, each).status_code for each in (secret, VARIABLE)] == [200, 401]
    monkeypatch.setenv(VARIABLE, "")
    assert {sender.post(message, each).status_code for each in (secret, VARIABLE)} == {401}
    assert f"{VARIABLE}, which is not set" in caplog.text


def test_a_channels_url_may_name_a_variable(client, database_url, monkeypatch):
    with web_server() as server:
        monkeypatch.setenv(VARIABLE, f"json://{server.address}/secret-path")
        recipient = ok(client.post("/recipients", json={"url": VARIABLE}))
        ok(client.post(f"/recipients/{recipient['id']}/test"))
    assert [path for path, _ in server.posts] == ["/secret-path"]
    assert "secret-path" not in stored_in(database_url, "recipients")
