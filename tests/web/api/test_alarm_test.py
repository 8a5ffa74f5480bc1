import json

import pytest

from tests.published import PUMP
from tests.support import assert_rows_are_fresh, ok, post_pump, rows_of

ANY_CELL, SPEED_UP = (pytest.approx(chance, rel=1e-5) for chance in (0.000504202, 0.000411421))


def test_an_asset_inherits_the_alarm_test_and_is_rescored_by_it(client, service):
    post_pump(client)
    assert rows_of(client, "P-101")[-1]["chance"] == ANY_CELL
    client.post("/ui/settings", data={"alarm_test": "speed_up"})
    assert ok(client.get("/assets/P-101"))["effective"]["alarm_test"] == "speed_up"
    assert rows_of(client, "P-101")[-1]["chance"] == SPEED_UP
    ok(client.patch("/assets/P-101", json={"alarm_test": "any_cell"}))
    assert rows_of(client, "P-101")[-1]["chance"] == ANY_CELL
    assert_rows_are_fresh(service)


def test_the_calculator_takes_the_alarm_test_by_api_page_and_command(client, eipwatch):
    asked = {"intervals": PUMP["intervals"], "alarm_test": "speed_up"}
    assert ok(client.post("/analyze", json=asked))["rows"][-1]["chance"] == SPEED_UP
    form = {"values": "\n".join(map(str, PUMP["intervals"])), "alarm_test": "speed_up"}
    assert "1 time in 2,400" in client.post("/ui/calculator", data=form).text
    printed = eipwatch("analyze", "--example", "pump", "--alarm-test", "speed_up", "--json")[1]
    assert json.loads(printed)["rows"][-1]["chance"] == SPEED_UP
