import re
from datetime import UTC, datetime
from email import message_from_bytes, policy

from playwright.sync_api import expect

from app.workflows.demo import load_demo
from tests.bad_batch import clusters_of
from tests.support import ADMIN_TOKEN

TITLE = "Seal failures on Pumps, unit 1"


def test_from_the_mail_to_the_demo_s_cluster_to_its_orders_to_closing_it(
    stranger, client, service, address, eipwatch, monkeypatch, settings, clock
):
    clock.now, page = datetime.now(UTC), stranger
    page.goto(f"signin?token={ADMIN_TOKEN}")
    with service.long_work() as transaction:
        load_demo(transaction)
    monkeypatch.setenv("EIPWATCH_DIGEST_TO", "reliability@example.com")
    monkeypatch.setenv("EIPWATCH_PUBLIC_URL", address)
    assert eipwatch("digest", "--send")[0] == 0
    [file] = (settings.data_dir / "outbox").glob("*.eml")
    mail = message_from_bytes(file.read_bytes(), policy=policy.default)
    [cluster] = [each for each in clusters_of(client) if each["summary"].startswith(TITLE)]

    page.set_content(mail.get_body(["html"]).get_content())
    page.get_by_role("link", name=TITLE).click()
    expect(page.locator("h1")).to_have_text(TITLE)
    expect(page.locator(".chart .barlayer .trace")).to_have_count(2)
    expect(page.locator("#orders tbody").first.locator("tr")).to_have_count(cluster["failures"])
    page.get_by_role("link", name="Search or download").click()
    expect(page.get_by_text("Seal elastomer swollen")).to_have_count(11)
    page.go_back()
    page.get_by_text("Close…").click()
    page.get_by_label("Outcome").select_option("cause_found")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.get_by_role("status")).to_have_text(re.compile(r"cluster \d+ is closed", re.I))
    assert cluster["id"] not in [each["id"] for each in clusters_of(client)]
