"""A simulated plant whose true rates and bad repairs are known, for the demo and benchmarks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.eip.arrays import Floats
from app.screening.record_span import DAYS_A_YEAR

Ints = NDArray[np.int64]

FAST_FAILURES = 6
"""How many failures a bad repair speeds up …"""
SPEED_UP = 10.0
"""… and by how much."""
_GROUP_SIGMA = 1.0
_ASSET_SHAPE = 2.0


@dataclass(frozen=True, slots=True)
class SimulatedPlant:
    """Every asset enters service on day 0. The failures are in order of time."""

    days: float
    asset_ids: list[str]
    group_ids: list[str]
    """The group of each asset."""
    rates: Floats
    """Each asset's true failures a day, while it is healthy."""
    failure_assets: Ints
    """Each failure's asset, as an index into `asset_ids`."""
    failure_days: Floats
    fast: Ints
    """1 to 6 for the failures that follow a bad repair, and 0 for the others."""


def simulate_plant(
    *,
    assets: int = 4000,
    groups: int = 40,
    years: float = 10.0,
    orders_a_year: float = 2500.0,
    bad_repair_share: float = 0.02,
    bad_years: float = 5.0,
    seed: int = 0,
) -> SimulatedPlant:
    """Draw a plant. Bad repairs happen in the last `bad_years`, and add to `orders_a_year`.

    Group rates are log-normal (σ = 1), and an asset's is its group's × Gamma(shape 2, mean 1).
    A bad repair's six fast failures run their course before the asset can have another.
    """
    random = np.random.default_rng(seed)
    group_of = np.arange(assets) * groups // assets
    rates = random.lognormal(0.0, _GROUP_SIGMA, groups)[group_of]
    rates *= random.gamma(_ASSET_SHAPE, 1 / _ASSET_SHAPE, assets)
    rates *= orders_a_year / DAYS_A_YEAR / rates.sum()
    days, bad_from = years * DAYS_A_YEAR, (years - bad_years) * DAYS_A_YEAR
    owners, times, fast = _draw_failures(random, rates, days, bad_from, bad_repair_share)
    order = times.argsort()
    return SimulatedPlant(
        days=days,
        asset_ids=[f"A-{number:0{len(str(assets))}}" for number in range(1, assets + 1)],
        group_ids=[f"G-{index + 1:0{len(str(groups))}}" for index in group_of.tolist()],
        rates=rates,
        failure_assets=owners[order],
        failure_days=times[order],
        fast=fast[order],
    )


def _draw_failures(
    random: np.random.Generator, rates: Floats, days: float, bad_from: float, bad_share: float
) -> tuple[Ints, Floats, Ints]:
    """Each round draws the next failure of every asset that has not yet passed the end."""
    owners, times = np.arange(len(rates)), np.zeros(len(rates))
    fast = np.zeros(len(rates), dtype=np.int64)
    rounds = []
    while owners.size:
        times = times + random.exponential(1 / (rates[owners] * np.where(fast, SPEED_UP, 1.0)))
        inside = times < days
        owners, times, fast = owners[inside], times[inside], fast[inside]
        rounds.append((owners, times, fast))
        is_bad = (times >= bad_from) & (random.random(owners.size) < bad_share)
        fast = np.where((fast > 0) & (fast < FAST_FAILURES), fast + 1, is_bad)
    all_owners, all_times, all_fast = map(np.concatenate, zip(*rounds, strict=True))
    return all_owners, all_times, all_fast
