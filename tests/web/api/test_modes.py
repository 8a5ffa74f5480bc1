import pytest

from tests.support import ok, post

SEAL = {"name": "seal", "words": ["seal", "gland"]}
BEARING = {"name": "bearing", "words": ["bearing"]}


def modes_of(client, asset_id="A"):
    return [event["mode"] for event in ok(client.get(f"/assets/{asset_id}/events"))["items"]][::-1]


def test_a_code_wins_over_the_words_whenever_the_list_was_stated(client):
    post(client, "A", "2024-01-01", "1", description="Gland and bearing hot")
    post(client, "A", "2024-02-01", "2", description="Seal leak", mode="M006")
    assert modes_of(client) == [None, "M006"]
    ok(client.patch("/settings", json={"modes": [SEAL, BEARING]}))
    post(client, "A", "2024-03-01", "3", description="BEARING noise")
    post(client, "A", "2024-04-01", "4", mode="SEAL")
    assert modes_of(client) == ["seal", "M006", "bearing", "seal"]
    post(client, "A", "2024-03-01", "3", description="It was the gland")
    ok(client.patch("/settings", json={"modes": [BEARING, SEAL]}))
    assert modes_of(client) == ["bearing", "M006", "seal", "seal"]
    ok(client.patch("/settings", json={"modes": None}))
    assert modes_of(client) == [None, "M006", None, "SEAL"]


def test_a_persons_correction_wins_until_it_is_taken_back(client):
    path = f"/events/{post(client, 'A', '2024-01-01', '1', mode='M1')['event_id']}"
    ok(client.patch(path, json={"mode": "seal", "reason": "Saw it"}))
    post(client, "A", "2024-01-02", "1", mode="M2")
    assert modes_of(client) == ["seal"]
    assert ok(client.get(path))["as_sent"] == {"mode": "M2"}
    assert ok(client.patch(path, json={"mode": None, "reason": "Wrong order"}))["mode"] == "M2"


def test_mode_and_downtime_are_no_part_of_an_events_identity(client):
    first = post(client, "A", "2024-01-01", description="Leak")
    again = post(client, "A", "2024-01-01", description="Leak", mode="seal", downtime_hours=3.5)
    assert (again["status"], again["event_id"]) == ("updated", first["event_id"])
    event = ok(client.get(f"/events/{first['event_id']}"))
    assert (event["mode"], event["downtime_hours"]) == ("seal", 3.5)


@pytest.fixture
def orders(client):
    ok(client.put("/assets/A", json={"group": "fans"}))
    post(client, "A", "2024-01-01", "1", description="Lüfter laut", cost=10, mode="fan")
    post(client, "A", "2024-01-01", "2", description="LUFTER 100% defekt", cost=30, mode="fan")
    post(client, "A", "2024-01-31T23:59", "3", description="belt torn", downtime_hours=2)
    post(client, "B", "2024-02-01", "4", description="belt slips", cost=5)
    post(client, "B", "2024-02-02", "5", description="belt", cost=99, cancelled=True)
    post(client, "B", "2024-02-03", "6", description="belt", cost=99, kind="trip")


def test_searching(client, orders):
    for query, found in [
        ({}, "4321"),
        ({"q": "lufter"}, "21"),
        ({"q": "LÜFTER laut"}, "1"),
        ({"q": "%"}, "2"),
        ({"q": "belt", "group": "fans"}, "3"),
        ({"from": "2024-01-02", "to": "2024-01-31"}, "3"),
        ({"mode": "fan", "sort": "cost"}, "21"),
        ({"no_mode": True, "asset_id": "B"}, "4"),
    ]:
        items = ok(client.get("/events", params=query))["items"]
        assert "".join(event["work_order_id"] for event in items) == found, query


def test_a_search_is_paged(client, orders):
    first = ok(client.get("/events", params={"limit": 3}))
    rest = ok(client.get("/events", params={"limit": 3, "after": first["next"]}))
    assert ([event["work_order_id"] for event in rest["items"]], rest["next"]) == (["1"], None)


def test_totals_by_mode_count_merged_orders_and_rank_the_words_of_the_rest(client, orders):
    report = ok(client.get("/modes"))
    assert (report["failures"], report["with_mode"]) == (4, 2)
    assert report["items"] == [
        {"mode": "fan", "failures": 2, "cost": 40, "downtime_hours": None},
        {"mode": None, "failures": 2, "cost": 5, "downtime_hours": 2},
    ]
    assert [(word["text"], word["orders"]) for word in report["words"]] == [("belt", 2)]


def test_codes_are_merged_and_dropped_by_a_setting(client):
    post(client, "A", "2024-01-01", "1", description="Gland hot", mode="Other")
    post(client, "A", "2024-02-01", "2", description="Gland hot", mode="M6")
    codes = [{"code": "OTHER", "mode": None}, {"code": "M6", "mode": "Bearing"}]
    ok(client.patch("/settings", json={"modes": [SEAL, BEARING], "mode_codes": codes}))
    assert modes_of(client) == ["seal", "bearing"]
    twice = client.patch("/settings", json={"mode_codes": [*codes, {"code": "m6"}]})
    assert (twice.status_code, "twice" in twice.text) == (422, True)
    ok(client.patch("/settings", json={"mode_codes": None}))
    assert modes_of(client) == ["Other", "M6"]
