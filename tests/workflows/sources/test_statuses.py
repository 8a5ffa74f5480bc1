"""A status may come before its order, after a newer one, or at the same moment."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from itertools import permutations
from threading import Barrier

import pytest

from app.domain.orders import Order, StatusUpdate
from app.store import events
from app.workflows.events.ingest import ingest
from app.workflows.sources import inbox, manage
from app.workflows.sources.manage import WebhookRequest
from tests.support import ADMIN_TOKEN, assert_rows_are_fresh

ORDER = Order("P-101", date(2025, 1, 2), "1", source="cmms")
CANCEL = StatusUpdate("1", True, "cmms")
REOPEN = CANCEL._replace(cancelled=False)


def at(hour):
    return datetime(2025, 1, 2, hour, tzinfo=UTC)


def file(service, *items, origin="webhook"):
    return [
        each.status for each in service.run(lambda transaction: ingest(transaction, items, origin))
    ]


def stored(service, key="1"):
    with service.reading() as transaction:
        (event,) = events.events_by_key(transaction.connection, [key]).get(key, [])
    return event


def waiting(service):
    with service.reading() as transaction:
        return list(events.waiting_for(transaction.connection, [str(n) for n in range(20)]))


def at_once(*steps):
    start = Barrier(len(steps))
    with ThreadPoolExecutor(len(steps)) as pool:
        list(pool.map(lambda step: (start.wait(), step()), steps))


def test_a_status_cancels_and_reopens_a_known_order(service):
    statuses = [file(service, item)[0] for item in (ORDER, CANCEL, CANCEL, REOPEN)]
    assert statuses == ["created", "updated", "duplicate", "updated"]
    assert stored(service).counts
    assert_rows_are_fresh(service)


@pytest.mark.parametrize("batches", [[[CANCEL], [ORDER]], [[CANCEL, ORDER]]])
def test_a_status_waits_for_its_order_and_is_used_once(service, batches):
    assert [status for each in batches for status in file(service, *each)] == ["waiting", "created"]
    assert (stored(service).cancelled, waiting(service)) == (True, [])
    file(service, ORDER)
    assert stored(service).counts


def test_a_status_need_not_wait(service):
    assert file(service, CANCEL._replace(wait_for_order=False)) == ["unknown"]
    file(service, ORDER)
    assert stored(service).counts


def test_a_status_touches_no_other_source_or_site(service):
    others = [CANCEL._replace(source="other"), CANCEL._replace(site="SOUTH")]
    assert file(service, others[0], ORDER, others[1]) == ["waiting", "created", "waiting"]
    assert stored(service).counts


def test_the_newest_status_stands_in_any_order_of_arrival(service):
    items = [ORDER, REOPEN, CANCEL]
    timed = [item._replace(updated_at=at(hour)) for hour, item in enumerate(items)]
    for number, arrival in enumerate(permutations(timed)):
        for item in arrival:
            file(service, item._replace(work_order_id=str(number)))
        assert stored(service, str(number)).cancelled, arrival
    assert waiting(service) == []


def test_an_order_and_its_status_at_the_same_moment(service):
    for key in map(str, range(10)):
        order, cancel = ORDER._replace(work_order_id=key), CANCEL._replace(work_order_id=key)
        at_once(*(lambda item=item: file(service, item) for item in (order, cancel)))
        assert stored(service, key).cancelled
    assert waiting(service) == []
    assert_rows_are_fresh(service)


def add_source(service, preset):
    service.run(lambda transaction: manage.put_source(transaction, "cmms", preset, {}))


def deliver(service, message):
    delivery = WebhookRequest(json.dumps(message).encode(), {}, {"token": ADMIN_TOKEN})
    inbox.apply(service, inbox.receive(service, "cmms", delivery).id)


def described(asset_id, category="Breakdown"):
    return {"newWorkOrder": {"assetId": asset_id, "categories": [{"id": 7, "name": category}]}}


CANCELLED, OPEN = {"newSubStatus": "CANCELED"}, {"newStatus": "OPEN"}
# What happened to a MaintainX order hour by hour, and the asset on which it then counts.
HISTORIES = [
    ([described("A"), CANCELLED, described("B")], None),
    ([described("A"), described("B"), CANCELLED, OPEN], "B"),
    ([described("A"), described("A", "Preventive"), OPEN], None),
    ([described("A"), described("A", "Preventive"), described("B")], "B"),
]


def messages_of(history, key):
    return [
        {"workOrderId": key, "occurredAt": at(hour).isoformat()} | message
        for hour, message in enumerate(history)
    ]


def counted(service, key):
    with service.reading() as transaction:
        found = events.events_by_key(transaction.connection, [key]).get(key, [])
    return [(event.asset_id, event.occurred_at) for event in found if event.counts]


@pytest.mark.parametrize(("history", "asset_id"), HISTORIES)
def test_messages_in_any_order_or_all_at_once_end_the_same(service, history, asset_id):
    add_source(service, "maintainx")
    expected = [(asset_id, at(0))] if asset_id else []
    for number, arrival in enumerate(permutations(range(len(history)))):
        messages = messages_of(history, str(number))
        for index in arrival:
            deliver(service, messages[index])
        assert counted(service, str(number)) == expected, arrival
    at_once(*(lambda each=each: deliver(service, each) for each in messages_of(history, "all")))
    inbox.process_pending(service)
    assert counted(service, "all") == expected
    assert_rows_are_fresh(service)


@pytest.mark.parametrize(
    ("file_source", "message"),
    [
        (
            "default",
            {"assetnum": "P-101", "worktype": "CM", "status": "CAN", "reportdate": "2025-01-02"},
        ),
        ("default", {"assetnum": "P-101", "worktype": "PM"}),
        ("cmms", {"status": "CAN"}),
    ],
)
def test_a_feed_stops_an_order_that_a_file_brought(service, file_source, message):
    add_source(service, "maximo")
    file(service, ORDER._replace(source=file_source), origin="file")
    deliver(service, {"wonum": "1", "siteid": "NORTH"} | message)
    assert stored(service).cancelled
