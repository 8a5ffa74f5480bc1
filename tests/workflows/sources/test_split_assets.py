"""Odoo's webhook calls a pump 62, and its export calls it by name."""

import pytest

from app.workflows.sources.split_assets import split_assets
from tests.files import imported, stored_events
from tests.published import pump_dates
from tests.senders import ODOO, Sender
from tests.support import alarms_of, assert_rows_are_fresh, ok

NAME = "Cooling pump P-202"
ORDERS = list(enumerate(pump_dates(), 100))


@pytest.fixture
def odoo(client):
    return Sender(client, "odoo", "odoo")


def push(odoo, orders, equipment=62):
    for number, day in orders:
        odoo.send(ODOO | {"_id": number, "equipment_id": equipment, "request_date": str(day)})


def export(client, orders, asset=NAME, **options):
    lines = "".join(f"{number},{asset},{day}\n" for number, day in orders)
    imported(client, f"ID,Equipment,Request Date\n{lines}", **options)


def offered(service):
    return [(each.in_file, each.in_feed, each.orders) for each in service.read(split_assets)]


def counted(client, asset_id):
    its_own = (each for each in stored_events(client) if each["asset_id"] == asset_id)
    return sorted(int(each["work_order_id"]) for each in its_own)


@pytest.mark.parametrize("options", [{}, {"source": "odoo"}])
@pytest.mark.parametrize("is_file_first", [True, False])
def test_the_join_is_offered_and_shows_the_hidden_alarm(
    client, service, odoo, options, is_file_first
):
    steps = [lambda: export(client, ORDERS[:11], **options), lambda: push(odoo, ORDERS[9:])]
    for step in steps if is_file_first else reversed(steps):
        step()
    assert (offered(service), alarms_of(client, level="alarm")) == ([(NAME, "62", 2)], [])
    assert 'name="pair1" value="62"' in client.get("/ui/admin/sources").text
    before = counted(client, NAME), counted(client, "62")

    client.post("/ui/admin/split-assets/join", data={"pair1": "62"})
    export(client, ORDERS[:11], **options)
    push(odoo, ORDERS[9:])
    assert (offered(service), counted(client, NAME)) == ([], [number for number, _ in ORDERS])
    assert [alarm["asset_id"] for alarm in alarms_of(client, level="alarm")] == [NAME]
    assert_rows_are_fresh(service)

    ok(client.post("/assets/62/separate", json={"reason": "A mistake"}))
    assert (counted(client, NAME), counted(client, "62")) == before
    assert_rows_are_fresh(service)


def test_a_pair_that_is_kept_apart_is_not_offered_again(client, service, odoo):
    export(client, ORDERS[:11])
    push(odoo, ORDERS[10:11])
    assert offered(service) == [(NAME, "62", 1)]
    client.post("/ui/admin/split-assets/keep-apart", data={"pair1": "62"})
    push(odoo, ORDERS[8:10])
    assert offered(service) == []


def test_an_order_that_was_moved_or_only_shares_a_number_is_no_evidence(client, service, odoo):
    export(client, ORDERS[:6], "61")
    export(client, ORDERS[6:], "62")
    push(odoo, ORDERS[4:6], 62)
    push(odoo, ORDERS[7:8], 63)
    push(odoo, [(number, "2025-01-20") for number in (100, 101)], 64)
    assert offered(service) == []


def test_a_deletion_cancels_the_order(client, odoo):
    push(odoo, ORDERS[:1])
    deleted = ODOO | {"_id": 100, "equipment_id": 62, "request_date": str(ORDERS[0][1])}
    odoo.stranger.post(odoo.path, params={"token": odoo.secret, "deleted": "true"}, json=deleted)
    ok(client.post("/inbox/1/replay"))
    ok(client.post("/inbox/2/replay"))
    assert odoo.event()["cancelled"] is True


def test_the_export_of_the_docs_has_the_webhooks_ids_and_leaves_out_the_archived(client, odoo):
    imported(
        client,
        "ID,Subjects,Equipment,Equipment/ID,Maintenance Type,Request Date,Archive\n"
        f"1,Seal leak,{NAME},62,Corrective,2025-01-13,False\n"
        f"2,Raised twice,{NAME},62,Corrective,2025-01-14,True\n"
        f"3,Greasing,{NAME},62,Preventive,2025-01-15,False\n"
        "4,Belt torn,Fan F-7,61,Corrective,2025-01-16,\n",
        source="odoo",
        column="cancelled=Archive",
    )
    found = {(each["work_order_id"], each["asset_id"]) for each in stored_events(client)}
    assert found == {("1", "62"), ("4", "61")}
