"""Each product's own message, with its own proof, from the first order to its cancellation."""

import base64
import json
from datetime import datetime, timedelta

import pytest

from app.environment import Settings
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
    Sender,
    as_bytes,
    cloud_event,
    proof,
)
from tests.support import ADMIN_TOKEN, assert_rows_are_fresh, ok


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url, timezone="America/Chicago", admin_token=ADMIN_TOKEN)


@pytest.fixture(autouse=True)
def _in_march(clock):
    clock.now = NOW


def later(hours, **fields):
    return {"occurredAt": f"2026-03-04T{7 + hours:02}:15:00.000Z"} | fields


# The first message; the event that it is; then the order moved to asset 9, cancelled and reopened.
LIVES = {
    "maximo-xml": (
        MAXIMO_XML,
        ("50112", "P-101", "2026-03-04T01:15:00-06:00"),
        MAXIMO_XML.replace("P-101", "9"),
        MAXIMO_XML.replace("P-101", "9").replace("APPR", "CAN"),
        MAXIMO_XML.replace("P-101", "9"),
    ),
    "maximo": (
        MAXIMO,
        ("50112", "P-101", "2026-03-04T01:15:00-06:00"),
        MAXIMO | {"assetnum": "9", "changedate": "2026-03-04T09:00:00+01:00"},
        {"wonum": "50112", "siteid": "NORTH", "status": "CAN"},
        {"wonum": "50112", "siteid": "NORTH", "status": "WAPPR"},
    ),
    "sap": (
        SAP,
        ("10004711", "10000042", "2026-03-04T07:40:00-06:00"),
        {"d": SAP | {"TechnicalObject": "000000000000000009"}},
        SAP | {"TechnicalObject": "9", "ConcatenatedActiveSystStsName": "NOCO DLFL"},
        {"d": {"results": [SAP | {"TechnicalObject": "9", "MaintNotifRejectionReasonCode": ""}]}},
    ),
    "maintainx": (
        MAINTAINX,
        ("88001", "501", "2026-03-04T01:15:00-06:00"),
        later(1, workOrderId=88001, newWorkOrder=MAINTAINX["newWorkOrder"] | {"assetId": 9}),
        later(2, workOrderId=88001, newStatus="DONE", newSubStatus="CANCELED"),
        later(3, workOrderId=88001, newStatus="OPEN", newSubStatus=None),
    ),
    "atlas": (
        ATLAS,
        ("310", "501", "2026-03-04T01:15:00-06:00"),
        later(1, workOrderId=310, changedWorkOrder=ATLAS_ORDER | {"asset": {"id": 9}}),
        later(2, workOrderId=310, deleteWorkOrder=ATLAS_ORDER | {"asset": {"id": 9}}),
        later(3, workOrderId=310, changedWorkOrder=ATLAS_ORDER | {"asset": {"id": 9}}),
    ),
    "erpnext": (
        ERPNEXT,
        ("ACC-ASR-2026-00017", "PUMP-101", "2026-03-04T07:40:00-06:00"),
        ERPNEXT | {"asset": "9"},
        ERPNEXT | {"asset": "9", "repair_status": "Cancelled"},
        ERPNEXT | {"asset": "9"},
    ),
    "odoo": (
        ODOO,
        ("77", "5", "2026-03-04"),
        ODOO | {"equipment_id": [9, "Pump 9"]},
        ODOO | {"equipment_id": 9, "archive": True},
        ODOO | {"equipment_id": 9},
    ),
    "standard-webhooks": (
        {"type": "order.created", "data": EVENT},
        ("5013", "P-101", "2026-03-04T07:40:00-06:00"),
        {"data": EVENT | {"asset_id": "9"}},
        {"data": {"work_order_id": "5013", "cancelled": True}},
        {"data": EVENT | {"asset_id": "9"}},
    ),
    "cloudevents": (
        cloud_event(EVENT),
        ("5013", "P-101", "2026-03-04T07:40:00-06:00"),
        [cloud_event(EVENT | {"asset_id": "9"})],
        cloud_event(EVENT | {"asset_id": "9", "cancelled": True}),
        cloud_event({"work_order_id": "5013", "cancelled": False}),
    ),
}


@pytest.mark.parametrize("product", LIVES)
def test_an_order_is_created_resent_moved_cancelled_and_reopened(client, service, product):
    first, (order_id, asset_id, occurred_at), moved, cancelled, reopened = LIVES[product]
    sender = Sender(client, product.removesuffix("-xml"))

    def stored():
        event = sender.event()
        assert (event["source"], event["kind"]) == ("cmms", "failure")
        assert (event["work_order_id"], event["occurred_at"]) == (order_id, occurred_at)
        return event["asset_id"], event["cancelled"]

    wrong = sender.post(first, secret="whsec_" + "A" * 44)
    assert (wrong.status_code, sender.inbox()) == (401, [])
    assert (sender.status_of(first), stored()) == ("created", (asset_id, False))
    assert (sender.status_of(first), stored()) == ("duplicate", (asset_id, False))
    assert (sender.status_of(moved), stored()) == ("updated", ("9", False))
    assert (sender.status_of(cancelled), stored()) == ("updated", ("9", True))
    assert (sender.status_of(reopened), stored()) == ("updated", ("9", False))
    assert client.get("/events/2").status_code == 404
    assert_rows_are_fresh(service)


@pytest.mark.parametrize("preset", ["maintainx", "atlas", "erpnext", "standard-webhooks"])
def test_a_signature_covers_the_body_and_the_secret_is_no_bearer_token(client, preset):
    sender, body = Sender(client, preset), as_bytes(LIVES[preset][0])
    signed = proof(preset, sender.secret, body, NOW)
    as_bearer = {"Authorization": f"Bearer {sender.secret}"}
    assert sender.stranger.post(sender.path, content=body + b" ", **signed).status_code == 401
    assert sender.stranger.post(sender.path, content=body, headers=as_bearer).status_code == 401
    assert sender.inbox() == []


@pytest.mark.parametrize("preset", ["maintainx", "standard-webhooks"])
def test_a_signed_time_is_good_for_five_minutes_either_way(client, preset, caplog):
    sender = Sender(client, preset)
    codes = {
        seconds: sender.post(LIVES[preset][0], at=NOW + timedelta(seconds=seconds)).status_code
        for seconds in (-301, -300, 300, 301)
    }
    assert codes == {-301: 401, -300: 200, 300: 200, 301: 401}
    assert "more than 5 minutes" in caplog.text


def test_standard_webhooks_may_carry_several_signatures(client):
    sender, body = Sender(client, "standard-webhooks"), as_bytes({"data": EVENT})
    right = proof("standard-webhooks", sender.secret, body, NOW)["headers"]["webhook-signature"]
    both = {"webhook-signature": f"v1a,AAAA v1,AAAA {right}"}
    assert sender.post(body, headers=both).status_code == 200
    assert sender.post(body, headers={"webhook-id": "another"}).status_code == 401


def test_a_retry_does_not_undo_what_was_sent_after_it(client):
    sender = Sender(client, "standard-webhooks")
    created = {"timestamp": "2026-03-04T14:00:00Z", "data": EVENT}
    sender.send(created)
    sender.send({"timestamp": "2026-03-04T15:00:00Z", "data": EVENT | {"cancelled": True}})
    assert sender.status_of(created) == "stale"
    assert sender.event()["cancelled"]


def test_each_of_a_vendors_secrets_is_accepted(client):
    secrets = ["whsec_for-new-orders", "whsec_for-changes"]
    sender = Sender(client, "atlas", secret=secrets)
    assert sender.secret is None
    codes = [sender.post(ATLAS, secret=each).status_code for each in [*secrets, "for-changes"]]
    assert codes == [200, 200, 401]


def test_cloudevents_in_binary_mode_with_the_token_in_the_url(client):
    sender = Sender(client, "cloudevents")
    headers = {"ce-specversion": "1.0", "ce-id": "1", "ce-time": "2026-03-04T14:00:00Z"}
    query = {"access_token": sender.secret}
    answer = ok(sender.stranger.post(sender.path, json=EVENT, headers=headers, params=query))
    assert answer["records"][0]["status"] == "created"
    older = headers | {"ce-time": "2026-03-04T13:00:00Z"}
    assert sender.send(EVENT | {"cost": 1}, headers=older)["records"][0]["status"] == "stale"


def test_a_cloudevents_batch_in_each_spelling_of_data(client):
    texts = [json.dumps(EVENT | {"work_order_id": number}) for number in (2, 3)]
    encoded = base64.b64encode(texts[1].encode()).decode()
    batch = [cloud_event(EVENT), cloud_event(texts[0]), cloud_event(None, data_base64=encoded)]
    records = Sender(client, "cloudevents").send(batch)["records"]
    assert [(each["work_order_id"], each["status"]) for each in records] == [
        ("5013", "created"),
        ("2", "created"),
        ("3", "created"),
    ]


def test_the_cloudevents_handshake_is_the_same_for_any_name(client):
    sender, asked = Sender(client, "cloudevents"), {"WebHook-Request-Origin": "grid.example.com"}
    for path in (sender.path, "/webhooks/unknown"):
        answer = sender.stranger.options(path, headers=asked)
        assert answer.status_code == 200
        assert answer.headers["WebHook-Allowed-Origin"] == "grid.example.com"
        assert answer.headers["WebHook-Allowed-Rate"] == "*"
    assert sender.inbox() == []


def test_one_maximo_number_on_two_sites_is_two_orders(client):
    sender = Sender(client, "maximo", fields={"asset_id": "join('/', [siteid, assetnum])"})
    sender.send([MAXIMO, MAXIMO | {"siteid": "SOUTH"}])
    assert sender.status_of({"wonum": "50112", "siteid": "SOUTH", "status": "CAN"}) == "updated"
    events = [sender.event(number) for number in (1, 2)]
    assert [(each["asset_id"], each["cancelled"]) for each in events] == [
        ("NORTH/P-101", False),
        ("SOUTH/P-101", True),
    ]


def test_a_task_neither_counts_nor_cancels_its_order(client):
    sender = Sender(client, "maximo")
    sender.send(MAXIMO)
    assert sender.status_of(MAXIMO | {"taskid": 10, "status": "CAN"}) == "ignored"
    assert sender.status_of(MAXIMO | {"wonum": "50113", "parent": "50112"}) == "ignored"
    assert not sender.event()["cancelled"]
    assert client.get("/events/2").status_code == 404


@pytest.mark.parametrize(("other_types", "status"), [("ignore", "ignored"), ("hold", "held")])
def test_a_maintainx_order_categorised_later_keeps_its_first_time(client, other_types, status):
    sender = Sender(client, "maintainx", other_types=other_types)
    assert sender.status_of(MAINTAINX | {"newWorkOrder": {"assetId": 501}}) == status
    assert sender.status_of(MAINTAINX | later(5)) == "created"
    first = datetime.fromisoformat(MAINTAINX["occurredAt"])
    assert datetime.fromisoformat(sender.event()["occurred_at"]) == first
