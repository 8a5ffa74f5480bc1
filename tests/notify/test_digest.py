"""What a digest says, and when there is one."""

import re
from datetime import date
from itertools import chain

import pytest

from app.domain.settings import resolve_rules
from app.notify import send
from app.notify.gather import MOST_SHOWN
from app.store import alarms
from app.store.recipients import Recipient
from app.workflows.scoring.episodes import episode_columns
from tests.notify.servers import html_of, text_of
from tests.support import alarms_of, ok, post, post_pump

WATCH, ALARM = 12, 13
"""How many of the pump's failures put it at each level."""


def listed(message):
    """The first word of each entry, by the heading that it stands under."""
    _, *parts = re.split(r"^([A-Z ]+) \(\d+\)$", text_of(message), flags=re.MULTILINE)
    return {
        heading: re.findall(r"^• (\S+)", body, re.MULTILINE)
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
    }


def handle(client, asset_id, action, **body):
    [alarm] = alarms_of(client, asset_id=asset_id)
    ok(client.post(f"/alarms/{alarm['id']}/{action}", json=body))


def pump(client, asset_id, events=14, **when):
    first_order = 100 * int.from_bytes(asset_id.encode()[:5])
    return post_pump(client, asset_id, events, first_order, **when)


def test_with_nothing_new_no_mail_goes_out(client, tick):
    assert tick() == []
    pump(client, "A")
    assert tick(hours=1) == []
    assert len(tick(days=1)) == 1
    assert [tick(days=1) for _ in range(8)] == [[]] * 8


def test_new_alarms_come_first_worst_first_then_the_rest(client, tick):
    pump(client, "old")
    pump(client, "done")
    tick()
    handle(client, "done", "close", outcome="cause_found", note="Wrong seal")
    handle(client, "old", "acknowledge")
    pump(client, "bad", ALARM)
    pump(client, "worse")
    pump(client, "eye", WATCH)

    [message] = tick(days=1)

    assert list(listed(message).items()) == [
        ("NEW ALARMS", ["worse", "bad"]),
        ("WATCH LIST", ["eye"]),
        ("ENDED", ["done"]),
    ]
    subject = "eipwatch: 2 new alarms (worse, bad), 1 asset to watch, 1 alarm ended"
    assert message["Subject"] == subject
    for words in ("Closed by admin: cause found.", "Wrong seal", ": 1 in alarm (old)."):
        assert words in text_of(message)
        assert words in html_of(message)
    assert tick(days=1) == []


def test_a_watch_that_is_raised_is_a_new_alarm_and_a_further_failure_is_news(client, tick):
    pump(client, "A", WATCH)
    assert listed(*tick()) == {"WATCH LIST": ["A"]}
    pump(client, "A", ALARM)
    [raised] = tick(days=1)
    assert listed(raised) == {"NEW ALARMS": ["A"]}
    assert "raised from watch" in text_of(raised)
    handle(client, "A", "acknowledge")
    pump(client, "A")
    [again] = tick(days=1)
    assert "acknowledged by admin" in text_of(again)
    assert listed(again) == {"CONTINUING ALARMS": ["A"]}
    assert again["Subject"] == "eipwatch: 1 alarm flagged again"


def test_a_cleared_watch_waits_for_the_next_digest_with_news(client, tick):
    pump(client, "A", WATCH)
    tick()
    ok(client.patch("/assets/A", json={"watch_p": 1e-9, "alarm_chance": 1e-9}))
    assert alarms_of(client) == []
    assert tick(days=1) == tick(days=5) == []
    pump(client, "B")
    assert listed(*tick(days=1)) == {"NEW ALARMS": ["B"], "ENDED": ["A"]}


@pytest.mark.parametrize(("excluded", "words"), [(1, "Lowered to a watch"), (3, "Retracted")])
def test_a_reader_hears_when_an_alarm_is_corrected_away(client, tick, excluded, words):
    receipts = pump(client, "A", ALARM)
    tick()
    for receipt in receipts[-excluded:]:
        ok(client.post(f"/events/{receipt['event_id']}/exclude", json={"reason": "A PM"}))
    [message] = tick(days=1)
    assert listed(message) == {"ENDED": ["A"]}
    assert words in text_of(message)
    assert tick(days=1) == []


def test_an_alarm_closed_between_two_digests_is_still_told(client, tick):
    tick()
    pump(client, "A")
    handle(client, "A", "close", outcome="chance")
    assert listed(*tick(days=4)) == {"ENDED": ["A"]}
    assert tick(days=1) == []


def test_a_snoozed_alarm_stays_out_until_it_wakes(client, tick):
    pump(client, "A", ALARM)
    tick()
    handle(client, "A", "snooze", until="2025-01-25")
    pump(client, "B")
    assert listed(*tick(days=1)) == {"NEW ALARMS": ["B"]}
    assert tick(days=1) == []
    [message] = tick(days=1)
    assert listed(message) == {"CONTINUING ALARMS": ["A"]}
    assert "Unchanged: 1 in alarm (B)." in text_of(message)
    assert message["Subject"] == "eipwatch: 1 alarm back from snooze"
    assert tick(days=1) == []


def test_an_alarm_that_commits_after_a_digest_but_opened_before_it_is_told(
    service, client, clock, tick
):
    pump(client, "A")
    [alarm] = service.run(lambda w: alarms.find_alarms(w.connection, alarms.AlarmFilter(), w.now))
    with service.long_work() as transaction:
        values = episode_columns(alarm.episode, resolve_rules([{}] * 3, "failure"), transaction.now)
        alarms.open_alarms(
            transaction.connection, {alarm.stream._replace(subject_id="B"): values}, transaction.now
        )
        assert listed(*tick(days=3)) == {"NEW ALARMS": ["A"]}
    assert listed(*tick(days=1))["NEW ALARMS"] == ["B"]


def test_a_long_section_is_cut_short_and_not_told_again(client, tick, monkeypatch):
    monkeypatch.setitem(MOST_SHOWN, "new", 4)
    for number in range(6):
        pump(client, f"A{number}")
    [message] = tick()
    assert message["Subject"] == "eipwatch: 6 new alarms (A0, A1, A2, ...)"
    assert len(listed(message)["NEW ALARMS"]) == 4
    assert "and 2 more:\n  https://eip.plant.test/watch/?level=alarm" in text_of(message)
    assert tick(days=1) == []


def test_recipients_get_their_groups_and_their_level(client, tick):
    for asset_id, group, events in [("P1", "pumps", 14), ("P2", "pumps", WATCH), ("F", "fans", 14)]:
        ok(client.put(f"/assets/{asset_id}", json={"group": group}))
        pump(client, asset_id, events)
    ok(client.post("/recipients", json={"email": "pumps@plant.test", "groups": ["pumps"]}))
    ok(client.post("/recipients", json={"email": "boss@plant.test", "level": "alarm"}))
    got = {message["To"]: sorted(chain(*listed(message).values())) for message in tick()}
    assert got == {
        "ann@plant.test": ["F", "P1", "P2"],
        "pumps@plant.test": ["P1", "P2"],
        "boss@plant.test": ["F", "P1"],
    }


def test_recipients_get_their_locations(client, tick):
    places = {"A": "North", "B": "North/Crude", "C": "Northwest"}
    for asset_id, location in places.items():
        ok(client.put(f"/assets/{asset_id}", json={"location": location, "group": asset_id}))
        pump(client, asset_id, 14)
    north = {"email": "north@plant.test", "locations": ["North"]}
    ok(client.post("/recipients", json=north))
    boxes = {
        "email": "both@plant.test",
        "location:North": "true",
        "group:B": "true",
        "group:C": "1",
    }
    client.post("/ui/admin/recipients", data=boxes)
    misspelt = client.post("/recipients", json={"email": "x@plant.test", "locations": ["Nort"]})
    assert misspelt.json()["field"] == "locations"
    got = {message["To"]: sorted(chain(*listed(message).values())) for message in tick()}
    assert got == {
        "ann@plant.test": ["A", "B", "C"],
        "north@plant.test": ["A", "B"],
        "both@plant.test": ["B"],
    }


def test_an_alarm_goes_out_at_once_and_a_watch_waits(client, tick):
    ok(client.post("/recipients", json={"email": "ANN@plant.test", "at_once": True}))
    tick()
    pump(client, "W", WATCH)
    assert tick(seconds=15) == []
    pump(client, "A", ALARM)
    assert listed(*tick(seconds=15)) == {"NEW ALARMS": ["A"]}
    assert tick(seconds=15) == []
    pump(client, "A")
    assert listed(*tick(seconds=15)) == {"CONTINUING ALARMS": ["A"]}
    [daily] = tick(days=1)
    assert listed(daily) == {"WATCH LIST": ["W"]}
    assert "Unchanged: 1 in alarm (A)." in text_of(daily)


def test_an_all_clear_follows_each_quiet_week(client, clock, tick):
    ok(client.post("/recipients", json={"email": "bob@plant.test", "all_clear": True}))
    got = [(clock.now.date(), m["To"], m["Subject"]) for _ in range(16) for m in tick(days=1)]
    assert got == [
        (date(2025, 1, 30), "bob@plant.test", "eipwatch: all clear"),
        (date(2025, 2, 6), "bob@plant.test", "eipwatch: all clear"),
    ]


def test_users_text_stays_text_and_reaches_no_header(client, tick, mail):
    name = "Pump\r\nBcc: eve@plant.test\r\n\r\n<script>x</script> \x1b[31m Насос"
    asset_id = "=?utf-8?q?=0AX:y?= <b>"
    ok(client.put(f"/assets/{asset_id.replace('?', '%3F')}", json={"name": name}))
    pump(client, asset_id)
    ok(client.post("/recipients", json={"email": "ann@plant.test", "name": "Ann\nBcc: e@p.test"}))
    envelopes = mail.envelopes

    [message] = tick()

    assert envelopes[0].rcpt_tos == ["ann@plant.test"]
    assert envelopes[0].content.isascii()
    assert not {"Bcc", "X"} & set(message.keys())
    assert message["Subject"] == "eipwatch: 1 new alarm (= ?utf-8?q?=0AX:y?= <b>)"
    assert [address.addr_spec for address in message["To"].addresses] == ["ann@plant.test"]
    assert "Pump Bcc: eve@plant.test <script>x</script> [31m Насос" in text_of(message)
    assert "&lt;script&gt;" in html_of(message)
    assert not re.search("<script|<b>", html_of(message))


def test_a_fleet_and_a_precursor_are_named_and_linked(client, tick):
    ok(client.put("/groups/fans", json={"fleet": True, "kinds": {"trip": {"peer_mean": 5000}}}))
    ok(client.put("/assets/F/1", json={"group": "fans", "in_service_at": "2025-01-01"}))
    for day in ("2025-01-05", "2025-01-10", "2025-01-15"):
        post(client, "F/1", day, kind="trip")
    ok(client.post("/recipients", json={"email": "ann@plant.test", "groups": ["fans"]}))
    text = text_of(*tick())
    for words in ("• F/1 (trip)", "/assets/F%2F1/map?kind=trip", "• Fleet fans (trip)"):
        assert words in text


def test_held_messages_are_news_once_and_counted_in_every_digest(client, tick):
    ok(client.put("/sources/cmms", json={"preset": "maximo"}))
    for number in range(2):
        ok(client.post("/webhooks/cmms", content=f"not an order {number}"))
    [message] = tick()
    assert message["Subject"] == "eipwatch: 2 messages held"
    assert tick(days=1) == []
    pump(client, "A")
    assert "2 messages held (2 from cmms)" in html_of(*tick(days=1))


def test_a_silent_feed_is_reported_with_nothing_else_to_say(service, client, clock, tick):
    for number in range(40):
        clock.advance(days=1)
        post(client, f"A{number}", clock.now.date())
    assert tick() == []
    [message] = tick(days=14)
    assert message["Subject"] == "eipwatch: a feed is silent"
    assert "Nothing has come from the source “default”" in text_of(message)
    [again] = send.deliver(service, [Recipient(email="ann@plant.test")], "send_now")
    assert again.outcome == "nothing_new"
    assert len(tick(days=1)) == 1
    post(client, "B", clock.now.date())
    assert tick(days=1) == []


def test_an_alarm_gives_its_probability_within_30_days_and_its_risk(client, tick):
    ok(client.put("/assets/A", json={"consequence": 40_000}))
    pump(client, "A")
    pump(client, "B")
    pump(client, "W", WATCH)
    # The pump's weighed forecast, one day after its last failure, is 0.300445 by mpmath.
    words = "Probability of another failure within 30 days: 30%."
    found = re.findall("Probability.*", text_of(*tick()))
    assert found == [f"{words} Risk: 12,018.", words]


def test_orders_too_old_to_alarm_are_no_all_clear(client, tick):
    ok(client.post("/recipients", json={"email": "bob@plant.test", "all_clear": True}))
    post(client, "A", "2012-12-13")
    subjects = [message["Subject"] for _ in range(9) for message in tick(days=1)]
    assert subjects == ["eipwatch: no failure recorded since 2012-12-13"]
