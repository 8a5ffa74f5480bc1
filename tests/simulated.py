"""The simulated plant as a history, and as orders."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.analysis.forecast import headline_of
from app.domain.orders import Order
from app.domain.settings import resolve_rules
from app.eip import WeibullForecast
from app.intake.files import FileOptions, OrderFile
from app.screening.exposure import Event, Fleet, exposure_of_asset
from app.screening.scorer import Stream, score_stream, score_streams
from app.workflows.reports.backtest import history_of_orders
from tests.support import public_data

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


def wear_out_share(mean, intervals, *, has_time, histories, shape=1.0, **settings):
    """The share of one asset's simulated histories that are called wear-out. `mean` is in days."""
    random, rules = np.random.default_rng(intervals), resolve_rules([settings])
    exposure, called = exposure_of_asset(rules, ZONE), 0
    # Failures inside the merge window are lost, so more are drawn than are wanted.
    drawn = int(2 * (intervals + 5) * (1 + (rules.merge_hours / 24 + (not has_time)) / mean))
    for number in range(histories):
        days = (mean * random.weibull(shape, drawn)).cumsum() + random.random()
        days = days if has_time else np.unique(days.astype(int))
        events = [Event(START + timedelta(day), has_time=has_time) for day in days.tolist()]
        stream = Stream(rules, ZONE, exposure, events)
        *rows, following = score_stream(stream)[: intervals + 1]
        # Half are judged at their last failure, and half at some time before the next.
        elapsed = following.interval * random.random() * (number % 2)
        called += isinstance(headline_of(rows, stream, elapsed), WeibullForecast)
    return called / histories


PUBLIC_COLUMNS = {
    "excavators.csv": {"asset": ["Asset"], "date": ["BscStartDate"], "only": ["PMType=PM01"]},
    "chillers.csv": {
        "asset": ["equipment_id"],
        "date": ["actual_finish"],
        "only": ["preventive=FALSE"],
    },
    "lanl-nodes.csv": {"asset": ["System", "nodenum"], "date": ["Prob Started"]},
}


def public_orders(name):
    """A real record, to set beside the simulated ones. The test is skipped without it."""
    return list(OrderFile(public_data(name), FileOptions(**PUBLIC_COLUMNS[name]), ZONE, NOW))
