"""A post of many orders is long work, and must end as the same orders would one by one."""

from unittest import mock

import pytest

from app.domain.orders import StatusUpdate
from app.workflows.events import ingest
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, pump_events, rows_of


@pytest.fixture(autouse=True)
def few_are_many(monkeypatch):
    monkeypatch.setattr(ingest, "MOST_AS_SHORT_WORK", 5)


def cancel(service, number):
    status = StatusUpdate(number, cancelled=True)
    [receipt] = service.run(lambda transaction: ingest.ingest(transaction, [status], "webhook"))
    return receipt.status


def test_its_answers_and_its_alarm_are_those_of_single_posts(client, service):
    def told(receipt):
        return receipt["status"], receipt["row"] and (receipt["row"]["n"], receipt["row"]["p"])

    def orders(asset_id, first):
        events = pump_events(asset_id, first)
        merged = events[-1] | {"work_order_id": str(first + 99)}
        return [*events, events[3], merged, events[0] | {"description": "Changed"}]

    singly = [told(ok(client.post("/events", json=each))) for each in orders("A", 1000)]
    assert [told(each) for each in ok(client.post("/events", json=orders("B", 2000)))] == singly
    assert [status for status, _ in singly[-3:]] == ["duplicate", "created", "updated"]
    one, other = alarms_of(client)
    assert (one["level"], one["chance"]) == ("alarm", other["chance"])
    assert_rows_are_fresh(service)


def test_posts_and_cancellations_go_on_beside_it(client, service):
    assert cancel(service, "5000") == "waiting"
    rebuild = ingest.rebuild

    def after_others(*arguments):
        assert post(client, "P-101", "2001-01-01", "beside")["status"] == "created"
        assert cancel(service, "5001") == "waiting"
        rebuild(*arguments)

    with mock.patch.object(ingest, "rebuild", after_others):
        receipts = ok(client.post("/events", json=pump_events()))
    assert [each["row"] is None for each in receipts] == [True, True] + [False] * 12
    assert len(rows_of(client)) == 12
    assert_rows_are_fresh(service)
