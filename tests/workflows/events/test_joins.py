"""Joins to any depth, undone in any order, against a model of who is joined to whom."""

import random
from datetime import date, timedelta

import pytest
from sqlalchemy import text

from tests.support import assert_rows_are_fresh, ok, post

WHY = {"reason": "One machine"}
IDS = "ABCDE"


def join(client, asset_id, into):
    ok(client.post(f"/assets/{asset_id}/join", json=WHY | {"into": into}))


def separate(client, asset_id):
    return ok(client.post(f"/assets/{asset_id}/separate", json=WHY))["events_moved"]


def read(client, asset_id, day, value):
    reading = {"asset_id": asset_id, "unit": "hours", "read_at": str(day), "value": value}
    ok(client.post("/readings", json=reading))


def listed(client, asset_id, what, field):
    return sorted(each[field] for each in ok(client.get(f"/assets/{asset_id}/{what}"))["items"])


@pytest.fixture
def chain(client):
    """A joined to B, and B to C. Each has an order, and a reading on one and the same day."""
    for value, asset_id in enumerate("ABC", 1):
        post(client, asset_id, f"2024-0{value}-01", asset_id)
        read(client, asset_id, "2024-06-01", value)
    join(client, "A", "B")
    join(client, "B", "C")


@pytest.mark.usefixtures("chain")
def test_separating_the_middle_of_a_chain_takes_the_first_along(client):
    assert separate(client, "B") == 2
    post(client, "A", "2024-05-01", "A2")
    assert listed(client, "B", "events", "work_order_id") == ["A", "A2", "B"]
    assert listed(client, "C", "events", "work_order_id") == ["C"]
    assert separate(client, "A") == 2
    assert [listed(client, each, "readings", "value") for each in "ABC"] == [[1], [2], [3]]


@pytest.mark.usefixtures("chain")
def test_a_reading_that_gave_way_counts_again_once_the_other_has_left(client):
    read(client, "A", "2024-07-01", 7)
    for asset_id, value in (("D", 8), ("E", 9)):
        read(client, asset_id, "2024-08-01", value)
        join(client, asset_id, "C")
    assert listed(client, "C", "readings", "value") == [3, 7, 8]
    separate(client, "D")
    assert listed(client, "C", "readings", "value") == [3, 7, 9]
    separate(client, "B")
    assert [listed(client, each, "readings", "value") for each in "BC"] == [[2, 7], [3, 9]]


@pytest.mark.usefixtures("chain")
def test_an_id_that_the_first_release_left_behind_can_be_separated(client, service):
    as_it_separated_b = text(
        "UPDATE assets SET joined_to = NULL WHERE id = 'B';"
        "UPDATE events SET asset_id = 'B', joined_from = NULL WHERE joined_from = 'B'"
    )
    service.run(lambda transaction: transaction.connection.execute(as_it_separated_b))
    post(client, "D", "2024-04-01", "D")
    join(client, "D", "C")
    assert separate(client, "D") == 1
    assert listed(client, "A", "events", "work_order_id") == ["A", "C"]
    assert separate(client, "A") == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_any_joins_and_separations(client, service, seed):
    dice, joined_to, sent = random.Random(seed), {}, []

    def home(asset_id):
        return home(joined_to[asset_id]) if asset_id in joined_to else asset_id

    def send(asset_id):
        day = date(2024, 1, 1) + timedelta(days=len(sent))
        post(client, asset_id, day, cost=len(sent))
        read(client, asset_id, day, len(sent))
        sent.append(asset_id)

    for asset_id in IDS:
        send(asset_id)
    for _ in range(16):
        free = [each for each in IDS if each not in joined_to]
        if len(free) > 1 and (not joined_to or dice.random() < 0.6):
            asset_id, into = dice.sample(free, 2)
            join(client, asset_id, into)
            joined_to[asset_id] = into
        else:
            separate(client, asset_id := dice.choice(sorted(joined_to)))
            del joined_to[asset_id]
        send(dice.choice(IDS))
        for asset_id in IDS:
            expected = [n for n, sent_as in enumerate(sent) if home(sent_as) == home(asset_id)]
            assert listed(client, asset_id, "events", "cost") == expected
            assert listed(client, asset_id, "readings", "value") == expected
    assert_rows_are_fresh(service)
