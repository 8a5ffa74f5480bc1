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


def counted(page):
    return page.locator(".balance .counted td")


def menu(page, column):
    return page.get_by_label(f"{column} is used as", exact=True)


def use_of(page, column):
    return menu(page, column).locator("option:checked")


def test_the_german_list_leads_to_its_map_and_is_undone(page, client):
    upload(page, EXPORTS / "sap-list-de.csv")
    expect(use_of(page, "Störungsbeginn")).to_have_text("Date of failure")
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
    menu(page, "<i>Thing</i>").select_option(label="Asset")
    page.get_by_role("alert").get_by_role("button", name="Day first").click()
    expect(page.get_by_role("row", name="<b>P-1</b> 2024-04-03")).to_be_visible()


def test_a_korean_file_is_read_by_what_the_page_says(page):
    upload(page, EXPORTS / "korean-header.csv")
    page.get_by_role("button", name="Use 장비명 as “Asset”", exact=True).click()
    expect(page.get_by_text("above the year")).to_be_visible()
    expect(use_of(page, "장비명")).to_have_text("Asset")
    menu(page, "연").select_option(label="Date of failure")
    for column, earlier in (("월", "연"), ("일", "연 + 월")):
        joined = f"Date of failure, with {earlier}: its month or day, or used where it is blank"
        menu(page, column).select_option(label=joined)
    expect(counted(page).first).to_have_text("6")


def test_a_wrong_guess_is_mended_on_a_phone_and_by_keyboard(page, client):
    spare = [f"Catatan {number}" for number in range(55)]
    lines = [["Asset", "Date", "Zzz", *spare, "Qqq", "Www"]] + [
        ["Plant", f"2024-03-{day}", f"CV-{day % 3}", *["-"] * 55, str(day * 10), "5"]
        for day in range(11, 17)
    ]
    content = "\n".join(map(",".join, lines)).encode()
    page.set_viewport_size({"width": 390, "height": 800})
    upload(page, {"name": "log.csv", "mimeType": "text/csv", "buffer": content})
    expect(count(page, "Assets")).to_have_text("1")
    menu(page, "Zzz").select_option(label="Asset, in place of Asset")
    expect(count(page, "Assets")).to_have_text("3")

    expect(page.locator(".overview")).to_contain_text("Cost: no column. Qqq")

    # The arrow key passes over Asset and Date of failure, and must leave them as they are.
    menu(page, "Qqq").focus()
    while use_of(page, "Qqq").inner_text() != "Cost":
        page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(counted(page)).to_have_text(["6", "810.00", "not imported"])
    expect(menu(page, "Qqq")).to_be_focused()
    expect(menu(page, "Qqq")).to_be_in_viewport()
    menu(page, "Www").select_option(label="Cost, added to Qqq")
    expect(counted(page)).to_have_text(["6", "840.00", "not imported"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.reload()
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("link", name="CV-1")).to_be_visible()
    expect(counted(page)).to_have_text(["6", "840.00", "not imported"])
    assert client.get("/review").json()["cost"] == 840


def delays():
    kinds = ["Mechanical", "Mechanical", "Held By", "Diversion", "Emergency Services"]
    lines = [["Vehicle", "Date", "Incident", "Min Delay", "Min Gap", "Zzz"]] + [
        [f"V-{n % 3}", f"2024-03-{n + 1:02}", kinds[n % 5], 30, 60, 7] for n in range(20)
    ]
    content = "\n".join(",".join(map(str, line)) for line in lines).encode()
    return {"name": "delays.csv", "mimeType": "text/csv", "buffer": content}


def hold_updates(page):
    """No update of the preview is answered until the function that this returns is called."""
    page.evaluate(
        """() => {
            const send = fetch, gate = new Promise((open) => (window.openGate = open));
            window.fetch = (...given) => gate.then(() => send(...given));
        }"""
    )
    return lambda: page.evaluate("openGate()")


def test_no_answer_is_lost_while_the_page_is_updating(page):
    upload(page, delays())
    let_through = hold_updates(page)
    page.get_by_role("button", name="Use Min Gap as “Downtime”").click()
    page.get_by_role("button", name="Use Min Delay as “Downtime”").click()
    page.get_by_role("button", name="Use Incident as “Kind of work”").click()
    menu(page, "Zzz").select_option(label="Cost")
    page.get_by_text("More choices").click()
    page.get_by_label("Time zone").fill("Europe/Par")
    let_through()
    expect(counted(page)).to_have_text(["20", "140.00", "10.00"])
    expect(use_of(page, "Incident")).to_have_text("Kind of work")
    expect(page.get_by_label("Time zone")).to_have_value("Europe/Par")
    page.get_by_label("Time zone").fill("")

    let_through = hold_updates(page)
    page.get_by_role("button", name="only this: Mechanical").click()
    page.get_by_label("Diversion (4)").check()
    let_through()
    expect(counted(page)).to_have_text(["12", "84.00", "6.00"])
    page.reload()
    expect(counted(page)).to_have_text(["12", "84.00", "6.00"])
