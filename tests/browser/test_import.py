from playwright.sync_api import expect

from tests.files import EXPORTS
from tests.support import rows_of


def upload(page, file):
    page.goto("ui/import")
    page.get_by_label("File").set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    page.wait_for_url("**/preview")


def count(page, title):
    return page.locator(".facts div", has_text=title).locator("dd")


def test_the_german_list_leads_to_its_map_and_is_undone(page, client):
    upload(page, EXPORTS / "sap-list-de.csv")
    expect(page.get_by_label("Date of failure")).to_contain_text("Störungsbeginn (guessed)")
    expect(page.get_by_role("cell", name="Dichtung läuft aus").first).to_be_visible()
    expect(count(page, "New")).to_have_text("14")
    page.get_by_label("M1 (1)").check()
    expect(count(page, "New")).to_have_text("15")
    page.get_by_label("M1 (1)").uncheck()
    expect(count(page, "New")).to_have_text("14")
    assert client.get("/assets/10000042/map").status_code == 404

    page.get_by_role("button", name="Import", exact=True).click()
    page.get_by_role("link", name="10000042").click()
    expect(page.locator(".map tbody tr")).to_have_count(13)
    expect(page.locator(".map tbody tr").first).to_contain_text("alarm")

    page.goto("ui/import")
    page.get_by_role("link", name="sap-list-de.csv").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Undo this import").click()
    expect(page.get_by_role("status")).to_contain_text("14 withdrawn")
    assert rows_of(client, "10000042") == []


def test_a_file_in_doubt_asks_until_it_can_be_read(page):
    content = b"<i>Thing</i>,Date\n<b>P-1</b>,03/04/2024\n"
    upload(page, {"name": "<u>log.csv", "mimeType": "text/csv", "buffer": content})
    expect(page.get_by_role("alert")).to_contain_text("no column of assets")
    expect(page.get_by_role("button", name="Import", exact=True)).to_have_count(0)
    page.locator("[name=asset_column]").first.select_option("<i>Thing</i>")
    expect(page.get_by_role("alert")).to_contain_text("Choose the order of dates")
    page.get_by_label("Order of dates").select_option("day_first")
    expect(page.get_by_role("row", name="<b>P-1</b> 2024-04-03")).to_be_visible()
