"""Recipients and past digests, through the API."""

import pytest

from app.store import audit
from tests.notify.servers import text_of
from tests.support import ok, post_pump


def test_add_change_and_remove_with_a_history_that_holds_no_url(service, client):
    added = ok(client.post("/recipients", json={"url": "jsons://plant.test/hunter2"}))
    path = f"/recipients/{added['id']}"
    changed = ok(client.patch(path, json={"level": "alarm", "name": "Crew"}))
    assert changed == added | {"level": "alarm", "name": "Crew"} == ok(client.get(path))
    first = ok(client.get("/recipients", params={"limit": 1}))
    assert [(item["id"], item["email"]) for item in first["items"]] == [(None, "ann@plant.test")]
    assert ok(client.get("/recipients", params={"after": first["next"]}))["items"] == [changed]
    ok(client.delete(path))
    assert client.get(path).status_code == 404
    history = service.run(lambda w: audit.audit_log_of(w.connection, "recipient", ["1"]))
    assert [change.action for change in history] == ["added", "changed", "removed"]
    assert "hunter2" not in str(history)


def test_an_address_may_come_with_a_name_and_is_added_once(client):
    added = ok(client.post("/recipients", json={"email": " Jörg Bö <jb@büro.test> "}))
    assert (added["name"], added["email"]) == ("Jörg Bö", "jb@xn--bro-hoa.test")
    assert client.post("/recipients", json={"email": "JB@büro.test"}).status_code == 409


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "email"),
        ({"email": "a@plant.test, b@plant.test"}, "email"),
        ({"email": "a@plant.test\r\nRCPT TO:b@plant.test"}, "email"),
        ({"email": "a@plant.test", "url": "jsons://plant.test"}, "url"),
        ({"email": "a@plant.test", "groups": ["pmups"]}, "groups"),
        ({"email": "a@plant.test", "level": "normal"}, "level"),
    ],
)
def test_a_wrong_recipient_is_refused_by_field(client, body, field):
    answer = client.post("/recipients", json=body)
    assert (answer.status_code, answer.json()["field"]) == (422, field)
    assert len(ok(client.get("/recipients"))["items"]) == 1


def test_a_preview_changes_nothing_and_a_past_digest_is_kept_as_sent(client, tick):
    post_pump(client)
    before = ok(client.get("/digests/preview", params={"to": "ann@plant.test"}))
    [message] = tick()
    [listed] = ok(client.get("/digests"))["items"]
    kept = ok(client.get(f"/digests/{listed['id']}"))
    assert before["has_news"]
    assert before["text"] == kept["text"] == text_of(message).rstrip("\n")
    assert not ok(client.get("/digests/preview", params={"to": "ann@plant.test"}))["has_news"]
