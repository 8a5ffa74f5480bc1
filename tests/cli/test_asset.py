"""`asset`, `reading` and `group`."""

import json

from tests.support import ok, post, post_pump, rows_of


def test_an_assets_report_holds_what_the_api_gives(eipwatch, client):
    post_pump(client)
    settings = ("--set", "retired_at=2025-01-22", "--set", "name=Feed \x1b[2J[b]pump")
    code, printed, _ = eipwatch("asset", "P-101", *settings)
    assert code == 0
    assert "ALARM: 4 failures in 103 days" in printed
    assert "There is no forecast. It was retired on 2025-01-22." in printed
    assert "[b]pump" in printed
    assert "\x1b" not in printed
    report = json.loads(eipwatch("asset", "P-101", "--json")[1])
    for part, path in (("map", "map"), ("closer_look", "closer-look"), ("growth", "growth")):
        assert report[part] == ok(client.get(f"/assets/P-101/{path}"))


def test_settings_nest_and_can_be_removed(eipwatch, client):
    dated = '[{"from": "2020-01-01", "mean": 90}]'
    changes = ("prior=0.5", f"kinds.trip.peer_mean={dated}", "resets=2020-01-01,2021-01-01")
    assert eipwatch("asset", "A", *(f"--set={each}" for each in changes))[0] == 0
    assert json.loads(eipwatch("asset", "A", "--set", "prior=", "--json")[1])["settings"] == {
        "kinds": {"trip": {"peer_mean": json.loads(dated)}},
        "resets": ["2020-01-01", "2021-01-01"],
    }
    assert (
        eipwatch("asset", "A", "--set", "pryor=1")[2] == "eipwatch: pryor: is not a known field\n"
    )
    assert eipwatch("asset", "B")[2] == "eipwatch: There is no asset 'B'.\n"


def test_readings_are_recorded_listed_and_withdrawn(eipwatch, client):
    eipwatch("asset", "C", "--set", "unit=hours")
    post(client, "C", "2024-12-01", meter=900)
    post(client, "C", "2024-12-11")
    eipwatch("reading", "C", 0, "--at", "2024-12-06", "--old-meter-value", 1000)
    assert "Created." in eipwatch("reading", "C", 60, "--at", "2024-12-16")[1]
    assert [row["interval"] for row in rows_of(client, "C")] == [130]
    report = json.loads(eipwatch("asset", "C", "--horizon", 160, "--json")[1])
    assert round(report["forecast"]["exact"]["probability"], 12) == 0.5
    assert "the old one ended at 1,000" in eipwatch("reading", "C")[1]
    assert eipwatch("reading", "C", "--at", "2024-12-16", "--withdraw", "Misread")[0] == 0
    assert rows_of(client, "C") == []


def test_a_group_shows_its_bad_actors_and_its_fleet(eipwatch, client):
    for asset_id in ("P-101", "P-102", "P-103"):
        ok(client.put(f"/assets/{asset_id}", json={"group": "pumps"}))
    post_pump(client)
    printed = eipwatch("group", "pumps")[1]
    assert "the clearest is P-101, at 3 times" in printed
    assert "not screened as one system" in printed
    report = json.loads(eipwatch("group", "pumps", "--set", "fleet=true", "--json")[1])
    assert report["fleet"]["map"]["rows"][-1]["interval"] == 3 * 11
    assert "machine-days" in eipwatch("group", "pumps")[1]
