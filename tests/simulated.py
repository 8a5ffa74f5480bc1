"""The simulated plant as a history, and as orders."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.orders import Order
from app.domain.settings import resolve_rules
from app.screening.exposure import Event, Fleet
from app.screening.scorer import Stream, score_streams
from app.workflows.reports.backtest import history_of_orders

ZONE = ZoneInfo("UTC")
START = datetime(2015, 1, 1, tzinfo=UTC)
NOW = datetime(2025, 1, 22, 12, tzinfo=UTC)


def orders_of(plant, start=START):
    """Each order's id is the place of its failure in the plant's arrays."""
    failures = zip(plant.failure_assets.tolist(), plant.failure_days.tolist(), strict=True)
    return [
        Order(plant.asset_ids[asset], start + timedelta(day), str(number))
        for number, (asset, day) in enumerate(failures)
    ]


def register_of(plant, **settings):
    members = zip(plant.asset_ids, plant.group_ids, strict=True)
    return {asset_id: {"group": group_id, **settings} for asset_id, group_id in members}


def history_of(orders, register=None, zone=ZONE, **plant):
    return history_of_orders(orders, plant, register or {}, kind="failure", zone=zone, now=NOW)


def on_days(asset_id, *days, **fields):
    """Orders with no time of day, so many days after the start."""
    return [
        Order(asset_id, START.date() + timedelta(day), f"{asset_id} {number}", **fields)
        for number, day in enumerate(days)
    ]


def fleet_alarm_share(a_day, *, has_time, failures, **settings):
    """The share of rows at alarm in healthy fleets of 50 members and 500 failures each."""
    random, rules = np.random.default_rng(0), resolve_rules([settings])
    fleet = Fleet(ZONE, dict.fromkeys(map(str, range(50)), rules))
    streams = []
    for _ in range(failures // 500):
        days = random.exponential(1 / a_day, 500).cumsum()
        times = (START + timedelta(day if has_time else int(day)) for day in days.tolist())
        events = [
            Event(at, has_time=has_time, id=number, asset_id=str(random.integers(50)))
            for number, at in enumerate(times)
        ]
        streams.append(Stream(fleet.rules_from(rules), ZONE, fleet, events))
    return np.mean([row.level == "alarm" for rows in score_streams(streams) for row in rows])
