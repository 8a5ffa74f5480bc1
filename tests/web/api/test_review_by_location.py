"""The review's tables, against figures worked out here from the orders as they were sent."""

import io
import random
from datetime import date, timedelta

import openpyxl
import pytest

from tests.files import EXPORTS, imported
from tests.support import ok, post

YEAR = {"from": "2024-01-01", "to": "2024-12-31"}
PLACES = ["North/Crude/Desalter", "North/Crude", "North/=1+1 <b>", "North", "Northwest/Tanks", None]


def review(client, **query):
    return ok(client.get("/review", params=query))


def fail_every(client, asset_id, days, first, last, **more):
    start, end = map(date.fromisoformat, (first, last))
    found = (start + timedelta(later) for later in range(0, (end - start).days + 1, days))
    ok(
        client.post(
            "/events", json=[{"asset_id": asset_id, "occurred_at": str(e), **more} for e in found]
        )
    )


def test_each_line_has_the_figures_of_its_assets_and_the_workbook_agrees(client):
    dice, orders = random.Random(1), []
    assets = {f"M{n}": {"location": PLACES[n % 6], "group": f"G{n % 2}"} for n in range(13)}
    assets["M0"]["in_service_at"] = "2022-01-01"
    # It never fails, and is there for the last 184 days.
    assets["M12"]["in_service_at"] = "2024-07-01"
    for asset_id, settings in assets.items():
        ok(client.put(f"/assets/{asset_id}", json=settings))
    for day in range(0, 750, 3):
        at = f"{date(2023, 1, 1) + timedelta(day)}T06:00"
        figures = {"cost": dice.randrange(900), "downtime_hours": dice.randint(1, 17)}
        orders.append({"asset_id": f"M{dice.randrange(12)}", "occurred_at": at, **figures})
    ok(client.post("/events", json=orders))

    def check(line, is_ours):
        ids = [id_ for id_, settings in assets.items() if is_ours(settings)]
        for found, year, days, newcomer in (
            (line, "2024", 366, 184),
            (line["before"], "2023", 365, 0),
        ):
            ours = [o for o in orders if o["asset_id"] in ids and o["occurred_at"][:4] == year]
            hours = sum(each["downtime_hours"] for each in ours)
            asset_days = sum(newcomer if id_ == "M12" else days for id_ in ids)
            expected = {
                "failures": len(ours),
                "cost": sum(each["cost"] for each in ours),
                "downtime_hours": hours,
                "mtbf": (asset_days - hours / 24) / len(ours),
                "mttr": hours / len(ours),
                "availability": 1 - hours / 24 / asset_days,
            }
            assert {name: found[name] for name in expected} == pytest.approx(expected)
        assert (line["assets"], line["is_comparable"], line["changes"]) == (len(ids), True, {})

    plant, north = review(client, **YEAR), review(client, **YEAR, location=" North/")
    lines = {each["name"]: each for each in plant["by_location"]}
    assert [*lines] == ["North", "Northwest", None]
    for line in (lines["North"], north["overall"]):
        check(line, lambda asset: asset["location"] in PLACES[:4])
    check(lines["Northwest"], lambda asset: asset["location"] == PLACES[4])
    check(lines[None], lambda asset: not asset["location"])
    below = {each["name"]: each for each in north["by_location"]}
    assert [*below] == ["North/Crude", PLACES[2], None]
    check(below["North/Crude"], lambda asset: asset["location"] in PLACES[:2])
    check(below[None], lambda asset: asset["location"] == "North")
    for line in north["by_group"]:
        check(line, lambda a, e=line: a["group"] == e["name"] and a["location"] in PLACES[:4])
    assert review(client, location=PLACES[0])["by_location"] == []
    assert client.get("/review?location=Nort").status_code == 404

    content = client.get("/review", params=YEAR | {"location": "North", "format": "xlsx"}).content
    _, *rows = openpyxl.load_workbook(io.BytesIO(content))["By location"].values
    assert [row[0] for row in rows] == ["North/Crude", PLACES[2], "North itself", "All"]
    names = ("failures", "cost", "downtime_hours", "mtbf", "mttr", "availability")
    for row, line in zip(rows, [*below.values(), north["overall"]], strict=True):
        expected = [each[name] for each in (line, line["before"]) for name in names]
        assert row[2:14] == pytest.approx(expected)
    page = client.get("/ui/review", params=YEAR | {"location": "North"}).text
    assert "=1+1 &lt;b&gt;</a>" in page
    assert "1 <b>" not in page


def test_overlapping_orders_count_once(client):
    imported(client, (EXPORTS / "overlapping-downtime.csv").read_bytes())
    assert review(client)["downtime_hours"] == 75
    assert review(client)["overall"]["mttr"] == pytest.approx(15)
    assert review(client, **{"from": "2025-03-01", "to": "2025-03-01"})["downtime_hours"] == 15
    page = client.get("/ui/orders").text
    assert "75 hours down" in page
    assert "These orders state 144 hours." in page
    assert ok(client.get("/modes"))["items"][0]["downtime_hours"] == 75


def test_a_long_outage_falls_in_the_months_that_it_spans(client):
    imported(client, (EXPORTS / "outage-over-months.csv").read_bytes())
    months = review(client, **{"from": "2025-03-01", "to": "2025-06-30"})["by_month"]
    assert [each["downtime_hours"] for each in months] == [24, 720, 0, 9]
    april = review(client, **{"from": "2025-04-01", "to": "2025-04-30"})
    assert [(e["asset_id"], e["downtime_hours"]) for e in april["by_downtime"]] == [("P-101", 720)]
    assert (april["failures"], april["overall"]["availability"]) == (0, 0.5)
    assert april["overall"]["mttr"] == 720


@pytest.fixture(autouse=True)
def _in_july_2025(clock):
    clock.advance(days=170)


def test_a_real_change_is_marked_and_a_unit_whose_orders_stop_is_not(client):
    for asset_id in ("worse", "better", "same", "stopped"):
        ok(client.put(f"/assets/{asset_id}", json={"location": asset_id}))
    for asset_id, before, now in (("worse", 20, 5), ("better", 5, 20), ("same", 3, 3)):
        fail_every(client, asset_id, before, "2023-01-01", "2023-12-31")
        fail_every(client, asset_id, now, "2024-01-01", "2025-01-31")
    fail_every(client, "stopped", 3, "2023-01-01", "2024-03-01")
    lines = {each["name"]: each for each in review(client, **YEAR)["by_location"]}
    for name in ("worse", "better"):
        assert lines[name]["changes"] == {"failures": name, "mtbf": name}
    assert (lines["same"]["changes"], lines["stopped"]["changes"]) == ({}, {})
    assert [name for name, each in lines.items() if not each["is_comparable"]] == ["stopped"]
    assert lines["stopped"]["mtbf"] == pytest.approx(3, rel=0.1)
    assert lines["same"]["availability"] is None


@pytest.mark.parametrize(
    ("stops", "resumes"),
    [("2024-04-30", "2024-06-01"), ("2024-02-29", "2024-12-01"), ("2024-06-30", None)],
)
def test_missing_months_are_no_improvement(client, stops, resumes):
    fail_every(client, "A", 3, "2023-01-01", stops, location="North")
    if resumes:
        fail_every(client, "A", 3, resumes, "2025-07-01")
    for query in (YEAR, YEAR | {"location": "North"}):
        found = review(client, **query)
        assert (found["overall"]["is_comparable"], found["overall"]["changes"]) == (False, {})
        assert found["overall"]["mtbf"] == pytest.approx(3, rel=0.1)
        assert any(note.startswith("No failure is recorded") for note in found["notes"])
        totals = (
            client.get("/ui/review", params=query).text.partition("<dl")[2].partition("</dl")[0]
        )
        assert "before:" in totals
        assert "down" not in totals.replace("Hours down", "")


def test_a_gap_that_is_named_holds_no_failure_and_uneven_periods_get_no_mark(client):
    for asset_id in ("A", "B"):
        ok(client.put(f"/assets/{asset_id}", json={"location": asset_id}))
    fail_every(client, "A", 3, "2022-01-01", "2023-02-28")
    post(client, "A", "2023-05-14")
    fail_every(client, "A", 3, "2023-08-01", "2023-12-31")
    fail_every(client, "A", 1, "2024-01-01", "2025-07-01")
    found = review(client, **YEAR)
    assert found["notes"] == [
        "No failure is recorded between 2023-02-28 and 2023-05-14, or between 2023-05-14 and "
        "2023-08-01. That time counts as missing, not sound.",
        "The record does not cover both periods alike, so they are not compared.",
    ]
    assert not any(each["changes"] for each in (found["overall"], *found["by_location"]))


def test_nothing_is_marked_where_there_is_no_period_to_compare_with(client):
    fail_every(client, "A", 3, "2023-01-01", "2025-07-01")
    fail_every(client, "B", 20, "2024-01-10", "2024-12-31", location="South")
    found = review(client, **YEAR, location="South")
    assert "there is no period to compare with" in found["notes"][0]
    assert found["overall"]["changes"] == {}


@pytest.mark.parametrize("last", ["2024-06-30", "2025-01-31"])
def test_it_does_not_open_on_one_recent_order_after_an_old_export(client, last):
    fail_every(client, "A", 1, "2023-01-01", last)
    post(client, "A", "2025-07-02")
    found = review(client)
    assert (found["to"], found["failures"]) == (last, 366)
    assert "A few stray orders come later, the last on 2025-07-02." in found["notes"]


def test_a_sudden_change_is_no_steady_bad_actor(client):
    for asset_id in ("steady", "sudden", *(f"sound{n}" for n in range(20))):
        ok(client.put(f"/assets/{asset_id}", json={"group": "pumps", "location": asset_id}))
        fail_every(
            client, asset_id, 25 if asset_id == "steady" else 300, "2020-01-01", "2025-07-01"
        )
    fail_every(client, "sudden", 12, "2024-03-02", "2024-07-01")

    def named(**query):
        found = review(client, **YEAR, **query)
        return [[e["asset_id"] for e in found[name]] for name in ("bad_actors", "sudden_changes")]

    assert named() == [["steady"], ["sudden"]]
    assert named(location="steady") == [["steady"], []]
    assert client.get("/ui/review", params=YEAR).status_code == 200
