"""Remakes the manual's pictures: `make screenshots`."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.conftest import QUIET
from tests.manual.export import write_export
from tests.processes import EIPWATCH, ServiceProcess
from tests.support import ADMIN_TOKEN, ROOT, ok

IMAGES = ROOT / "docs" / "images"


@contextmanager
def signed_in(browser, folder, command):
    own = {"DATA_DIR": str(folder / command), "TIMEZONE": "UTC", "ADMIN_TOKEN": ADMIN_TOKEN}
    variables = {f"EIPWATCH_{name}": value for name, value in own.items()}
    with ServiceProcess(folder, variables, (*EIPWATCH, command)) as service:
        page = browser.new_page(base_url=service.ready().url)
        page.set_default_timeout(120_000)
        page.goto(f"/signin?token={ADMIN_TOKEN}")
        yield page, service.client
        page.close()


def shoot(page, name, height, width=1200):
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_load_state("networkidle")
    page.screenshot(path=IMAGES / f"{name}.png")


def of_the_demo(page, client):
    for path, name, height in [
        ("/", "alarms", 560),
        ("/assets/P-101/map", "asset", 700),
        ("/ui/modes", "modes", 620),
        ("/ui/review", "review", 800),
    ]:
        page.goto(path)
        shoot(page, name, height)


def of_an_import(page, client, export):
    page.goto("/ui/import")
    page.set_input_files("input[type=file]", export)
    page.get_by_role("button", name="Preview").click()
    page.wait_for_url("**/ui/import/**")
    shoot(page, "import", 760)
    ok(client.post("/imports", files={"file": (export.name, export.read_bytes())}))
    page.goto("/ui/tune")
    shoot(page, "tune", 560)
    ok(client.patch("/settings", json=ok(client.get("/tune"))["settings"] | {"currency": "EUR"}))
    assert client.post("/recipients", json={"email": "you@example.com"}).is_success
    page.goto("about:blank")
    page.set_content(ok(client.get("/digests/preview"))["html"])
    shoot(page, "digest", 560, width=720)


def main(folder):
    # Otherwise a developer's own database or mail server would be used.
    for name in list(os.environ):
        if name == "DATABASE_URL" or name.startswith("EIPWATCH_"):
            del os.environ[name]
    write_export(export := folder / "orders.csv")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        with signed_in(browser, folder, "demo") as opened:
            of_the_demo(*opened)
        with signed_in(browser, folder, "serve") as opened:
            of_an_import(*opened, export)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
