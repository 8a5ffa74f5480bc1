import html
import re

from tests.support import ok, post


def listed(client):
    return [tuple(mode.values()) for mode in ok(client.get("/settings"))["modes"] or ()]


def test_editing_the_list(client):
    client.post("/ui/modes", data={"ticked": ["seal", "gland"], "words": "Seal; seals"})
    client.post("/ui/modes", data={"name": "belt", "words": "v-belt"})
    client.post("/ui/modes", data={"name": "BELT", "ticked": ["riemen"]})
    client.post("/ui/modes/up", data={"mode": "belt"})
    assert listed(client) == [("belt", ["v-belt", "riemen"]), ("seal", ["Seal", "gland", "seals"])]
    client.post("/ui/modes/change", data={"mode": "belt", "name": "drive", "words": "belt"})
    client.post("/ui/modes/remove", data={"mode": "seal"})
    # The form of the other settings must leave the list alone.
    client.post("/ui/settings", data={"currency": "EUR"})
    assert listed(client) == [("drive", ["belt"])]


def test_a_refusal_names_its_cause_and_stores_nothing(client):
    assert "at least one word" in client.post("/ui/modes", data={"name": "seal"}).text
    assert "no letter or digit" in client.post("/ui/modes", data={"words": "seal, ?"}).text
    assert client.post("/ui/modes/remove", data={"mode": "gone"}).status_code == 404
    assert listed(client) == []


def notice_after(client, action="", **fields):
    page = client.post(f"/ui/modes{action}", data=fields).text
    return html.unescape(re.search(r'id="notice".*?>(.*?)<', page, re.S)[1]).strip()


def counts(client):
    return {each["mode"]: each["failures"] for each in ok(client.get("/modes"))["items"]}


def test_codes_are_merged_and_dropped_and_each_notice_counts_what_moved(client):
    orders = [("M5", "Condenser fouled")] * 3 + [("Other", "condenser leak"), ("Other", "Noise")]
    for day, (code, text) in enumerate(orders, 1):
        post(client, "A", f"2024-01-0{day}", str(day), mode=code, description=text)
    assert notice_after(client, words="condenser") == (
        "Saved, but no order changed its mode. A code wins over the words on 4 orders "
        "(such as “M5”): merge or drop it under Edit."
    )
    merged = notice_after(client, "/change", mode="M5", name="Condenser")
    assert merged == "3 orders went from “M5” to “condenser”."
    assert notice_after(client, "/remove", mode="Other").startswith("2 orders changed their mode")
    post(client, "A", "2024-02-01", "later", mode="m5")
    assert counts(client) == {"condenser": 5, None: 1}
    assert "A mode higher in the list keeps 1 (“condenser”)." in notice_after(client, words="leak")

    notice_after(client, "/change", mode="condenser", name="cooler", words="condenser")
    assert counts(client) == {"cooler": 5, None: 1}
    notice_after(client, "/change", mode="leak", name="cooler", words="leak")
    assert listed(client) == [("cooler", ["condenser", "leak"])]
    assert notice_after(client, "/restore", mode="other").startswith("2 orders went to “Other”")
    notice_after(client, "/remove", mode="cooler")
    assert counts(client) == {None: 4, "Other": 2}
