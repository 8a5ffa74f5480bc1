"""Gathers the history for a backtest: from the store, or from a file's orders with no store."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from threading import BoundedSemaphore
from typing import TypeVar
from zoneinfo import ZoneInfo

from app.backtest.history import Asset, History, with_yearly_fits
from app.domain.dates import day_of, instant_of
from app.domain.events import key_of
from app.domain.modes import ModeFinder
from app.domain.orders import Order
from app.domain.settings import FAILURE, Stated, resolve_rules
from app.domain.streams import Subject
from app.errors import UnavailableError
from app.screening.exposure import Event, exposure_of_asset
from app.screening.scorer import Stream
from app.store import stream_events, subjects
from app.workflows.scoring.load_streams import known_profile, load_whole_streams
from app.workflows.service import Service, Transaction

ResultT = TypeVar("ResultT")
# One thread, and not a lock, since the allocator keeps each thread's freed memory for that thread.
_REPLAYER = ThreadPoolExecutor(1, "replay")
# Each one that waits holds a thread that a post could use.
_PLACES = BoundedSemaphore(8)


def replay(
    service: Service,
    judge: Callable[[History], ResultT],
    kind: str = FAILURE,
    group_id: str | None = None,
) -> ResultT:
    """Judge the stored history. Replays take turns, since each holds all of it in memory."""
    if not _PLACES.acquire(blocking=False):
        raise UnavailableError("Several backtests are waiting already. Try again in a minute.")
    try:
        turn = _REPLAYER.submit(lambda: judge(service.read(stored_history, kind, group_id)))
        return turn.result()
    finally:
        _PLACES.release()


def stored_history(
    transaction: Transaction, kind: str = FAILURE, group_id: str | None = None
) -> History:
    """The assets' streams under the stored settings and fits, so the rows are the stored ones."""
    connection = transaction.connection
    if group_id:
        known_profile(transaction, Subject("group", group_id))
        asset_ids = subjects.member_ids(connection, [group_id])
    else:
        asset_ids = subjects.all_ids(connection, "asset")
    profiles = subjects.asset_profiles(connection, asset_ids)
    modes = stream_events.values_by_event(connection, "mode", asset_ids, kind)
    # A few names stand for all the events.
    modes = {event_id: sys.intern(mode) for event_id, mode in modes.items()}
    assets = [
        Asset(key.subject_id, _sharing_names(stream), profiles[key.subject_id].layers)
        for chunk in load_whole_streams(transaction, "asset", asset_ids)
        for key, stream in chunk.items()
        if key.kind == kind and not key.mode and not profiles[key.subject_id].joined_to
    ]
    return History(
        assets,
        transaction.zone,
        kind,
        subjects.plant_settings(connection),
        stream_events.values_by_event(connection, "cost", asset_ids, kind),
        modes,
    )


def _sharing_names(stream: Stream) -> Stream:
    """The driver gives each event its own copy of its source's name and its asset's id."""
    events = [
        each._replace(source=sys.intern(each.source), asset_id=sys.intern(each.asset_id))
        for each in stream.events
    ]
    return replace(stream, events=events)


def history_of_orders(
    orders: Iterable[Order],
    plant: Stated,
    stated: Mapping[str, Stated],
    *,
    kind: str,
    zone: ZoneInfo,
    now: datetime,
) -> History:
    """What an import of these orders into an empty store would leave.

    `plant` and `stated` are the settings of the plant, and of each asset that has some.
    """
    events: dict[str, list[Event]] = defaultdict(list)
    costs, modes, finder = {}, {}, ModeFinder.of_plant(plant)
    for order, event in _each_once(orders, zone):
        if order.kind == kind and not order.cancelled:
            events[order.asset_id].append(event)
            if order.cost is not None:
                costs[event.id] = order.cost
            if mode := finder.mode_of(order.mode, order.description):
                modes[event.id] = mode

    def asset(asset_id: str) -> Asset:
        layers: list[Stated] = [plant, {}, stated.get(asset_id, {})]
        rules = resolve_rules(layers, kind)
        stream = Stream(rules, zone, exposure_of_asset(rules, zone), sorted(events[asset_id]))
        return Asset(asset_id, stream, layers)

    assets = [asset(asset_id) for asset_id in sorted({*events, *stated})]
    return with_yearly_fits(History(assets, zone, kind, plant, costs, modes), day_of(now, zone))


def _each_once(orders: Iterable[Order], zone: ZoneInfo) -> Iterable[tuple[Order, Event]]:
    """The last copy of each order, and its event, whose id is the order's place."""
    known = {}
    for place, order in enumerate(orders):
        at, has_time = instant_of(order.occurred_at, zone), isinstance(order.occurred_at, datetime)
        identity = key_of(order, at), order.source, order.site
        known[identity] = order, Event(at, *identity, has_time, place, order.meter)
    return known.values()
