"""The front page's lists, the page of one alarm, and what a closed alarm leaves on other pages."""

import re

import pytest

from tests.support import alarms_of, ok, post, post_pump

HTML = {"Accept": "text/html"}


def shown(client, query=""):
    return re.findall(r'class="who-failed"[^>]*>([^<]+)', client.get(f"/?{query}").text)


def test_the_front_page_lists_what_needs_someone_and_the_rest_is_in_tabs(client):
    for number, (asset_id, events) in enumerate(
        [("open", 14), ("mine", 13), ("snoozed", 14), ("fixed", 14), ("watched", 12)], 1
    ):
        post_pump(client, asset_id, events, 100 * number)
    ok(client.patch("/alarms/2", json={"owner": "admin", "due": "2025-01-01"}))
    ok(client.patch("/assets/mine", json={"consequence": 1000}))
    ok(client.post("/alarms/3/snooze", json={"until": "2025-03-01"}))
    ok(client.post("/alarms/4/close", json={"outcome": "cause_found"}))
    tabs = re.findall(r'href="/\??([^"]*)"[^>]*>(\w+) <small>(\d+)', client.get("/").text)
    lists = {name: shown(client, query.replace("&amp;", "&")) for query, name, _ in tabs}
    assert lists == {
        "Alarms": ["open", "mine"],
        "Mine": ["mine"],
        "Overdue": ["mine"],
        "Watches": ["watched"],
        "Snoozed": ["snoozed"],
        "Fixes": ["fixed"],
        "Ended": ["fixed"],
    }
    assert [int(count) for *_, count in tabs] == [len(each) for each in lists.values()]
    assert shown(client, "sort=stake") == ["mine", "open"]


def test_closing_needs_a_chosen_outcome(client):
    post_pump(client)
    assert '<option value="">Choose one' in client.get("/").text
    refused = client.post("/ui/alarms/1/close", data={"outcome": ""}, headers=HTML)
    assert (refused.status_code, alarms_of(client)[0]["state"]) == (422, "open")


def test_what_people_type_stays_text(client):
    post_pump(client)
    typed = '"><script>x</script>'
    for action, fields in (
        ("assign", {"owner": typed}),
        ("comment", {"text": typed}),
        ("close", {"outcome": "cause_found", "note": typed}),
    ):
        assert client.post(f"/ui/alarms/1/{action}", data=fields).is_success
    post(client, "P-101", "2025-01-22")
    for path in ("/", "/?state=all", "/ui/alarms/1", "/ui/alarms/2", "/assets/P-101/map"):
        text = client.get(path, headers=HTML).text
        assert "<script>x" not in text
        assert "&lt;script&gt;x" in text


@pytest.mark.parametrize("fails_once_more", [False, True])
def test_a_closed_alarm_s_asset_has_no_red_badge(client, clock, fails_once_more):
    ok(client.put("/groups/pumps", json={"fleet": True}))
    ok(client.put("/assets/P-101", json={"group": "pumps"}))
    post_pump(client)
    paths = ("/?state=all", "/ui/assets", "/ui/groups/pumps", "/ui/alarms/1", "/assets/P-101/map")

    def badged():
        pages = (client.get(path, headers=HTML).text for path in paths)
        # The map keeps each failure's level, in grey.
        rest = (re.sub(r'no-open-alarm".*?</section>', "", each, flags=re.S) for each in pages)
        return ['class="level alarm"' in each for each in rest]

    assert all(badged())
    for alarm in alarms_of(client):
        ok(client.post(f"/alarms/{alarm['id']}/close", json={"outcome": "cause_found"}))
    if fails_once_more:
        clock.advance(days=50)
        assert post(client, "P-101", clock.now.date())["row"]["level"] == "alarm"
    assert not any(badged())


def test_many_orders_in_one_failure_are_pointed_out(client):
    for hour in ("01", "03", "05", "08"):
        post(client, "A", f"2025-01-20T{hour}:00")
    assert ok(client.get("/assets/A/map"))["notes"] == []
    for hour in ("10", "12"):
        post(client, "A", f"2025-01-20T{hour}:00")
    [note] = ok(client.get("/assets/A/map"))["notes"]
    assert note.startswith("6 orders in 11 hours on 2025-01-20 are merged into one failure.")
