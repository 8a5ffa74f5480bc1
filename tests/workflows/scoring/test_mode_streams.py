"""With `screen_modes`, each failure mode of an asset has its own map and alarms."""

from datetime import date, timedelta

import pytest
from sqlalchemy import text

from app.workflows.scoring.verify import verify
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, pump_events, rows_of

MODES = [{"name": "seal", "words": ["seal"]}]
HTML = {"Accept": "text/html"}


@pytest.fixture
def busy(client):
    """The published pump's seal failures, hidden among others that come every 45 days."""
    days = (date(2025, 1, 3) - timedelta(days=45 * n) for n in range(80))
    others = [{"asset_id": "P-101", "occurred_at": f"{day}T15:00", "mode": "belt"} for day in days]
    ok(client.patch("/settings", json={"modes": MODES}))
    ok(client.post("/events", json=[*others, *pump_events()]))


def screen(client, wanted=True, path="/assets/P-101"):
    ok(client.patch(path, json={"screen_modes": wanted}))


@pytest.mark.parametrize("path", ["/assets/P-101", "/settings"])
def test_a_mode_shows_the_burst_that_the_whole_asset_hides(client, service, busy, path):
    assert alarms_of(client, level="alarm") == []
    assert client.get("/assets/P-101/map?mode=seal").status_code == 404
    ok(client.patch("/assets/P-101", json={"peer_mean": 30, "prior": 0.9}))
    screen(client, path=path)

    seal = rows_of(client, mode="seal")
    assert (len(seal), seal[-1]["chance"]) == (13, pytest.approx(0.000504202, rel=1e-5))
    forecast = ok(client.get("/assets/P-101/forecast?mode=seal"))
    assert 0.287839 < forecast["headline"]["probability"] < 0.302023
    [alarm] = alarms_of(client, level="alarm")
    assert (alarm["mode"], alarm["map"]) == ("seal", "/assets/P-101/map?mode=seal")
    assert (alarm["in_common"], alarm["latest_order"]) == ("All 4 mention leak", "Seal leak")
    assert "seal: 4 failures in 103 days" in client.get("/assets/P-101/map", headers=HTML).text
    assert "4 failures in 103 days" in client.get(alarm["map"], headers=HTML).text
    assert_rows_are_fresh(service)

    screen(client, False, path)
    assert alarms_of(client, level="alarm") == []
    assert_rows_are_fresh(service)
    screen(client, path=path)
    assert [again["id"] for again in alarms_of(client, level="alarm")] == [alarm["id"]]


def test_a_change_of_mode_rescores_both_streams(client, service, busy):
    screen(client)
    for row in rows_of(client, mode="seal")[-2:]:
        ok(client.patch(f"/events/{row['event_id']}", json={"mode": "valve", "reason": "Seen"}))
    assert (len(rows_of(client, mode="seal")), len(rows_of(client, mode="valve"))) == (11, 1)
    assert alarms_of(client, level="alarm") == []
    assert_rows_are_fresh(service)
    ok(client.patch("/settings", json={"modes": [{"name": "gland", "words": ["seal"]}]}))
    assert (len(rows_of(client, mode="seal")), len(rows_of(client, mode="gland"))) == (0, 11)
    assert_rows_are_fresh(service)


def test_closing_a_modes_alarm_covers_that_mode_alone(client, service, busy, clock):
    screen(client)
    [alarm] = alarms_of(client, level="alarm")
    ok(client.post(f"/alarms/{alarm['id']}/close", json={"outcome": "cause_found"}))
    clock.advance(days=10)
    for day in range(23, 29):
        post(client, "P-101", f"2025-01-{day}", mode="belt")
    assert {each["mode"] for each in alarms_of(client, level="alarm")} == {None, "belt"}
    fix = ok(client.get(f"/alarms/{alarm['id']}"))["fix"]
    assert (fix["state"], fix["failures"]) == ("too_early", 0)
    assert_rows_are_fresh(service)


def test_verify_finds_a_wrong_row_of_a_mode(client, service, busy):
    screen(client)
    with service.database.transaction() as connection:
        of_seal = "(SELECT series FROM streams WHERE mode = 'seal')"
        connection.execute(text(f"UPDATE map_rows SET mean = 1 WHERE series = {of_seal}"))
    assert {key.mode for key, _ in service.read(verify).differences} == {"seal"}


def test_an_alarm_says_what_its_orders_share_with_no_set_up(client):
    events = pump_events()
    texts = ["Motor hot", "Leak at the seal", "New SEAL fitted", "Seal <b>blown</b>"]
    for event, description in zip(events[-4:], texts, strict=True):
        event["description"] = description
    ok(client.post("/events", json=events))
    [alarm] = alarms_of(client)
    assert (alarm["in_common"], alarm["latest_order"]) == ("3 of the 4 mention seal", texts[-1])
    page = client.get(alarm["map"], headers=HTML).text
    assert "3 of the 4 mention seal" in page
    assert "<b>blown" not in page
