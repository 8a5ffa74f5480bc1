"""No authenticated message is lost, whatever is wrong with it or with us."""

import re

import psycopg
import pytest

from app.errors import UnavailableError
from app.notify.feed_warnings import feed_warnings
from app.store.feeds import inbox as stored
from app.store.postgres import locks
from app.workflows.sources import inbox
from tests.senders import EVENT, MAXIMO, NOW, Sender, as_bytes
from tests.support import alarms_of, ok, pump_events

UNKNOWN_TYPE = MAXIMO | {"worktype": "BRK"}


@pytest.fixture
def maximo(client, clock):
    clock.now = NOW
    return Sender(client, "maximo")


def held(service):
    with service.reading() as transaction:
        return stored.held_by_source(transaction.connection)


def test_the_published_pump_alarms_by_webhook(client):
    answer = Sender(client, "custom").send(pump_events())
    assert answer["records"][-1]["row"]["level"] == "alarm"
    assert [alarm["asset_id"] for alarm in alarms_of(client)] == ["P-101"]


def test_a_message_is_held_counted_and_replayed_once_the_mapping_is_mended(client, service, maximo):
    answer = maximo.send(UNKNOWN_TYPE)
    assert answer["state"] == "held"
    assert answer["reason"].startswith("type: 'BRK' is in none of failure_types")
    assert held(service) == {"cmms": (1, 1, answer["id"])}
    assert ok(client.post(f"/inbox/{answer['id']}/replay"))["state"] == "held"
    maximo.configure(failure_types=["CM", "BRK"])
    assert ok(client.post(f"/inbox/{answer['id']}/replay"))["records"][0]["status"] == "created"
    assert held(service) == {}
    assert maximo.event()["asset_id"] == "P-101"


def test_a_replay_does_not_undo_a_newer_message(client, maximo):
    maximo.send(UNKNOWN_TYPE)
    maximo.send(UNKNOWN_TYPE | {"wonum": "2"})
    maximo.send(UNKNOWN_TYPE | {"wonum": "3"})
    maximo.send(MAXIMO | {"assetnum": "P-102"})
    maximo.send({"wonum": "2", "siteid": "NORTH", "status": "CAN"})
    maximo.send(MAXIMO | {"wonum": "3", "worktype": "PM"})
    maximo.configure(failure_types=["CM", "BRK"])
    replayed = ok(client.post("/sources/cmms/replay"))
    assert replayed == {"applied": 3, "ignored": 0, "held": 0, "pending": 0}
    assert (maximo.event(1)["asset_id"], maximo.event(1)["history"]) == ("P-102", [])
    assert (maximo.event(2)["work_order_id"], maximo.event(2)["cancelled"]) == ("2", True)
    assert client.get("/events/3").status_code == 404


def test_ignored_messages_can_be_replayed_into_a_precursor_stream(client, maximo):
    assert maximo.send(MAXIMO | {"worktype": "PM"})["state"] == "ignored"
    maximo.configure(precursor_types={"Lubrication": ["pm"]})
    assert ok(client.post("/sources/cmms/replay?state=ignored"))["applied"] == 1
    assert (maximo.event()["kind"], maximo.event()["cancelled"]) == ("lubrication", False)


def test_an_order_stops_counting_while_its_type_is_ignored(maximo):
    maximo.send(MAXIMO)
    assert maximo.status_of(MAXIMO | {"worktype": "PM"}) == "updated"
    maximo.send({"wonum": "50112", "siteid": "NORTH", "status": "COMP"})
    assert maximo.event()["cancelled"]
    maximo.send(MAXIMO | {"status": None})
    assert not maximo.event()["cancelled"]


@pytest.mark.parametrize("site", ["NORTH", None])
def test_a_status_that_arrives_first_is_applied_to_its_order(maximo, site):
    assert maximo.status_of({"wonum": "50112", "siteid": site, "status": "CAN"}) == "waiting"
    assert maximo.status_of(MAXIMO) == "created"
    assert maximo.event()["cancelled"]
    assert maximo.status_of({"wonum": "50112", "siteid": site, "status": "APPR"}) == "updated"
    assert not maximo.event()["cancelled"]


def test_one_bad_record_does_not_stop_the_others(client, maximo):
    answer = maximo.send([MAXIMO, MAXIMO | {"wonum": "2", "assetnum": None}])
    assert [record["status"] for record in answer["records"]] == ["created", "held"]
    assert answer["reason"] == (
        "1 of 2 records cannot be used. Record 2: asset_id: `assetnum` finds nothing"
    )
    maximo.configure(fields={"asset_id": "assetnum || siteid"})
    records = ok(client.post("/inbox/1/replay"))["records"]
    assert [record["status"] for record in records] == ["duplicate", "created"]


def test_a_dismissed_message_is_kept_and_no_longer_counted(client, service, maximo):
    for message in (UNKNOWN_TYPE, UNKNOWN_TYPE, UNKNOWN_TYPE, MAXIMO):
        maximo.send(message)
    assert ok(client.post("/inbox/3/dismiss"))["state"] == "dismissed"
    assert held(service)["cmms"].messages == 2
    assert client.post("/inbox/4/dismiss").status_code == 409
    assert client.post("/inbox/5/dismiss").status_code == 404
    assert ok(client.post("/sources/cmms/dismiss")) == {"dismissed": 2}
    first = ok(client.get("/inbox", params={"state": "dismissed", "limit": 2}))
    rest = maximo.inbox(state="dismissed", after=first["next"])
    assert [message["id"] for message in first["items"] + rest] == [3, 2, 1]


def test_bad_bodies_are_stored_as_they_came_and_held_with_the_cause(client, service):
    sender, event = Sender(client, "custom"), '{"asset_id":"P","occurred_at":"2025-01-01",%s}'
    causes = {
        b"": "body: is empty",
        b"\x00\xff\xfe\x81": "body: is not valid JSON",
        event % '"description":"a\\u0000"': "description: holds U+0000",
        event % '"work_order_id":"\\u0000"': "work_order_id: holds the control character U+0000",
        event % '"description":"\\ud800"': "body: is not valid JSON",
        event % '"cost":NaN': "cost: must be a finite number",
        event % '"cost":1e999': "cost: must be a finite number",
        event % f'"meter":{"9" * 400}': "meter: must be",
        event % f'"meter":{"9" * 5000}': "body: is not valid JSON",
        event % '"updated_at":"2199-01-01"': "updated_at: 2199-01-01 is more than a day ahead",
        "[" * 201 + "]" * 201 + " ": "finds no JSON or XML object",
        "[" * 5000: "body: is not valid JSON: recursion limit exceeded",
    }
    for body, cause in causes.items():
        answer = sender.send(body)
        assert (answer["state"], cause in answer["reason"]) == ("held", True), answer
        assert ok(client.get(f"/inbox/{answer['id']}"))["reason"] == answer["reason"]
        with service.reading() as transaction:
            assert stored.content_of(transaction.connection, answer["id"]).body == as_bytes(body)


def test_a_body_past_the_limit_is_refused(maximo):
    answer = maximo.post(b" " * (5 * 2**20 + 1))
    assert (answer.status_code, maximo.inbox()) == (413, [])
    assert "5 MB" in answer.json()["detail"]


@pytest.mark.parametrize("message", [MAXIMO | {"note": "x" * 70_000}, [MAXIMO] * 21])
def test_a_large_message_is_applied_after_the_answer(maximo, message):
    assert maximo.send(message)["state"] == "pending"
    assert maximo.inbox()[0]["state"] == "applied"


def test_a_message_waits_while_an_import_holds_the_record(service, maximo):
    with service.long_work() as transaction:
        locks.close_gate(transaction.connection)
        assert maximo.send(MAXIMO)["state"] == "pending"
        assert inbox.process_pending(service) == 0
    maximo.send(MAXIMO | {"assetnum": "P-102"})
    assert [inbox.process_pending(service), inbox.process_pending(service)] == [1, 0]
    assert maximo.event()["asset_id"] == "P-102"


def failing_with(error):
    def fail(*_):
        raise error

    return fail


def test_a_fault_of_ours_holds_the_message(client, maximo, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "ingest", failing_with(ZeroDivisionError("a bug")))
        answer = maximo.send(MAXIMO)
    assert (answer["state"], "a bug" in caplog.text) == ("held", True)
    assert ok(client.post("/inbox/1/replay"))["records"][0]["status"] == "created"


def test_an_outage_after_storing_leaves_the_message_pending(service, maximo, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "ingest", failing_with(UnavailableError("down")))
        assert maximo.send(MAXIMO)["state"] == "pending"
    assert inbox.process_pending(service) == 1


@pytest.mark.parametrize(
    "trouble", ["LOCK TABLE messages", "ALTER TABLE messages ADD CHECK (false); COMMIT"]
)
def test_a_message_that_cannot_be_stored_gets_503(client, database_url, trouble):
    sender = Sender(client, "custom")
    with psycopg.connect(database_url) as other:
        other.execute(trouble)
        answer = sender.post(EVENT)
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
    assert sender.inbox() == []


def test_the_held_messages_on_one_order_are_shown_and_handled_as_one(client, service, maximo):
    for order in (UNKNOWN_TYPE,) * 4 + (UNKNOWN_TYPE | {"siteid": "SOUTH"},):
        maximo.send(order)
    page = client.get("/ui/admin/sources").text
    assert re.findall(r">Message (\d+)<", page) == ["5", "4"]
    assert "the last of 4" in page
    assert "2 messages held" in [each.headline for each in service.read(feed_warnings)]
    client.post("/ui/admin/inbox/4/dismiss")
    assert [each["id"] for each in maximo.inbox(state="held")] == [5]


def test_an_order_that_is_mended_in_the_cmms_is_no_longer_held(maximo):
    def send(hour, **changes):
        maximo.send(MAXIMO | {"changedate": f"2026-03-04T{hour}:00:00Z"} | changes)

    send(10, assetnum=None)
    send(12, assetnum=None)
    send(11)
    assert [each["state"] for each in maximo.inbox()] == ["applied", "held", "dismissed"]
    assert maximo.inbox()[-1]["reason"] == "Message 3 has a newer version of this order."


def test_old_bodies_are_dropped_only_if_asked_and_never_while_held(client, service, clock, maximo):
    def bodies():
        inbox.drop_old_bodies(service)
        return [bool(ok(client.get(f"/inbox/{id_}"))["body"]) for id_ in (1, 2, 3, 4)]

    for number, worktype in enumerate(("CM", "PM", "BRK")):
        maximo.send(MAXIMO | {"wonum": number, "worktype": worktype})
    clock.advance(days=31)
    maximo.send(MAXIMO)
    assert bodies() == [True] * 4
    service.settings.keep_bodies_days = 30
    assert bodies() == [False, False, True, True]
    assert client.post("/inbox/1/replay").status_code == 409
    assert "Its body was dropped" in client.get("/ui/admin/inbox/1").text
    assert ok(client.post("/sources/cmms/replay?state=applied"))["applied"] == 1
    assert (maximo.event(1)["cancelled"], maximo.inbox()[-1]["state"]) == (False, "applied")
