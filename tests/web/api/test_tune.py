import json

import pytest

from app.backtest.simulated_plant import simulate_plant
from tests.simulated import orders_of
from tests.support import assert_rows_are_fresh, ok, post_pump

PLANT = simulate_plant(assets=15, groups=1, years=5, orders_a_year=50, bad_repair_share=0.15)


@pytest.fixture
def imported(eipwatch, tmp_path):
    lines = [f"{order.asset_id},pumps,{order.occurred_at:%Y-%m-%d}" for order in orders_of(PLANT)]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["Asset,Class,Date", *lines]), encoding="utf-8")
    return lambda: eipwatch("import", path, "--group", "Class")[1]


@pytest.mark.slow
def test_tune_is_offered_after_an_import_and_the_plant_then_gives_what_it_promised(
    imported, eipwatch, client, service
):
    assert "eipwatch tune" in imported()
    assert "/ui/tune" in client.get("/ui/import/1").text
    ok(client.patch("/settings", json={"currency": "EUR"}))
    before, tuning = ok(client.get("/settings")), ok(client.get("/tune?budget=2"))
    assert "Nothing was changed" in eipwatch("tune", "--budget", 2)[1]
    assert ok(client.get("/settings")) == before

    printed = json.loads(eipwatch("tune", "--budget", 2, "--apply", "--json")[1])
    assert printed == tuning | {"applied": True}
    assert ok(client.get("/settings")) == before | tuning["settings"]
    backtest = ok(client.get("/backtest", params={"since": tuning["first_on"]}))
    assert backtest["rules"][0]["episodes"] == tuning["alarms"]
    assert 0 < tuning["alarms"]["count"] <= 6
    assert "/ui/tune" not in client.get("/ui/import/1").text
    assert_rows_are_fresh(service)


def test_only_an_engineer_may_apply_it(client):
    post_pump(client)
    secret = client.post("/tokens", json={"name": "viewer", "role": "viewer"}).json()["token"]
    viewer = {"Authorization": f"Bearer {secret}"}
    assert "Apply these" in client.get("/ui/tune").text
    assert "Apply these" not in client.get("/ui/tune", headers=viewer).text
    assert client.post("/ui/tune", data={"alarm_chance": 0.02}, headers=viewer).status_code == 403
    assert client.post("/ui/tune", data={"alarm_chance": 2}).status_code == 422
    assert ok(client.get("/settings"))["alarm_chance"] is None


def test_a_strict_threshold_goes_through_the_form_with_no_exponent(client):
    client.post("/ui/tune", data={"alarm_chance": "0.0000218"})
    assert ok(client.get("/settings"))["alarm_chance"] == 2.18e-5
    assert 'value="0.0000218"' in client.get("/ui/settings").text


def test_an_empty_plant_and_a_bad_budget(client, eipwatch):
    assert "too little to tune from" in eipwatch("tune", "--apply")[1]
    assert "too little to tune from" in client.get("/ui/tune").text
    assert eipwatch("tune", "--budget", 0)[2].startswith("eipwatch: --budget: ")
    assert [client.get(f"{path}?budget=0").status_code for path in ("/tune", "/ui/tune")] == [
        422
    ] * 2
