"""One burst needs one closing, under whatever modes it shows."""

from datetime import date, timedelta

import pytest

from tests.support import alarms_of, assert_rows_are_fresh, ok, post, post_pump


def screen(client, name="seal"):
    modes = [{"name": name, "words": ["seal"]}]
    ok(client.patch("/settings", json={"screen_modes": True, "modes": modes}))


def by_mode(client, **query):
    return {alarm["mode"]: alarm for alarm in alarms_of(client, **query)}


def close(client, mode):
    path = f"/alarms/{by_mode(client)[mode]['id']}"
    ok(client.post(f"{path}/close", json={"outcome": "cause_found"}))
    return path


@pytest.fixture(autouse=True)
def verified(service):
    yield
    assert_rows_are_fresh(service)


def test_screening_by_mode_opens_nothing_on_a_closed_burst(client):
    post_pump(client)
    path = close(client, None)
    for name in ("seal", "gland"):
        screen(client, name)
        assert alarms_of(client) == []
    ok(client.post(f"{path}/reopen"))
    assert set(by_mode(client, level="alarm")) == {None, "gland"}


@pytest.mark.parametrize("mode", [None, "seal"])
def test_alarms_on_the_same_failures_close_and_reopen_together(client, mode):
    screen(client)
    post_pump(client)
    before = {alarm["id"] for alarm in alarms_of(client)}
    path = close(client, mode)
    assert alarms_of(client) == []
    assert set(by_mode(client, outcome="cause_found")) == {None, "seal"}
    ok(client.post(f"{path}/reopen"))
    assert {alarm["id"] for alarm in alarms_of(client)} == before


def test_another_persons_alarm_is_left_as_it_is(client):
    screen(client)
    post_pump(client)
    ok(client.patch(f"/alarms/{by_mode(client)['seal']['id']}", json={"owner": "Jo"}))
    seal = by_mode(client)["seal"]
    path = close(client, None)
    assert alarms_of(client) == [seal]
    close(client, "seal")
    assert ok(client.post(f"{path}/reopen"))["state"] == "open"


def test_a_closing_does_not_hide_an_earlier_burst_of_a_mode(client):
    today = date(2025, 1, 22)
    others = [*range(900, 10, -4), 5, 4, 3, 2, 1, 0]
    orders = [(days, "Belt") for days in others] + [
        (days, "Seal") for days in (880, 700, 500, 300, 60, 56, 52, 48)
    ]
    events = [
        {"asset_id": "A", "occurred_at": str(today - timedelta(days)), "description": words}
        for days, words in orders
    ]
    ok(client.put("/assets/A", json={"alarm_chance": 0.05}))
    ok(client.post("/events", json=events))
    assert by_mode(client)[None]["level"] == "alarm"
    close(client, None)
    screen(client)
    assert set(by_mode(client, level="alarm")) == {"seal"}


def test_new_failures_after_the_closing_still_alarm_under_their_mode(client, clock):
    post_pump(client)
    close(client, None)
    screen(client)
    for _ in range(2):
        clock.advance(days=3)
        post(client, "P-101", clock.now.date(), description="Seal")
    assert set(by_mode(client, level="alarm")) == {None, "seal"}
