"""Pulls from loopback stand-ins: nothing is lost, and nothing is doubled."""

import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from itertools import product

import psycopg
import pytest

from app.notify.feed_warnings import feed_warnings
from app.workflows.sources import pulling
from tests.processes import EIPWATCH
from tests.support import ROOT, assert_rows_are_fresh, ok
from tests.vendors import START, VENDORS, Limble, MaintainX, Maximo, Sap, serving_vendor


@pytest.fixture
def vendor(request, client):
    with serving_vendor(getattr(request, "param", Maximo)()) as vendor:
        vendor.connect(client)
        yield vendor


def with_vendors(*vendors):
    return pytest.mark.parametrize("vendor", vendors or VENDORS, indirect=True)


@pytest.fixture
def assert_in_step(database_url):
    """The live events are exactly the vendor's live failures, once each."""

    def check(vendor):
        query = "SELECT work_order_id, asset_id, occurred_at FROM events WHERE NOT cancelled"
        with psycopg.connect(database_url) as connection:
            stored = sorted(connection.execute(query).fetchall())
        live = [it for it in vendor.orders.values() if not (it.planned or it.cancelled)]
        assert stored == sorted((str(it.number), str(it.asset), it.created) for it in live)

    return check


def pull(client):
    return ok(client.post("/sources/cmms/pull"))


def messages(client):
    return ok(client.get("/inbox"))["items"]


@with_vendors()
def test_an_empty_list_then_several_pages_then_only_what_changed(
    client, service, vendor, assert_in_step
):
    assert (pull(client)["error"], messages(client)) == (None, [])
    vendor.add(17)
    vendor.edit(4, planned=True)
    result = pull(client)
    assert [result[name] for name in ("error", "received", "counted", "held")] == [None, 17, 16, 0]
    assert_in_step(vendor)

    stored, vendor.served = messages(client), set()
    assert (pull(client)["received"], messages(client)) == (0, stored)
    assert vendor.served.isdisjoint({1, 2, 3})

    vendor.edit(1, asset=9)
    vendor.edit(2, **{"planned" if vendor.preset == "limble" else "cancelled": True})
    # Saved late, with a time from before the last pull's newest.
    vendor.edit(3, asset=9, changed=vendor.orders[4].changed - timedelta(minutes=90))
    assert pull(client)["received"] == 3
    assert_in_step(vendor)
    assert_rows_are_fresh(service)


@pytest.mark.slow
@with_vendors()
@pytest.mark.parametrize("hours_apart", [5, 0])
def test_an_order_edited_between_pages_hides_no_other(client, vendor, assert_in_step, hours_apart):
    vendor.add(12, hours_apart)
    later = START + timedelta(days=9)
    edits = {2: 1, 3: 2, 4: 7}
    vendor.before_reply = lambda n: n in edits and vendor.edit(edits[n], asset=9, changed=later)
    assert pull(client)["error"] is None
    assert_in_step(vendor)


@pytest.mark.parametrize(
    ("vendor", "mode", "hours"),
    [(Maximo, "LEAK", None), (Sap, "Shaft", 1.5), (Limble, None, 1.5)],
    indirect=["vendor"],
)
def test_the_mode_and_the_downtime_are_stored(client, vendor, mode, hours):
    vendor.add(1)
    pull(client)
    event = ok(client.get("/events/1"))
    assert (event["mode"], event["downtime_hours"]) == (mode, hours)


@with_vendors(MaintainX)
def test_an_empty_page_with_a_cursor_is_not_the_end(client, vendor, assert_in_step):
    vendor.add(3)
    vendor.replies = [(200, {}, {"workOrders": [], "nextCursor": "0"})]
    pull(client)
    assert_in_step(vendor)


@with_vendors(Sap)
def test_a_notification_with_no_time_of_change_is_found(client, vendor, assert_in_step):
    vendor.add(8)
    pull(client)
    vendor.add(1)
    vendor.edit(9, changed=None)
    assert pull(client)["received"] == 1
    assert_in_step(vendor)


@with_vendors()
def test_a_failure_in_mid_pull_loses_nothing(client, vendor, assert_in_step):
    vendor.add(14)
    vendor.before_reply = lambda n: n == 3 and vendor.replies.append((401, {}, {}))
    failed = pull(client)
    assert "refused the credential (HTTP 401)" in failed["error"]
    assert failed["received"] + pull(client)["received"] == 14
    assert_in_step(vendor)


@with_vendors()
def test_429_is_waited_out_or_left_until_its_time(client, clock, vendor, assert_in_step):
    vendor.add(3)
    vendor.replies = [(429, {vendor.wait_header: wait}, {}) for wait in (0, 600)]
    assert "HTTP 429" in pull(client)["error"]
    clock.advance(seconds=599)
    pull(client)
    assert len(vendor.requests) == 2
    clock.advance(seconds=1)
    assert pull(client)["error"] is None
    assert_in_step(vendor)


@pytest.mark.slow
@with_vendors(Limble)
def test_a_killed_pull_is_finished_by_the_next(vendor, environment, eipwatch, assert_in_step):
    vendor.add(14)
    asked, killed = threading.Event(), threading.Event()
    vendor.before_reply = lambda n: n == 3 and (asked.set(), killed.wait(60))
    with subprocess.Popen([*EIPWATCH, "pull"], cwd=ROOT, env=os.environ | environment) as process:
        was_asked = asked.wait(120)
        process.kill()
    killed.set()
    assert was_asked
    code, printed, _ = eipwatch("pull")
    assert (code, "cmms: 10 new or changed orders: 10 counted." in printed) == (0, True), printed
    assert_in_step(vendor)


def test_the_command_fails_with_the_pull(vendor, eipwatch):
    vendor.replies = [(503, {}, b"down")]
    code, printed, _ = eipwatch("pull", "cmms")
    assert (code, "answered HTTP 503" in printed) == (1, True)


@with_vendors(MaintainX)
def test_pushed_and_pulled_orders_double_nothing(client, vendor, assert_in_step):
    vendor.add(2)

    def push(number):
        order = vendor.orders[number]
        at = (order.created + timedelta(seconds=1)).isoformat()
        record = {"assetId": order.asset, "categories": [{"id": 1, "name": "Breakdown"}]}
        message = {"workOrderId": number, "occurredAt": at, "newWorkOrder": record}
        assert ok(client.post("/webhooks/cmms", json=message))["state"] == "applied"

    push(1)
    pull(client)
    push(2)
    assert_in_step(vendor)


def test_a_long_pull_goes_on_where_it_stopped(client, service, vendor, monkeypatch, assert_in_step):
    monkeypatch.setattr(pulling, "MOST_PAGES", 3)
    vendor.add(19)
    assert (pull(client)["has_more"], len(vendor.requests)) == (True, 3)
    for _ in range(2):
        pulling.pull_all_due(service)
    assert_in_step(vendor)


def test_a_list_with_no_end_is_a_failure(client, vendor, monkeypatch):
    monkeypatch.setattr(pulling, "MOST_PAGES", 4)
    info = {"nextPage": {"href": "?pageno=2"}}
    vendor.replies = [(200, {}, {"member": [], "responseInfo": info})] * 4
    assert "got no further in 4 pages" in pull(client)["error"]
    vendor.replies = [(200, {}, {"member": [{"wonum": "1"}], "responseInfo": info})] * 2
    assert "the same page again" in pull(client)["error"]


def test_an_order_dated_ahead_does_not_carry_the_mark_off(client, clock, vendor):
    vendor.add(2)
    vendor.edit(1, changed=clock.now + timedelta(days=400))
    assert pull(client)["held"] == 1
    vendor.edit(2, changed=clock.now)
    assert pull(client)["counted"] == 1
    assert [message["state"] for message in messages(client)] == ["applied", "held"]


def test_since_bounds_the_pull_and_an_earlier_one_starts_again(client, vendor, assert_in_step):
    vendor.add(8)
    vendor.connect(client, since="2025-01-03T12:00")
    assert pull(client)["received"] == 3
    vendor.connect(client, since="2025-01-01")
    pull(client)
    assert_in_step(vendor)


def test_one_worker_pulls_at_a_time_and_only_when_due(client, service, clock, vendor):
    vendor.add(1)
    asked, release = threading.Event(), threading.Event()
    vendor.before_reply = lambda _: (asked.set(), release.wait(60))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(pulling.pull_all_due, service)
        assert asked.wait(60)
        pulling.pull_all_due(service)
        release.set()
        first.result()
    for minutes, requests in ((14, 1), (1, 2)):
        clock.advance(minutes=minutes)
        pulling.pull_all_due(service)
        assert len(vendor.requests) == requests


def test_the_digest_names_a_pull_that_keeps_failing(client, service, vendor):
    def warnings():
        with service.reading() as transaction:
            return feed_warnings(transaction)

    pull(client)
    vendor.replies = [(401, {}, {})] * 3
    for _ in range(3):
        assert not any(warning.mark for warning in warnings())
        pull(client)
    [warning] = warnings()
    assert (warning.headline, warning.mark > 0) == ("a pull is failing", True)
    assert "“cmms” has failed 3 times in a row, and last worked on 2025-01-22" in warning.text
    assert "HTTP 401" in warning.text
    pull(client)
    assert warnings() == []


def test_the_page_sets_up_tests_pulls_and_stops(client, vendor, assert_in_step):
    page = "/ui/admin/sources/cmms"
    vendor.add(2)
    added = client.post("/ui/admin/sources", data={"name": "south", "preset": "limble"}).text
    assert ("have eipwatch pull its" in added, ">pulled<" in added) == (True, True)
    assert "Start pulling" in client.post(f"{page}/pull/stop").text
    form = {"url": vendor.origin, "secret": "wrong", "since": "31.12.2024", "every_minutes": "5"}
    assert 'value="2024-12-31"' in client.post(f"{page}/pull", data=form).text
    assert "refused the credential" in client.post(f"{page}/pull/test").text
    client.post(f"{page}/pull", data=form | {"secret": vendor.secret})
    tested = client.post(f"{page}/pull/test").text
    assert ("The connection works" in tested, messages(client)) == (True, [])
    pulled = client.post(f"{page}/pull/now").text
    assert "2 new or changed orders: 2 counted." in pulled
    assert vendor.secret not in tested + pulled
    assert_in_step(vendor)


@with_vendors(Sap)
def test_a_wrong_sap_password_is_sent_once_until_a_person_acts(
    client, service, clock, vendor, eipwatch
):
    vendor.add(1)
    vendor.secret = "reader:changed-by-basis"
    for _ in range(6):
        clock.advance(hours=1)
        pulling.pull_all_due(service)
    code, said, _ = eipwatch("pull")
    assert (code, len(vendor.requests), "pulling is paused" in said) == (1, 1, True)
    assert (pull(client)["is_paused"], len(vendor.requests)) == (True, 2)
    vendor.connect(client)
    clock.advance(minutes=15)
    pulling.pull_all_due(service)
    assert ok(client.get("/sources/cmms"))["pull"]["last_result"]["counted"] == 1
    assert all("sap-language=EN" in target for target, _ in vendor.requests)


NO_SERVICE = "No service found for namespace '', name 'API_MAINTNOTIFICATION', version '0001'"


@with_vendors(Sap)
@pytest.mark.parametrize(
    "body",
    [
        {"error": {"code": "/IWFND/MED/170", "message": {"lang": "en", "value": NO_SERVICE}}},
        f'<error xmlns="urn:m"><message xml:lang="en">{NO_SERVICE}</message></error>'.encode(),
    ],
)
def test_a_403_gives_the_vendors_words_and_does_not_blame_the_password(client, vendor, body):
    vendor.replies = [(403, {}, body)]
    result = pull(client)
    assert f"HTTP 403: {NO_SERVICE}. Have the service" in result["error"]
    assert ("credential" in result["error"], result["is_paused"]) == (False, False)


def test_a_variable_that_is_tied_to_an_origin_goes_nowhere_else(client, vendor, monkeypatch):
    monkeypatch.setenv("EIPWATCH_SECRET_EAST", vendor.secret)
    with serving_vendor(Maximo()) as other:
        other.connect(client, secret="EIPWATCH_SECRET_EAST")
        for origin in (vendor.origin, "none", "https://[", other.origin.replace("http", "https")):
            monkeypatch.setenv("EIPWATCH_ORIGIN_EAST", origin)
            assert "EIPWATCH_ORIGIN_EAST does not allow" in pull(client)["error"]
            assert "does not allow" in client.post("/ui/admin/sources/cmms/pull/test").text
            again = {"url": other.url, "secret": "EIPWATCH_SECRET_EAST"}
            refused = client.put("/sources/new", json={"preset": "maximo", "pull": again})
            assert refused.status_code == 422
        assert other.requests == []
    monkeypatch.setenv("EIPWATCH_ORIGIN_EAST", f"{vendor.origin}/")
    vendor.connect(client, secret="EIPWATCH_SECRET_EAST")
    assert pull(client)["error"] is None


def webhook_on(order, categories):
    """MaintainX stamps it a moment after the change that a pull then sees."""
    at = order.changed + timedelta(seconds=1)
    record = {"assetId": order.asset, "categories": [{"name": name} for name in categories]}
    return {"workOrderId": order.number, "occurredAt": at.isoformat(), "newWorkOrder": record}


@with_vendors(MaintainX)
def test_a_pull_decides_what_counts_in_any_order_of_arrival(client, vendor, assert_in_step):
    cases = list(product((False, True), (["Breakdown"], ["Inspection"], ["Damage"], []), (0, 1)))
    vendor.add(len(cases))
    for number, (planned, _, _) in enumerate(cases, 1):
        vendor.orders[number] = replace(vendor.orders[number], planned=planned)

    def push(only_early):
        for order, (_, categories, is_early) in zip(vendor.orders.values(), cases, strict=True):
            if is_early or not only_early:
                ok(client.post("/webhooks/cmms", json=webhook_on(order, categories)))

    push(only_early=True)
    pull(client)
    assert_in_step(vendor)
    push(only_early=False)
    assert_in_step(vendor)
    for order in list(vendor.orders.values()):
        vendor.edit(order.number, planned=not order.planned)
    push(only_early=True)
    pull(client)
    assert_in_step(vendor)
    assert ok(client.get("/sources/cmms"))["held"] == 0
    vendor.edit(16, cancelled=True)
    ok(
        client.post(
            "/webhooks/cmms", json=webhook_on(vendor.orders[16], []) | {"newSubStatus": "CANCELED"}
        )
    )
    assert_in_step(vendor)


@with_vendors(MaintainX)
@pytest.mark.parametrize(
    ("changes", "meaning"),
    [
        ({}, "order"),
        ({"categories": []}, "order"),
        ({"categories": ["Inspection"]}, "ignored"),
        ({"recurrenceInfo": {"type": "WEEKLY"}}, "ignored"),
        ({"previousId": 7}, "ignored"),
        ({"type": "OTHER"}, "held"),
    ],
)
def test_an_old_order_with_no_type_counts_unless_it_repeats(client, vendor, changes, meaning):
    vendor.add(1)
    record = vendor.record(vendor.orders[1]) | {"type": None} | changes
    [tried] = ok(client.post("/sources/cmms/dry-run", json=record))["records"]
    assert tried["meaning"] == meaning
