import re

import pytest

from tests.support import assert_rows_are_fresh, ok, post_pump, rows_of

BROWSER = {"Accept": "text/html"}


def submit(client, path, **fields):
    return client.post(path, data=fields, headers=BROWSER)


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        *(("7,5", 7.5), ("7.5", 7.5), ("0,025", 0.025), ("1.234,5", 1234.5), ("40 000", 40000)),
        *(("40,000", 40000), ("$1,250,000", 1250000), ("40,000 EUR", 40000), ("1,250.50", 1250.5)),
    ],
)
def test_a_number_is_read_with_either_decimal_mark(client, typed, stored):
    submit(client, "/ui/assets/A/settings", consequence=typed, peer_mean=typed)
    asset = ok(client.get("/assets/A"))
    assert (asset["consequence"], asset["peer_mean"]) == (stored, stored)


@pytest.mark.parametrize(
    ("typed", "reason"), [("40.000", "write 40000 or 40.0000"), ("lots", "is not a number")]
)
def test_a_number_that_could_be_misread_is_refused(client, typed, reason):
    response = submit(client, "/ui/assets/A/settings", consequence=typed)
    assert (response.status_code, reason in response.text) == (422, True)
    assert client.get("/assets/A").status_code == 404


def test_a_stored_number_comes_back_through_its_form_unchanged(client):
    ok(client.put("/assets/A", json={"usage_per_day": 1.125}))
    page = client.get("/assets/A/map", headers=BROWSER).text
    shown = re.search(r'name="usage_per_day" type="text" value="(.*?)"', page)[1]
    assert submit(client, "/ui/assets/A/settings", usage_per_day=shown).status_code == 200
    assert ok(client.get("/assets/A"))["usage_per_day"] == 1.125


def test_a_new_asset_is_asked_about_first_and_a_new_group_pointed_out(client):
    path = f"/ui/events/{post_pump(client)[-1]['event_id']}/correct"
    asked = submit(client, path, asset_id="P-1O1", reason="Booked wrongly")
    assert "There is no asset “P-1O1”. Similar: P-101." in asked.text
    assert (client.get("/assets/P-1O1").status_code, len(rows_of(client))) == (404, 13)
    submit(client, path, **dict(re.findall(r'hidden" name="(\w+)" value="(.*?)"', asked.text)))
    assert len(ok(client.get("/assets/P-1O1/events"))["items"]) == 1
    assert "There was no group" in submit(client, "/ui/assets/P-101/settings", group="Pumps").text
    assert (
        "There was no group" not in submit(client, "/ui/assets/P-1O1/settings", group="Pumps").text
    )


def test_a_metered_asset_says_that_it_needs_readings_and_takes_them(client):
    post_pump(client)
    assert (
        "Nothing is screened in hours"
        in submit(client, "/ui/assets/P-101/settings", unit="hours").text
    )
    for day, value in (("2025-01-10", "100"), ("2025-01-21", "350,5")):
        submit(client, "/ui/assets/P-101/readings", read_at=day, value=value)
    assert [row["interval"] for row in rows_of(client)] == [250.5]


def test_two_ids_are_joined_and_separated_on_the_page(client):
    post_pump(client)
    ok(client.put("/assets/P101", json={}))
    joined = submit(client, "/ui/assets/P-101/join", into="P101", reason="One pump")
    assert "Orders for <strong>P-101</strong> count here" in joined.text
    submit(client, "/ui/assets/P-101/separate", reason="Two after all")
    assert (len(rows_of(client)), rows_of(client, "P101")) == (13, [])


def groups_of(client):
    return [ok(client.get(f"/assets/{name}")).get("group") for name in ("P-1", "P-2", "F-1")]


def test_ticked_assets_are_grouped_and_rescored(client, service):
    for number, name in enumerate(("P-1", "P-2", "F-1")):
        post_pump(client, name, first_order=100 * number)
    ok(client.put("/assets/P-1", json={"consequence": 5}))
    ok(client.put("/groups/pumps", json={"fleet": True, "peer_mean": 900}))
    said = submit(client, "/ui/assets", ticked=["P-1", "F-1"], into="pumps").text
    assert "2 assets moved to the group pumps." in said
    assert groups_of(client) == ["pumps", None, "pumps"]
    assert rows_of(client, "F-1")[-1]["mean"] == 900
    assert ok(client.get("/assets/P-1"))["consequence"] == 5
    assert_rows_are_fresh(service)
    everything = {"all_found": "true", "q": "P-", "into": "new"}
    assert "This takes 1 asset out of" in submit(client, "/ui/assets", **everything).text
    assert groups_of(client) == ["pumps", None, "pumps"]
    submit(client, "/ui/assets", **everything, confirmed="true")
    submit(client, "/ui/assets", ticked="F-1", into="new", ungroup="true")
    assert groups_of(client) == ["new", "new", None]
    assert_rows_are_fresh(service)
    for wrong in ({"into": "x"}, {"ticked": "P-1"}, {"ticked": ["P-1", "none"], "into": "x"}):
        assert submit(client, "/ui/assets", **wrong).status_code in (404, 422)
    assert groups_of(client) == ["new", "new", None]
