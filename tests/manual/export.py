"""A simulated plant's export, which stands for the reader's own in the tutorial."""

import csv
from datetime import datetime, timedelta

from app.backtest.simulated_plant import simulate_plant

_FAULTS = ("Seal leak", "Bearing noise", "Coupling broken", "Motor trip", "Impeller worn")


def write_export(path):
    plant = simulate_plant(assets=150, groups=5, years=6, orders_a_year=250, bad_repair_share=0.06)
    failures = zip(plant.failure_assets.tolist(), plant.failure_days.tolist(), strict=True)
    with path.open("w", newline="") as file:
        lines = csv.writer(file)
        lines.writerow(["Work Order", "Asset", "Reported Date", "Work Type", "Description", "Cost"])
        for index, (asset, day) in enumerate(failures):
            at = f"{datetime.now() - timedelta(days=plant.days - day):%Y-%m-%d %H:%M}"
            fault = _FAULTS[(asset if plant.fast[index] else index) % len(_FAULTS)]
            tag, cost = f"P-{asset + 200}", 300 + index * 37 % 2000
            lines.writerow([70_000 + 2 * index, tag, at, "CM", fault, cost])
            if index % 3 == 0:
                lines.writerow([70_001 + 2 * index, tag, at, "PM", "Monthly greasing", 80])
    return len(plant.failure_days)
