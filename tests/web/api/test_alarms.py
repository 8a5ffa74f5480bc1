from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from app.workflows.admin import startup
from app.workflows.alarms.actions import clear_quiet_watches
from tests.support import alarms_of, ok, post, post_pump, pump_events


def states(client):
    found = sorted(alarms_of(client, state="all"), key=lambda alarm: alarm["id"])
    return [(alarm["level"], alarm["state"]) for alarm in found]


def act(client, action, **body):
    return ok(client.post(f"/alarms/{alarms_of(client)[0]['id']}/{action}", json=body))


@pytest.fixture
def on_watch(client, clock):
    clock.now = datetime(2024, 10, 19, tzinfo=UTC)
    post_pump(client, events=11)


def test_flagged_rows_make_one_episode_that_rises_and_asks_to_be_seen_again(
    client, clock, on_watch
):
    act(client, "acknowledge")
    clock.advance(days=95)
    ok(client.post("/events", json=pump_events()[11]))
    assert states(client) == [("watch", "acknowledged")]
    ok(client.post("/events", json=pump_events()[12:]))
    [alarm] = alarms_of(client, state="all")
    assert (alarm["level"], alarm["state"], alarm["flagged_rows"]) == ("alarm", "open", 4)
    assert alarm["summary"] == "4 failures in 103 days. MTBF was 516 days, and is now 26"


def test_old_history_opens_nothing(client):
    post_pump(client, last=date(2024, 10, 1))
    assert states(client) == []


def test_a_watch_clears_after_90_quiet_days(client, service, clock, on_watch):
    clock.advance(days=89)
    assert service.run(clear_quiet_watches) == 0
    clock.advance(days=1)
    assert service.run(clear_quiet_watches) == 1
    assert states(client) == [("watch", "cleared")]


def test_a_watch_clears_at_a_normal_row_and_an_alarm_does_not(client):
    for asset_id, second in (("watched", "2024-12-02"), ("alarmed", "2024-12-01T13:00")):
        ok(client.put(f"/assets/{asset_id}", json={"peer_mean": 60}))
        post(client, asset_id, "2024-12-01T00:00")
        post(client, asset_id, second)
        assert post(client, asset_id, "2025-01-21")["row"]["level"] == "normal"
    assert states(client) == [("watch", "cleared"), ("alarm", "open")]


def test_cancelling_the_evidence_lowers_then_retracts(client):
    post_pump(client)
    ok(client.post("/events", json=[each | {"cancelled": True} for each in pump_events()[12:]]))
    assert states(client) == [("watch", "open")]
    ok(client.post("/events", json=[each | {"cancelled": True} for each in pump_events()[10:12]]))
    assert states(client) == [("watch", "retracted")]


def test_a_snooze_ends_on_its_date(client, clock):
    post_pump(client)
    assert act(client, "snooze", until="2025-01-25")["state"] == "snoozed"
    clock.now = datetime(2025, 1, 25, tzinfo=UTC)
    assert states(client) == [("alarm", "open")]
    late = client.post("/alarms/1/snooze", json={"until": "2025-01-25"})
    assert late.json()["field"] == "until"


def test_rescoring_never_reopens_what_was_closed_but_a_new_failure_does(client, clock):
    post_pump(client)
    closed = act(client, "close", outcome="cause_found", note="Misaligned")
    assert (closed["note"], closed["handled_by"]) == ("Misaligned", "admin")
    assert client.post(f"/alarms/{closed['id']}/acknowledge").status_code == 409
    ok(client.patch("/assets/P-101", json={"criticality": "high"}))
    ok(client.patch("/settings", json={"merge_hours": 6}))
    post(client, "P-101", "2024-12-20", "late")
    post(client, "P-101", "2025-01-22", "5013")
    assert states(client) == [("alarm", "closed")]
    clock.advance(days=3)
    post(client, "P-101", "2025-01-25", "new")
    assert states(client) == [("alarm", "closed"), ("alarm", "open")]


def test_an_old_alarm_stands_when_its_first_row_moves_earlier(client, clock):
    ok(client.put("/assets/A", json={"peer_mean": 1000}))
    post(client, "A", "2025-01-10")
    event_id = post(client, "A", "2025-01-15")["event_id"]
    clock.advance(days=200)
    ok(client.patch(f"/events/{event_id}", json={"occurred_at": "2025-01-14", "reason": "Late"}))
    assert states(client) == [("alarm", "open")]


def test_an_old_alarm_stands_through_a_change_of_zone(client, clock, service):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"watch_p": 0.00001}))
    ok(client.post("/events", json=pump_events()[13] | {"cancelled": True}))
    clock.advance(days=200)
    with service.long_work() as transaction:
        startup._change_zone(transaction, ZoneInfo("Asia/Tokyo"))
    assert states(client) == [("alarm", "open")]


def test_a_new_alarm_stands_when_its_row_moves_to_before_the_last_closing(client):
    ok(client.put("/assets/A", json={"peer_mean": 1000}))
    post(client, "A", "2025-01-10")
    post(client, "A", "2025-01-15")
    act(client, "close", outcome="chance")
    event_id = post(client, "A", "2025-01-17")["event_id"]
    ok(client.patch(f"/events/{event_id}", json={"occurred_at": "2025-01-13", "reason": "Late"}))
    assert states(client) == [("alarm", "closed"), ("alarm", "open")]


@pytest.mark.parametrize("closed_while_joined", [False, True])
def test_joining_and_separating_reopen_nothing(client, closed_while_joined):
    post_pump(client, "J")
    post(client, "K", "2010-01-01")
    if not closed_while_joined:
        act(client, "close", outcome="chance")
    ok(client.post("/assets/J/join", json={"into": "K", "reason": "Renamed"}))
    if closed_while_joined:
        act(client, "close", outcome="chance")
    assert alarms_of(client) == []
    ok(client.post("/assets/J/separate", json={"reason": "It was not"}))
    assert alarms_of(client) == []


def test_an_open_alarm_outlasts_the_joining_of_a_closed_one(client):
    ok(client.put("/settings", json={"peer_mean": 1000}))
    for day in ("2025-01-18", "2025-01-20"):
        post(client, "J", day)
    act(client, "close", outcome="chance")
    for day in ("2025-01-10", "2025-01-12"):
        post(client, "K", day)
    ok(client.post("/assets/J/join", json={"into": "K", "reason": "Renamed"}))
    assert states(client) == [("alarm", "closed"), ("alarm", "open")]


def test_alarms_are_listed_worst_first_in_pages(client):
    post_pump(client, "watch", events=12, first_order=100)
    post_pump(client, "bad", events=13, first_order=200)
    post_pump(client, "worst", events=14, first_order=300)
    ok(client.patch("/assets/bad", json={"group": "pumps"}))
    first = ok(client.get("/alarms?limit=2"))
    listed = first["items"] + alarms_of(client, after=first["next"])
    assert [alarm["asset_id"] for alarm in listed] == ["worst", "bad", "watch"]
    assert [alarm["asset_id"] for alarm in alarms_of(client, group="pumps")] == ["bad"]
    assert client.get("/alarms?after=x").json()["field"] == "after"
