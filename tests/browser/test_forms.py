from playwright.sync_api import expect

from tests.support import ok, post_pump, rows_of


def test_a_refusal_keeps_what_was_typed_and_a_new_asset_is_asked_about(page, client):
    post_pump(client)
    page.goto("assets/P-101/map?horizon=30")
    form = page.locator("form:has([name=risk_limit])")
    form.get_by_label("Cost of one").fill("40,000")
    form.get_by_label("Risk limit").fill("lots")
    form.get_by_role("button").click()
    expect(form.get_by_role("alert")).to_have_text("Risk limit: 'lots' is not a number")
    expect(form.get_by_label("Cost of one")).to_have_value("40,000")
    form.get_by_label("Risk limit").fill("")
    form.get_by_role("button").click()
    expect(form.get_by_label("Cost of one")).to_have_value("40000")
    assert "consequence=40%2C000" in page.url

    order = page.locator(".orders > li").first
    order.get_by_text("Correct…").click()
    correction = order.locator("details[open] form")
    correction.get_by_label("Right asset").fill("P-1O1")
    correction.get_by_label("Reason").fill("Booked wrongly")
    for answer, rows in (("dismiss", 13), ("accept", 12)):
        with page.expect_event("dialog") as asked:
            correction.get_by_role("button").click()
        assert "There is no asset “P-1O1”" in asked.value.message
        getattr(asked.value, answer)()
        expect(page.locator("form[aria-busy]")).to_have_count(0)
        assert len(rows_of(client)) == rows
    page.faults[:] = [each for each in page.faults if "422" not in each and "409" not in each]

    page.goto("ui/assets")
    page.get_by_label("Tick all on this page").check()
    page.get_by_label("Group for the ticked assets").fill("pumps")
    page.get_by_role("button", name="Group them").click()
    expect(page.get_by_role("status")).to_have_text("2 assets moved to the group pumps.")
    assert ok(client.get("/assets/P-101"))["group"] == "pumps"

    stamp = page.get_by_text("as of 2025-01-22 12:00")
    expect(stamp).to_be_hidden()
    page.emulate_media(media="print")
    expect(stamp).to_be_visible()
