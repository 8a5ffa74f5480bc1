"""What the digest says of owners, due dates, fixes, and alarms that are new again."""

import re

import pytest

from app.notify.recipients import all_recipients
from tests.notify.servers import html_of, text_of
from tests.notify.test_digest import handle, listed, pump
from tests.support import alarms_of, ok, post
from tests.web.pages.test_alarms import shown


def by_address(messages):
    return {message["To"]: message for message in messages}


def fail(client, clock, *gaps):
    for days in gaps:
        clock.advance(days=days)
        post(client, "A", clock.now.date())


def test_an_owner_is_told_at_once_and_only_of_their_own(client, tick):
    pump(client, "A")
    pump(client, "B")
    tick()
    ok(client.patch("/alarms/1", json={"owner": "Bob@plant.test", "due": "2025-01-24"}))
    [message] = tick(minutes=1)
    assert (message["To"], listed(message)) == ("Bob@plant.test", {"ASSIGNED TO YOU": ["A"]})
    assert message["Subject"] == "eipwatch: 1 alarm assigned to you (A)"
    assert "due 2025-01-24" in text_of(message)
    assert "/watch/ui/alarms/1" in text_of(message)
    assert tick(minutes=1) == tick(days=2) == []
    assert [each["email"] for each in ok(client.get("/recipients"))["items"]] == ["ann@plant.test"]

    overdue = by_address(tick(days=1))
    assert listed(overdue["Bob@plant.test"]) == {"OVERDUE": ["A"]}
    assert listed(overdue["ann@plant.test"]) == {"OVERDUE": ["A"]}
    assert "Unchanged: 1 in alarm (B)." in text_of(overdue["ann@plant.test"])
    assert "owner Bob@plant.test · was due 2025-01-24" in text_of(overdue["ann@plant.test"])
    assert tick(days=1) == []

    for owner in ("ann@plant.test", "Bob@plant.test"):
        ok(client.patch("/alarms/1", json={"owner": owner}))
        assert [message["To"] for message in tick(minutes=1)] == [owner]


def test_an_owner_who_is_only_a_name_gets_no_mail_and_stays_text(client, service, tick):
    pump(client, "A")
    ok(client.patch("/alarms/1", json={"owner": "<b>Night</b> shift"}))
    assert len(service.read(all_recipients, service.settings)) == 1
    [message] = tick()
    assert "&lt;b&gt;Night&lt;/b&gt; shift" in html_of(message)


def test_an_owner_at_an_unknown_domain_is_not_mailed_until_listed(client, tick):
    pump(client, "A")
    tick()
    ok(client.patch("/alarms/1", json={"owner": "Bob Ray <bob@plnat.test>"}))
    assert tick(minutes=1) == []
    assert "bob@plnat.test gets no mail" in client.get("/ui/alarms/1").text
    ok(client.post("/people", json={"email": "bob@plnat.test", "role": "engineer"}))
    assert [message["To"] for message in tick(minutes=1)] == ["bob@plnat.test"]
    assert "gets no mail" not in client.get("/ui/alarms/1").text


def test_a_removed_person_is_mailed_nothing_until_listed_again(client, clock, tick):
    owner, in_the_variable, stored = (f"{name}@plant.test" for name in ("Bob", "ann", "Cy"))
    everyone = {owner, in_the_variable, stored}
    ids = [ok(client.post("/people", json={"email": e, "role": "viewer"}))["id"] for e in everyone]
    ok(client.post("/recipients", json={"email": stored}))
    pump(client, "A")
    ok(client.patch("/alarms/1", json={"owner": owner}))
    assert set(by_address(tick())) == everyone
    for person_id in ids:
        ok(client.delete(f"/people/{person_id}"))
    fail(client, clock, 1)
    assert tick(days=1) == []
    assert f"{owner} gets no mail" in client.get("/ui/alarms/1").text
    ok(client.post("/people", json={"email": owner, "role": "viewer"}))
    ok(client.post("/recipients", json={"email": in_the_variable}))
    assert set(by_address(tick(days=1))) == {owner, in_the_variable}


def test_an_asset_that_has_fallen_silent_gets_no_probability_or_stake(client, clock, tick):
    ok(client.put("/assets/A", json={"peer_mean": 30, "consequence": 1000}))
    fail(client, clock, *[3] * 25)
    assert ok(client.get("/alarms/1"))["stake"] > 990
    clock.advance(days=400)
    [message] = tick()
    assert "No failure is recorded in the 400 days since" in text_of(message)
    assert "Probability of" not in text_of(message) + client.get("/ui/alarms/1").text
    assert ok(client.get("/alarms/1"))["stake"] is None


def test_a_snoozed_alarm_is_named_when_overdue_and_still_wakes(client, tick):
    pump(client, "A")
    tick()
    ok(client.patch("/alarms/1", json={"due": "2025-01-23"}))
    handle(client, "A", "snooze", until="2025-02-01")
    assert listed(*tick(days=2)) == {"OVERDUE": ["A"]}
    assert tick(days=1) == []
    assert "back from snooze" in text_of(*tick(days=7))


def test_a_fix_is_reported_when_its_state_changes(client, clock, tick):
    pump(client, "A")
    handle(client, "A", "close", outcome="cause_found", note="Misaligned")
    assert "Too early to tell" in text_of(*tick())
    assert tick(days=200) == []
    [holding] = tick(days=20)
    assert listed(holding) == {"FIXES": ["A"]}
    assert "Back at its usual rate" in text_of(holding)
    assert tick(days=1) == []
    fail(client, clock, 30, 1)
    [again] = tick()
    assert listed(again) == {"FAILING AGAIN": ["A"]}
    for words in ("failing again", "A repeat of the alarm fixed on 2025-01-22: “Misaligned”"):
        assert words in text_of(again)
    assert tick(days=1) == []


@pytest.mark.parametrize("told_of_closing", [False, True])
@pytest.mark.parametrize(("gaps", "opens_alarm"), [((2, 2), True), ((70, 45), False)])
def test_a_failed_fix_leads_the_mail_goes_to_its_owner_and_is_on_the_front_page(
    client, clock, tick, told_of_closing, gaps, opens_alarm
):
    pump(client, "A")
    ok(client.patch("/alarms/1", json={"owner": "bob@plant.test"}))
    tick()
    handle(client, "A", "close", outcome="cause_found", note="Misaligned")
    if told_of_closing:
        tick(days=1)
    fail(client, clock, *gaps, *([] if opens_alarm else [50]))
    assert bool(alarms_of(client, level="alarm")) == opens_alarm
    pump(client, "B", last=clock.now.date())
    messages = by_address(tick())
    assert list(listed(messages["ann@plant.test"]).items()) == [
        ("FAILING AGAIN", ["A"]),
        ("NEW ALARMS", ["B"]),
    ]
    assert messages["bob@plant.test"]["Subject"] == "eipwatch: 1 fix failing again (A)"
    assert set(
        re.findall(r"(?:MTBF was|a usual one in) (\d+)", text_of(messages["bob@plant.test"]))
    ) == {"516"}

    clock.advance(days=100)
    assert sorted(shown(client)) == ["A", "B"]
    assert 'class="tag failed"' in client.get("/").text
    if not opens_alarm:
        assert ok(client.post("/alarms/1/acknowledge"))["note"] == "Misaligned"
        assert shown(client) == ["B"]


def test_a_reopened_alarm_is_news_again(client, tick):
    pump(client, "A")
    handle(client, "A", "close", outcome="chance")
    tick()
    ok(client.post("/alarms/1/reopen"))
    assert listed(*tick(days=1)) == {"NEW ALARMS": ["A"]}
    assert tick(days=1) == []


def test_a_new_burst_on_an_old_alarm_is_mailed_as_new(client, clock, tick):
    pump(client, "A")
    tick()
    handle(client, "A", "acknowledge")
    fail(client, clock, 365, 6, 6, 6)
    [message] = tick()
    assert listed(message) == {"NEW ALARMS": ["A"]}
    assert "new burst" in text_of(message)
    assert "3 failures in 18 days" in text_of(message)
    assert "acknowledged" not in text_of(message)


def test_a_snoozed_alarm_that_gets_far_worse_is_mailed_as_new(client, clock, tick):
    pump(client, "A")
    tick()
    handle(client, "A", "snooze", until="2025-06-01")
    fail(client, clock, 10, 1, 1, 1)
    [message] = tick()
    assert listed(message) == {"NEW ALARMS": ["A"]}
    assert "far worse" in text_of(message)
    assert tick(days=1) == []


def test_an_asset_is_one_entry_with_its_modes_inside(client, tick):
    modes = [{"name": "seal", "words": ["seal"]}]
    ok(client.put("/settings", json={"screen_modes": True, "modes": modes}))
    pump(client, "A")
    [message] = tick()
    assert listed(message) == {"NEW ALARMS": ["A"]}
    assert message["Subject"] == "eipwatch: 1 new alarm (A)"
    for words in ("Also seal: 4 failures in 103 days (alarm)", "Latest: “Seal leak”"):
        assert words in text_of(message)
    assert tick(days=1) == []


def test_many_orders_in_one_failure_are_reported_once(client, tick):
    for hour in ("01", "03", "05", "08", "10", "12"):
        post(client, "A", f"2025-01-20T{hour}:00")
    [message] = tick()
    assert "Check the orders: A: 6 orders in 11 hours on 2025-01-20" in text_of(message)
    assert tick(days=1) == []
