from playwright.sync_api import expect

from tests.senders import MAXIMO, NOW, Sender
from tests.support import ADMIN_TOKEN, ok


def test_add_a_source_then_mend_its_mapping_from_a_held_message(page, client, clock):
    clock.now = NOW
    sender = Sender(client, "maximo", "south")
    page.goto(f"signin?token={ADMIN_TOKEN}")  # The first sign-in has expired by March.
    page.goto("ui/admin/sources")
    page.get_by_label("Name").fill("north")
    page.get_by_role("button", name="Add a source").click()
    sender.path, sender.secret = "/webhooks/north", page.locator("#notice pre").last.inner_text()
    assert sender.send(MAXIMO | {"worktype": "<b>BRK</b>"})["state"] == "held"

    page.reload()
    assert sender.secret not in page.content()
    expect(page.get_by_text("'<b>BRK</b>' is in none of")).to_be_visible()
    page.get_by_role("link", name="Message 1").click()
    page.get_by_role("link", name="Try it on the mapping").click()
    page.get_by_label("Failure types").fill("CM, EM, <b>BRK</b>")
    page.get_by_role("button", name="Dry run").click()
    expect(page.locator("#notice")).to_contain_text("failure on P-101, 2026-03-04 07:15")
    assert ok(client.get("/sources/north"))["overrides"] == {}

    page.get_by_role("button", name="Save the mapping").click()
    expect(page.locator("#notice")).to_contain_text("The mapping is saved")
    page.get_by_role("button", name="Replay all held").click()
    expect(page.locator("#notice")).to_have_text("Replayed: 1 applied.")
    overrides = ok(client.get("/sources/north"))["overrides"]
    assert overrides == {"failure_types": ["CM", "EM", "<b>BRK</b>"]}
    assert sender.event()["source"] == "north"
