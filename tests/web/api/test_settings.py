from zoneinfo import ZoneInfo

import pytest

from app.workflows.admin.startup import open_service
from tests.support import assert_rows_are_fresh, ok, post, post_pump, rows_of


def newest_mean(client):
    return rows_of(client)[-1]["mean"]


def test_an_asset_inherits_from_its_group_and_the_plant_and_each_change_rescores(client, service):
    post_pump(client)
    ok(client.put("/settings", json={"peer_mean": 100}))
    assert newest_mean(client) == 100
    ok(client.put("/assets/P-101", json={"group": "pumps", "name": "Feed pump"}))
    ok(client.patch("/groups/pumps", json={"peer_mean": 200}))
    assert newest_mean(client) == 200
    ok(client.patch("/assets/P-101", json={"peer_mean": 300}))
    assert newest_mean(client) == 300
    asset = ok(client.patch("/assets/P-101", json={"peer_mean": None}))
    assert (asset["name"], asset["peer_mean"], newest_mean(client)) == ("Feed pump", None, 200)
    assert ok(client.put("/assets/P-101", json={"baseline": "running"}))["name"] is None
    assert newest_mean(client) == pytest.approx(4750 / 13)
    assert_rows_are_fresh(service)
    first = ok(client.get("/assets/P-101/history?limit=2"))
    rest = ok(client.get("/assets/P-101/history", params={"after": first["next"]}))
    assert (len(first["items"]), len(rest["items"]), rest["next"]) == (2, 2, None)
    assert rest["items"][0]["before"] == {"group": "pumps", "name": "Feed pump", "peer_mean": 300}


def test_a_patch_merges_into_the_settings_of_a_kind(client):
    ok(client.put("/assets/A", json={"kinds": {"Trip": {"peer_mean": 9, "prior": 0.5}}}))
    trip = ok(client.patch("/assets/A", json={"kinds": {"trip": {"prior": None}}}))["kinds"]["trip"]
    assert (trip["peer_mean"], trip["prior"]) == (9, None)
    assert ok(client.patch("/assets/A", json={"kinds": {"trip": None}}))["kinds"] == {}


def test_what_was_read_can_be_put_back(client):
    asset = ok(client.put("/assets/A", json={"peer_mean": [{"from": "2020-01-01", "mean": 9}]}))
    assert ok(client.put("/assets/A", json=asset)) == asset
    plant = ok(client.put("/settings", json={"prior": 0.5, "kinds": {"trip": {"watch_p": 0.1}}}))
    assert ok(client.put("/settings", json=plant)) == plant


def test_the_zone_is_not_changed_by_a_request(client):
    refused = client.patch("/settings", json={"timezone": "Asia/Tokyo", "prior": 0.5})
    assert (refused.status_code, refused.json()["field"]) == (422, "timezone")
    assert "EIPWATCH_TIMEZONE" in refused.json()["detail"]
    assert ok(client.get("/settings"))["prior"] is None


def test_a_command_changes_the_zone_only_of_an_empty_record(client, eipwatch, monkeypatch):
    for zone in ("Asia/Tokyo", "UTC"):
        monkeypatch.setenv("EIPWATCH_TIMEZONE", zone)
        assert eipwatch("verify")[0] == 0
    post(client, "A", "2024-01-01")
    monkeypatch.setenv("EIPWATCH_TIMEZONE", "Asia/Tokyo")
    code, _, error = eipwatch("verify")
    assert (code, error.count("\n"), "eipwatch serve" in error) == (1, 1, True)
    assert ok(client.get("/assets/A/events"))["items"][0]["occurred_at"] == "2024-01-01"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"prior": 0}, "prior"),
        ({"peer_mean": -3}, "peer_mean"),
        ({"peer_mean": [{"from": "soon", "mean": 3}]}, "peer_mean[0].from"),
        ({"kinds": {"trip": {"merge_hours": -1}}}, "kinds.trip.merge_hours"),
        ({"in_service_at": "2020-01-01", "retired_at": "2019-01-01"}, "retired_at"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_setting_is_named_and_makes_no_asset(client, body, field):
    response = client.put("/assets/A", json=body)
    assert (response.status_code, response.json()["field"]) == (422, field)
    assert client.get("/assets/A").status_code == 404


def test_a_change_of_zone_keeps_calendar_days_and_instants(client, service, settings):
    for moment in ("2024-01-01", "2024-01-11T02:00Z", "2024-01-21"):
        post(client, "A", moment)
    ok(client.put("/assets/B", json={"unit": "hours"}))
    for day, value in (("2024-01-01", 100), ("2024-01-11", 250)):
        ok(client.post("/readings", json={"asset_id": "B", "read_at": day, "value": value}))
        post(client, "B", day)
    west = settings.model_copy(update={"timezone": ZoneInfo("America/Chicago")})
    with open_service(west, is_serving=True):
        pass
    with open_service(settings.model_copy(update={"timezone": None})) as remembered:
        service.zone = remembered.zone
    assert [(row["occurred_at"], row["interval"]) for row in rows_of(client, "A")] == [
        ("2024-01-10T20:00:00-06:00", 9),
        ("2024-01-21", 11),
    ]
    assert post(client, "A", "2024-01-21")["status"] == "duplicate"
    assert [(row["interval"], row["estimated"]) for row in rows_of(client, "B")] == [(150, False)]


def test_a_fleet_s_summed_days_are_never_held_against_a_mean_in_hours(client):
    ok(client.put("/groups/G", json={"fleet": True, "unit": "hours", "peer_mean": 9000}))
    for asset_id, day in (("A", "2024-01-01"), ("B", "2024-01-11")):
        ok(client.put(f"/assets/{asset_id}", json={"group": "G"}))
        post(client, asset_id, day)

    def newest():
        fleet = ok(client.get("/groups/G/map"))
        return fleet["unit"], fleet["rows"][-1]["interval"], fleet["rows"][-1]["mean"]

    assert newest() == ("member-days", 20, 20)
    ok(client.patch("/groups/G", json={"usage_per_day": 8}))
    assert newest() == ("hours", 160, 9000)
