from playwright.sync_api import expect

from tests.support import ok, pump_events


def test_from_frequent_words_to_an_alarm_on_one_mode(page, client):
    others = [
        {"asset_id": "P-101", "occurred_at": f"20{year}-{month:02}-15", "cost": 10}
        | {"description": "<i>V-belt</i> slipping" if month % 2 else "Riemen gerissen"}
        for year in range(12, 25)
        for month in range(1, 13)
    ]
    ok(client.post("/events", json=[*others, *(each | {"cost": 900} for each in pump_events())]))
    page.goto("ui/modes")
    covered = page.locator("#covered")
    expect(covered).to_contain_text("0 of 170")

    page.get_by_label("seal", exact=True).check()
    page.get_by_role("button", name="Make the mode").click()
    expect(covered).to_contain_text("14 of 170")
    for word in ("belt", "riemen"):
        page.get_by_label(word, exact=True).check()
    page.get_by_label("Name of the mode").fill("<b>drive</b>")
    page.get_by_role("button", name="Make the mode").click()
    expect(covered).to_contain_text("100% of the orders")
    page.get_by_role("button", name="Screen by mode").click()
    expect(covered).to_contain_text("its own map")

    page.goto("assets/P-101/map")
    expect(page.locator("#by-failures tbody tr").first).to_contain_text("<b>drive</b>")
    expect(page.locator("#by-cost tbody tr").first).to_contain_text("12,600")
    page.get_by_role("link", name="seal: 4 failures in 103 days").click()
    expect(page.locator("#verdict")).to_contain_text("All 4 mention leak")

    page.goto("ui/orders")
    page.get_by_label("Search").fill("RIEMEN")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("78 work orders")
