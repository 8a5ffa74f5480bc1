from datetime import timedelta

from tests.notify.servers import html_of, text_of
from tests.support import ok, post


def raise_alarms(client, clock, *asset_ids):
    """Two failures a day apart, against a peer MTBF of years."""
    for asset_id in asset_ids:
        for days in (1, 0):
            post(client, asset_id, (clock() - timedelta(days, hours=1)).isoformat())


def says_so(messages):
    return [each for each in messages if "Tune again" in text_of(each)]


def test_an_overrun_is_told_once_a_month_until_the_plant_is_tuned_again(client, clock, tick):
    ok(client.patch("/settings", json={"peer_mean": 2000}))
    raise_alarms(client, clock, "before")
    clock.advance(days=1)
    ok(client.patch("/settings", json={"alarm_budget": 4}))
    clock.advance(days=5)
    raise_alarms(client, clock, "A", "B", "C")
    assert not says_so(tick(days=1))

    raise_alarms(client, clock, "D")
    [message] = says_so(tick(days=1))
    assert "4 alarms since 2025-01-23, and its budget is 4" in text_of(message)
    assert "https://eip.plant.test/watch/ui/tune" in text_of(message)
    assert 'href="https://eip.plant.test/watch/ui/tune"' in html_of(message)
    raise_alarms(client, clock, "E")
    [message] = tick(days=29)
    assert not says_so([message])
    ok(client.patch("/settings", json={"currency": "EUR"}))
    [message] = says_so(tick(days=1))
    assert "over budget" in message["Subject"]

    ok(client.patch("/settings", json={"alarm_chance": 0.005}))
    assert not says_so(tick(days=31))


def test_only_the_last_six_months_count(client, clock, tick):
    ok(client.patch("/settings", json={"peer_mean": 2000, "alarm_budget": 2}))
    clock.advance(days=5)
    raise_alarms(client, clock, "A")
    clock.advance(days=190)
    raise_alarms(client, clock, "B")
    assert not says_so(tick(days=1))
    raise_alarms(client, clock, "C")
    assert says_so(tick(days=1))
