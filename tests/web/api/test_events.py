from unittest import mock

import psycopg
import pytest

from tests.published import PUMP, assert_matches_published
from tests.support import assert_rows_are_fresh, ok, post, post_pump, pump_events, rows_of


def test_the_pump_posted_one_by_one_gives_the_published_map(client):
    answers = [ok(client.post("/events", json=each)) for each in pump_events()]
    assert {answer["status"] for answer in answers} == {"created"}
    assert answers[0]["row"] is None
    rows = rows_of(client)
    assert rows == [answer["row"] for answer in answers[1:]]
    assert_matches_published([row["p"] for row in rows], PUMP)
    newest = rows[-1]
    assert (newest["n"], newest["occurred_at"], newest["level"]) == (13, "2025-01-21", "alarm")
    assert newest["chance"] == pytest.approx(0.000504202, rel=1e-5)


def test_an_order_sent_again_is_a_duplicate_an_update_or_stale(client):
    post(client, "A", "2024-01-01", "1")
    first = post(client, "A", "2024-02-01", "2", updated_at="2024-02-02T08:00Z")
    again = post(client, "A", "2024-02-01", "2", updated_at="2024-02-04T08:00Z")
    assert again == first | {"status": "duplicate"}
    older = post(client, "A", "2024-03-01", "2", updated_at="2024-02-03T08:00Z")
    assert older == first | {"status": "stale"}
    newer = post(client, "A", "2024-01-11", "2", updated_at="2024-02-05T08:00Z")
    assert (newer["status"], newer["row"]["interval"]) == ("updated", 10)
    [change] = ok(client.get(f"/events/{first['event_id']}"))["history"]
    assert (change["actor"], change["before"]) == ("admin", {"occurred_at": "2024-02-01"})


def test_an_event_with_no_id_is_known_by_its_content(client):
    post(client, "A", "2024-01-01")
    assert post(client, "A", "2024-02-01T10:00+01:00")["status"] == "created"
    assert post(client, "A", "2024-02-01T09:00Z")["status"] == "duplicate"
    assert post(client, "A", "2024-02-01T09:00Z", cancelled=True)["status"] == "updated"
    assert rows_of(client, "A") == []


def test_one_order_number_from_two_sources_is_two_events(client):
    post(client, "A", "2024-01-01", "1", source="north")
    assert post(client, "A", "2024-02-01", "1", source="south")["status"] == "created"


def test_moving_an_order_rescores_both_assets(client, service):
    post_pump(client)
    post(client, "B", "2024-01-01", "1")
    post(client, "B", "2024-10-18", "5010")
    assert [row["interval"] for row in rows_of(client)][-4:] == [259, 46, 46, 11]
    assert [row["interval"] for row in rows_of(client, "B")] == [291]
    assert_rows_are_fresh(service)


@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({"asset_id": " "}, "asset_id"),
        ({"asset_id": None}, "asset_id"),
        ({"asset_id": "a\nb"}, "asset_id"),
        ({"asset_id": "x" * 201}, "asset_id"),
        ({"occurred_at": "03/04/2024"}, "occurred_at"),
        ({"occurred_at": "2024-02-30"}, "occurred_at"),
        ({"occurred_at": 1700000000}, "occurred_at"),
        ({"occurred_at": "0001-01-01T00:00+14:00"}, "occurred_at"),
        ({"occurred_at": "2025-01-24"}, "occurred_at"),
        ({"description": "a\x00b"}, "description"),
        ({"cost": 1e300}, "cost"),
        ({"cost": 10**400}, "cost"),
        ({"cost": True}, "cost"),
        ({"meter": -1}, "meter"),
        ({"canceled": True}, "canceled"),
    ],
)
def test_bad_input_names_its_field_and_stores_nothing(client, fault, field):
    good = {"asset_id": "A", "occurred_at": "2024-01-01"}
    for body, place in ((good | fault, field), ([good, good | fault], f"[1].{field}")):
        response = client.post("/events", json=body)
        assert (response.status_code, response.json()["field"]) == (422, place)
        assert response.headers["content-type"] == "application/problem+json"
    assert ok(client.get("/assets"))["items"] == []


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"7",
        b"\xff\xfe",
        b"[" * 100_000,
        rb'{"asset_id": "\ud800", "occurred_at": "2024-01-01"}',
        b'{"asset_id": "A", "occurred_at": "2024-01-01", "cost": NaN}',
    ],
    ids=["empty", "number", "binary", "deep", "surrogate", "nan"],
)
def test_a_body_that_cannot_be_read_is_a_422(client, body):
    assert client.post("/events", content=body).status_code == 422


def test_a_body_past_the_limit_is_refused_however_it_is_sent(client):
    piece = b" " * 2**20
    assert client.post("/events", content=piece * 6).status_code == 413
    assert client.post("/events", content=iter([piece] * 6)).status_code == 413
    assert client.post("/events", json=[{}] * 10_001).status_code == 413


@pytest.mark.parametrize(
    ("asset_id", "in_path"),
    [
        ("U1/P 101", "U1/P 101"),
        ("U1/P 101", "U1%2FP%20101"),
        ("A/map", "A%2Fmap"),
        ("50%2F?#", "50%252F%3F%23"),
        ("泵-1", "泵-1"),
    ],
)
def test_any_text_can_be_an_asset_id(client, asset_id, in_path):
    post(client, asset_id, "2024-01-01")
    assert ok(client.get(f"/assets/{in_path}"))["id"] == asset_id
    assert ok(client.get(f"/assets/{in_path}/map"))["asset_id"] == asset_id


def test_only_an_18_digit_number_loses_its_padding(client):
    for asset_id in ("000000000010000042", 10000042, "0042"):
        post(client, asset_id, "2024-01-01")
    assert [each["id"] for each in ok(client.get("/assets"))["items"]] == ["0042", "10000042"]


def test_an_append_reads_no_more_from_a_long_stream_than_from_a_short_one(client):
    def rows_read(asset_id, years):
        days = (f"{year}-{month:02}-01" for year in years for month in range(1, 13))
        ok(client.post("/events", json=[{"asset_id": asset_id, "occurred_at": d} for d in days]))
        counts, execute = [], psycopg.Cursor.execute

        def counting_execute(cursor, *arguments, **options):
            counts.append(execute(cursor, *arguments, **options).rowcount)
            return cursor

        with mock.patch.object(psycopg.Cursor, "execute", counting_execute):
            assert post(client, asset_id, "2025-01-01")["row"]
        return sum(counts)

    assert 0 < rows_read("long", range(1925, 2025)) == rows_read("short", [2024])


def test_the_map_is_paged_and_can_look_further_back(client):
    post_pump(client)
    newest = ok(client.get("/assets/P-101/map?limit=5&lookback=13"))
    assert [row["n"] for row in newest["rows"]] == [9, 10, 11, 12, 13]
    # P(13, 13), since 13 intervals add up to 13 times their own mean.
    assert newest["rows"][-1]["p"][12] == pytest.approx(0.536895, abs=1e-6)
    assert [row["n"] for row in rows_of(client, limit=5, before=newest["next"])] == [4, 5, 6, 7, 8]
    assert [row["n"] for row in rows_of(client, before="2012-05-12")] == [1, 2]
    assert client.get("/assets/P-101/map?lookback=101").json()["field"] == "lookback"
    assert client.get("/assets/nothing/map").status_code == 404


def test_events_are_listed_newest_first_in_pages(client):
    post_pump(client)
    first = ok(client.get("/assets/P-101/events?limit=10"))
    second = ok(client.get("/assets/P-101/events", params={"after": first["next"]}))
    numbers = [int(each["work_order_id"]) for each in first["items"] + second["items"]]
    assert (numbers, second["next"]) == (list(range(5013, 4999, -1)), None)


@pytest.mark.parametrize("others", [0, 20], ids=["inserted", "copied"])
def test_an_order_can_be_made_and_moved_in_one_post(client, others):
    order = {"occurred_at": "2024-01-01", "work_order_id": "new"}
    events = [order | {"asset_id": "C", "work_order_id": str(n)} for n in range(others)]
    events += [order | {"asset_id": asset_id} for asset_id in "AB"]
    made, moved = ok(client.post("/events", json=events))[-2:]
    assert (made["status"], moved["status"]) == ("created", "updated")
    assert ok(client.get(f"/events/{made['event_id']}"))["asset_id"] == "B"
