"""Real Chromium against the running service. Any console error or outside request fails a test."""

import os
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.support import ADMIN_TOKEN, serving

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
UNUSED_FEATURES = (
    # Chromium would draw its own toolbar, at a second of processor time for each test.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "InitialWebUI"),
    *("PreloadTopChromeWebUI", "WebUIReloadButton", "SpareRendererForSitePerProcess"),
    "RenderDocument",
    # This list replaces Playwright's, of which these matter here.
    *("HttpsUpgrades", "MediaRouter", "NetworkTimeServiceQuerying", "OptimizationHints"),
    *("PaintHolding", "AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose"),
)
OPTIONS = [
    f"--disable-features={','.join(UNUSED_FEATURES)}",
    *QUIET,
    # No request can leave this machine. Intercepting them instead would turn off the cache.
    *("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"),
    # An emulated graphics card and a process for each page cost more than the pages do.
    *("--disable-gpu", "--disable-software-rasterizer", "--disable-back-forward-cache"),
    "--disable-site-isolation-trials",
]
# Far off, so that a busy machine fails nothing; a passing check returns at once.
expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path, args=OPTIONS)
        except Error as error:
            if os.environ.get("REQUIRE_BROWSER"):
                raise
            pytest.skip(f"no Chromium to drive; install one or set CHROMIUM ({error.message[:80]})")
        yield chromium
        chromium.close()


@pytest.fixture
def address(service):
    with serving(service) as origin:
        yield origin + service.settings.root_path


@pytest.fixture
def stranger(browser, address):
    """A page that is not signed in. A test that provokes a refusal clears `page.faults`."""
    context = browser.new_context(base_url=f"{address}/", viewport={"width": 1280, "height": 900})
    page = context.new_page()
    page.faults = []

    def note_if_outside(request):
        if not request.url.startswith((f"{address}/", "data:", "blob:")):
            page.faults.append(f"request to {request.url}")

    context.on("request", note_if_outside)
    page.on("console", lambda line: line.type == "error" and page.faults.append(line.text))
    page.on("pageerror", lambda error: page.faults.append(error.message))
    yield page
    context.close()
    assert page.faults == []


@pytest.fixture
def page(stranger):
    """Signed in as the admin. Give paths without a leading slash: `page.goto("ui/assets")`."""
    stranger.goto(f"signin?token={ADMIN_TOKEN}")
    return stranger
