from playwright.sync_api import expect

from tests.support import alarms_of, ok, post, post_pump


def test_the_backtest_leads_to_tune_whose_button_applies_it(page, client):
    page.goto("ui/backtest")
    expect(page.get_by_text("There are no orders yet")).to_be_visible()
    post_pump(client)
    page.reload()
    expect(page.get_by_text("would have opened 1 alarm:")).to_be_visible()
    page.get_by_role("link", name="Tune the alarms").click()
    page.get_by_label("Alarms a year that you can look into").fill("0.05")
    page.keyboard.press("Enter")
    expect(page.get_by_text("keeps to 0.05 a year")).to_be_visible()
    page.get_by_role("button", name="Apply these settings").click()
    expect(page.get_by_text("The plant is tuned")).to_be_visible()
    assert ok(client.get("/settings"))["alarm_chance"] == 0.000411
    assert [alarm["level"] for alarm in alarms_of(client)] == ["watch"]
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_saved_report_shows_its_charts_and_fetches_nothing(page, client):
    post_pump(client)
    page.wait_for_load_state("networkidle")  # The page before is still fetching its icon.
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_content(client.get("/ui/backtest/report").text)
    expect(page.get_by_role("img")).to_have_count(3)
    expect(page.locator(".plot .bar").first).to_have_css("fill", "rgb(169, 196, 222)")
    assert requests == []


def test_a_phone_shows_every_year_with_labels_that_do_not_collide(page, client):
    for year in range(2003, 2025):
        post(client, "P-101", f"{year}-06-01", str(year))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("ui/backtest")
    chart = page.get_by_role("img", name="Alarms opened in each year")
    labels = chart.locator("text:not(.value):visible")
    expect(labels.last).to_have_text("2024")
    boxes = [label.bounding_box() for label in labels.all()]
    edges = [x for box in boxes for x in (box["x"], box["x"] + box["width"])]
    assert [0, *edges, 390] == sorted([0, *edges, 390])
