"""What the speed benchmarks share. Each compares two things measured in turn, in one run."""

import csv
import statistics
import time
from datetime import UTC, datetime, timedelta

from app.backtest.simulated_plant import simulate_plant
from tests.support import ADMIN_TOKEN


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def median_seconds(actions, rounds):
    """Time the actions in turn, so that a busy moment falls on all of them alike."""
    times = [[seconds(action) for action in actions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def variables_for(folder):
    """An embedded database of its own, with every commit on disk."""
    return {
        "EIPWATCH_DATA_DIR": str(folder / "data"),
        "EIPWATCH_TIMEZONE": "UTC",
        "EIPWATCH_ADMIN_TOKEN": ADMIN_TOKEN,
    }


def write_orders(path, rows, prefix="", days_ago=1):
    """Ten simulated years of work orders, 20 to an asset on average. Returns their asset ids."""
    plant = simulate_plant(assets=max(rows // 20, 40), orders_a_year=rows / 10 * 1.02 + 100)
    end = datetime.now(UTC) - timedelta(days=days_ago)
    assets, days = plant.failure_assets[-rows:].tolist(), plant.failure_days[-rows:].tolist()
    assert len(days) == rows
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["work_order_id", "asset_id", "occurred_at", "description", "cost"])
        for number, (asset, day) in enumerate(zip(assets, days, strict=True)):
            when = f"{end - timedelta(days=plant.days - day):%Y-%m-%d %H:%M:%S}"
            ids = (f"{prefix}{number}", prefix + plant.asset_ids[asset])
            writer.writerow([*ids, when, f"Simulated fault {number % 977}", number % 5000])
    return [prefix + plant.asset_ids[asset] for asset in assets]
