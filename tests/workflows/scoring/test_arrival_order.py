"""Whatever the order of arrival, the rows are those of the final record scored from its start."""

import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import httpx2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.settings import GroupSettings
from app.eip import probability_map
from app.workflows.admin import configure
from app.workflows.scoring import bulk
from tests.support import ADMIN_HEADERS, assert_rows_are_fresh, ok, post, rows_of, serving

START = date(2024, 6, 1)
ROUNDS = itertools.count()

version = st.fixed_dictionaries(
    {
        "asset_id": st.sampled_from("AAAB"),
        "occurred_at": st.builds(
            lambda days, time: f"{START + timedelta(days=days)}{time}",
            st.integers(0, 25),
            st.sampled_from(["", "T00:00", "T05:00", "T13:00", "T23:00"]),
        ),
        "cancelled": st.sampled_from([False, False, False, True]),
        "mode": st.sampled_from([None, None, None, "seal", "belt"]),
        "description": st.sampled_from([None, "Gland leak", "Gland leak"]),
        "meter": st.none() | st.integers(0, 50),
    }
)
orders = st.lists(st.lists(version, min_size=1, max_size=3), min_size=6, max_size=12)
asset_settings = st.sampled_from(
    [
        {},
        {"peer_mean": [{"from": "2024-01-01", "mean": 9}, {"from": "2024-06-12", "mean": 30}]},
        {"in_service_at": "2024-06-03", "resets": ["2024-06-14"], "merge_hours": 30},
        {"unit": "hours", "usage_per_day": 2},
    ]
)


def without_ids(rows):
    return [row | {"event_id": None} for row in rows]


@pytest.mark.slow
@settings(max_examples=25)
@given(orders, asset_settings, st.randoms(use_true_random=False))
def test_any_order_of_arrivals_repeats_changes_and_cancellations(client, orders, stated, shuffler):
    messages = [
        each | {"work_order_id": str(number), "updated_at": f"2024-07-0{edit + 1}"}
        for number, versions in enumerate(orders)
        for edit, each in enumerate(versions)
    ]
    final = list({message["work_order_id"]: message for message in messages}.values())
    messages += shuffler.sample(messages, 3)
    shuffler.shuffle(messages)

    modes = [{"name": "seal", "words": ["gland"]}]
    ok(client.patch("/settings", json={"modes": modes, "screen_modes": True}))

    def maps_after(batches):
        name = f"round {next(ROUNDS)}"
        ok(client.put(f"/groups/{name}", json={"fleet": True}))
        for asset in "AB":
            ok(client.put(f"/assets/{name}{asset}", json=stated | {"group": name}))
        for batch in batches:
            named = [each | {"asset_id": name + each["asset_id"], "source": name} for each in batch]
            ok(client.post("/events", json=named))
        paths = [f"/assets/{name}A/map", f"/assets/{name}B/map", f"/groups/{name}/map"]
        paths += [f"{paths[0]}?mode=seal", f"{paths[0]}?mode=belt", f"{paths[1]}?mode=seal"]
        return [without_ids(ok(client.get(path))["rows"]) for path in paths]

    assert maps_after([message] for message in messages) == maps_after([final])


@pytest.mark.slow
def test_sixteen_clients_posting_to_one_asset(service, client):
    shuffler = random.Random(16)
    gaps = [shuffler.randint(1, 40) for _ in range(159)]
    days = [date(2010, 1, 1) + timedelta(days=n) for n in itertools.accumulate(gaps, initial=0)]
    messages = []
    for number, day in enumerate(days):
        order = {"asset_id": "A", "work_order_id": str(number), "occurred_at": str(day)}
        wrong = {"asset_id": "AB"[number % 2], "occurred_at": str(day + timedelta(days=3))}
        messages += [order | {"updated_at": "2024-01-02"}] * (1 + number % 2)
        messages += [order | wrong | {"updated_at": "2024-01-01"}]
    shuffler.shuffle(messages)

    with (
        serving(service) as address,
        httpx2.Client(base_url=address, headers=ADMIN_HEADERS, timeout=60, trust_env=False) as http,
        ThreadPoolExecutor(16) as pool,
    ):
        answers = list(pool.map(lambda body: ok(http.post("/events", json=body)), messages))

    assert sum(answer["status"] == "created" for answer in answers) == len(days)
    rows = rows_of(client, "A")
    assert [row["interval"] for row in rows] == gaps
    assert [row["chance"] for row in rows[1:]] == pytest.approx(probability_map(gaps).chance[1:])
    assert rows_of(client, "B") == []
    assert_rows_are_fresh(service)


def test_what_is_posted_during_a_rebuild_is_neither_held_up_nor_lost(client, service, monkeypatch):
    for asset_id in ("stays", "leaves"):
        ok(client.put(f"/assets/{asset_id}", json={"group": "pumps"}))
        for day in ("2024-01-01", "2024-03-01"):
            post(client, asset_id, day)
    close_gate = bulk.locks.close_gate

    def post_then_close_gate(connection):
        post(client, "stays", "2024-02-01")
        ok(client.put("/assets/leaves", json={}))
        close_gate(connection)

    monkeypatch.setattr(bulk.locks, "close_gate", post_then_close_gate)
    with service.long_work() as transaction:
        configure.configure_group(
            transaction, "pumps", GroupSettings(peer_mean=50, fleet=True), patch=True
        )

    assert [(row["interval"], row["mean"]) for row in rows_of(client, "stays")] == [
        (31, 50),
        (29, 50),
    ]
    assert [row["mean"] for row in rows_of(client, "leaves")] == [60]
    assert [row["interval"] for row in ok(client.get("/groups/pumps/map"))["rows"]] == [31, 29]
    assert_rows_are_fresh(service)
