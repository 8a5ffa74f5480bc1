"""Each preset brings the asset's name and location where its vendor sends them."""

import pytest

from tests.senders import ATLAS, ATLAS_ORDER, ERPNEXT, MAXIMO, NOW, ODOO, SAP, Sender
from tests.support import ok
from tests.vendors import MaintainX, Maximo, Sap, serving_vendor


def details(client, asset_id):
    asset = ok(client.get(f"/assets/{asset_id}"))
    return asset.get("name"), asset.get("location")


@pytest.mark.parametrize(
    ("vendor", "location"), [(Maximo, "NORTH/CW-1"), (Sap, "1010/CWS/WCS"), (MaintainX, "Cooling")]
)
def test_a_pull(client, vendor, location):
    with serving_vendor(vendor()) as server:
        server.add(1)
        server.connect(client)
        ok(client.post("/sources/cmms/pull"))
    assert details(client, "101") == ("Pump", location)


ATLAS_AT = ATLAS | {"newWorkOrder": ATLAS_ORDER | {"location": {"name": "Cooling"}}}


@pytest.mark.parametrize(
    ("preset", "message", "expected"),
    [
        ("atlas", ATLAS_AT, ("Pump 101", "Cooling")),
        ("atlas", ATLAS, ("Pump 101", None)),
        ("erpnext", ERPNEXT | {"asset_name": "Feed pump"}, ("Feed pump", None)),
        ("odoo", ODOO | {"equipment_id": [5, "Fan"]}, ("Fan", None)),
        ("odoo", ODOO, (None, None)),
        ("maximo", MAXIMO, (None, None)),
        ("sap", SAP, (None, None)),
        ("sap", SAP | {"FunctionalLocation": "A-B"}, (None, "A/B")),
        ("sap", SAP | {"FunctionalLocation": "?0100000000000000042"}, (None, None)),
    ],
)
def test_a_webhook(client, clock, preset, message, expected):
    clock.now = NOW
    sender = Sender(client, preset)
    [record] = sender.send(message)["records"]
    assert (record["reason"], details(client, sender.event()["asset_id"])) == (None, expected)
