import re

from playwright.sync_api import expect

from tests.processes import wait_for
from tests.support import post_pump


def test_from_a_link_in_the_digest_to_its_page_with_no_token(page, client, service, address):
    post_pump(client)
    service.settings.public_url = address
    page.goto("ui/admin/people")
    page.get_by_label("Mail address").fill("ann@plant.test")
    page.get_by_role("button", name="Add").click()
    expect(page.get_by_role("status")).to_have_text("ann@plant.test can sign in as engineer.")
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_url("**/signin")

    page.goto("assets/P-101/map#orders")
    page.get_by_label("Mail address").fill("ann@plant.test")
    page.get_by_role("button", name="Mail me a link").click()
    expect(page.get_by_role("heading")).to_have_text("Check your mail")
    [mail] = wait_for(lambda: list(service.settings.data_dir.glob("outbox/*.eml")))
    page.goto(re.search(r"http\S+", mail.read_text())[0])
    page.get_by_role("button", name="Sign in").click()
    expect(page).to_have_url(f"{address}/assets/P-101/map#orders")
    expect(page.get_by_role("banner")).to_contain_text("ann@plant.test")
