"""Every reader tells the same story of an alarm, and reads it in the same few statements."""

import csv
import io
import re
from contextlib import contextmanager
from datetime import datetime, timedelta

import openpyxl
import pytest
from sqlalchemy import Engine, event

from app.notify import send
from app.notify.gather import MOST_SHOWN
from app.store.recipients import Recipient
from app.wording.numbers import quantity
from app.workflows.demo import load_demo
from tests.support import alarms_of, ok, post, post_pump, public_data, pump_events
from tests.web.pages.test_alarms import shown
from tests.web.pages.test_subject import text_of

ANN = Recipient(email="ann@plant.test")


def the_demo(service, client):
    with service.long_work() as transaction:
        load_demo(transaction)


def the_chillers(service, client, cut, preventive, mode):
    """Their orders before `cut`, moved so that the last was yesterday."""
    lines = csv.DictReader(public_data("chillers.csv").read_text().splitlines())
    dated = [(datetime.strptime(line["actual_finish"], "%m/%d/%y %H:%M"), line) for line in lines]
    dated = [(at, line) for at, line in dated if at < cut and line["preventive"] in preventive]
    shift = service.clock().date() - timedelta(1) - max(at for at, _ in dated).date()
    ok(client.put("/settings", json={"screen_modes": True}))
    orders = [
        {
            "asset_id": line["equipment_id"],
            "occurred_at": (at + shift).isoformat(),
            "work_order_id": line["wo_id"],
            "mode": line[mode],
        }
        for at, line in dated
    ]
    ok(client.post("/events", json=orders))


def says(text, alarm):
    """Whether the text gives the alarm's level, count, two MTBFs and first order."""
    burst = alarm["burst"]
    usual, fast = (re.escape(quantity(burst[name])) for name in ("usual_mtbf", "mtbf"))
    mtbfs = rf"MTBF (was {usual} [^.]*\b{fast}\b|(is|was) {fast} [^.]*\b{usual}\b)"
    count = rf"\b{burst['failures']} failures? in {re.escape(quantity(burst['span']))} "
    wanted = (
        rf"(?i)\b{alarm['level']}",
        count,
        mtbfs,
        rf"\b{burst['first_order']['work_order_id']}\b",
    )
    return all(re.search(pattern, text) for pattern in wanted)


def entries_in(mail):
    """Each asset's entry, with the heading that it stands under."""
    _, *parts = re.split(r"^([A-Z ]+) \(\d+\)$", mail, flags=re.MULTILINE)
    return {
        entry.split()[0]: f"{heading} {entry}"
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
        for entry in body.split("\n• ")[1:]
    }


def all_work_to_august_2020(service, client):
    the_chillers(service, client, datetime(2020, 9, 1), ("TRUE", "FALSE"), "primary_code")


def repairs_to_june_2017(service, client):
    """More alarms were open then than at any other time."""
    the_chillers(service, client, datetime(2017, 7, 1), ("FALSE",), "collection")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "least"), [(the_demo, 6), (all_work_to_august_2020, 1), (repairs_to_june_2017, 10)]
)
def test_the_api_both_pages_the_mail_and_the_workbook_agree(
    service, client, monkeypatch, load, least
):
    for part in MOST_SHOWN:
        monkeypatch.setitem(MOST_SHOWN, part, 1000)
    load(service, client)
    found = alarms_of(client, level="alarm", limit=1000)
    mailed = entries_in(send.preview(service, ANN).content.text)
    book = client.get("/exports/alarms", params={"format": "xlsx", "level": "alarm"}).content
    titles, *lines = openpyxl.load_workbook(io.BytesIO(book)).active.values
    lines = {line[0]: dict(zip(titles, line, strict=True)) for line in lines}
    assert len(found) >= least
    for alarm in found:
        burst, line = alarm["burst"], lines[alarm["id"]]
        assert burst["mtbf"] < burst["usual_mtbf"]
        assert says(mailed[alarm["asset_id"]], alarm), alarm
        for path in (f"/ui/alarms/{alarm['id']}", alarm["map"], alarm["map"].partition("?")[0]):
            assert says(text_of(client, path, ('id="verdict"', "</section>")), alarm), path
        assert [
            line[name] for name in ("Level", "Failures", "Usual MTBF", "MTBF in the burst")
        ] == [
            *("alarm", burst["failures"]),
            *(pytest.approx(burst["usual_mtbf"]), pytest.approx(burst["mtbf"])),
        ]
        assert line["First order"] == burst["first_order"]["work_order_id"]
        forecast = ok(client.get(alarm["map"].replace("/map", "/forecast")))
        assert forecast["mtbf"]["usual"] == pytest.approx(burst["usual_mtbf"])
    assets = {alarm["asset_id"] for alarm in found}
    assert f"{len(assets)} in alarm" in text_of(client, "/")
    assert len(shown(client)) == len(set(shown(client)))


def test_an_open_alarm_leads_its_page_says_what_came_since_and_ranks_low_once_calm(client, clock):
    post_pump(client, "calm")
    clock.advance(days=120)
    post_pump(client, "fresh", 13, 6000, last=clock.now.date())
    assert [(each["asset_id"], each["calmed"]) for each in alarms_of(client)] == [
        ("fresh", False),
        ("calm", True),
    ]
    assert shown(client) == ["fresh", "calm"]
    first = ok(client.get("/alarms?limit=1"))
    assert alarms_of(client, after=first["next"])[0]["asset_id"] == "calm"
    lead = "alarm MTBF was 516 days, and then 26. It has calmed."
    assert f"{lead} No failure is recorded in the 121 days since." in text_of(
        client, "/assets/calm/map"
    )
    clock.advance(days=1500)
    assert post(client, "calm", clock.now.date())["row"]["level"] == "normal"
    assert f"{lead} It has had 1 failure in the 1,621 days" in text_of(client, "/assets/calm/map")


def test_a_failed_fix_leads_its_page_and_its_watch_is_not_told_beside_it(client, clock):
    post_pump(client)
    ok(client.post("/alarms/1/close", json={"outcome": "cause_found", "note": "New seal"}))
    for days in (70, 45, 50):
        clock.advance(days=days)
        post(client, "P-101", clock.now.date())
    assert [each["level"] for each in alarms_of(client)] == ["watch"]
    lead = text_of(client, "/assets/P-101/map", ('id="verdict"', "</section>"))
    assert "Failing again: 3 failures in 165 days since the fix" in lead
    assert "The fix of 2025-01-22 has not held. It was: “New seal”." in lead
    assert ("watch" in lead, lead.count("Acknowledge")) == (False, 1)
    assert "1 failing again, 0 in alarm, 0 on watch" in text_of(client, "/")


def test_the_backtest_counts_an_alarm_as_its_page_does(client):
    post_pump(client)
    [past] = ok(client.get("/backtest"))["worst_episodes"]
    assert past["what_happened"] == "4 failures in 103 days. MTBF was 516 days, and then 26"


@contextmanager
def counting():
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    try:
        yield statements
    finally:
        event.remove(Engine, "before_cursor_execute", note)


@pytest.mark.slow
def test_300_alarms_take_as_many_statements_as_3(service, client):
    def add(numbers):
        """Some are on a meter, and some have an earlier fix."""
        for number in numbers[::15]:
            ok(client.put(f"/assets/A{number}", json={"unit": "hours", "usage_per_day": 20}))
        orders = {number: pump_events(f"A{number}", 100 * number) for number in numbers}
        ok(
            client.post(
                "/events", json=[each | {"cost": 9} for its in orders.values() for each in its]
            )
        )
        fixed = {f"A{number}" for number in numbers[1::15]}
        for alarm in alarms_of(client, limit=1000):
            if alarm["asset_id"] in fixed:
                closing = {"outcome": "cause_found", "fixed_at": "2025-01-21"}
                ok(client.post(f"/alarms/{alarm['id']}/close", json=closing))
        ok(
            client.post(
                "/events", json=[{"asset_id": id_, "occurred_at": "2025-01-22"} for id_ in fixed]
            )
        )

    def statements():
        paths = ("/alarms?limit=1000", "/alarms?sort=stake&limit=5", "/", "/?sort=stake")
        counts = []
        for read in (
            *(lambda path=path: client.get(path) for path in paths),
            lambda: send.preview(service, ANN),
        ):
            with counting() as seen:
                read()
            counts.append(len(seen))
        return len(alarms_of(client, level="alarm", limit=1000)), counts

    # These lead every list, so that its first page holds each sort of alarm.
    add(range(3))
    for number in range(3):
        ok(client.patch(f"/assets/A{number}", json={"prior": 0.001}))
    ok(client.patch("/assets/A1", json={"consequence": 1e6}))
    ok(client.patch("/assets/A0", json={"consequence": 1e6}))
    few, for_few = statements()
    add(range(3, 300))
    many, for_many = statements()
    assert (few, many) == (3, 300)
    assert for_many == for_few
