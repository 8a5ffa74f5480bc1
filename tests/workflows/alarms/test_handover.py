"""What people did follows the failures: one plain case of each way in which an alarm can move."""

from datetime import date, timedelta

import pytest

from tests.notify.conftest import mail, settings, tick  # noqa: F401
from tests.notify.servers import text_of
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, post_pump, pump_events

WHY = {"reason": "To try it"}
JO, KIM = "jo@plant.test", "kim@plant.test"
HANDLED = {"owner": JO, "due": "2026-03-01", "comments": ["Seals ordered"]}


@pytest.fixture(autouse=True)
def verified(service):
    yield
    assert_rows_are_fresh(service)


def screen(client, name="seal", is_screened=True):
    modes = [{"name": name, "words": ["seal"]}] if name else None
    ok(client.patch("/settings", json={"screen_modes": is_screened, "modes": modes}))


def alarm_on(client, asset_id="P-101", mode=None):
    [alarm] = [each for each in alarms_of(client, asset_id=asset_id) if each["mode"] == mode]
    return alarm


def handle(client, alarm, owner=JO, due="2026-03-01", text="Seals ordered"):
    ok(client.patch(f"/alarms/{alarm['id']}", json={"owner": owner, "due": due}))
    ok(client.post(f"/alarms/{alarm['id']}/comments", json={"text": text}))


def handling_of(client, *stream):
    alarm = ok(client.get(f"/alarms/{alarm_on(client, *stream)['id']}"))
    comments = [each["text"] for each in alarm["comments"]]
    return {"owner": alarm["owner"], "due": alarm["due"], "comments": comments}


def join(client):
    ok(client.post("/assets/P-101/join", json=WHY | {"into": "Z"}))


def separate(client):
    ok(client.post("/assets/P-101/separate", json=WHY))


def other_pump(client, events):
    post_pump(client, "Z", events, first_order=100, last=date(2025, 1, 18))


@pytest.mark.parametrize("events", [1, 12, 14], ids=["nothing", "a watch", "an alarm"])
def test_a_join_takes_the_handling_along_and_tells_no_ending(client, tick, events):  # noqa: F811
    post_pump(client)
    other_pump(client, events)
    handle(client, alarm_on(client))
    before = {(each["id"], each["owner"]) for each in alarms_of(client)}
    assert JO in [message["To"] for message in tick()]
    join(client)
    assert handling_of(client, "Z") == HANDLED
    for message in tick(days=1):
        assert "ended" not in message["Subject"]
        assert "Retracted" not in text_of(message)
    separate(client)
    assert {(each["id"], each["owner"]) for each in alarms_of(client)} == before


def test_what_is_done_while_joined_goes_to_both_halves(client):
    post_pump(client)
    other_pump(client, 14)
    join(client)
    handle(client, alarm_on(client, "Z"))
    separate(client)
    assert handling_of(client) == handling_of(client, "Z") == HANDLED


def test_of_two_owners_the_later_stands_with_the_earlier_due_date(client):
    post_pump(client)
    other_pump(client, 14)
    handle(client, alarm_on(client, "Z"), KIM, "2025-02-01", "Looks like cavitation")
    handle(client, alarm_on(client))
    join(client)
    both = ["Looks like cavitation", "Seals ordered"]
    assert handling_of(client, "Z") == {"owner": JO, "due": "2025-02-01", "comments": both}
    separate(client)
    assert (handling_of(client), handling_of(client, "Z")["owner"]) == (HANDLED, KIM)


def test_orders_that_are_restored_in_the_order_of_their_exclusion_bring_the_alarm_back(client):
    ok(client.put("/assets/P-101", json={"watch_p": 0.0001}))
    post_pump(client)
    handle(client, alarm_on(client))
    before, newest = alarm_on(client), ok(client.get("/assets/P-101/events"))["items"][:2]
    for action in ("exclude", "restore"):
        for event in newest:
            ok(client.post(f"/events/{event['id']}/{action}", json=WHY))
    assert alarm_on(client) == before


@pytest.mark.parametrize("days", [0, 200])
def test_a_renamed_mode_keeps_its_alarm_and_is_no_news(client, clock, tick, days):  # noqa: F811
    screen(client)
    post_pump(client)
    before = alarm_on(client, mode="seal")
    handle(client, before)
    ok(client.post(f"/alarms/{before['id']}/snooze", json={"until": "2026-01-01"}))
    tick(days=days)
    screen(client, "gland")
    after = alarm_on(client, mode="gland")
    assert (after["state"], after["opened_at"]) == ("snoozed", before["opened_at"])
    assert handling_of(client, "P-101", "gland") == HANDLED
    assert alarm_on(client)["owner"] is None
    assert tick(days=1) == []
    assert f'/ui/alarms/{after["id"]}"' in client.get(f"/ui/alarms/{before['id']}").text
    refused = client.post(f"/alarms/{before['id']}/acknowledge")
    assert f"goes on as alarm {after['id']}" in refused.json()["detail"]
    ok(client.post(f"/alarms/{before['id']}/comments", json={"text": "By an old link"}))
    assert handling_of(client, "P-101", "gland")["comments"][-1] == "By an old link"


@pytest.mark.parametrize("change", [{"is_screened": False}, {"name": None}])
def test_without_its_mode_the_alarm_on_all_failures_takes_over(client, change):
    screen(client)
    post_pump(client)
    handle(client, alarm_on(client, mode="seal"))
    screen(client, **change)
    assert handling_of(client) == HANDLED
    screen(client)
    assert (handling_of(client, "P-101", "seal"), alarm_on(client)["owner"]) == (HANDLED, None)


def test_an_alarm_after_a_closing_starts_with_nobody(client, clock):
    post_pump(client)
    handle(client, alarm_on(client))
    ok(client.post("/alarms/1/close", json={"outcome": "chance"}))
    clock.advance(days=2)
    post(client, "P-101", clock.now.date())
    assert handling_of(client) == {"owner": None, "due": None, "comments": []}


def test_another_persons_alarm_outlasts_a_closing_beside_it_and_a_new_name(client):
    screen(client)
    post_pump(client)
    handle(client, alarm_on(client, mode="seal"))
    ok(client.post(f"/alarms/{alarm_on(client)['id']}/close", json={"outcome": "chance"}))
    screen(client, "gland")
    assert handling_of(client, "P-101", "gland") == HANDLED


@pytest.mark.parametrize("gaps", [(40, 40), (300, 1)], ids=["by its test", "by a new alarm"])
def test_a_modes_fix_that_was_failing_again_stays_so(client, clock, gaps):
    screen(client)
    start = date(2006, 1, 3)
    belts = [{"occurred_at": str(start + timedelta(30 * month))} for month in range(230)]
    ok(
        client.post(
            "/events", json=[{"asset_id": "P-101", "description": "Belt"} | b for b in belts]
        )
    )
    post_pump(client)
    path = f"/alarms/{alarm_on(client, mode='seal')['id']}"
    ok(client.post(f"{path}/close", json={"outcome": "cause_found"}))
    for days in gaps:
        clock.advance(days=days)
        last = post(client, "P-101", clock.now.date(), description="Seal")
    merged = {"modes": [{"name": "wear", "words": ["seal", "belt"]}]}
    for change in (
        lambda: screen(client, "gland"),
        lambda: screen(client, "gland", is_screened=False),
        lambda: screen(client),
        lambda: ok(client.patch("/settings", json=merged)),
        lambda: screen(client, None),
    ):
        change()
        assert ok(client.get(path))["fix"]["state"] == "failing_again"
    ok(client.post(f"/events/{last['event_id']}/exclude", json=WHY))
    assert ok(client.get(path))["fix"]["state"] != "failing_again"


def test_a_closing_made_while_joined_goes_back_with_its_failures(client):
    post_pump(client)
    other_pump(client, 1)
    join(client)
    path = f"/alarms/{alarm_on(client, 'Z')['id']}"
    ok(client.post(f"{path}/close", json={"outcome": "cause_found"}))
    separate(client)
    closed = ok(client.get(path))
    assert (closed["asset_id"], round(closed["fix"]["usual_mtbf"])) == ("P-101", 516)


def test_late_orders_between_closed_ones_are_evidence(client):
    post_pump(client)
    ok(client.post("/alarms/1/close", json={"outcome": "cause_found"}))
    closed = [date.fromisoformat(each["occurred_at"]) for each in pump_events()[-4:]]
    late = [closed[-1] - timedelta(days) for days in (80, 68, 45, 38, 14, 7)]
    assert not set(late) & set(closed)
    for day in late:
        post(client, "P-101", day)
    assert alarm_on(client)["level"] == "alarm"


def post_days_ago(client, clock, word, days):
    for each in days:
        post(client, "P-101", clock.now.date() - timedelta(each), description=word)


def raise_by_an_order(client, clock):
    order = post(client, "P-101", clock.now.date(), description="Seal")
    assert alarm_on(client, mode="seal")["level"] == "alarm"
    return lambda: ok(client.post(f"/events/{order['event_id']}/exclude", json=WHY))


def raise_by_a_setting(client, clock):
    ok(client.patch("/assets/P-101", json={"alarm_chance": 0.2}))
    assert alarm_on(client, mode="seal")["level"] == "alarm"
    return lambda: ok(client.patch("/assets/P-101", json={"alarm_chance": None}))


def stop_screening(client, clock):
    screen(client, is_screened=False)
    assert alarm_on(client)["owner"] == KIM
    return lambda: screen(client)


@pytest.mark.parametrize("change", [raise_by_an_order, raise_by_a_setting, stop_screening])
def test_a_watch_that_would_have_cleared_passes_nothing_on_after_an_undoing(client, clock, change):
    screen(client)
    ok(client.put("/assets/P-101", json={"peer_mean": 600}))
    post_days_ago(client, clock, "Seal", range(6001, 900, -1000))
    post_days_ago(client, clock, "Belt", [12, 9])
    post_days_ago(client, clock, "Seal", [5, 1])
    watch = alarm_on(client, mode="seal")
    assert watch["level"] == "watch"
    handle(client, alarm_on(client))
    handle(client, watch, KIM, "2025-02-01", "Keep an eye on it")
    undo = change(client, clock)
    clock.advance(days=100)
    undo()
    assert handling_of(client) == HANDLED
    after = ok(client.get(f"/alarms/{watch['id']}"))
    assert (after["level"], after["state"], after["owner"]) == ("watch", "cleared", KIM)


@pytest.mark.parametrize("word", ["seal", "belt"], ids=["the fixed mode", "the other mode"])
def test_a_name_that_passes_to_other_failures_makes_no_repeat(client, clock, word):
    def name(**words):
        modes = [{"name": name, "words": [word]} for name, word in words.items()]
        ok(client.patch("/settings", json={"screen_modes": True, "modes": modes}))

    name(seal="seal", belt="belt")
    post_days_ago(client, clock, "Belt", range(6001, 900, -1000))
    post_pump(client)
    fixed_id = alarm_on(client, mode="seal")["id"]
    path = f"/alarms/{fixed_id}"
    ok(client.post(f"{path}/close", json={"outcome": "cause_found"}))
    clock.advance(days=30)
    post_days_ago(client, clock, "Belt", [9, 6, 3, 0])
    assert alarm_on(client, mode="belt")["level"] == "alarm"
    # One mode is dropped, and the other takes its name.
    name(**{"belt" if word == "seal" else "seal": word})
    assert ok(client.get(path))["fix"]["repeated_by"] is None
    assert fixed_id not in {each["repeat_of"] for each in alarms_of(client)}
    name(seal="seal", belt="belt")
    assert ok(client.get(path))["fix"]["state"] == "too_early"
