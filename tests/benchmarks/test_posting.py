import itertools
import json
import random
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from datetime import date, timedelta
from http.client import HTTPConnection

import pytest

from app.store.embedded.server import EmbeddedServer
from tests.benchmarks.measuring import median_seconds, seconds, variables_for
from tests.processes import ServiceProcess
from tests.support import ADMIN_TOKEN, ok

POSTS_A_ROUND, ROUNDS = 288, 11


class Feed:
    """Makes each asset's next failure, so that every post is an append that gets a row."""

    def __init__(self):
        self._numbers, self._last, self._random = itertools.count(), {}, random.Random(1)

    def next(self, asset_id):
        gap = timedelta(days=1 + int(self._random.expovariate(1 / 5)))
        day = self._last[asset_id] = self._last.get(asset_id, date(1820, 1, 1)) + gap
        number = str(next(self._numbers))
        return {"asset_id": asset_id, "occurred_at": str(day), "work_order_id": number}


def post_all(port, token, events):
    """With the standard library's client, which takes the least of the two cores."""
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        for event in events:
            connection.request("POST", "/events", json.dumps(event).encode(), headers)
            assert b'"created"' in connection.getresponse().read()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("posting")
    bare_command = (sys.executable, "-m", "tests.benchmarks.bare_service")
    with (
        EmbeddedServer(folder / "data") as server,
        ServiceProcess(folder, variables_for(folder)) as ours,
        ServiceProcess(folder, {"BARE_DATABASE": server.conninfo()}, bare_command) as bare,
    ):
        token = ok(ours.ready().client.post("/tokens", json={"name": "feed", "role": "ingest"}))
        yield ours, bare.ready(), token["token"], Feed()


@pytest.mark.parametrize("clients", [1, 16])
@pytest.mark.parametrize("whose", ["admin", "stored"])
def test_posts_a_second_against_a_bare_insert(running, clients, whose):
    """A stored token costs a query, which the admin token of the environment does not."""
    ours, bare, stored_token, feed = running
    token = ADMIN_TOKEN if whose == "admin" else stored_token
    assets = [f"{whose}-{clients}-{number}" for number in range(96)]
    ok(ours.client.post("/events", json=[feed.next(asset) for asset in assets * 8]))

    def load(port):
        events = [feed.next(asset) for asset in assets * (POSTS_A_ROUND // len(assets))]
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda i: post_all(port, token, events[i::clients]), range(clients)))

    times = median_seconds([lambda: load(ours.port), lambda: load(bare.port)], ROUNDS)
    rate, bare_rate = (POSTS_A_ROUND / each for each in times)
    print(
        f"\n{whose}, {clients}: {rate:.0f} a second, bare {bare_rate:.0f}: {rate / bare_rate:.2f}×"
    )
    assert rate / bare_rate >= 0.25


def test_an_append_to_a_long_stream_against_a_short_one(running):
    ours, _, token, feed = running
    short = [f"short-{number}" for number in range(300)]
    ok(ours.client.post("/events", json=[feed.next("long") for _ in range(10_000)]))
    ok(ours.client.post("/events", json=[feed.next(asset) for asset in short * 10]))
    long_time, short_time = median_seconds(
        [
            lambda: post_all(ours.port, token, [feed.next("long")]),
            lambda: post_all(ours.port, token, [feed.next(short.pop())]),
        ],
        len(short),
    )
    print(f"\nappend: {long_time * 1e3:.2f} ms at 10,000 events, {short_time * 1e3:.2f} ms at 10")
    assert long_time / short_time <= 1.2


@pytest.mark.parametrize("round_", ["new assets", "known assets"])
def test_a_post_beside_one_of_5000_assets(running, round_):
    ours, _, token, feed = running
    events, waits = [feed.next(f"many-{number}") for number in range(5000)], []
    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(
            seconds, lambda: ok(ours.client.post("/events", json=events, timeout=120))
        )
        while not wait([large], 0.05).done:
            waits.append(seconds(lambda: post_all(ours.port, token, [feed.next("beside")])))
    print(f"\n5,000 {round_}: {large.result():.1f} s; slowest beside: {max(waits):.2f} s")
    assert max(waits) < 1
