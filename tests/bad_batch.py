"""Forty pumps with two seal failures in a usual 60 days, and a bad batch that gives them 13."""

from datetime import date, timedelta

from tests.files import imported
from tests.support import ok

TODAY = date(2025, 1, 22)
SUMMARY = "Seal failures on Pumps: 13 in 60 days, on 12 assets, where 2 are usual."
PUMPS, FANS = ([f"{letter}-{number}" for number in range(40)] for letter in "PF")


def orders(assets, days_ago, description, name=None):
    lines = [
        f"{name or description[0]}{days},{assets[turn % len(assets)]},{TODAY - timedelta(days)},"
        f"{description}"
        for turn, days in enumerate(days_ago)
    ]
    return "\n".join(["work_order_id,asset_id,occurred_at,description", *lines, ""])


def register(pumps="Pumps", north="North"):
    lines = [f"{id_},{pumps},{north}/Unit {n % 2},2015-01-01" for n, id_ in enumerate(PUMPS)]
    lines += [f"{id_},Fans,{north if n % 2 else 'South'},2015-01-01" for n, id_ in enumerate(FANS)]
    return "\n".join(["asset_id,group,location,in_service_at", *lines, ""])


def name_modes(client, seal="seal"):
    modes = [{"name": seal, "words": ["seal"]}, {"name": "belt", "words": ["belt"]}]
    ok(client.patch("/settings", json={"modes": modes}))


def load_usual(client):
    name_modes(client)
    imported(client, register(), assets=True)
    seals = orders(PUMPS, range(90, 1500, 30), "Seal leak")
    belts = orders(FANS + PUMPS[20:], range(3, 1500, 6), "Belt torn")
    imported(client, seals + belts.partition("\n")[2])


def load_batch(client, name="batch"):
    """Return the import's id."""
    imported(client, orders(PUMPS[10:22], range(56, 4, -4), "Seal face cracked", name))
    return ok(client.get("/imports"))["items"][0]["id"]


def clusters_of(client):
    return ok(client.get("/clusters"))["items"]


def handle(client, cluster_id, action, **fields):
    answer = client.post(f"/ui/alarms/{cluster_id}/{action}", data=fields, follow_redirects=False)
    assert answer.status_code == 303, answer.text
