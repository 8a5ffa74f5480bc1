"""Owners, comments, reopening, fixes, repeats and the stake."""

from datetime import date, timedelta

import pytest

from tests.support import alarms_of, assert_rows_are_fresh, ok, post, post_pump, pump_events


def close(client, alarm_id=1, outcome="cause_found", **body):
    return ok(client.post(f"/alarms/{alarm_id}/close", json={"outcome": outcome} | body))


def fix_of(client, alarm_id=1):
    return ok(client.get(f"/alarms/{alarm_id}"))["fix"]


def fail(client, clock, *gaps):
    for days in gaps:
        clock.advance(days=days)
        post(client, "P-101", clock.now.date())


def test_an_owner_and_a_due_date_are_set_listed_and_taken_away(client, clock):
    post_pump(client)
    post_pump(client, "other", first_order=100)
    ok(client.patch("/alarms/1", json={"owner": "Admin", "due": "2025-01-23"}))
    assert [(each["id"], each["due"]) for each in alarms_of(client, owner="me")] == [
        (1, "2025-01-23")
    ]
    clock.advance(days=1)
    assert alarms_of(client, overdue=True) == []
    clock.advance(days=1)
    assert [each["id"] for each in alarms_of(client, overdue=True)] == [1]
    after = ok(client.patch("/alarms/1", json={"due": None}))
    assert (after["owner"], after["due"]) == ("Admin", None)
    assert ok(client.get("/alarms/1"))["history"][-1]["before"] == {"due": "2025-01-23"}
    assert client.patch("/alarms/1", json={"owner": "a\nb"}).json()["field"] == "owner"


def test_every_note_and_comment_is_kept(client):
    post_pump(client)
    ok(client.post("/alarms/1/acknowledge", json={"note": "Looking"}))
    ok(client.post("/alarms/1/comments", json={"text": "Parts ordered"}))
    close(client, note="Misaligned")
    alarm = ok(client.post("/alarms/1/comments", json={"text": "Runs well"}))
    texts = [comment["text"] for comment in alarm["comments"]]
    assert texts == ["Looking", "Parts ordered", "Misaligned", "Runs well"]
    assert alarm["note"] == "Misaligned"
    assert client.post("/alarms/1/comments", json={"text": " "}).json()["field"] == "text"
    assert client.post("/alarms/2/comments", json={"text": "x"}).status_code == 404


def test_reopening_undoes_a_closing_and_takes_in_what_came_since(client, service, clock):
    post_pump(client)
    [before] = alarms_of(client)
    assert client.post("/alarms/1/reopen").status_code == 409
    close(client, note="A slip")
    ok(client.post("/alarms/1/reopen"))
    assert alarms_of(client) == [before | {"handled_by": "admin"}]
    close(client)
    fail(client, clock, 10)
    assert [each["level"] for each in alarms_of(client)] == ["watch"]
    ok(client.post("/alarms/1/reopen", json={"note": "Not fixed"}))
    assert [(each["id"], each["flagged_rows"]) for each in alarms_of(client)] == [
        (1, before["flagged_rows"] + 1)
    ]
    assert_rows_are_fresh(service)
    close(client)
    fail(client, clock, 1)
    assert "came later" in client.post("/alarms/1/reopen").json()["detail"]


def test_the_pump_needs_217_quiet_days(client, clock):
    post_pump(client)
    fix = close(client)["fix"]
    assert (fix["state"], round(fix["quiet_needed"])) == ("too_early", 217)
    assert fix["until"] == str(date(2025, 1, 22) + timedelta(218))  # 217.1, in whole days
    clock.advance(days=217)
    assert fix_of(client)["state"] == "too_early"
    clock.advance(days=1)
    assert fix_of(client)["state"] == "holding"
    assert fix_of(client)["summary"] == (
        "Back at its usual rate of one in 516 days: no failure in 218 days since the fix."
    )


def test_the_day_of_the_fix_is_checked_and_counted_from(client, clock):
    post_pump(client)
    for body in ({"fixed_at": "2025-01-23"}, {"fixed_at": "2020-01-01"}):
        refused = client.post("/alarms/1/close", json={"outcome": "cause_found"} | body)
        assert refused.json()["field"] == "fixed_at"
    clock.advance(days=9)
    fix = close(client, fixed_at="2025-01-21")["fix"]
    assert (fix["failures"], fix["exposure"]) == (0, 10)
    ok(client.post("/alarms/1/reopen"))
    assert close(client, outcome="chance")["fix"] is None


def test_a_fix_is_judged_by_the_meter(client, clock):
    ok(client.put("/assets/M", json={"unit": "hours", "peer_mean": 7000}))
    for day, meter in (("2025-01-01", 1000), ("2025-01-10", 1020)):
        post(client, "M", day, meter=meter)
    close(client, fixed_at="2025-01-20")
    clock.advance(days=300)
    # From 7,000 hours and 8 times that rate: ln 19 × 1,000 = 2,944 hours.
    states = []
    for day, value in (("2025-01-20", 1100), ("2025-10-01", 4040), ("2025-10-02", 4050)):
        reading = {"asset_id": "M", "unit": "hours", "read_at": day, "value": value}
        ok(client.post("/readings", json=reading))
        states.append(fix_of(client)["state"])
    assert states == ["too_early", "too_early", "holding"]


def test_two_more_failures_are_failing_again_before_any_alarm(client, clock):
    post_pump(client)
    close(client)
    fail(client, clock, 40, 40)
    assert alarms_of(client, level="alarm") == []
    assert (fix_of(client)["state"], fix_of(client)["failures"]) == ("failing_again", 2)


@pytest.mark.parametrize(("quiet", "is_repeat"), [(300, True), (400, False)])
def test_a_new_alarm_within_a_year_is_a_repeat(client, clock, quiet, is_repeat):
    post_pump(client)
    close(client, note="Misaligned")
    fail(client, clock, quiet, 1)
    [alarm] = alarms_of(client, level="alarm")
    expected = (1, "Misaligned", "failing_again") if is_repeat else (None, None, "too_early")
    assert (alarm["repeat_of"], alarm["earlier_cause"], fix_of(client)["state"]) == expected
    close(client, alarm["id"], "data_error")
    assert fix_of(client)["state"] == "too_early"


def test_alarms_are_sorted_by_what_is_at_stake(client):
    for number, asset_id in enumerate(("unknown", "costed", "stated")):
        costs = [None] * 14 if asset_id == "unknown" else [0, 0, 90_000, *[2000] * 11]
        events = pump_events(asset_id, 100 * number)
        ok(
            client.post(
                "/events", json=[e | {"cost": c} for e, c in zip(events, costs, strict=True)]
            )
        )
    ok(client.patch("/assets/stated", json={"consequence": 40_000}))
    first = ok(client.get("/alarms?sort=stake&limit=2"))
    listed = first["items"] + alarms_of(client, sort="stake", after=first["next"])
    probability = ok(client.get("/assets/stated/forecast"))["headline"]["probability"]
    assert [(each["asset_id"], each["stake"]) for each in listed] == [
        ("stated", pytest.approx(40_000 * probability)),
        ("costed", pytest.approx(2000 * probability)),
        ("unknown", None),
    ]


def test_a_retired_assets_fix_is_given_no_date_to_wait_for(client, clock):
    post_pump(client)
    ok(client.post("/alarms/1/close", json={"outcome": "cause_found"}))
    ok(client.patch("/assets/P-101", json={"retired_at": "2025-02-01"}))
    clock.advance(days=400)
    fix = ok(client.get("/alarms/1"))["fix"]
    assert (fix["state"], fix["until"]) == ("too_early", None)
    assert fix["summary"].startswith("It was retired on 2025-02-01")


def test_an_alarm_keeps_its_owner_through_a_join(client):
    post_pump(client)
    ok(client.put("/assets/Z", json={}))
    ok(client.patch("/alarms/1", json={"owner": "Jo", "due": "2025-02-01"}))
    ok(client.post("/assets/P-101/join", json={"into": "Z", "reason": "One pump"}))
    [alarm] = alarms_of(client)
    assert (alarm["asset_id"], alarm["owner"], alarm["due"]) == ("Z", "Jo", "2025-02-01")


def test_an_alarm_repeats_a_fix_that_was_made_under_a_joined_id(client, clock):
    post_pump(client)
    close(client, note="Aligned")
    ok(client.put("/assets/Z", json={}))
    ok(client.post("/assets/P-101/join", json={"into": "Z", "reason": "One pump"}))
    for days in (30, 2, 2):
        clock.advance(days=days)
        post(client, "Z", clock.now.date())
    [alarm] = alarms_of(client)
    assert (alarm["repeat_of"], alarm["earlier_cause"]) == (1, "Aligned")
    assert ok(client.get("/alarms/1"))["fix"]["repeated_by"] == alarm["id"]
