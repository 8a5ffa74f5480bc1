"""What an asset's and a group's page say first, and the words that they keep out."""

import html
import re

import pytest

from tests.support import ok, post, post_pump


def text_of(client, path, between=("<main", "</main>")):
    page = client.get(path, headers={"Accept": "text/html"})
    assert page.status_code == 200
    part = page.text.partition(between[0])[2].partition(between[1])[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def test_the_count_agrees_with_the_orders_under_it_and_points_to_the_repair_before(client):
    post_pump(client)
    path = "/assets/P-101/map"
    assert "alarm MTBF was 516 days, and is now 26." in text_of(client, path)
    failing = text_of(client, path, ('id="failing"', 'id="next"'))
    assert "4 failures in 103 days" in failing
    assert re.findall(r"\b50\d\d\b", failing) == ["5013", "5012", "5011", "5010"]
    advice = text_of(client, path, ('id="next"', "</div>"))
    assert "2024-10-10 5009 Seal leak" in advice
    assert "within 30 days is 30%" in advice
    assert "is now 26" not in text_of(client, f"{path}?before=10", ('id="verdict"', "</section>"))


def test_after_a_long_silence_the_page_asks_about_it_and_gives_no_odds(client, clock):
    post_pump(client)
    clock.advance(days=400)
    advice = text_of(client, "/assets/P-101/map", ('id="next"', "</div>"))
    assert "orders have stopped" in advice
    assert "probability" not in advice


@pytest.mark.parametrize("path", ["/assets/P-101/map", "/groups/G/map", "/ui/groups/G"])
def test_no_jargon_is_shown(client, path):
    ok(client.put("/groups/G", json={"fleet": True, "peer_mean": 1e9}))
    for asset_id in ("P-101", "P-102"):
        ok(client.put(f"/assets/{asset_id}", json={"group": "G"}))
    post_pump(client)
    post(client, "P-102", "2025-01-20")
    shown = text_of(client, path, ("<main", 'id="settings"'))
    assert "MTBF" in shown
    assert re.findall(r"\brows?\b|regime|member-days|blended|\de-\d|100% of", shown, re.I) == []
