"""Narrowing to a location takes in all that is under it, and nothing that only looks like it."""

import csv
import html
import io
import re

import openpyxl
import pytest

from tests.support import alarms_of, ok, post_pump

PLACES = {
    "A": "North",
    "B": "North/Crude",
    "C": "Northwest/Crude",
    "D": "N%/Crude",
    "E": "N_rth",
    "F": "=1+1/<b>&'\\",
}
WITHIN = {"North": "AB", "North/Crude": "B", "N%": "D", "N_rth": "E", PLACES["F"]: "F", "Crude": ""}


@pytest.fixture
def plant(client):
    for number, (asset_id, location) in enumerate(PLACES.items()):
        settings = {"location": location, "name": f"Pump {asset_id}", "group": "pumps"}
        ok(client.put(f"/assets/{asset_id}", json=settings | {"baseline": "running"}))
        post_pump(client, asset_id, first_order=100 * number)


def test_every_list_is_narrowed_alike(client, plant):
    for location, expected in WITHIN.items():

        def get(path, location=location, **more):
            return client.get(path, params={"location": location, **more})

        found = {
            path: [e["asset_id"] for e in ok(get(path))["items"]] for path in ("/alarms", "/events")
        }
        found["/assets"] = [each["id"] for each in ok(get("/assets"))["items"]]
        for path in ("/exports/events", "/exports/alarms", "/ui/orders"):
            text = get(path, format="csv").content.decode("utf-8-sig")
            found[f"{path}.csv"] = [line["asset_id"] for line in csv.DictReader(io.StringIO(text))]
        for path in ("/", "/ui/assets", "/ui/orders"):
            page = get(path).text
            assert "<b>&" not in page
            found[path] = re.findall(r'href="/assets/(\w)/map', page)
        if expected:
            review = ok(get("/review", **{"from": "2000-01-01"}))
            found["review"] = [each["asset_id"] for each in review["by_failures"]]
            found["its alarms"] = [each["title"] for each in review["alarms"]["opened"]]
        assert {path: set(ids) for path, ids in found.items()} == {p: {*expected} for p in found}


def test_the_export_and_the_page_name_the_location_as_text(client, plant):
    content = client.get("/exports/events?asset_id=F&format=xlsx").content
    header, first, *_ = openpyxl.load_workbook(io.BytesIO(content)).active
    assert [cell.value for cell in header[-3:]] == ["Asset name", "Group", "Location"]
    assert [cell.value for cell in first[-3:]] == ["Pump F", "pumps", PLACES["F"]]
    assert first[-1].data_type == "s"
    assert f",'{PLACES['F']}" in client.get("/exports/events?asset_id=F").text
    page = client.get("/assets/F/map", headers={"Accept": "text/html"}).text
    links = re.findall(r'<a href="(/ui/review\?location=[^"]*)">([^<]*)</a>', page)
    assert [html.unescape(text) for _, text in links] == PLACES["F"].split("/")
    assert client.get(html.unescape(links[-1][0])).status_code == 200


def test_a_fleet_stands_where_its_members_do(client):
    ok(client.put("/groups/cars", json={"fleet": True}))
    ok(client.put("/assets/P-101", json={"group": "cars", "location": "North/Depot"}))
    post_pump(client)
    assert {each["asset_id"] for each in alarms_of(client, location="North")} == {"P-101", None}
    assert alarms_of(client, location="South") == []
