import json
import os
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import date

import numpy as np
import psycopg
import pytest
from scipy.stats import poisson

from app.eip.p_values import p_values, windows_of
from app.environment import Settings
from app.notify.send import preview
from app.store.embedded.server import EmbeddedServer
from app.store.recipients import Recipient
from app.workflows.admin.startup import open_service
from tests.benchmarks.measuring import median_seconds, seconds, variables_for, write_orders
from tests.processes import EIPWATCH, ServiceProcess
from tests.support import ROOT, ok

MILLION = 1_000_000


class Import:
    """`eipwatch import` as its own process."""

    def __init__(self, folder, path):
        self._started, environment = time.perf_counter(), os.environ | variables_for(folder)
        command = [*EIPWATCH, "import", str(path), "--json"]
        self.process = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE)

    def finish(self):
        with self.process.stdout as printed:
            self.created = json.load(printed)["created"]
        _, self.process.returncode, usage = os.wait4(self.process.pid, 0)
        self.seconds, self.megabytes = time.perf_counter() - self._started, usage.ru_maxrss / 1024
        return self


def timed_import(folder, rows):
    """Into an empty database, whose first start is not timed."""
    folder.mkdir()
    write_orders(folder / "orders.csv", rows)
    with open_service(Settings(data_dir=folder / "data", timezone="UTC")):
        done = Import(folder, folder / "orders.csv").finish()
    assert done.created == rows
    return done


def copy_seconds(folder, path, indexes):
    with EmbeddedServer(folder) as server, psycopg.connect(server.conninfo()) as connection:
        connection.execute(
            "CREATE TABLE bare (id text, asset text, at timestamptz, t text, c float8)"
        )
        if indexes:
            connection.execute("CREATE UNIQUE INDEX ON bare (id); CREATE INDEX ON bare (asset, at)")
        connection.commit()

        def copy():
            with connection.cursor().copy("COPY bare FROM STDIN (FORMAT CSV, HEADER)") as stream:
                stream.write(path.read_bytes())
            connection.commit()

        return seconds(copy)


def test_a_million_rows_against_a_bare_copy(tmp_path):
    done = timed_import(tmp_path / "ours", MILLION)
    path = tmp_path / "ours" / "orders.csv"
    indexed, plain = (copy_seconds(tmp_path / str(each), path, each) for each in (True, False))
    print(
        f"\n1,000,000 rows: {done.seconds:.1f} s and {done.megabytes:.0f} MB. COPY with a key and "
        f"an index: {indexed:.1f} s, {done.seconds / indexed:.1f}×; "
        f"with neither: {plain:.1f} s, {done.seconds / plain:.1f}×"
    )
    assert done.seconds / indexed <= 12
    assert done.megabytes <= 400


def test_ten_times_the_rows(tmp_path):
    start, small, large = (
        timed_import(tmp_path / str(n), n).seconds for n in (10, 25_000, 250_000)
    )
    print(
        f"\n250,000 rows: {large:.1f} s; 25,000: {small:.1f} s; {large / small:.1f}×, or "
        f"{(large - start) / (small - start):.1f}× without the command's {start:.1f} s of starting"
    )
    assert large / small <= 11


@pytest.fixture(scope="module")
def two_plants(tmp_path_factory):
    """The same 25,000 events twice; one gets 975,000 older ones, and posts meanwhile."""
    folders = [tmp_path_factory.mktemp(name) for name in ("small", "large")]
    recent, older = folders[0] / "recent.csv", folders[1] / "older.csv"
    asset_ids = write_orders(recent, 25_000)
    imported_ids = write_orders(older, MILLION - 25_000, prefix="old-", days_ago=200)
    with ExitStack() as stack:
        running = [
            stack.enter_context(ServiceProcess(f, variables_for(f))).ready() for f in folders
        ]
        for folder in folders:
            Import(folder, recent).finish()
        waits = waits_during_import(running[1].client, older, imported_ids)
        services = [
            stack.enter_context(open_service(Settings(data_dir=f / "data"))) for f in folders
        ]
        yield running, services, Counter(asset_ids).most_common(1)[0][0], waits


def waits_during_import(client, path, asset_ids):
    """Upload a file, and post to its assets until it is stored, for at most ten minutes."""
    ok(client.put("/sources/feed", json={"preset": "cloudevents"}))
    waits = {"/events": [], "/webhooks/feed": []}
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(client.post, "/imports", content=path.read_bytes(), timeout=600)
        for number, asset_id in enumerate(asset_ids[:3000]):
            event = {"asset_id": asset_id, "occurred_at": str(date(2020, 1, 1 + number % 28))}
            event["work_order_id"] = f"posted-{number}"
            bodies = event, {"specversion": "1.0", "data": event}
            for route, body in zip(waits, bodies, strict=True):
                waits[route].append(seconds(lambda r=route, b=body: ok(client.post(r, json=b))))
            if wait([importing], 0.2).done:
                break
    assert ok(importing.result())["created"] == len(asset_ids)
    return waits


def test_a_webhook_while_a_large_import_runs(two_plants):
    *_, waits = two_plants
    for path, times in waits.items():
        print(f"\n{path} × {len(times)}: median {np.median(times):.3f} s, most {max(times):.2f} s")
    assert max(waits["/webhooks/feed"]) < 1


@pytest.mark.parametrize("what", ["map", "alarms", "digest"])
def test_reading_with_forty_times_the_events(two_plants, what):
    running, services, asset_id, _ = two_plants
    path = f"/assets/{asset_id}/map" if what == "map" else "/alarms"
    actions = [lambda each=each: ok(each.client.get(path)) for each in running]
    if what == "digest":
        actions = [lambda each=each: preview(each, Recipient()) for each in services]
    small, large = median_seconds(actions, 40)
    print(f"\n{what}: {large * 1e3:.1f} ms against {small * 1e3:.1f} ms: {large / small:.2f}×")
    assert large / small <= 1.5


def test_p_values_in_a_batch_against_cell_by_cell():
    intervals = np.random.default_rng(0).exponential(365, 2000)
    means = intervals.cumsum() / np.arange(1, len(intervals) + 1)

    def in_a_batch():
        return p_values(windows_of(intervals, 6), means[:, None])

    def cell_by_cell():
        return [
            poisson.sf(k - 1, sum(intervals[n - k : n]) / means[n - 1])
            for n in range(1, len(intervals) + 1)
            for k in range(1, min(n, 6) + 1)
        ]

    cells = in_a_batch()
    assert cells[~np.isnan(cells)] == pytest.approx(cell_by_cell())
    batch, loop = median_seconds([in_a_batch, cell_by_cell], 5)
    print(
        f"\np-values: {batch * 1e3:.1f} ms against {loop * 1e3:.0f} ms: {loop / batch:.0f}× as fast"
    )
    assert loop / batch >= 100


def test_the_list_of_50_000_assets(two_plants):
    """It has no target. Sorting by chance reads every asset's newest row."""
    client = two_plants[0][1].client
    paths = ["/ui/assets", "/ui/assets?q=a-0042", "/ui/assets?sort=chance", "/ui/assets?page=900"]
    assert "/assets/old-A-0042" in client.get(paths[1]).text
    times = median_seconds(
        [lambda path=path: client.get(path).raise_for_status() for path in paths], 5
    )
    print(
        "\n" + "; ".join(f"{path} {t * 1e3:.0f} ms" for path, t in zip(paths, times, strict=True))
    )
