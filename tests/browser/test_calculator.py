from playwright.sync_api import expect

from tests.published import pump_dates


def analyse(page, text):
    page.get_by_label("Intervals or dates").fill(text)
    page.get_by_role("button", name="Analyse").click()


def charts_drawn(page):
    for behind in page.get_by_text("More statistics").all():
        behind.click()
    page.locator(".chart").last.locator(".ytitle").wait_for()
    return page.locator(".chart .ytitle").count()


def test_dates_pasted_from_excel_give_the_whole_analysis(page):
    page.goto("ui/calculator")
    page.get_by_label("Cost of a failure").fill("50000")
    analyse(page, "Störungsbeginn\r\n" + "".join(f"{day:%d.%m.%Y}\r\n" for day in pump_dates()))
    expect(page.locator("#verdict")).to_contain_text("alarm MTBF was 516 days, and is now 26.")
    expect(page.locator("#forecast")).to_contain_text("is 30%")
    expect(page.locator("#recent-rate")).to_contain_text("is 64%")
    expect(page.locator("#recent-rate")).to_contain_text("The risk is 32,015")
    expect(page.locator("#trend")).to_contain_text("changed at event 10 (2024-10-18)")
    assert charts_drawn(page) == 5
    page.get_by_role("cell", name="0.00021").hover()
    expect(page.locator(".readout")).to_contain_text("90% interval is 0.00005 to 0.00147")


def test_ambiguous_dates_are_asked_about_and_what_was_typed_is_kept(page):
    page.goto("ui/calculator")
    analyse(page, "01/02/2024\n01/03/2024")
    expect(page.get_by_role("alert")).to_contain_text("Choose the order of day and month")
    page.faults.clear()
    page.get_by_text("More options", exact=True).click()
    page.get_by_label("03/04/2024 is").select_option("3 April")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator(".map .interval")).to_have_text("29")


def test_a_published_example_can_be_changed_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("ui/calculator")
    page.get_by_role("link", name="DC-8").click()
    expect(page.locator(".map tbody tr").first).to_contain_text("0.59")
    page.get_by_label("Unit").fill("<b>legs</b>")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator("#verdict")).to_contain_text("<b>legs</b>")
    assert charts_drawn(page) == 5
    expect(page.locator("#forecast .xtitle")).to_have_text("further <b>legs</b>")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_growth_simulation(page):
    page.goto("ui/calculator/growth")
    expect(page.get_by_role("row", name="Failures only")).to_contain_text("0.19018")
    page.get_by_label("Failure modes").fill("Mode\tFailure\tPrecursor\nSeal\t50%\t100%")
    page.get_by_role("button", name="Simulate").click()
    expect(page.locator("#verdict")).to_contain_text("can expect 1.00 failures")
    assert charts_drawn(page) == 2
