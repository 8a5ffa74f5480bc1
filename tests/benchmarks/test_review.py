from contextlib import ExitStack

from tests.benchmarks.measuring import median_seconds, variables_for, write_orders
from tests.processes import ServiceProcess
from tests.support import ok

GROUPS = 40


def fill(client, folder, orders):
    """Every asset is in a group, since comparing their members is the dearest part."""
    asset_ids = sorted(set(write_orders(folder / "orders.csv", orders)))
    register = ["asset,group", *(f"{id_},G{n % GROUPS}" for n, id_ in enumerate(asset_ids))]
    ok(client.post("/imports?assets=true", content="\n".join(register), timeout=600))
    ok(client.post("/imports", content=(folder / "orders.csv").read_bytes(), timeout=600))
    assert ok(client.get("/review?from=2000-01-01", timeout=60))["failures"] == orders


def test_the_review_of_25_000_orders_and_of_ten_times_as_many(tmp_path_factory):
    with ExitStack() as stack:
        clients = []
        for orders in (25_000, 250_000):
            folder = tmp_path_factory.mktemp("review")
            running = stack.enter_context(ServiceProcess(folder, variables_for(folder))).ready()
            fill(running.client, folder, orders)
            clients.append(running.client)
        for path in ("/review", "/ui/review?from=2000-01-01"):
            small, large = median_seconds(
                [lambda c=c, p=path: c.get(p, timeout=60).raise_for_status() for c in clients], 3
            )
            print(f"\n{path}: {small:.2f} s and {large:.2f} s: {large / small:.1f}×")
            assert small < 1
            assert large / small <= 12
