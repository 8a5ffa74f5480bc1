"""Loopback stand-ins for the list APIs of Maximo, SAP, MaintainX and Limble, after their specs.

Each sorts and filters afresh for every request and pages by position, so an order that is edited
between two pages shifts the rest, as it would in the product.
"""

import base64
import json
import re
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlencode, urlsplit

from tests.notify.servers import loopback_server
from tests.support import ok

START = datetime(2025, 1, 2, 8, tzinfo=UTC)


@dataclass(frozen=True)
class VendorOrder:
    number: int
    asset: int
    created: datetime
    changed: datetime | None
    planned: bool = False
    cancelled: bool = False


class MockVendor:
    """`replies` go out first, each as (status, headers, body) or a function of the handler."""

    secret = "reader:the-secret-of-the-vendor"
    wait_header = "Retry-After"

    def __init__(self, page_size=5):
        self.page_size = page_size
        self.orders, self.requests, self.replies = {}, [], []
        self.served = set()
        self.before_reply = lambda count: None

    def add(self, count, hours_apart=5):
        for number in range(len(self.orders) + 1, len(self.orders) + count + 1):
            at = START + timedelta(hours=number * hours_apart)
            self.orders[number] = VendorOrder(number, 100 + number % 3, at, at)

    def edit(self, number, **changes):
        latest = max(order.changed or order.created for order in list(self.orders.values()))
        changes = {"changed": latest + timedelta(minutes=1)} | changes
        self.orders[number] = replace(self.orders[number], **changes)

    def connect(self, client, name="cmms", **pull):
        """Add a source that pulls from this server."""
        pull = {"url": self.url, "secret": self.secret} | pull
        return ok(client.put(f"/sources/{name}", json={"preset": self.preset, "pull": pull}))

    def credential(self):
        return "Authorization", f"Basic {base64.b64encode(self.secret.encode()).decode()}"

    def reply_to(self, target, headers):
        self.requests.append((target, headers))
        self.before_reply(len(self.requests))
        if self.replies:
            return self.replies.pop(0)
        name, value = self.credential()
        if headers.get(name) != value:
            return 401, {}, {"error": f"{headers.get(name)} is not known"}
        if urlsplit(target).path != self.base + self.path:
            return 404, {}, {}
        return 200, {}, self.page(dict(parse_qsl(urlsplit(target).query)))

    def listed(self, since, offset, limit, by="changed"):
        """One page of the orders from `since` on, and whether more follow."""
        found = [it for it in list(self.orders.values()) if (getattr(it, by) or _NEVER) >= since]
        found.sort(key=lambda order: (getattr(order, by), order.number))
        end = offset + min(int(limit), self.page_size)
        self.served.update(order.number for order in found[offset:end])
        return [self.record(order) for order in found[offset:end]], end < len(found)


_NEVER = datetime.min.replace(tzinfo=UTC)


class Maximo(MockVendor):
    preset, base, path = "maximo", "/maximo/api", "/os/mxapiwodetail"
    links_to = None

    def credential(self):
        return "apikey", self.secret

    def page(self, query):
        assert (query["lean"], query["oslc.orderBy"].split(",")[0]) == ("1", "+changedate")
        since = datetime.fromisoformat(re.fullmatch('changedate>="(.*)"', query["oslc.where"])[1])
        number, size = int(query.get("pageno", 1)), min(int(query["oslc.pageSize"]), self.page_size)
        records, has_more = self.listed(since, (number - 1) * size, size)
        wanted = query["oslc.select"].split(",") + ["status_maxvalue"] * ("internalvalues" in query)
        info = {"pagenum": number}
        if has_more:
            address = f"{self.links_to or self.origin}/maximo/oslc{self.path}"
            info["nextPage"] = {"href": f"{address}?{urlencode(query | {'pageno': number + 1})}"}
        if "asset.description" in wanted:
            wanted.append("asset")
        member = [{name: it[name] for name in wanted if name in it} for it in records]
        return {"member": member, "responseInfo": info}

    def record(self, order):
        local = timezone(timedelta(hours=-5))
        return {
            "wonum": str(order.number),
            "siteid": "NORTH",
            "assetnum": str(order.asset),
            "worktype": "PM" if order.planned else "CM",
            "status": "DUPL" if order.cancelled else "APPR",
            "status_maxvalue": "CAN" if order.cancelled else "APPR",
            "description": "Seal leak",
            "asset": {"description": "Pump"},
            "location": "CW-1",
            "problemcode": "LEAK",
            "reportdate": order.created.astimezone(local).isoformat(),
            "changedate": order.changed.astimezone(local).isoformat(),
        }


class Sap(MockVendor):
    preset, base, path = (
        "sap",
        "/sap/opu/odata/sap/API_MAINTNOTIFICATION",
        "/MaintenanceNotification",
    )

    def page(self, query):
        assert query["$format"] == "json"
        pattern = "(LastChangeDateTime) ge datetimeoffset'(.*)Z'|(CreationDate) ge datetime'(.*)'"
        name, since = filter(None, re.fullmatch(pattern, query["$filter"]).groups())
        assert query["$orderby"].startswith(name)
        by = "created" if name == "CreationDate" else "changed"
        since = datetime.fromisoformat(since).replace(tzinfo=UTC)
        return {
            "d": {"results": self.listed(since, int(query.get("$skip", 0)), query["$top"], by)[0]}
        }

    def record(self, order):
        day = f"/Date({int(order.created.timestamp()) // 86_400 * 86_400_000})/"
        changed = order.changed and f"/Date({int(order.changed.timestamp()) * 1000}+0000)/"
        return {
            "MaintenanceNotification": str(order.number),
            "NotificationType": "M1" if order.planned else "M2",
            "NotificationText": "Seal leak",
            "TechnicalObject": f"{order.asset:018}",
            "TechnicalObjectDescription": "Pump",
            "FunctionalLocation": "?0100000000000000042",
            "FunctionalLocationLabelName": "1010-CWS-WCS",
            "CreationDate": day,
            "LastChangeDateTime": changed,
            "MalfunctionStartDate": day,
            "MalfunctionStartTime": f"{order.created:PT%HH%MM%SS}",
            "NotificationTimeZone": "UTC",
            "MaintNotifRejectionReasonCode": "01" if order.cancelled else "",
            "MaintObjectDowntimeDuration": "5.4E3",
            "to_Item": {"results": [{"MaintNotifObjPrtCodeName": "Shaft", "IsDeleted": False}]},
        }


class MaintainX(MockVendor):
    preset, base, path = "maintainx", "/v1", "/workorders"
    wait_header = "X-Rate-Limit-Reset"

    def credential(self):
        return "Authorization", f"Bearer {self.secret}"

    def page(self, query):
        assert query["sort"] == "updatedAt"
        assert "expand=asset&expand=categories" in self.requests[-1][0]
        since, offset = datetime.fromisoformat(query["updatedAt[gte]"]), int(query.get("cursor", 0))
        records, has_more = self.listed(since, offset, query["limit"])
        return {
            "workOrders": records,
            "nextCursor": str(offset + len(records)) if has_more else None,
        }

    def record(self, order):
        return {
            "id": order.number,
            "title": "Seal leak",
            "type": "PREVENTIVE" if order.planned else "REACTIVE",
            "status": "CANCELED" if order.cancelled else "OPEN",
            "createdAt": f"{order.created:%Y-%m-%dT%H:%M:%S}.000Z",
            "updatedAt": f"{order.changed:%Y-%m-%dT%H:%M:%S}.000Z",
            "deletedAt": None,
            "asset": {"id": order.asset, "name": "Pump"},
            "categories": ["Damage"],
        } | ({"location": {"name": "Cooling"}} if self.expands_location() else {})

    def expands_location(self):
        return any("expand=location" in target for target, _ in self.requests[-1:])


class Limble(MockVendor):
    preset, base, path = "limble", "/v2", "/tasks/"
    wait_header = "X-RateLimit-TTL"

    def page(self, query):
        assert query["orderBy"] == "lastEdited"
        after = datetime.fromtimestamp(int(query["start"]) + 1, UTC)
        size = min(int(query["limit"]), self.page_size)
        return self.listed(after, (int(query["page"]) - 1) * size, size)[0]

    def record(self, order):
        return {
            "taskID": order.number,
            "name": "Seal leak",
            "assetID": order.asset,
            "type": 1 if order.planned else 2,
            "template": False,
            "createdDate": int(order.created.timestamp()),
            "lastEdited": int(order.changed.timestamp()),
            "downtime": 5400,
        }


VENDORS = (Maximo, Sap, MaintainX, Limble)


@contextmanager
def serving_vendor(vendor, tls=None):
    """Serve on a free loopback port, and set the vendor's `origin` and `url`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = vendor.reply_to(self.path, self.headers)
            # The client may have given up, or been killed.
            with suppress(OSError):
                reply(self) if callable(reply) else self.answer(*reply)

        do_CONNECT = do_GET  # noqa: N815

        def answer(self, status, headers, body):
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with loopback_server(Handler, tls) as server:
        vendor.origin = f"http{'s' * bool(tls)}://{server.address}"
        vendor.url = vendor.origin + vendor.base
        yield vendor
