import re
from datetime import UTC, datetime, timedelta
from email import message_from_bytes, policy

from playwright.sync_api import expect

from tests.support import alarms_of, ok, post, post_pump, pump_events


def test_from_the_digest_s_link_to_an_acknowledged_alarm(
    stranger, client, address, eipwatch, monkeypatch, settings, clock
):
    clock.now = datetime.now(UTC)
    post_pump(client, "Unit 1/P-101", last=clock.now.date() - timedelta(days=1))
    token = ok(client.post("/tokens", json={"name": "night shift", "role": "engineer"}))["token"]
    monkeypatch.setenv("EIPWATCH_DIGEST_TO", "reliability@example.com")
    monkeypatch.setenv("EIPWATCH_PUBLIC_URL", address)
    assert eipwatch("digest", "--send")[0] == 0
    [file] = (settings.data_dir / "outbox").glob("*.eml")
    mail = message_from_bytes(file.read_bytes(), policy=policy.default)

    stranger.set_content(mail.get_body(["html"]).get_content())
    stranger.get_by_role("link", name=re.compile("P-101")).first.click()
    stranger.get_by_label("Token").fill(token)
    stranger.keyboard.press("Enter")
    expect(stranger.locator("h1")).to_have_text("Unit 1/P-101")
    expect(stranger.locator("#verdict")).to_contain_text("4 failures in 103 days")
    stranger.get_by_role("button", name="Acknowledge").click()
    expect(stranger.get_by_role("status")).to_contain_text("is acknowledged")
    [alarm] = alarms_of(client)
    assert (alarm["state"], alarm["handled_by"]) == ("acknowledged", "night shift")


def test_excluding_an_event_redraws_the_map_and_retracts_the_alarm(page, client):
    ok(client.post("/events", json=pump_events()[:10]))
    ok(client.patch("/assets/P-101", json={"merge_hours": 1}))
    post(client, "P-101", "2025-01-20T08:00", "6000")
    post(client, "P-101", "2025-01-20T08:30", "6001")
    doubled = post(client, "P-101", "2025-01-20T11:00", "6002")
    assert [alarm["level"] for alarm in alarms_of(client)] == ["alarm"]
    page.goto("assets/P-101/map")
    expect(page.locator(".map tbody tr")).to_have_count(11)
    expect(page.locator(".orders li", has_text="6001")).to_contain_text("merged")

    order = page.locator(f"#event-{doubled['event_id']}")
    order.get_by_text("Exclude…").click()
    order.get_by_label("Reason").first.fill("Raised twice")
    order.get_by_role("button", name="Exclude", exact=True).click()
    expect(page.locator(".map tbody tr")).to_have_count(10)
    expect(page.locator("#history")).to_contain_text("retracted")
    expect(order).to_contain_text("admin: excluded “Raised twice”")
    assert alarms_of(client) == []


def test_snooze_and_close_in_place_with_a_refusal_beside_its_field(page, client):
    post_pump(client)
    page.goto("?level=alarm")
    page.get_by_text("Snooze…").click()
    page.get_by_label("Until").fill("2025-01-01")
    page.get_by_role("button", name="Snooze", exact=True).click()
    expect(page.locator(".popup [role=alert]")).to_have_text("Until: must be after today")
    assert ["422" in fault for fault in page.faults] == [True]
    page.faults.clear()
    page.get_by_label("Until").fill("2025-02-01")
    page.get_by_role("button", name="Snooze", exact=True).click()
    expect(page.locator(".alarms li")).to_contain_text("snoozed to 2025-02-01")

    page.get_by_text("Close…").click()
    page.get_by_label("Outcome").select_option("Data error")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.locator("h1")).to_have_text("0 in alarm, 0 on watch")
    assert page.url.endswith("/?level=alarm")
    assert alarms_of(client, state="closed")[0]["outcome"] == "data_error"


def test_assign_comment_close_and_a_later_failure(page, client, clock):
    post_pump(client)
    page.goto("")
    page.get_by_role("link", name="Assign…").click()
    page.get_by_label("Owner").fill("bob@plant.test")
    page.get_by_role("button", name="Assign").click()
    expect(page.get_by_role("status")).to_contain_text("is with bob@plant.test")
    page.get_by_label("Comment").fill("Coupling is worn")
    page.get_by_role("button", name="Add the comment").click()
    expect(page.locator(".comments")).to_contain_text("Coupling is worn")
    page.get_by_text("Close…").click()
    page.get_by_label("Outcome").select_option("Cause found")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.locator("#fix")).to_contain_text("too early to tell")
    clock.advance(days=1)
    post(client, "P-101", "2025-01-23")
    page.reload()
    expect(page.locator("#fix")).to_contain_text("failing again")
    expect(page.locator("#fix .js-plotly-plot")).to_have_count(1)


def test_ten_alarms_fit_a_laptop_and_the_first_a_phone(page, client):
    ok(client.put("/settings", json={"peer_mean": 1000}))
    orders = [
        {"asset_id": f"P-{number}", "occurred_at": day, "description": "Seal leaks again. " * 9}
        for number in range(10)
        for day in ("2025-01-10", "2025-01-12")
    ]
    ok(client.post("/events", json=orders))
    for width, height, place in ((1366, 660, 9), (375, 600, 0)):
        page.set_viewport_size({"width": width, "height": height})
        page.goto("")
        expect(page.locator(".alarms > li").nth(place)).to_be_in_viewport(ratio=1)


def test_the_map_is_read_by_keyboard(page, client):
    post_pump(client)
    page.goto("assets/P-101/map")
    page.locator(".map tbody a").first.focus()
    for key in ("Tab", "ArrowRight", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    readout = page.locator(".readout")
    expect(readout).to_contain_text("p-v4 = 0.00021: 4 failures in 103 days")
    expect(readout).to_contain_text("the 90% interval is 0.00005 to 0.00147")
    expect(page.locator(".behind .interval")).to_have_text(["11", "46", "38", "8"])
    expect(page.locator(".cell:focus")).to_have_text("●●●0.00021")
    page.locator(".map tbody tr").nth(3).locator(".cell").first.hover()
    expect(page.locator(".behind .interval")).to_have_text(["8"])


def test_settings_and_the_horizon_are_set_on_the_asset_s_page(page, client):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"kinds": {"trip": {"prior": 0.5}}}))
    page.goto("assets/P-101/map")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    page.locator("#settings > summary").click()
    page.get_by_label("Peer MTBF").last.fill("2010-01-01: 400; 2024-11-01: 900")
    page.get_by_label("Consequence of one failure").fill("1000")
    page.get_by_role("button", name="Save and rescore").click()
    expect(page.locator("#verdict")).to_contain_text("against 900 for its peers")
    asset = ok(client.get("/assets/P-101"))
    assert (len(asset["peer_mean"]), asset["kinds"]["trip"]["prior"]) == (2, 0.5)

    page.get_by_text("Another horizon or cost").click()
    page.get_by_label("Horizon").fill("104,5")
    page.get_by_role("button", name="Forecast").click()
    # Four intervals in 103 days, and one day run since: 1 − (104 / 208.5)⁴ = 0.938.
    expect(page.locator("#recent-rate")).to_contain_text("is 94% (by the papers' EIP")
    expect(page.locator("#recent-rate")).to_contain_text("The risk is 938")
