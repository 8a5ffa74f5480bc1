import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.support import ADMIN_TOKEN, ok, post_pump

LONG = " with a name that runs on" * 3


def fill(client, clock):
    """Every list is longer than the printed pages have room for."""
    for number in range(14):
        post_pump(client, f"P{number}{LONG}", first_order=100 * number)
        if number < 7:
            ok(client.post(f"/alarms/{number + 1}/close", json={"outcome": "cause_found"}))
        else:
            ok(client.patch(f"/alarms/{number + 1}", json={"owner": "Ann", "due": "2025-02-01"}))
    clock.advance(days=300)
    events = []
    for number in range(24):
        ok(client.put(f"/assets/A{number}", json={"group": f"G{number // 2}{LONG}", "name": LONG}))
        for ago in range(0, 1100, 200 if number % 2 else 20):
            order = {
                "asset_id": f"A{number}",
                "occurred_at": str(date(2025, 11, 1) - timedelta(ago)),
            }
            events.append(order | {"cost": 1e6, "downtime_hours": 99, "mode": f"M{number}{LONG}"})
    ok(client.post("/events", json=events))


def test_it_prints_on_two_pages_and_leads_to_the_orders(stranger, client, clock):
    fill(client, clock)
    page = stranger
    page.goto(f"signin?token={ADMIN_TOKEN}")
    page.get_by_role("link", name="Review", exact=True).click()
    expect(page.locator("#bad-actors tbody tr")).to_have_count(10)
    for days in ("", "?from=2024-06-01&to=2025-11-18", "?from=1990-01-01&to=2025-11-18"):
        page.goto(f"ui/review{days}")
        for paper in ("A4", "Letter"):
            printed = page.pdf(
                format=paper, margin=dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
            )
            assert len(re.findall(rb"/Type\s*/Page\b", printed)) == 2, (days, paper)
    page.locator("#top-failures td a").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("55 work orders")
