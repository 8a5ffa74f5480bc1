"""Changing 100 modes, Tune and the backtest on 250,000 orders. LARGE=25000 makes a quick trial."""

import csv
import os
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import SimpleNamespace

import psutil
import pytest

from tests.benchmarks.measuring import variables_for, write_orders
from tests.benchmarks.test_bulk import Import
from tests.processes import ServiceProcess
from tests.support import ok

LARGE = int(os.environ.get("LARGE", "250000"))
MODES, MOST_POSTS, LONGEST_SECONDS = 100, 6000, 3000


def modes_named(prefix):
    """Between them they take in every order."""
    return [
        {"name": f"{prefix} {number}", "words": [str(n) for n in range(number, 977, MODES)]}
        for number in range(MODES)
    ]


@contextmanager
def measured(running):
    """The service's resident memory in MB, before and at its highest, and its processor time."""
    process, done = psutil.Process(running.process.pid), threading.Event()
    found = SimpleNamespace(before=process.memory_info().rss / 1e6, peak=0.0)
    started = process.cpu_times().user

    def watch():
        while not done.wait(0.05):
            found.peak = max(found.peak, process.memory_info().rss / 1e6)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield found
    finally:
        done.set()
        watcher.join()
    found.seconds = process.cpu_times().user - started


def post_during(client, work, orders):
    """New orders, and stored ones sent again with another cost, in turn."""
    answers, longest = Counter(), 0.0
    for number in range(MOST_POSTS):
        order = orders[number * 7919 % len(orders)] | {"cost": 1 + number}
        if number % 2:
            order["work_order_id"] = f"new {number}"
        started = time.perf_counter()
        answer = client.post("/events", json=order)
        longest = max(longest, time.perf_counter() - started)
        answers[answer.json()["status"] if answer.is_success else "refused"] += 1
        if wait([work], 0.5).done:
            break
    ok(work.result())
    return answers, longest


def change_modes(folder, size):
    """On a plant that is screened by mode: first 100 modes, and then new names for them all."""
    variables, path = variables_for(folder), folder / "orders.csv"
    write_orders(path, size)
    with path.open() as file:
        orders = list(csv.DictReader(file))
    with ServiceProcess(folder, variables) as running, ThreadPoolExecutor(1) as pool:
        client = running.ready().client
        ok(client.patch("/settings", json={"screen_modes": True, "modes": modes_named("part")}))
        # In a process of its own, whose memory is not counted.
        assert Import(folder, path).finish().created == size
        renamed = {"modes": modes_named("component")}
        with measured(running) as used:
            work = pool.submit(client.patch, "/settings", json=renamed, timeout=LONGEST_SECONDS)
            used.answers, used.longest = post_during(client, work, orders)
        totals = ok(client.get("/modes"))["items"]
    assert {each["mode"] for each in totals} == {each["name"] for each in renamed["modes"]}
    assert sum(each["failures"] for each in totals) == size + used.answers["created"]
    print(f"\n{size:,} orders: {used}")
    return used


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    return folder, change_modes(folder, LARGE)


def test_changing_100_modes_refuses_no_post_and_memory_grows_no_faster(large, tmp_path):
    used, tenth = large[1], change_modes(tmp_path, LARGE // 10)
    assert used.answers.keys() == {"created", "updated"}
    assert used.peak - used.before <= 10 * (tenth.peak - tenth.before)


def test_tune_and_the_backtest_stay_under_600_mb_even_at_once(large):
    folder, _ = large
    with ServiceProcess(folder, variables_for(folder)) as running, ThreadPoolExecutor(2) as pool:
        client = running.ready().client
        with measured(running) as used:
            paths = ("/tune", "/backtest")
            list(pool.map(lambda path: ok(client.get(path, timeout=LONGEST_SECONDS)), paths))
    print(f"\nTune and a backtest, at once: {used}")
    assert used.peak < 600
