"""The review's sums are checked against ones added up here, from the orders as they were sent."""

import csv
import html
import io
import random
import re
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from sqlalchemy import Engine, event

from tests.files import imported
from tests.support import ok, post, post_pump, public_data

ZONE = ZoneInfo("Australia/Sydney")
FIGURES = {"by_failures": "failures", "by_cost": "cost", "by_downtime": "downtime_hours"}


def review(client, first=None, last=None, **more):
    given = {name: value for name, value in (("from", first), ("to", last)) if value}
    return ok(client.get("/review", params=given | more))


def sums(orders, period):
    """`orders` are those of any day. An asset is down while it has an order open."""
    first, last = period["from"], period["to"]
    ours = [each for each in orders if first <= each["day"] <= last]
    start, end = (
        datetime.fromisoformat(day).replace(tzinfo=ZONE) + timedelta(later)
        for day, later in ((first, 0), (last, 1))
    )
    marks = Counter()
    for each in orders:
        if each.get("downtime_hours"):
            at = datetime.fromisoformat(each["occurred_at"])
            for moment, step in ((at, 1), (at + timedelta(hours=each["downtime_hours"]), -1)):
                marks[each["asset_id"], min(max(moment, start), end).timestamp()] += step
    places = sorted(marks)
    open_orders = accumulate(marks[each] for each in places)
    seconds = sum(
        b[1] - a[1] for (a, b), n in zip(pairwise(places), open_orders, strict=False) if n
    )
    return {
        "failures": len(ours),
        "cost": pytest.approx(sum(each.get("cost") or 0 for each in ours)),
        "downtime_hours": pytest.approx(seconds / 3600, abs=1e-5),
    }


def figures(found):
    return {name: found[name] for name in FIGURES.values()}


def assert_sums_match(found, orders):
    """`orders` are those that count, each with its `day` in plant time."""
    for period in (found, *found["by_month"]):
        assert figures(period) == sums(orders, period)
        assert figures(period["before"]) == sums(orders, period["before"])
    by_asset = {
        asset_id: sums([o for o in orders if o["asset_id"] == asset_id], found)
        for asset_id in {each["asset_id"] for each in orders}
    }
    for top, figure in FIGURES.items():
        totals = {id_: getattr(e[figure], "expected", e[figure]) for id_, e in by_asset.items()}
        ranked = sorted(filter(totals.get, totals), key=lambda id_: (-totals[id_], id_))[:10]
        assert [line["asset_id"] for line in found[top]] == ranked
        for line in found[top]:
            assert figures(line) == by_asset[line["asset_id"]]
    for line in (*found["by_mode"], found["no_mode"]):
        its_own = [o for o in orders if o.get("mode") == line.get("mode")]
        assert figures(line) == sums(its_own, found)


@pytest.fixture
def plant(client, service):
    """Orders about midnight, with quick repeats, cancellations, precursors and a joined id."""
    service.zone, dice, sent = ZONE, random.Random(3), []
    for number in range(500):
        midnight = datetime(2023, 1, 1, tzinfo=ZONE) + timedelta(dice.randrange(730))
        if number % 3 == 0:
            midnight = midnight.replace(day=1)
        at = midnight + timedelta(seconds=dice.choice([-1, 0, 30_000]))
        sent.append(
            {
                "asset_id": f"M{dice.randrange(14)}",
                "occurred_at": at.astimezone(UTC).isoformat(),
                "work_order_id": str(number),
                "kind": dice.choice(["failure"] * 9 + ["trip"]),
                "cancelled": dice.random() < 0.1,
                "cost": dice.choice([None, round(dice.uniform(0, 9000), 2)]),
                "downtime_hours": dice.choice([None, dice.randrange(1, 90) / 4]),
                "mode": dice.choice([None, "seal", "bearing", "=1+1 & <b>"]),
            }
        )
    for asset_id in ("M1", "M2", "M3"):
        ok(client.put(f"/assets/{asset_id}", json={"group": "pumps", "name": "=HYPERLINK(1)"}))
    receipts = ok(client.post("/events", json=sent))
    ok(client.post(f"/events/{receipts[7]['event_id']}/exclude", json={"reason": "A test run"}))
    ok(client.post("/assets/M0/join", json={"into": "M1", "reason": "Renamed"}))
    del sent[7]
    for each in sent:
        each["day"] = str(datetime.fromisoformat(each["occurred_at"]).astimezone(ZONE).date())
        each["asset_id"] = each["asset_id"].replace("M0", "M1")
    return [each for each in sent if each["kind"] == "failure" and not each["cancelled"]]


@pytest.mark.slow
def test_the_sums_equal_those_of_the_orders(client, plant):
    found = review(client)
    assert (found["from"], found["to"]) == ("2024-01-01", "2024-12-31")
    assert (found["before"]["from"], len(found["by_month"])) == ("2023-01-01", 12)
    assert len(found["by_mode"]) == 3
    assert_sums_match(found, plant)
    with_cost = sum(each["cost"] is not None and each["day"] >= "2024" for each in plant)
    assert f"A cost is stated on {with_cost} of the {found['failures']} orders." in found["notes"]
    for days in (("2024-03-31", "2024-10-01"), ("2024-04-01",) * 2, ("1990-01-01", "2100-01-01")):
        assert_sums_match(review(client, *days), plant)
    pumps = [each for each in plant if each["asset_id"] in ("M1", "M2", "M3")]
    assert_sums_match(review(client, "2024-02-01", "2024-08-15", group="pumps"), pumps)


def test_the_sums_of_the_excavators_equal_those_of_their_file(client):
    path = public_data("excavators.csv")
    options = {"asset": "Asset", "date": "BscStartDate", "only": "PMType=PM01"}
    imported(client, path.read_bytes(), **options)
    with path.open(encoding="utf-8", newline="") as file:
        # Lines that are alike in every cell are one order.
        lines = {tuple(map(str.strip, line)) for line in csv.reader(file) if line[3] == "PM01"}
    orders = [{"day": a, "asset_id": b, "cost": float(c or 0)} for a, b, _, _, c in lines]
    # Two orders, of December 2011 and December 2012, come long after the rest.
    assert (review(client)["to"], review(client)["failures"]) == ("2011-10-31", 435)
    for days in ((), ("2001-01-01", "2013-12-31")):
        assert_sums_match(found := review(client, *days), orders)
    assert found["failures"] == len(orders) == 4870


def test_each_figure_links_to_the_orders_that_add_up_to_it(client, plant):
    page = client.get("/ui/review?from=2024-05-01&to=2024-06-30&group=pumps").text
    links = set(re.findall(r'<a href="(/ui/orders\?[^"]*)">([^<]*)</a>', page))
    assert len(links) > 30
    for link, shown in links:
        heading = re.search(r"<h1>(.*?)</h1>", client.get(html.unescape(link)).text, re.S)[1]
        unit = " in cost" if "sort=cost" in link else " hour" if "sort=" in link else " work order"
        assert f"{shown}{unit}" in heading or (shown == "0" and unit not in heading)


def test_the_workbook_has_named_sheets_numbers_and_text_as_text(client, plant):
    book = openpyxl.load_workbook(io.BytesIO(client.get("/review?format=xlsx&group=pumps").content))
    assert book.sheetnames == [
        *("Summary", "By month", "Top by failures", "Top by cost", "Top by downtime"),
        *("Top modes", "Modes by asset", "Costliest orders", "Bad actors", "Alarms", "Fixes"),
        *("By location", "By group"),
    ]
    header, *months = book["By month"].values
    assert header[:6] == ("Month", "From", "To", "Failures", "Cost", "Downtime (hours)")
    ours = [o for o in plant if o["asset_id"] in ("M1", "M2", "M3")]
    year = sums(ours, {"from": "2024-01-01", "to": "2024-12-31"})
    assert [sum(line[column] for line in months) for column in (3, 4, 5)] == [*year.values()]
    name, link = book["Top by cost"]["B2"], book["Top by cost"]["F2"].hyperlink.target
    assert (name.value, name.data_type) == ("=HYPERLINK(1)", "s")
    assert "/ui/orders?from=2024-01-01&to=2024-12-31&group=pumps&asset_id=M" in link


def test_alarms_and_fixes(client, clock):
    for number, asset_id in enumerate(("holds", "again", "wrong", "late")):
        post_pump(client, asset_id, first_order=100 * number)
    post_pump(client, "watched", events=11, first_order=900)
    for alarm_id, outcome in enumerate(("cause_found", "cause_found", "data_error"), 1):
        ok(client.post(f"/alarms/{alarm_id}/close", json={"outcome": outcome}))
    ok(client.patch("/alarms/4", json={"owner": "Ann", "due": "2025-02-01"}))
    for _ in range(6):
        clock.advance(days=10)
        post(client, "again", clock.now.date())
    clock.advance(days=200)

    def titles(lists):
        return {name: [each["title"] for each in found] for name, found in lists.items() if found}

    january = review(client, "2025-01-01", "2025-01-31")
    closed = titles(january["alarms"].pop("closed"))
    assert {name: sorted(each) for name, each in closed.items()} == {
        "cause_found": ["again", "holds"],
        "data_error": ["wrong"],
    }
    assert sorted(titles(january["alarms"])["opened"]) == ["again", "holds", "late", "wrong"]
    assert [(each["title"], each["owner"]) for each in january["alarms"]["overdue"]] == [
        ("late", "Ann")
    ]
    assert titles(january["fixes"]) == {"holding": ["holds"], "failing_again": ["again"]}
    spring = review(client, "2025-02-01", "2025-05-31")
    assert titles(spring["alarms"].pop("closed")) == {}
    assert titles(spring["alarms"]) == {"opened": ["again"], "overdue": ["late"]}
    assert spring["fixes"] == january["fixes"]
    assert titles(review(client, "2024-01-01", "2024-12-31")["fixes"]) == {}


def test_bad_actors_come_from_every_group(client):
    events = []
    for group in ("pumps", "fans"):
        for number, gap in enumerate((10, 90, 91, 92)):
            ok(client.put(f"/assets/{group}{number}", json={"group": group}))
            days = (date(2025, 1, 20) - timedelta(ago) for ago in range(0, 700, gap))
            events += [{"asset_id": f"{group}{number}", "occurred_at": str(day)} for day in days]
    ok(client.post("/events", json=events))
    assert sorted(each["asset_id"] for each in review(client)["bad_actors"]) == ["fans0", "pumps0"]
    [actor] = review(client, "2024-01-01", "2024-12-31", group="fans")["bad_actors"]
    # 37 of the group's 49 failures, where an even share is a quarter.
    assert (actor["failures"], actor["relative_rate"]) == (37, pytest.approx(37 / (49 / 4)))


def test_an_empty_plant_and_wrong_requests(client):
    assert (review(client)["failures"], review(client)["notes"]) == (
        0,
        ["No failure is recorded yet."],
    )
    assert (
        "No failure is recorded yet." in client.get("/review", headers={"Accept": "text/html"}).text
    )
    assert client.get("/review?from=2024-02-01&to=2024-01-31").json()["field"] == "to"
    assert client.get("/review?from=soon").json()["field"] == "from"
    assert client.get("/review?group=none").status_code == 404
    assert client.get("/ui/review?from=1800-01-01&to=2200-12-31").status_code == 200


def test_it_opens_before_a_stray_order_but_not_before_a_new_feed(client):
    days = [date(2021, 6, 30) - timedelta(ago * 10) for ago in range(30)]
    ok(client.post("/events", json=[{"asset_id": "A", "occurred_at": str(day)} for day in days]))
    post(client, "A", "2022-08-05")
    assert (review(client)["from"], review(client)["to"]) == ("2020-07-01", "2021-06-30")
    assert "A few stray orders come later, the last on 2022-08-05." in review(client)["notes"]
    post(client, "A", "2025-01-05")
    assert review(client)["to"] == "2025-01-22"


def test_a_stray_order_does_not_add_empty_months_that_would_look_like_a_fall(client):
    days = [date(2021, 10, 31) - timedelta(ago) for ago in range(365)]
    ok(client.post("/events", json=[{"asset_id": "A", "occurred_at": str(day)} for day in days]))
    post(client, "A", "2021-12-01")
    post(client, "A", "2022-12-13")
    found = review(client)
    assert (found["from"], found["to"], found["failures"]) == ("2020-11-01", "2021-10-31", 365)
    assert (
        "The failures begin on 2020-11-01, so there is no period to compare with." in found["notes"]
    )


def test_the_workbook_names_what_fails_on_each_asset_and_the_costliest_orders(client):
    orders = [
        ("A", "2023-06-01", "seal", 9000),
        ("A", "2024-03-01", "seal", 0),
        ("A", "2024-04-01", "seal", 50),
        ("B", "2024-05-01", "belt", 700),
    ]
    names = ("asset_id", "occurred_at", "mode", "cost")
    ok(client.post("/events", json=[dict(zip(names, each, strict=True)) for each in orders]))
    period = "from=2024-01-01&to=2024-12-31"
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"/review?{period}&format=xlsx").content))
    modes = [line[:4] for line in book["Modes by asset"].values]
    assert modes[1:] == [("A", "seal", 2, 50), ("B", "belt", 1, 700)]
    assert [line[1::2] for line in book["Costliest orders"].values][1:] == [("B", 700), ("A", 50)]
    assert "The cost is 0 on 1 of the 3 orders." in client.get(f"/ui/review?{period}").text


def test_a_figure_that_no_order_carries_is_not_imported_and_a_stated_zero_is_zero(client):
    for day, cost in (("2023-12-05", None), ("2024-01-05", 70), ("2024-02-05", 0)):
        post(client, "A", day, cost=cost)
    post(client, "B", "2024-03-05")
    period = "from=2024-01-01&to=2024-04-30"
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"/review?{period}&format=xlsx").content))
    absent = "not imported"
    assert [line[4:6] for line in book["Summary"].values][1:3] == [(70, absent), (absent, absent)]
    assert [line[4] for line in book["By month"].values][1:] == [70, 0, absent, 0]
    assert [line[3] for line in book["Top by failures"].values][1:] == [70, absent]
    page = client.get(f"/ui/review?{period}").text
    totals = " ".join(re.sub("<[^>]*>", " ", re.search("<dl.*?</dl>", page, re.S)[0]).split())
    assert totals.endswith("Cost 70 before: not imported Hours down not imported")
    assert ok(client.get(f"/review?{period}"))["downtime_hours"] == 0


def test_it_says_when_an_old_record_stops_within_the_last_month(client):
    days = [date(2021, 6, 18) - timedelta(ago * 10) for ago in range(30)]
    ok(client.post("/events", json=[{"asset_id": "A", "occurred_at": str(day)} for day in days]))
    note = "The failures stop on 2021-06-18, so the last month may not be whole."
    assert note in review(client)["notes"]
    assert note not in ok(client.get("/review?from=2021-01-01&to=2021-05-31"))["notes"]


def test_more_groups_take_no_more_statements(client):
    def statements_with(*groups):
        for group in groups:
            ok(client.put(f"/assets/{group}1", json={"group": group}))
            post(client, f"{group}1", "2024-06-01")
        sent = []

        def note(_connection, _cursor, statement, *_):
            if "assets" in statement:
                sent.append(statement)

        event.listen(Engine, "before_cursor_execute", note)
        try:
            review(client)
        finally:
            event.remove(Engine, "before_cursor_execute", note)
        return len(sent)

    assert 0 < statements_with("A") == statements_with("B", "C", "D")
