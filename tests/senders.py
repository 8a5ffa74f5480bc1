"""Stand-ins for the CMMS products: an invented order of each, signed as that product signs."""

import base64
import hashlib
import hmac
import json
from datetime import UTC, datetime

from fastapi.testclient import TestClient
from standardwebhooks import Webhook

from tests.support import ok

NOW = datetime(2026, 3, 5, 12, tzinfo=UTC)

MAXIMO_XML = """<PublishMXWO xmlns="http://www.ibm.com/maximo" event="1" messageID="771"><MXWOSet>
<WORKORDER action="Replace"><WONUM>50112</WONUM><SITEID>NORTH</SITEID><ASSETNUM>P-101</ASSETNUM>
<WORKTYPE>CM</WORKTYPE><STATUS changed="1">APPR</STATUS>
<REPORTDATE>2026-03-04T08:15:00+01:00</REPORTDATE></WORKORDER></MXWOSet></PublishMXWO>"""
MAXIMO = {
    "wonum": "50112",
    "siteid": "NORTH",
    "assetnum": "P-101",
    "worktype": "CM",
    "status": "APPR",
    "faildate": None,
    "reportdate": "2026-03-04T08:15:00+01:00",
}
SAP = {
    "MaintenanceNotification": "10004711",
    "NotificationType": "M2",
    "TechnicalObject": "000000000010000042",
    "MaintenanceObjectIsDown": True,
    "MalfunctionStartDate": "/Date(1772582400000)/",
    "MalfunctionStartTime": "PT07H40M00S",
}
MAINTAINX = {
    "workOrderId": 88001,
    "orgId": 12,
    "occurredAt": "2026-03-04T07:15:00.000Z",
    "newWorkOrder": {
        "assetId": 501,
        "title": "Seal leak",
        "categories": [{"id": 7, "name": "Breakdown"}],
    },
}
ATLAS_ORDER = {
    "id": 310,
    "createdAt": "2026-03-04T07:15:00Z",
    "status": "OPEN",
    "category": {"id": 2, "name": "Corrective"},
    "asset": {"id": 501, "name": "Pump 101", "customId": "A000501"},
    "parentPreventiveMaintenance": None,
}
ATLAS = {
    "workOrderId": 310,
    "occurredAt": "2026-03-04T07:15:01.000+00:00",
    "newWorkOrder": ATLAS_ORDER,
}
ERPNEXT = {
    "name": "ACC-ASR-2026-00017",
    "asset": "PUMP-101",
    "failure_date": "2026-03-04 07:40:00",
    "repair_status": "Pending",
}
ODOO = {
    "_id": 77,
    "_model": "maintenance.request",
    "equipment_id": 5,
    "maintenance_type": "corrective",
    "request_date": "2026-03-04",
    "close_date": False,
    "archive": False,
}
EVENT = {"asset_id": "P-101", "occurred_at": "2026-03-04T07:40", "work_order_id": "5013"}


def cloud_event(data, **attributes):
    return {"specversion": "1.0", "id": "1", "source": "/c", "type": "t", "data": data} | attributes


def as_bytes(message):
    if isinstance(message, bytes):
        return message
    return (message if isinstance(message, str) else json.dumps(message)).encode()


def _mac(secret, signed):
    return hmac.new(secret.encode(), signed, hashlib.sha256)


def proof(preset, secret, body, at):
    """The headers or the query by which this product shows that `body` is its own."""
    seconds = str(int(at.timestamp()))
    match preset:
        case "odoo":
            return {"params": {"token": secret}}
        case "maximo":
            pair = base64.b64encode(f"maximo:{secret}".encode()).decode()
            headers = {"Authorization": f"Basic {pair}"}
        case "maintainx":
            signature = _mac(secret, seconds.encode() + b"." + body).hexdigest()
            headers = {"x-maintainx-webhook-body-signature": f"t={seconds},v1={signature}"}
        case "atlas":
            headers = {"X-Webhook-Signature": _mac(secret, body).hexdigest()}
        case "erpnext":
            signature = base64.b64encode(_mac(secret, body).digest()).decode()
            headers = {"X-Frappe-Webhook-Signature": signature}
        case "standard-webhooks":
            headers = {
                "webhook-id": "msg_1",
                "webhook-timestamp": seconds,
                "webhook-signature": Webhook(secret).sign("msg_1", at, body.decode()),
            }
        case _:
            headers = {"Authorization": f"Bearer {secret}"}
    return {"headers": headers}


class Sender:
    """Adds a source as the admin, then posts to it with nothing but that source's credential."""

    def __init__(self, admin, preset, name="cmms", **overrides):
        self.admin, self.preset, self.name = admin, preset, name
        self.path = f"/webhooks/{name}"
        self.stranger = TestClient(admin.app)
        self.secret = self.configure(**overrides)["secret"]

    def configure(self, **overrides):
        body = {"preset": self.preset} | overrides
        return ok(self.admin.put(f"/sources/{self.name}", json=body))

    def post(self, message, secret=None, at=None, headers=None):
        body, at = as_bytes(message), at or self.admin.app.state.service.clock()
        options = proof(self.preset, secret or self.secret, body, at)
        options["headers"] = options.get("headers", {}) | (headers or {})
        return self.stranger.post(self.path, content=body, **options)

    def send(self, message, **options):
        return ok(self.post(message, **options))

    def status_of(self, message):
        (record,) = self.send(message)["records"]
        return record["status"]

    def event(self, event_id=1):
        return ok(self.admin.get(f"/events/{event_id}"))

    def inbox(self, **query):
        return ok(self.admin.get("/inbox", params=query))["items"]
