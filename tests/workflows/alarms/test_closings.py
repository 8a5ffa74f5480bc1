"""What a closing covers, what comes back after an undoing, and what is new again."""

import math
from datetime import date, timedelta

import pytest
from sqlalchemy import text

from app.workflows.scoring.bulk import rebuild_all
from app.workflows.scoring.verify import verify
from tests.files import imported
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, post_pump, rows_of

WHY = {"reason": "To try it"}


def act(client, action, asset_id="P-101", **body):
    [alarm] = alarms_of(client, asset_id=asset_id)
    return ok(client.post(f"/alarms/{alarm['id']}/{action}", json=body))


def fail(client, clock, *gaps, asset_id="P-101"):
    for days in gaps:
        clock.advance(days=days)
        post(client, asset_id, clock.now.date())


def test_an_open_alarm_follows_a_join_and_comes_back_with_the_separation(client, service):
    post_pump(client, "A", last=date(2025, 1, 17))
    act(client, "close", "A", outcome="chance")
    post_pump(client, "B", first_order=100, last=date(2025, 1, 12))
    before = act(client, "acknowledge", "B", note="Mine")
    ok(client.post("/assets/B/join", json=WHY | {"into": "A"}))
    assert [(each["asset_id"], each["level"]) for each in alarms_of(client)] == [("A", "alarm")]
    assert_rows_are_fresh(service)
    ok(client.post("/assets/B/separate", json=WHY))
    assert alarms_of(client) == [before]


@pytest.mark.parametrize("first_order", [1, 101])
@pytest.mark.parametrize("outcome", ["data_error", "chance"])
def test_the_right_file_alarms_after_a_wrong_one_was_closed(client, first_order, outcome):
    def file(first_order, days_ago):
        days = (date(2025, 1, 22) - timedelta(each) for each in days_ago)
        lines = (f"{order},M,{day}" for order, day in enumerate(days, first_order))
        return "\n".join(["work_order_id,asset_id,occurred_at", *lines])

    ok(client.put("/assets/M", json={"peer_mean": 400}))
    wrong = imported(client, file(1, range(6, 0, -1)))
    act(client, "close", "M", outcome=outcome)
    ok(client.post(f"/imports/{wrong['id']}/undo"))
    imported(client, file(first_order, (70, 58, 46, 35, 24, 12)))
    [alarm] = alarms_of(client)
    assert alarm["summary"].startswith("5 failures in 58 days")


def test_an_old_alarm_comes_back_with_its_unit(client, clock):
    post_pump(client)
    act(client, "acknowledge")
    clock.advance(days=200)
    [before] = alarms_of(client, state="acknowledged")
    ok(client.patch("/assets/P-101", json={"unit": "hours"}))
    assert alarms_of(client) == []
    ok(client.patch("/assets/P-101", json={"unit": None}))
    assert alarms_of(client) == [before]


def test_events_that_are_moved_to_the_right_asset_alarm_there(client):
    ok(client.put("/settings", json={"peer_mean": 1000}))
    receipts = [post(client, "wrong", day) for day in ("2025-01-10", "2025-01-15")]
    act(client, "close", "wrong", outcome="data_error")
    for receipt in receipts:
        ok(client.patch(f"/events/{receipt['event_id']}", json=WHY | {"asset_id": "right"}))
    assert [alarm["asset_id"] for alarm in alarms_of(client)] == ["right"]


def test_a_second_order_for_a_closed_failure_opens_nothing(client):
    ok(client.put("/assets/A", json={"peer_mean": 1000}))
    post(client, "A", "2025-01-10T08:00")
    post(client, "A", "2025-01-15T08:00")
    act(client, "close", "A", outcome="cause_found")
    assert post(client, "A", "2025-01-15T06:00")["row"]["level"] == "alarm"
    assert alarms_of(client) == []


@pytest.mark.parametrize(("day", "is_new"), [("2025-01-15", False), ("2025-01-14", True)])
def test_an_excluded_closed_order_covers_only_its_own_day(client, day, is_new):
    ok(client.put("/assets/A", json={"peer_mean": 1000}))
    post(client, "A", "2025-01-10")
    event_id = post(client, "A", "2025-01-15", "first")["event_id"]
    act(client, "close", "A", outcome="chance")
    ok(client.post(f"/events/{event_id}/exclude", json=WHY))
    post(client, "A", day, "second")
    assert bool(alarms_of(client)) == is_new


@pytest.mark.parametrize("alarm_test", ["any_cell", "speed_up"])
def test_a_repaired_asset_is_judged_by_its_later_failures_alone(client, service, clock, alarm_test):
    ok(client.put("/assets/P-101", json={"peer_mean": 500, "alarm_test": alarm_test}))
    post_pump(client)
    act(client, "close", outcome="cause_found")
    fail(client, clock, 59)
    assert rows_of(client)[-1]["level"] == "alarm"
    assert alarms_of(client) == []
    fail(client, clock, 2)
    [alarm] = alarms_of(client)
    assert (alarm["level"], alarm["flagged_rows"]) == ("alarm", 1)
    assert alarm["chance"] > 1000 * rows_of(client)[-1]["chance"]
    assert_rows_are_fresh(service)


def test_one_quick_failure_after_a_closing_has_the_chance_of_one_test(client, clock):
    ok(client.put("/assets/P-101", json={"peer_mean": 500}))
    post_pump(client)
    act(client, "close", outcome="cause_found")
    fail(client, clock, 2)
    [alarm] = alarms_of(client)
    assert alarm["chance"] == pytest.approx(1 - math.exp(-3 / 500))
    assert alarm["summary"].startswith("1 failure in 3 days")


def test_a_new_burst_on_an_old_alarm_is_new_and_unacknowledged(client, service, clock):
    post_pump(client)
    act(client, "acknowledge")
    fail(client, clock, 2)
    assert alarms_of(client)[0]["state"] == "acknowledged"
    fail(client, clock, 365, 6, 6, 6)
    [alarm] = alarms_of(client)
    assert (alarm["state"], alarm["acknowledged_at"]) == ("open", None)
    assert alarm["first_flagged_on"] > "2026"
    assert alarm["summary"].startswith("3 failures in 18 days")
    assert act(client, "acknowledge")["state"] == "acknowledged"
    assert_rows_are_fresh(service)


def test_a_snooze_ends_when_the_alarm_gets_far_worse(client, clock):
    post_pump(client)
    act(client, "snooze", until="2025-06-01")
    fail(client, clock, 10)
    assert alarms_of(client)[0]["state"] == "snoozed"
    fail(client, clock, 1, 1, 1)
    assert [(each["state"], each["snoozed_until"]) for each in alarms_of(client)] == [
        ("open", None)
    ]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("DELETE FROM alarms; UPDATE streams SET open_alarm_id = NULL", "it has none"),
        ("UPDATE alarms SET level = 'watch'", "has level watch, and its rows give alarm"),
        ("UPDATE events SET excluded = true; DELETE FROM map_rows", "do not call for one"),
    ],
)
def test_verify_finds_a_wrong_alarm_and_a_rebuild_mends_it(client, service, damage, words):
    post_pump(client)
    service.run(lambda transaction: transaction.connection.execute(text(damage)))
    with service.reading() as transaction:
        [(_, difference)] = verify(transaction).differences
    assert words in difference
    with service.long_work() as transaction:
        rebuild_all(transaction)
    assert_rows_are_fresh(service)
