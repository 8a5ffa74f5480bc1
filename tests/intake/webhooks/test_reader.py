from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.fields import clean_text
from app.intake.webhooks.mapping import mapping_of
from app.intake.webhooks.reader import MessageReader
from tests.senders import (
    ATLAS,
    ATLAS_ORDER,
    ERPNEXT,
    EVENT,
    MAINTAINX,
    MAXIMO,
    MAXIMO_XML,
    NOW,
    ODOO,
    SAP,
    as_bytes,
    cloud_event,
)

DELETED = {"workOrderId": 88001, "orgId": 12, "occurredAt": "2026-03-04T09:00:00.000Z"}
LISTED = {
    "id": 88,
    "type": "REACTIVE",
    "status": "OPEN",
    "createdAt": "2026-03-04T07:15:00.000Z",
    "updatedAt": "2026-03-04T09:00:00.000Z",
    "asset": {"id": 5},
    "categories": ["Breakdown"],
}
LIMBLE = {"taskID": 16, "assetID": 5, "type": 2, "template": False, "createdDate": 1772608500}
CREATED = {
    "NotificationCreationDate": "/Date(1772668800000)/",
    "NotificationCreationTime": "PT09H05M00S",
}


def read(preset, message, **overrides):
    reader = MessageReader("cmms", mapping_of(preset, overrides), ZoneInfo("Europe/Berlin"), NOW)
    return reader.read(as_bytes(message), {})


def one(preset, message, **overrides):
    (record,) = read(preset, message, **overrides)
    return record


def utc(day, hour, minute):
    return datetime(2026, 3, day, hour, minute, tzinfo=UTC)


@pytest.mark.parametrize(
    ("preset", "message", "occurred_at"),
    [
        ("maximo", MAXIMO | {"faildate": "2026-03-03T23:00:00-05:00"}, utc(4, 4, 0)),
        ("sap", SAP | CREATED, utc(4, 6, 40)),
        ("sap", SAP | CREATED | {"MalfunctionStartDate": None}, utc(5, 8, 5)),
        ("sap", SAP | CREATED | {"MalfunctionStartTime": None}, date(2026, 3, 4)),
        ("sap", SAP | {"MalfunctionStartTime": "PT00H00M00S"}, date(2026, 3, 4)),
        ("sap", SAP | {"MalfunctionStartTime": "PT24H00M00S"}, utc(4, 23, 0)),
        ("sap", SAP | {"MalfunctionStartDate": "2026-03-04T00:00:00Z"}, utc(4, 6, 40)),
        ("sap", SAP | {"MalfunctionStartTime": "07:40:00"}, utc(4, 6, 40)),
        ("sap", SAP | {"NotificationTimeZone": "EST"}, utc(4, 12, 40)),
        ("sap", SAP | {"NotificationTimeZone": ""}, utc(4, 6, 40)),
        ("limble", LIMBLE, utc(4, 7, 15)),
        (
            "odoo",
            ODOO | {"request_date": False, "create_date": "2026-03-04 07:40:00"},
            utc(4, 7, 40),
        ),
        ("custom", EVENT | {"occurred_at": 1772610000}, utc(4, 7, 40)),
        ("custom", EVENT | {"occurred_at": 1772610000000}, utc(4, 7, 40)),
        ("custom", EVENT | {"occurred_at": "/Date(1772610000000+0000)/"}, utc(4, 7, 40)),
        ("custom", EVENT | {"occurred_at": "/Date(1772610000000)/"}, utc(4, 6, 40)),
    ],
)
def test_when_it_failed(preset, message, occurred_at):
    assert one(preset, message).order.occurred_at == occurred_at


def test_a_sources_zone_applies_only_to_times_with_no_offset():
    assert one("erpnext", ERPNEXT, timezone="Asia/Kolkata").order.occurred_at == utc(4, 2, 10)
    assert one("maximo", MAXIMO, timezone="Asia/Kolkata").order.occurred_at == utc(4, 7, 15)
    assert one("odoo", ODOO, timezone="Asia/Kolkata").order.occurred_at == date(2026, 3, 4)


@pytest.mark.parametrize(
    ("sent", "stored"),
    [("000000000010000042", "10000042"), ("0042", "0042"), ("1000-A-01", "1000-A-01")],
)
def test_only_18_digit_numbers_lose_their_padding(sent, stored):
    assert one("sap", SAP | {"TechnicalObject": sent}).order.asset_id == stored


def with_categories(*names):
    categories = [{"id": number, "name": name} for number, name in enumerate(names)]
    return MAINTAINX | {"newWorkOrder": {"assetId": 501, "categories": categories}}


@pytest.mark.parametrize(
    ("preset", "message", "meaning", "cancelled"),
    [
        ("maximo", MAXIMO | {"worktype": "em"}, "order", False),
        ("maximo", MAXIMO | {"worktype": "PM", "assetnum": None}, "ignored", False),
        ("maximo", MAXIMO | {"status": "CAN", "assetnum": None}, "status", True),
        ("maximo", MAXIMO | {"status": "CAN", "worktype": "?"}, "status", True),
        ("maximo", {"member": [MAXIMO]}, "order", False),
        ("maximo", MAXIMO_XML.replace("Replace", "Delete"), "order", True),
        ("maximo", MAXIMO_XML.replace("MXWO", "MXWODETAIL"), "order", False),
        ("maximo", MAXIMO_XML.replace("<WONUM>", "<TASKID/><PARENT/><WONUM>"), "order", False),
        ("maximo", MAXIMO_XML.replace("<WONUM>", "<TASKID>10</TASKID><WONUM>"), "skipped", None),
        ("sap", SAP | {"NotificationType": "M1"}, "ignored", None),
        ("maximo", MAXIMO_XML.replace('changed="1">APPR', 'maxvalue="CAN">DUPL'), "order", True),
        ("maximo", MAXIMO | {"status": "DUPL", "status_maxvalue": "CAN"}, "order", True),
        ("maximo", {"rdfs:member": [{f"spi:{k}": v for k, v in MAXIMO.items()}]}, "order", False),
        ("sap", SAP | {"MaintNotifRejectionReasonCode": "01"}, "order", True),
        ("sap", SAP | {"MaintNotifRejectionReasonCode": ""}, "order", False),
        ("maintainx", DELETED | {"WorkOrder": MAINTAINX["newWorkOrder"]}, "order", True),
        ("maintainx", DELETED | {"WorkOrder": {"title": "Seal leak"}}, "status", True),
        ("maintainx", {"workOrders": [LISTED]}, "order", False),
        ("maintainx", LISTED | {"status": "CANCELED"}, "order", True),
        ("maintainx", LISTED | {"deletedAt": LISTED["updatedAt"]}, "order", True),
        ("maintainx", LISTED | {"type": "PREVENTIVE"}, "ignored", False),
        ("maintainx", LISTED | {"type": None}, "order", False),
        ("maintainx", LISTED | {"categories": ["Damage"]}, "order", False),
        (
            "atlas",
            {"newWorkOrder": ATLAS_ORDER | {"category": {"name": "Preventive Maintenance"}}},
            "ignored",
            None,
        ),
        ("erpnext", {"name": ERPNEXT["name"], "repair_status": "Cancelled"}, "status", True),
        ("limble", LIMBLE | {"lastEdited": 0}, "order", False),
        ("limble", LIMBLE | {"type": 1}, "ignored", None),
        ("limble", LIMBLE | {"assetID": 0}, "ignored", None),
        ("limble", LIMBLE | {"template": True}, "skipped", None),
        ("sap", SAP | {"IsDeleted": True}, "order", True),
        ("sap", {"MaintenanceNotification": "1", "IsDeleted": True}, "status", True),
        ("maintainx", with_categories("Electrical", "breakdown"), "order", None),
        ("maintainx", with_categories("Preventive"), "ignored", None),
        ("maintainx", {"workOrderId": 1, "newSubStatus": "SKIPPED"}, "status", True),
        ("atlas", {"changedWorkOrder": ATLAS_ORDER | {"status": "COMPLETE"}}, "order", False),
        (
            "atlas",
            ATLAS | {"newWorkOrder": ATLAS_ORDER | {"parentPreventiveMaintenance": {"id": 1}}},
            "ignored",
            None,
        ),
        ("atlas", {"workOrderId": 310, "deleteWorkOrder": None}, "status", True),
        ("erpnext", ERPNEXT | {"docstatus": 2}, "order", True),
        ("odoo", ODOO | {"maintenance_type": "preventive"}, "ignored", False),
        ("odoo", ODOO | {"_model": "res.partner"}, "skipped", None),
        ("odoo", {"_id": 77, "archive": True}, "status", True),
        ("custom", EVENT | {"work_order_id": None, "cancelled": True}, "order", True),
    ],
)
def test_what_a_record_means(preset, message, meaning, cancelled):
    record = one(preset, message)
    assert (record.meaning, record.cancelled) == (meaning, cancelled), record.reason


@pytest.mark.parametrize(
    ("preset", "message", "reason"),
    [
        ("maximo", SAP, "work_order_id: `wonum` finds nothing"),
        ("maximo", MAXIMO | {"worktype": None}, 'type: a blank type ("") is in none of'),
        ("maximo", MAXIMO | {"reportdate": "3/4/26"}, "occurred_at: must be a date such as"),
        ("maximo", MAXIMO | {"reportdate": "2026-03-07"}, "occurred_at: 2026-03-07 is more than"),
        ("maximo", MAXIMO | {"assetnum": {"id": 1}}, "asset_id: must be text or a whole number"),
        ("sap", {"MaintenanceNotification": "1"}, "asset_id: `TechnicalObject` finds nothing"),
        ("sap", SAP | {"MalfunctionStartDate": None}, "occurred_at: `MalfunctionStartDate &&"),
        ("sap", SAP | {"MalfunctionStartTime": "PT25H"}, "occurred_at: 'PT25H' is not a time"),
        ("maintainx", MAINTAINX | {"newWorkOrder": None}, "asset_id: `(newWorkOrder || WorkOrder)"),
        ("atlas", ATLAS | {"newWorkOrder": None}, "asset_id: `asset.id` finds nothing"),
        ("odoo", ODOO | {"equipment_id": False}, "asset_id: `to_array(equipment_id)[0]` finds"),
        ("custom", EVENT | {"occurred_at": 20260304}, "occurred_at: must be a date such as"),
        ("custom", EVENT | {"occurred_at": None}, "occurred_at: `occurred_at` finds nothing"),
        ("erpnext", ERPNEXT | {"failure_date": None}, "occurred_at: `failure_date` finds nothing"),
        ("custom", [{}] * 1_001, "body: has more than 1,000 records"),
        ("cloudevents", cloud_event("plain text"), "records: `@` finds no JSON or XML object"),
        ("cloudevents", cloud_event(None, data_base64="a"), "data_base64: is not base64"),
    ],
)
def test_why_a_record_is_held(preset, message, reason):
    record = one(preset, message)
    assert (record.meaning, record.reason[: len(reason)]) == ("held", reason)


@pytest.mark.parametrize(
    ("preset", "page"),
    [
        ("maximo", {"member": []}),
        ("sap", {"d": {"results": []}}),
        ("maintainx", {"workOrders": []}),
    ],
)
def test_an_empty_page_has_no_records(preset, page):
    assert read(preset, page) == []


ITEMS = [
    {"IsDeleted": True, "MaintNotifObjPrtCodeName": "Seal"},
    {"IsDeleted": False, "MaintNotifObjPrtCodeName": "", "MaintNotifDamageCodeName": "Breakage"},
]


@pytest.mark.parametrize(
    ("preset", "message", "mode", "hours"),
    [
        ("maximo", MAXIMO | {"problemcode": "LEAK", "downtime": True}, "LEAK", None),
        ("sap", SAP | {"MaintObjectDowntimeDuration": "1.728E5"}, None, 48),
        ("sap", SAP | {"MaintObjectDowntimeDuration": "0"}, None, None),
        ("sap", SAP | {"to_Item": {"results": ITEMS}}, "Breakage", None),
        ("sap", SAP | {"to_Item": {"__deferred": {"uri": "to_Item"}}}, None, None),
        ("erpnext", ERPNEXT | {"downtime": "3.5 Hrs"}, None, 3.5),
        ("limble", LIMBLE | {"downtime": 5400}, None, 1.5),
        ("custom", EVENT | {"mode": "seal", "downtime_hours": 2}, "seal", 2),
    ],
)
def test_what_failed_and_for_how_long(preset, message, mode, hours):
    record = one(preset, message)
    assert (record.order.mode, record.order.downtime_hours, record.reason) == (mode, hours, None)


def test_an_unreadable_detail_is_named_and_the_failure_still_counts():
    repair = one("erpnext", ERPNEXT | {"downtime": "-2 Hrs"})
    assert (repair.meaning, repair.order.downtime_hours) == ("order", None)
    assert repair.reason == "downtime_hours: '-2 Hrs' is not a number of hours, so it is left out"
    notification = one("sap", SAP | {"NotificationTimeZone": "ZPLANT"})
    assert notification.order.occurred_at == utc(4, 6, 40)
    assert "'ZPLANT' is not a time zone" in notification.reason


def test_saps_time_of_change_is_in_utc_with_or_without_an_offset():
    for stamp in ("/Date(1772610000000)/", "/Date(1772610000000+0000)/"):
        assert one("sap", SAP | {"LastChangeDateTime": stamp}).updated_at == utc(4, 7, 40)


def test_the_cost_of_an_erpnext_repair_includes_its_parts():
    assert one("erpnext", ERPNEXT | {"repair_cost": 80, "total_repair_cost": 95}).order.cost == 95
    assert one("erpnext", ERPNEXT | {"repair_cost": 80}).order.cost == 80


def test_a_structured_cloudevent_may_carry_headers_too():
    headers = {"content-type": "application/cloudevents+json", "ce-specversion": "1.0"}
    reader = MessageReader("cmms", mapping_of("cloudevents", {}), ZoneInfo("UTC"), NOW)
    assert reader.read(as_bytes(cloud_event(EVENT)), headers)[0].order.asset_id == "P-101"


def test_a_message_that_does_not_describe_its_order_cannot_have_it_ignored():
    rules = {"other_types": "ignore", "ignore_when": "!(newWorkOrder.assetId)"}
    bare = MAINTAINX | {"newWorkOrder": None}
    assert one("maintainx", bare, **rules).meaning == "held"
    assert one("maintainx", bare | {"newStatus": "DONE"}, **rules).meaning == "status"


def test_an_expression_that_fails_holds_the_record_and_is_named():
    record = one("maximo", MAXIMO, fields={"asset_id": "upper(assetnum)"})
    assert record.reason.startswith("asset_id: `upper(assetnum)` fails on this message: Unknown")


def test_maintainx_can_be_filtered_on_an_extra_field():
    message = MAINTAINX | {"newWorkOrder": {"assetId": 5, "extraFields": {"Work Type": "Repair"}}}
    fields = {"type": 'newWorkOrder.extraFields."Work Type"'}
    assert one("maintainx", message, fields=fields, failure_types=["Repair"]).order.asset_id == "5"


def test_sap_can_count_only_breakdowns():
    only_down = {"ignore_when": "MaintenanceObjectIsDown == `false`"}
    messages = [SAP, SAP | {"MaintenanceObjectIsDown": False}]
    assert [each.meaning for each in read("sap", messages, **only_down)] == ["order", "ignored"]


def test_any_preset_can_travel_in_an_envelope():
    assert one("sap", cloud_event(SAP), envelope="cloudevents").order.asset_id == "10000042"


def test_a_whole_event_keeps_its_kind_and_numbers_and_takes_the_sources_name():
    extras = {"kind": "Trip", "cost": 0, "meter": "41200", "description": "x", "source": "other"}
    order = one("custom", EVENT | extras).order
    assert (order.kind, order.cost, order.meter, order.source) == ("trip", 0, 41200, "cmms")


EXAMPLES = {"maximo": MAXIMO, "sap": SAP, "maintainx": MAINTAINX, "atlas": ATLAS, "odoo": ODOO}
EXAMPLES |= {"erpnext": ERPNEXT, "custom": EVENT, "cloudevents": cloud_event(EVENT, time=None)}
ODD_DATES = ["/Date(-9999999999999)/", "/Date(9999999999999+1)/", "0001-01-01T00:00+23:59", "PT"]
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.sampled_from(ODD_DATES),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.sampled_from(sorted(EXAMPLES)), st.data())
def test_any_value_in_any_field_gives_a_record_whose_reason_can_be_stored(preset, data):
    message = EXAMPLES[preset]
    field = data.draw(st.sampled_from(sorted(message)))
    for record in read(preset, message | {field: data.draw(ANYTHING)}):
        assert bool(clean_text(record.reason or "")) == (record.meaning not in ("order", "status"))
