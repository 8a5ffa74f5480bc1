from tests.published import PUMP
from tests.support import (
    alarms_of,
    assert_rows_are_fresh,
    ok,
    post,
    post_pump,
    pump_events,
    rows_of,
)

WHY = {"reason": "Booked wrongly"}


def intervals(client, asset_id="P-101"):
    return [row["interval"] for row in rows_of(client, asset_id)]


def test_an_exclusion_outlasts_a_resend_until_it_is_restored(client):
    event_id = post_pump(client)[-1]["event_id"]
    ok(client.post(f"/events/{event_id}/exclude", json=WHY))
    assert post(client, "P-101", "2025-01-21", "5013", description="Edited")["row"] is None
    assert intervals(client) == PUMP["intervals"][:-1]
    ok(client.post(f"/events/{event_id}/restore", json={"reason": "It was real"}))
    assert intervals(client) == PUMP["intervals"]
    history = ok(client.get(f"/events/{event_id}"))["history"]
    assert [(change["action"], change["reason"]) for change in history] == [
        ("excluded", "Booked wrongly"),
        ("resent", None),
        ("restored", "It was real"),
    ]


def test_a_corrected_date_and_asset_outlast_a_resend(client, service):
    event_id = post_pump(client)[-1]["event_id"]
    ok(client.patch(f"/events/{event_id}", json=WHY | {"occurred_at": "2025-01-15"}))
    assert intervals(client)[-1] == 5
    ok(client.patch(f"/events/{event_id}", json=WHY | {"asset_id": "P-102"}))
    assert ok(client.post("/events", json=pump_events()[-1]))["status"] == "duplicate"
    post(client, "P-103", "2025-01-20", "5013")
    event = ok(client.get(f"/events/{event_id}"))
    assert (event["asset_id"], event["occurred_at"]) == ("P-102", "2025-01-15")
    assert event["as_sent"] == {"asset_id": "P-103", "occurred_at": "2025-01-20"}
    assert_rows_are_fresh(service)


def test_a_correction_needs_a_reason(client):
    event_id = post(client, "A", "2024-01-01")["event_id"]
    assert (
        client.post(f"/events/{event_id}/exclude", json={"reason": " "}).json()["field"] == "reason"
    )
    assert client.post("/events/99/exclude", json=WHY).status_code == 404


def test_two_ids_of_one_asset_can_be_joined_and_separated(client, service):
    events = pump_events()
    for event in events[1::2]:
        event["asset_id"] = "P101"
    ok(client.post("/events", json=events[:-1]))
    apart = intervals(client)
    assert ok(client.post("/assets/P101/join", json=WHY | {"into": "P-101"})) == {"events_moved": 6}
    statuses = [answer["status"] for answer in ok(client.post("/events", json=events))]
    assert statuses == ["duplicate"] * 13 + ["created"]
    assert intervals(client) == intervals(client, "P101") == PUMP["intervals"]
    assert [alarm["asset_id"] for alarm in alarms_of(client)] == ["P-101"]
    assert client.post("/assets/P-101/join", json=WHY | {"into": "P101"}).status_code == 422
    assert ok(client.post("/assets/P101/separate", json=WHY)) == {"events_moved": 7}
    assert intervals(client) == apart
    assert_rows_are_fresh(service)
