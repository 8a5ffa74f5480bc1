"""Meters, readings, fleets, precursors and dated means, through the running service."""

from datetime import date
from itertools import accumulate

import pytest

from tests.published import MAPS, PUBLISHED, assert_matches_published
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, rows_of

CRASH_DAYS = ("2018-10-29", "2019-03-10")


def read(client, read_at, value, asset_id="C-1", **fields):
    reading = {"asset_id": asset_id, "read_at": read_at, "value": value}
    return ok(client.post("/readings", json=reading | fields))


def intervals_of(client, asset_id="C-1"):
    return [(row["interval"], row["estimated"]) for row in rows_of(client, asset_id)]


@pytest.fixture
def compressor(client):
    ok(client.put("/assets/C-1", json={"unit": "hours"}))
    for day in ("2024-12-06", "2024-12-16", "2025-01-05"):
        post(client, "C-1", day)


def test_the_737_max_and_its_precursor_in_its_own_unit(client):
    crashes, shaker = MAPS["737-max-crashes"], MAPS["737-max-stick-shaker"]
    settings = {
        "in_service_at": "2017-05-22",
        "unit": crashes["unit"],
        "peer_mean": crashes["peer_mean"],
        "consequence": 173,
        "kinds": {"shaker": {"unit": shaker["unit"], "peer_mean": shaker["peer_mean"]}},
    }
    ok(client.put("/assets/MAX", json=settings))
    for kind, published in (("failure", crashes), ("shaker", shaker)):
        for day, meter in zip(CRASH_DAYS, accumulate(published["intervals"]), strict=True):
            post(client, "MAX", day, kind=kind, meter=meter)
        assert_matches_published([row["p"] for row in rows_of(client, "MAX", kind=kind)], published)
    assert [round(min(row["p"]), 5) for row in rows_of(client, "MAX")] == [0.02202, 0.00084]

    prior = PUBLISHED["prior"]
    ok(client.patch("/assets/MAX", json={"kinds": {"shaker": {"prior": prior["prior"]}}}))
    first = rows_of(client, "MAX", kind="shaker")[0]
    assert round(first["p"][0], 5) == 0.02350
    assert round(first["adjusted_p"][0], 4) == prior["adjusted"]
    assert rows_of(client, "MAX")[0]["adjusted_p"] == rows_of(client, "MAX")[0]["p"]

    forecast = ok(client.get("/assets/MAX/forecast?horizon=3283"))
    assert forecast["eip"]["probability"] == pytest.approx(0.047201, rel=1e-4)
    assert forecast["exact"]["risk"] == pytest.approx(0.025374 * 173, rel=1e-4)
    precursor = ok(client.get("/assets/MAX/forecast?kind=shaker"))
    assert (precursor["unit"], precursor["consequence"]) == ("plane-days", None)


def test_the_dc_8_under_dated_means(client):
    published = MAPS["dc-8"]
    years = range(1960, 1970)
    means = dict(zip(published["peer_mean"][::-1], years[::-1], strict=True))
    dated = [{"from": f"{year}-01-01", "mean": mean} for mean, year in means.items()]
    settings = {"in_service_at": "1959-09-18", "unit": "departures", "peer_mean": dated}
    ok(client.put("/assets/DC-8", json=settings))
    for year, meter in zip(years, accumulate(published["intervals"]), strict=True):
        post(client, "DC-8", date(year, 6, 1), meter=meter)
    rows = rows_of(client, "DC-8", lookback=10)
    assert_matches_published([row["p"] for row in rows], published)
    look = ok(client.get("/assets/DC-8/closer-look?lookback=10&simulate=true"))
    for simulated, printed in zip(look["simulated_p"], published["p"][-1], strict=True):
        assert abs(simulated["share"] - printed) < 3 * simulated["error"]
    assert look["series"]["baseline_events"][1] == pytest.approx(49420 / 83333 + 7674 / 76923)


def test_a_small_fleets_plane_days_by_hand(client):
    ok(client.put("/groups/type", json={"fleet": True, "unit": "plane-days", "peer_mean": 5000}))
    planes = {
        "N1": {"in_service_at": "2025-01-01"},
        "N2": {"in_service_at": "2025-01-05", "retired_at": "2025-01-15"},
        "N3": {"in_service_at": "2025-01-13"},
    }
    for plane, dates in planes.items():
        ok(client.put(f"/assets/{plane}", json={"group": "type"} | dates))
    for plane, day in (("N2", "2025-01-11"), ("N1", "2025-01-21"), ("N3", "2025-01-17")):
        post(client, plane, day)
    rows = ok(client.get("/groups/type/map"))["rows"]
    assert [row["interval"] for row in rows] == [10 + 6, 6 + 4 + 4, 4 + 4]
    assert [(alarm["group_id"], alarm["asset_id"]) for alarm in alarms_of(client)] == [
        ("type", None)
    ]


def test_ten_members_that_fail_on_one_day_open_an_alarm(client, service):
    ok(client.put("/groups/fans", json={"fleet": True}))
    for number in range(10):
        ok(client.put(f"/assets/F-{number}", json={"group": "fans"}))
        post(client, f"F-{number}", f"2024-{number + 1:02}-01")
    for order, number in enumerate((*range(10), 3)):
        post(client, f"F-{number}", "2025-01-20", str(order))
    assert len(ok(client.get("/groups/fans/map"))["rows"]) == 19
    assert [(each["group_id"], each["level"]) for each in alarms_of(client)] == [("fans", "alarm")]
    assert_rows_are_fresh(service)


def test_a_fleet_resumes_inside_a_long_chain_of_merged_orders(client, service):
    ok(client.put("/groups/fans", json={"fleet": True, "merge_hours": 24 * 7}))
    for asset_id in "AB":
        ok(client.put(f"/assets/{asset_id}", json={"group": "fans"}))
    for day in range(1, 31, 3):
        post(client, "A", f"2024-01-{day:02}")
    post(client, "B", "2024-01-29")
    post(client, "A", "2024-02-03")
    days = [row["occurred_at"][5:] for row in ok(client.get("/groups/fans/map"))["rows"]]
    assert days == ["01-10", "01-19", "01-28", "01-29"]
    assert_rows_are_fresh(service)


@pytest.mark.usefixtures("compressor")
def test_readings_measure_the_events_between_them(client, service):
    assert intervals_of(client) == []
    assert read(client, "2024-12-01", 1000)["status"] == "created"
    read(client, "2025-01-10", 1400)
    assert intervals_of(client) == [(100, True), (200, True)]
    read(client, "2024-12-16", 1300)
    assert intervals_of(client) == [(200, True), (80, True)]
    assert_rows_are_fresh(service)


@pytest.mark.usefixtures("compressor")
def test_a_changed_or_withdrawn_reading_stays_in_the_history(client, service):
    for day, value in (("2024-12-01", 1000), ("2025-01-10", 1400), ("2024-12-16", 1300)):
        read(client, day, value)
    assert read(client, "2024-12-16", 1300)["status"] == "duplicate"
    assert read(client, "2024-12-16", 1030)["status"] == "updated"
    assert intervals_of(client) == [(20, True), (296, True)]
    withdrawal = {"read_at": "2024-12-16", "reason": "Another compressor's"}
    ok(client.post("/assets/C-1/readings/withdraw", json=withdrawal))
    assert intervals_of(client) == [(100, True), (200, True)]
    history = ok(client.get("/assets/C-1/history"))["items"][1:]
    assert [(each["action"], each["before"]["value"]) for each in history] == [
        ("reading changed", 1300),
        ("reading withdrawn", 1030),
    ]
    assert client.post("/assets/C-1/readings/withdraw", json=withdrawal).status_code == 404
    assert_rows_are_fresh(service)


def test_a_falling_meter_has_no_row_until_its_replacement_is_recorded(client, service):
    ok(client.put("/assets/C-1", json={"unit": "hours"}))
    post(client, "C-1", "2024-12-06", meter=9000)
    post(client, "C-1", "2025-01-05", meter=70)
    assert "meter fell by 8,930" in ok(client.get("/assets/C-1/map"))["verdict"]
    read(client, "2024-12-20", 0, new_meter=True)
    assert "last reading is not known" in ok(client.get("/assets/C-1/map"))["verdict"]
    read(client, "2024-12-20", 0, old_meter_value=9200)
    assert intervals_of(client) == [(270, False)]
    assert_rows_are_fresh(service)


@pytest.mark.usefixtures("compressor")
def test_a_doubtful_reading_is_stored_with_a_warning(client):
    assert read(client, "2024-12-01", 1000, unit="Hours")["warning"] is None
    assert "falls from 1,000 on 2024-12-01 to 90" in read(client, "2024-12-09", 90)["warning"]
    assert "no effect" in read(client, "2024-12-09T08:30", 5, unit="starts")["warning"]
    first = ok(client.get("/assets/C-1/readings?limit=2"))
    rest = ok(client.get("/assets/C-1/readings", params={"after": first["next"]}))
    assert [(each["read_at"], each["unit"]) for each in first["items"] + rest["items"]] == [
        ("2024-12-09T08:30:00+00:00", "starts"),
        ("2024-12-09", "hours"),
        ("2024-12-01", "hours"),
    ]


@pytest.mark.usefixtures("compressor")
@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"value": -1}, "[1].value"),
        ({"read_at": "2026-01-01"}, "[1].read_at"),
        ({"asset_id": "unmetered"}, "[1].unit"),
        ({"unit": "Days"}, "[1].unit"),
    ],
)
def test_an_array_is_stored_whole_or_not_at_all(client, wrong, field):
    sound = {"asset_id": "C-1", "read_at": "2024-12-01", "value": 1}
    refused = client.post("/readings", json=[sound, sound | wrong])
    assert (refused.status_code, refused.json()["field"]) == (422, field)
    assert ok(client.get("/assets/C-1/readings"))["items"] == []


@pytest.mark.usefixtures("compressor")
def test_a_reading_follows_a_joined_id(client):
    post(client, "old", "2024-11-01")
    ok(client.post("/assets/old/join", json={"into": "C-1", "reason": "Renamed"}))
    assert read(client, "2024-12-01", 10, "old")["asset_id"] == "C-1"


def test_separating_gives_back_the_readings(client, service):
    def values(asset_id):
        return [each["value"] for each in ok(client.get(f"/assets/{asset_id}/readings"))["items"]]

    ok(client.put("/settings", json={"unit": "hours"}))
    for asset_id, day, value in (("J", 1, 1), ("J", 2, 2), ("J", 3, 3), ("K", 3, 30), ("K", 5, 50)):
        read(client, f"2024-12-0{day}", value, asset_id)
    ok(client.post("/assets/J/join", json={"into": "K", "reason": "Renamed"}))
    read(client, "2024-12-04", 4, "J")
    ok(client.post("/assets/K/readings/withdraw", json={"read_at": "2024-12-02", "reason": "Typo"}))
    assert values("K") == [50, 4, 30, 1]
    ok(client.post("/assets/J/separate", json={"reason": "It was not"}))
    assert (values("J"), values("K")) == ([4, 3, 1], [50, 30])
    assert_rows_are_fresh(service)


@pytest.mark.parametrize(
    ("failed_at", "replaced_at", "meter", "old_value", "intervals"),
    [
        ("2024-12-10", "2024-12-10", 5000, 5000, [1000, 900]),
        ("2024-12-10T09:00", "2024-12-10", 4990, 5000, [990, 910]),
        ("2024-12-10", "2024-12-10T09:00", 6, 5000, [1006, 894]),
        ("2024-12-10", "2024-12-10", 6, 5000, [1006, 894]),
        ("2024-12-10T10:00", "2024-12-10T09:00", 800, 5000, [1800, 100]),
        ("2024-12-10", "2024-12-10", 2500, 5000, []),
        ("2024-12-10", "2024-12-10", 5010, 5000, []),
        ("2024-12-10", "2024-12-10", 800, None, []),
        ("2024-12-10", "2024-12-10", 0, None, [900]),
    ],
)
def test_a_failure_on_the_day_of_a_replacement_is_read_off_its_own_meter(
    client, service, failed_at, replaced_at, meter, old_value, intervals
):
    ok(client.put("/assets/C-1", json={"unit": "hours"}))
    post(client, "C-1", "2024-11-01", meter=4000)
    post(client, "C-1", failed_at, meter=meter)
    if failed_at < replaced_at:
        read(client, "2024-12-10T08:00", old_value)
    read(client, replaced_at, 0, new_meter=True, old_meter_value=old_value)
    post(client, "C-1", "2025-01-20", meter=900)
    assert [interval for interval, _ in intervals_of(client)] == intervals
    assert intervals or "old meter or the new" in ok(client.get("/assets/C-1/map"))["verdict"]
    assert_rows_are_fresh(service)
