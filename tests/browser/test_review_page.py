from datetime import date, timedelta

from playwright.sync_api import expect

from tests.support import ADMIN_TOKEN, ok, post_pump

LONG = " with a name that runs on" * 3


def fill(client, clock):
    """Every list is long, and so is every name."""
    for number in range(14):
        post_pump(client, f"P{number}{LONG}", first_order=100 * number)
        if number < 7:
            ok(client.post(f"/alarms/{number + 1}/close", json={"outcome": "cause_found"}))
        else:
            ok(client.patch(f"/alarms/{number + 1}", json={"owner": "Ann", "due": "2025-02-01"}))
    clock.advance(days=300)
    events = []
    for number in range(24):
        settings = {"group": f"G{number // 2}{LONG}", "location": f"L{number % 3}{LONG}"}
        ok(client.put(f"/assets/A{number}", json=settings | {"name": LONG}))
        for ago in range(0, 1100, 200 if number % 2 else 20):
            order = {
                "asset_id": f"A{number}",
                "occurred_at": str(date(2025, 11, 1) - timedelta(ago)),
            }
            events.append(order | {"cost": 1e6, "downtime_hours": 99, "mode": f"M{number}{LONG}"})
    ok(client.post("/events", json=events))


# The elements whose text runs past their box, or past the edge of the page.
CUT = """() => [...document.querySelectorAll('.review :is(th, td, li, p, h1)')]
    .filter(e => e.checkVisibility() && (e.scrollWidth > e.clientWidth + 1
        || e.getBoundingClientRect().right > document.documentElement.clientWidth + 1))
    .map(e => e.innerText)"""


def test_it_cuts_no_text_names_the_alarms_in_print_and_leads_to_the_orders(stranger, client, clock):
    fill(client, clock)
    page = stranger
    page.goto(f"signin?token={ADMIN_TOKEN}")
    page.get_by_role("link", name="Review", exact=True).click()
    expect(page.locator("#bad-actors tbody tr")).to_have_count(10)
    # The second is the width of A4 inside its margins.
    for media, width in (("screen", 360), ("print", 718)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(CUT) == [], media
    printed = page.locator("#alarms").inner_text()
    assert all(f"P{number}{LONG}" in printed for number in range(14))
    page.emulate_media(media="screen")
    page.goto("ui/review?from=1990-01-01&to=2025-11-18")
    page.locator("#top-failures td a").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("55 work orders")


def test_from_the_review_to_the_worst_units_worst_asset(page, client):
    gaps = {"North/Crude <b>": (6, 30), "North/Coker": (40, 50), "Northwest/Tanks": (5, 200)}
    events = [
        {
            "asset_id": f"M{gap}",
            "occurred_at": str(date(2025, 1, 20) - timedelta(ago)),
            "location": place,
        }
        for place, its_own in gaps.items()
        for gap in its_own
        for ago in range(0, 750, gap)
    ]
    ok(client.post("/events", json=events))
    page.get_by_role("link", name="Review", exact=True).click()
    # M5 fails most in the whole plant, but it is not in the worst area.
    expect(page.locator("#top-failures th a").first).to_have_text("M5")
    for level in ("North", "North/Crude <b>"):
        page.locator("#by-location tbody th a").first.click()
        expect(page.locator("h1 .subtitle")).to_have_text(f"· {level}")
    page.locator("#top-failures th a").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("M6")
    page.get_by_role("link", name="Crude <b>").click()
    expect(page.locator("h1 .subtitle")).to_have_text("· North/Crude <b>")
