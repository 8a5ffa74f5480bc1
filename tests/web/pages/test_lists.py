import re

from tests.support import ok, post, post_pump


def listed(client, **query):
    html = client.get("/ui/assets", params=query).text
    return re.findall(r'href="/assets/([^"]+)/map"', html)


def test_assets_are_searched_sorted_and_paged(client):
    ok(
        client.post(
            "/events",
            json=[{"asset_id": f"F-{n:02}", "occurred_at": "2024-01-01"} for n in range(60)],
        )
    )
    post_pump(client)
    post(client, "F-07", "2024-02-01")
    ok(client.patch("/assets/F-30", json={"name": "Lüfter 50%", "group": "Kühlung"}))
    assert (len(listed(client)), listed(client, page=2)[-2:]) == (50, ["F-59", "P-101"])
    assert listed(client, sort="rows", descending=1)[:3] == ["P-101", "F-07", "F-00"]
    assert listed(client, sort="chance")[0] == "P-101"
    assert listed(client, q="LÜFTER kühl") == listed(client, q="%") == ["F-30"]
    assert listed(client, group="Kühlung") == ["F-30"]
    assert client.get("/ui/assets?sort=colour").status_code == 422


def test_an_empty_installation_shows_the_first_steps(client):
    assert "Import your history" in client.get("/").text
    post(client, "A", "2025-01-01")
    assert "Last order in: 2025-01-22 12:00" in client.get("/").text


def test_an_old_record_is_not_called_all_clear(client):
    post(client, "A", "2012-12-13")
    page = client.get("/").text
    assert re.search("The orders end on .*2012-12-13", page)
    assert 'href="/ui/review">Open the review' in page
    assert "No alarm needs someone" not in page
    post(client, "B", "2025-01-01")
    assert "No alarm needs someone" in client.get("/").text


def test_the_review_compares_only_with_a_period_that_the_orders_reach(client):
    assert "No failure is recorded yet" in client.get("/ui/review").text
    post(client, "A", "2023-03-05")
    post(client, "A", "2024-06-01")
    page = client.get("/ui/review").text
    assert "Against" in page
    assert "?from=2023-03-01&amp;to=2024-06-01" in page
    whole = client.get("/ui/review?from=2023-03-01&to=2024-06-01").text
    assert not re.search('Against|up from|>Before<|id="alarms"|id="fixes"', whole)


def test_a_changed_setting_is_shown_in_the_words_of_its_form(client):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"alarm_test": "speed_up", "alarm_chance": 0.02}))
    page = client.get("/assets/P-101/map", headers={"Accept": "text/html"}).text
    assert "alarm on not set → a lasting speed-up" in page
    assert "alarm threshold not set → 0.02" in page
