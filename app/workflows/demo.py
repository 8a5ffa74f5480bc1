"""The demo's data: the published pump, and a simulated plant with bad assets and a bad batch."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate

import numpy as np

from app.backtest.simulated_plant import FAST_FAILURES, SimulatedPlant, simulate_plant
from app.backtest.tune import tune
from app.domain.orders import Order
from app.domain.settings import ModeWords, PlantSettings, Stated
from app.domain.streams import Subject
from app.intake.calculator.examples import example_named
from app.store import alarms, subjects
from app.store.alarms import AlarmFilter
from app.workflows.admin.configure import save_stated
from app.workflows.admin.tune import apply_tuning
from app.workflows.alarms import actions
from app.workflows.clusters.looking import look_for_clusters
from app.workflows.events.ingest import store_orders
from app.workflows.reports.backtest import stored_history
from app.workflows.scoring.fits import backfill_fits
from app.workflows.scoring.incremental import rescore
from app.workflows.service import Transaction

PUMP = "P-101"
_SEED = 2
_YEARS = 13.1  # As long as the pump's record.
# A tag, what it is, the cost of one failure, and its faults.
_EQUIPMENT = (
    ("P", "Pump", 9_000, ("Seal leak", "Bearing noise", "Low flow", "Coupling failed")),
    ("K", "Compressor", 60_000, ("Valve failed", "High vibration", "Oil pressure trip")),
    ("F", "Fan", 4_000, ("Belt broken", "Out of balance", "Bearing hot")),
    ("M", "Motor", 7_000, ("Winding fault", "Overload trip", "Bearing noise")),
    ("E", "Heat exchanger", 25_000, ("Tube leak", "Fouled", "Gasket leak")),
    ("CV", "Control valve", 3_000, ("Sticking", "Packing leak", "Positioner fault")),
    ("A", "Agitator", 12_000, ("Gearbox leak", "Seal leak", "Shaft bent")),
    ("CO", "Conveyor", 5_000, ("Belt torn", "Idler seized", "Chain broken")),
)
_MODES = {
    "seal": ["seal", "packing", "gasket"],
    "bearing": ["bearing", "idler"],
    "belt or chain": ["belt", "chain"],
    "vibration": ["vibration", "balance", "shaft", "coupling"],
    "electrical": ["winding", "overload", "positioner"],
}
# Each of the five units has every sort of equipment, spread over its systems.
_UNITS = (
    ("North/Crude unit", ("Desalter", "Preheat train", "Furnace", "Main column")),
    ("North/Reformer", ("Feed section", "Reactors", "Recycle gas", "Stabiliser")),
    ("South/Cracker", ("Riser", "Regenerator", "Fractionator", "Gas plant")),
    ("South/Coker", ("Heater", "Drums", "Coke handling")),
    ("Offsites/Utilities", ("Boilers", "Cooling water", "Instrument air", "Effluent")),
)
_CAUSES = (
    "Misaligned at the last overhaul. Aligned again.",
    "The wrong spare was in stores. Replaced, and the stock corrected.",
    "Run outside its duty since the rate increase. Set point changed.",
)


def load_demo(transaction: Transaction) -> None:
    """Fill an empty database with the demo's plant, and tune it.

    Call it inside `Service.long_work`. The records end today, so that the alarms are recent.
    """
    plant = simulate_plant(years=_YEARS, seed=_SEED)
    tags = _tags(plant)
    settings = dict(_assets(transaction, plant, tags))
    settings[PUMP] = {"name": "The pump of Smith's paper", "consequence": 25_000}
    settings[PUMP]["location"] = "North/Crude unit/Desalter"
    # Tune must leave the pump its published figures and levels.
    settings[PUMP] |= {"alarm_test": "any_cell", "alarm_chance": 0.01}
    profiles = subjects.asset_profiles(transaction.connection, settings)
    save_stated(transaction, "asset", [(profiles[tag], own) for tag, own in settings.items()])
    modes = [ModeWords(name=name, words=words) for name, words in _MODES.items()]
    subjects.save_plant(
        transaction.connection, settings=PlantSettings(modes=modes, currency="$").given()
    )
    orders = list(_orders(transaction, plant, tags))
    _replay_fixes(transaction, plant, orders)
    added = [*_pump_orders(transaction.today), *_bad_batch(transaction, tags)]
    store_orders(transaction, [*orders, *added], "file")
    look_for_clusters(transaction)
    backfill_fits(transaction, subjects.all_ids(transaction.connection, "group"))
    # Storing the tuned settings scores every asset.
    apply_tuning(transaction, tune(stored_history(transaction)))


def _sort_and_unit(group_id: str) -> tuple[int, int]:
    unit, sort = divmod(int(group_id.removeprefix("G-")) - 1, len(_EQUIPMENT))
    return sort, unit + 1


def _tags(plant: SimulatedPlant) -> list[str]:
    places = map(_sort_and_unit, plant.group_ids)
    return [
        f"{_EQUIPMENT[sort][0]}-{unit}{index % 1000:03}"
        for index, (sort, unit) in enumerate(places)
    ]


def _assets(
    transaction: Transaction, plant: SimulatedPlant, tags: list[str]
) -> Iterator[tuple[str, Stated]]:
    start = (transaction.today - timedelta(days=plant.days + 1)).isoformat()
    for index, (tag, group_id) in enumerate(zip(tags, plant.group_ids, strict=True)):
        sort, unit = _sort_and_unit(group_id)
        _, what, consequence, _ = _EQUIPMENT[sort]
        place, systems = _UNITS[unit - 1]
        own = {"name": f"{what} (simulated)", "group": f"{what}s, unit {unit}"}
        own["location"] = f"{place}/{systems[index % len(systems)]}"
        yield tag, own | {"in_service_at": start, "consequence": consequence}


def _orders(transaction: Transaction, plant: SimulatedPlant, tags: list[str]) -> Iterator[Order]:
    failures = zip(plant.failure_assets.tolist(), plant.failure_days.tolist(), strict=True)
    sizes = np.random.default_rng(_SEED).lognormal(0.0, 0.6, len(plant.fast)).tolist()
    for index, (asset, day) in enumerate(failures):
        _, _, consequence, faults = _EQUIPMENT[_sort_and_unit(plant.group_ids[asset])[0]]
        # After a bad repair, mostly the same part fails.
        fault = faults[(asset if plant.fast[index] and index % 5 else index) % len(faults)]
        at = (transaction.now - timedelta(days=plant.days - day)).replace(second=0, microsecond=0)
        yield Order(
            tags[asset],
            at,
            str(100_000 + index),
            description=fault,
            cost=round(consequence / 5 * sizes[index]),
            downtime_hours=round(6 * sizes[index], 1),
        )


def _replay_fixes(transaction: Transaction, plant: SimulatedPlant, orders: list[Order]) -> None:
    """Close some of the last year's alarms on their day: at the end of a burst, or midway."""
    age = plant.days - plant.failure_days
    # The newer alarms stay open, for the visitor.
    is_past = (age > 100) & (age < 360)
    at_the_end = np.flatnonzero((plant.fast == FAST_FAILURES) & is_past)[::3]
    midway = np.flatnonzero((plant.fast == 3) & is_past)[::3]
    for turn, last in enumerate(sorted([*at_the_end.tolist(), *midway.tolist()])):
        then = replace(transaction, now=transaction.now - timedelta(days=age[last] - 0.1))
        so_far = [each for each in orders[: last + 1] if each.asset_id == orders[last].asset_id]
        rescore(then, store_orders(then, so_far, "file")[1])
        its_alarm = AlarmFilter(level="alarm", subject=Subject("asset", orders[last].asset_id))
        for alarm in alarms.find_alarms(then.connection, its_alarm, then.now):
            actions.close(then, alarm.id, "cause_found", _CAUSES[turn % len(_CAUSES)])


def _bad_batch(transaction: Transaction, tags: list[str]) -> Iterator[Order]:
    """One extra seal failure each for eleven pumps of the first unit, in the last two months."""
    pumps = [tag for tag in tags if tag.startswith("P-1")][3::9][:11]
    for turn, tag in enumerate(pumps):
        at = (transaction.now - timedelta(days=53 - 4.9 * turn)).replace(second=0, microsecond=0)
        yield Order(
            tag,
            at,
            str(200_000 + turn),
            description="Seal elastomer swollen",
            cost=2_400,
            downtime_hours=7,
        )


def _pump_orders(today: date) -> Iterator[Order]:
    intervals = example_named("pump").intervals
    first = today - timedelta(days=sum(intervals) + 9)
    for number, days in enumerate(accumulate(intervals, initial=0.0), 5000):
        day = first + timedelta(days=days)
        yield Order(PUMP, day, str(number), description="Seal leak", cost=4_000, downtime_hours=8)
