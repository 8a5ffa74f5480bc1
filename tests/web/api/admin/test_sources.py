import json
import logging

import psycopg
import pytest

from app.store.audit import audit_log_of
from tests.senders import ATLAS, EVENT, MAINTAINX, MAXIMO, MAXIMO_XML, NOW, Sender
from tests.support import ADMIN_HEADERS, ok


@pytest.fixture(autouse=True)
def _in_march(clock):
    clock.now = NOW


def bearer_of(client, role):
    token = ok(client.post("/tokens", json={"name": role, "role": role}))["token"]
    return {"Authorization": f"Bearer {token}"}


def test_every_preset_works_alone_and_reads_its_own_example(client):
    presets = ok(client.get("/presets"))["items"]
    assert len(presets) == 10
    for preset in presets:
        sender = Sender(client, preset["name"], preset["name"])
        assert sender.status_of(preset["example"]) == "created", preset["name"]


def test_a_source_of_the_first_release_follows_the_mended_preset(client, database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute(
            "INSERT INTO sources VALUES ('cmms', 'maintainx', %s, 'maintainx', '{}', now())",
            [json.dumps({"failure_types": ["Breakdown", "Damage"]})],
        )
        connection.execute(
            "INSERT INTO messages (source, received_at, headers, body, state) "
            "VALUES ('cmms', now(), '{}', %s, 'held')",
            [json.dumps(MAINTAINX).encode()],
        )
    assert ok(client.post("/sources/cmms/replay"))["applied"] == 1
    assert ok(client.get("/events/1"))["asset_id"] == "501"


def test_replaying_applied_messages_corrects_what_an_earlier_preset_counted(client):
    sender = Sender(client, "maximo", fields={"status": "status"})
    changed = {"changedate": MAXIMO["reportdate"]}
    sender.send(MAXIMO | changed | {"status": "DUPL", "status_maxvalue": "CAN"})
    assert not sender.event()["cancelled"]
    sender.configure()
    ok(client.post("/sources/cmms/replay?state=applied"))
    assert sender.event()["cancelled"]


def test_the_credential_is_shown_once_and_outlives_a_change_of_mapping(client, service):
    sender = Sender(client, "atlas")
    changed = sender.configure(fields={"asset_id": "asset.customId"})
    assert changed["secret"] is None
    assert changed["url"] == "http://127.0.0.1:8000/webhooks/cmms"
    assert changed["overrides"] == {"fields": {"asset_id": "asset.customId"}}
    assert changed["mapping"]["fields"]["occurred_at"] == "createdAt"
    sender.send(ATLAS)
    assert sender.event()["asset_id"] == "A000501"
    with service.reading() as transaction:
        history = audit_log_of(transaction.connection, "source", ["cmms"])
    assert [(each.actor, each.action) for each in history] == [
        ("admin", "created"),
        ("admin", "secret set"),
        ("admin", "changed"),
    ]
    shown = [client.get(path).text for path in ("/sources", "/sources/cmms", "/inbox/1")]
    assert sender.secret not in str([shown, history])


def test_a_token_travels_any_way_and_is_never_stored_or_logged(client, database_url, caplog):
    caplog.set_level(logging.DEBUG, "app")
    sender = Sender(client, "custom")
    token = sender.secret
    for options in (
        {"headers": {"Authorization": f"bearer {token}", "Cookie": f"a={token}", "X-Own": token}},
        {"auth": ("anyone", token)},
        {"auth": (token, "")},
        {"headers": {"X-API-Key": token}},
        {"headers": {"apikey": token}},
        {"params": {"token": token}},
        {"params": {"access_token": token}},
    ):
        ok(sender.stranger.post(sender.path, json=EVENT, **options))
    assert sender.stranger.post("/webhooks/cmsm", params={"token": token}).status_code == 401
    with psycopg.connect(database_url) as connection:
        tables = ("sources", "messages", "changes")
        rows = [connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
    ours = [record.getMessage() for record in caplog.records if record.name.startswith("app")]
    assert any("no such source" in line for line in ours)
    assert token not in str([rows, ours])


def test_only_the_sources_own_credential_or_an_admins_gets_in(client):
    north, south = Sender(client, "maximo", "north"), Sender(client, "atlas", "south")
    callers = {role: bearer_of(client, role) for role in ("admin", "engineer", "ingest")}
    callers |= {"environment": ADMIN_HEADERS, "north": {"Authorization": f"Bearer {north.secret}"}}

    def admitted(path):
        post = north.stranger.post
        return {who for who, sent in callers.items() if post(path, headers=sent).status_code == 200}

    assert admitted(north.path) == {"admin", "environment", "north"}
    assert admitted(south.path) == {"admin", "environment"}
    assert north.stranger.post("/events", json=EVENT, headers=callers["north"]).status_code == 401
    for path in ("/sources", "/inbox", "/inbox/1", "/presets"):
        assert client.get(path, headers=callers["engineer"]).status_code == 403


def test_a_stranger_cannot_tell_which_sources_exist(client):
    stranger = Sender(client, "maximo", "north").stranger
    Sender(client, "maintainx", "south")
    for headers in (
        {},
        {"Authorization": "Basic ???"},
        {b"Authorization": "Bearer é".encode()},
        {b"x-maintainx-webhook-body-signature": "t=é,v1=é,,=".encode()},
    ):
        answers = [
            stranger.post(f"/webhooks/{n}", headers=headers) for n in ("north", "south", "x")
        ]
        assert len({(each.status_code, each.text, str(each.headers)) for each in answers}) == 1
        assert answers[0].status_code == 401
    assert client.post("/webhooks/x").status_code == 404


def test_replacing_the_secret_ends_the_old_one(client):
    sender = Sender(client, "maximo")
    made = ok(client.post("/sources/cmms/secret"))["secret"]
    assert [sender.post(MAXIMO, each).status_code for each in (sender.secret, made)] == [401, 200]
    own = "a-password-of-the-site"
    assert ok(client.post("/sources/cmms/secret", json={"secret": own}))["secret"] is None
    assert [sender.post(MAXIMO, each).status_code for each in (made, own)] == [401, 200]


def test_another_way_to_authenticate_needs_another_credential(client):
    sender = Sender(client, "atlas")
    token = sender.configure(auth="token")["secret"]
    assert sender.post(ATLAS).status_code == 401
    assert ok(sender.stranger.post(sender.path, json=ATLAS, params={"token": token}))["records"]


def test_a_removed_source_keeps_its_events_and_messages(client):
    sender = Sender(client, "maximo")
    sender.send(MAXIMO)
    sender.send("{")
    ok(client.delete("/sources/cmms"))
    assert sender.post(MAXIMO).status_code == 401
    assert ok(client.get("/sources"))["items"] == []
    assert [message["state"] for message in sender.inbox()] == ["dismissed", "applied"]
    assert Sender(client, "maximo").status_of(MAXIMO) == "duplicate"


def test_a_dry_run_shows_the_event_and_stores_nothing(client):
    sender = Sender(client, "maximo")
    tried = ok(client.post("/sources/cmms/dry-run", content=MAXIMO_XML))
    (record,) = tried["records"]
    assert (tried["state"], record["meaning"], record["site"]) == ("applied", "order", "NORTH")
    assert record["event"]["asset_id"] == "P-101"
    assert record["event"]["occurred_at"] == "2026-03-04T07:15:00Z"
    assert (sender.inbox(), client.get("/events/1").status_code) == ([], 404)


def test_a_wrong_source_is_refused_by_field(client):
    for change, field in [
        ({"preset": "fiix"}, "preset"),
        ({"fields": {"asset_id": "a.["}}, "fields.asset_id"),
        ({"fields": {"asset": "a"}}, "fields.asset"),
        ({"records": "(" * 999}, "records"),
        ({"skip_when": "'\0'"}, "skip_when"),
        ({"timezone": "Europe"}, "timezone"),
        ({"timezone": "../x"}, "timezone"),
        ({"failure_type": ["CM"]}, "failure_type"),
        ({"secret": "short"}, "secret"),
        ({"preset": "standard-webhooks", "secret": "whsec_not base64"}, "secret"),
    ]:
        answer = client.put("/sources/cmms", json={"preset": "maximo"} | change)
        assert (answer.status_code, answer.json()["field"]) == (422, field), answer.text
    assert client.put("/sources/a%3Fb", json={"preset": "maximo"}).json()["field"] == "name"
    assert ok(client.get("/sources"))["items"] == []


def test_sources_are_paged_by_name(client):
    for name in "cab":
        Sender(client, "custom", name)
    first = ok(client.get("/sources?limit=2"))
    rest = ok(client.get("/sources", params={"after": first["next"]}))
    assert [source["name"] for source in first["items"] + rest["items"]] == ["a", "b", "c"]
