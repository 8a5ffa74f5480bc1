import json
from collections import Counter

import pytest

from app.backtest.run import run_backtest
from app.backtest.simulated_plant import simulate_plant
from tests.simulated import history_of, orders_of, register_of
from tests.support import assert_rows_are_fresh, ok, post, post_pump, pump_events, rows_of

PLANT = simulate_plant(assets=10, groups=1, orders_a_year=30, bad_repair_share=0.1)
ORDERS = [order._replace(cost=50.0) for order in orders_of(PLANT)]


@pytest.fixture
def plant(client):
    """Its groups are set up after its history was loaded."""
    events = [
        {"asset_id": asset_id, "occurred_at": at.isoformat(), "work_order_id": id_, "cost": 50}
        for asset_id, at, id_, *_ in ORDERS
    ]
    ok(client.post("/events", json=events))
    for asset_id, stated in register_of(PLANT).items():
        ok(client.put(f"/assets/{asset_id}", json=stated))


def as_role(client, role):
    secret = client.post("/tokens", json={"name": role, "role": role}).json()["token"]
    return {"Authorization": f"Bearer {secret}"}


@pytest.mark.slow
def test_after_a_backfill_the_stored_backtest_is_the_files(client, service, plant):
    assert "no_fits" in [each["code"] for each in ok(client.get("/backtest"))["warnings"]]
    assert ok(client.post("/fits/backfill")) == {"changed": ["G-1"]}
    stored = ok(client.get("/backtest", params={"budget": 1}))
    from_file = run_backtest(history_of(ORDERS, register_of(PLANT)), budget=1)
    assert stored == from_file.model_dump(mode="json")
    rows = [row for asset_id in PLANT.asset_ids for row in rows_of(client, asset_id)]
    assert stored["levels"] == Counter(row["level"] for row in rows)
    assert rows[-1]["baseline"] == "blend"
    assert_rows_are_fresh(service)


def test_fits_are_listed_newest_first_and_stand_unless_replaced(client, service, plant):
    def backfill(**body):
        return ok(client.post("/fits/backfill", json={"groups": ["G-1"], **body}))["changed"]

    backfill()
    first = ok(client.get("/groups/G-1/fits", params={"limit": 2}))
    second = ok(client.get("/groups/G-1/fits", params={"limit": 1, "after": first["next"]}))
    assert [fit["valid_from"][:4] for fit in first["items"] + second["items"]] == [
        *("2025", "2024", "2023")
    ]
    ok(client.put("/assets/spare", json={"group": "G-1"}))
    assert backfill() == []
    assert backfill(replace=True) == ["G-1"]
    newest = ok(client.get("/groups/G-1/fits"))["items"][0]
    assert newest["members"] == first["items"][0]["members"] + 1
    assert_rows_are_fresh(service)


@pytest.mark.slow
def test_the_backtest_of_modes_is_that_of_the_stored_rows_and_of_the_file(
    client, eipwatch, tmp_path
):
    faults = ("Seal leak", "Gland weeps", "Bearing noise", "Tripped")
    lines = [
        f"{o.asset_id},{o.occurred_at:%Y-%m-%d},{faults[n % 4]},50" for n, o in enumerate(ORDERS)
    ]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["Asset,Date,Description,Cost", *lines]), encoding="utf-8")
    eipwatch("import", path)
    modes = [
        {"name": "seal", "words": ["seal", "gland"]},
        {"name": "bearing", "words": ["bearing"]},
    ]
    ok(client.patch("/settings", json={"modes": modes, "peer_mean": 200}))
    whole_assets = ok(client.get("/backtest"))
    ok(client.patch("/settings", json={"screen_modes": True}))
    stored = ok(client.get("/backtest"))
    assert (whole_assets["modes"], stored["orders"]) == (0, whole_assets["orders"])
    rows = [
        row
        for asset_id in {order.asset_id for order in ORDERS}
        for query in ({}, {"mode": "seal"}, {"mode": "bearing"})
        for row in rows_of(client, asset_id, **query)
    ]
    assert stored["levels"] == Counter(row["level"] for row in rows) != whole_assets["levels"]
    flags = ["--mode-words", "seal,gland", "--mode-words", "bearing", "--peer-mean", 200]
    from_file = json.loads(eipwatch("backtest", path, "--screen-modes", *flags, "--json")[1])
    assert from_file == stored | {"file": from_file["file"]}


def test_an_unknown_group_is_named(client):
    assert client.get("/groups/none/fits").status_code == 404
    assert client.get("/backtest", params={"group": "none"}).status_code == 404
    assert "'none'" in client.post("/fits/backfill", json={"groups": ["none"]}).json()["detail"]


@pytest.mark.parametrize("query", [{"budget": 0}, {"budget": "nan"}, {"since": "last year"}])
def test_a_bad_query_names_its_field(client, query):
    for path in ("/backtest", "/ui/backtest"):
        refusal = client.get(path, params=query)
        assert refusal.status_code == 422
        assert f"{next(iter(query))}: " in refusal.text


def test_a_kind_or_a_group_is_tested_alone_and_an_excluded_order_is_not(client):
    post_pump(client)
    post_pump(client, "P-102", events=5, first_order=6000)
    post(client, "P-102", "2024-01-01", cancelled=True)
    ok(client.put("/assets/P-102", json={"group": "pumps"}))
    for day in (1, 5, 9):
        post(client, "P-101", f"2024-01-0{day}", kind="trip")
    queries = ({}, {"kind": "trip"}, {"group": "pumps"})
    assert [ok(client.get("/backtest", params=q))["rows"] for q in queries] == [17, 2, 4]


def test_a_metered_asset_is_judged_in_its_own_unit(client):
    ok(client.put("/assets/P-101", json={"unit": "hours", "usage_per_day": 10}))
    post_pump(client)
    post_pump(client, "P-102", first_order=6000)
    ok(client.put("/assets/P-102", json={"group": "by the day"}))
    ok(client.patch("/assets/P-101", json={"group": "by the hour"}))
    days, hours = (ok(client.get(f"/backtest?group=by the {unit}")) for unit in ("day", "hour"))
    assert hours["by_level"] == days["by_level"]
    assert "1,030 hours" in hours["worst_episodes"][0]["what_happened"]


def test_a_viewer_may_not_backfill(client):
    assert client.post("/fits/backfill", headers=as_role(client, "viewer")).status_code == 403


def test_the_saved_report_has_its_date(client):
    assert "Made on 2025-01-22" in client.get("/ui/backtest/report").text


def test_markup_in_an_id_stays_text(client):
    ok(client.post("/events", json=pump_events("<i>P</i>")))
    for path in ("/ui/backtest", "/ui/backtest/report"):
        html = client.get(path).text
        assert "&lt;i&gt;P" in html
        assert "<i>P" not in html
