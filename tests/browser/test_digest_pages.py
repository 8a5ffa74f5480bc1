import pytest
from playwright.sync_api import expect

from tests.support import ok, post_pump


@pytest.fixture
def settings(settings):
    settings.public_url = "http://127.0.0.1/watch"
    return settings


def test_add_test_change_send_read_and_remove(page, client):
    ok(client.put("/assets/P-101", json={"group": "pumps", "name": "<i>Feed</i> pump"}))
    post_pump(client)
    page.goto("ui/admin/recipients")
    page.get_by_label("Mail address").fill("ann@plant.test")
    page.get_by_text("Only some groups").click()
    page.get_by_label("pumps").check()
    page.get_by_role("button", name="Add").click()
    expect(page.get_by_text("Alarms and watches for pumps")).to_be_visible()
    page.get_by_role("button", name="Send a test").click()
    expect(page.get_by_role("status")).to_contain_text("written to the outbox folder")

    page.get_by_role("link", name="Change").click()
    page.get_by_label("pumps").uncheck()
    page.get_by_label("Gets").select_option("alarm")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Alarms for the whole plant")).to_be_visible()

    page.get_by_role("link", name="Digests").click()
    page.get_by_role("button", name="Send what is unsent").click()
    page.get_by_role("link", name="1 new alarm (P-101)").click()
    expect(page.get_by_role("link", name="P-101 · <i>Feed</i> pump")).to_be_visible()

    page.goto("ui/admin/recipients")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("Nobody gets the digest yet")).to_be_visible()
