"""Real Chromium against the running service. Any console error or outside request fails a test."""

import os
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.support import ADMIN_TOKEN, serving

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Far off, so that a busy machine fails nothing; a passing check returns at once.
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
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

    def keep_inside(route):
        page.faults.append(f"request to {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith((f"{address}/", "data:", "blob:")), keep_inside)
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
