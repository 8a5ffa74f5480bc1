"""Follows every link, under a proxy's sub-path, with markup in each name and description."""

import re
from urllib.parse import parse_qs, urldefrag, urlsplit

import pytest
from sqlalchemy import select

from app.store.tables import metadata
from tests.support import ok, post, pump_events

MARKUP = '<img src=x onerror="alert(1)"> & <b>bold</b>'
MUST_REACH = {"", "ui/assets", "ui/groups", "ui/calculator", "ui/backtest", "ui/settings", "docs"}


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"public_url": "http://127.0.0.1/plant/eip"})


def fill_with_markup(client):
    ok(client.put(f"/groups/{MARKUP}", json={"name": MARKUP, "fleet": True}))
    kinds = {MARKUP: {"unit": MARKUP, "usage_per_day": 2}}
    ok(client.put(f"/assets/{MARKUP}", json={"name": MARKUP, "group": MARKUP, "kinds": kinds}))
    ok(
        client.post(
            "/events", json=[each | {"description": MARKUP} for each in pump_events(MARKUP)]
        )
    )
    for day in ("2024-01-01", "2024-12-01", "2024-12-03"):
        post(client, MARKUP, day, kind=MARKUP)
    ok(client.post("/alarms/1/acknowledge", json={"note": MARKUP}))
    ok(client.post("/tokens", json={"name": MARKUP, "role": "viewer"}))


def everything_stored(service):
    with service.reading() as transaction:
        tables = metadata.sorted_tables
        return [sorted(map(repr, transaction.connection.execute(select(each)))) for each in tables]


def crawl(page, address):
    """Visit each page once for each set of parameter names, and yield its path."""
    seen, waiting = set(), [f"{address}/"]
    while waiting:
        url = urldefrag(waiting.pop()).url
        parts = urlsplit(url)
        shape = (parts.path, *sorted(parse_qs(parts.query)))
        if shape in seen or re.search(r"format=|/exports/|/report\b|\.json$", url):
            continue
        seen.add(shape)
        assert page.goto(url).status == 200, url
        page.wait_for_function("() => !document.querySelector('.chart:not(.js-plotly-plot)')")
        yield url.removeprefix(f"{address}/")
        waiting += page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")


@pytest.mark.parametrize("has_data", [False, True])
def test_every_page_at_phone_width(page, client, service, address, has_data):
    if has_data:
        fill_with_markup(client)
    before, reached, shown = everything_stored(service), set(), 0
    page.set_viewport_size({"width": 390, "height": 800})
    for path in crawl(page, address):
        reached.add(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path
        assert page.locator("main img, main b:text-is('bold')").count() == 0, path
        assert page.locator("h1").count() == 1, path
        shown += MARKUP in page.locator("main").inner_text()
    assert reached >= MUST_REACH | {"ui/import", "ui/admin/tokens", "ui/admin/digests"}
    assert shown >= 7 if has_data else shown == 0
    assert everything_stored(service) == before


def test_a_viewer_is_offered_nothing_that_changes_anything(stranger, client, address):
    fill_with_markup(client)
    token = ok(client.post("/tokens", json={"name": "reader", "role": "viewer"}))["token"]
    stranger.goto(f"signin?token={token}")
    reached = set()
    for path in crawl(stranger, address):
        reached.add(path)
        if not path.startswith("ui/calculator"):
            assert stranger.locator("main form[method=post] button").count() == 0, path
    assert reached >= MUST_REACH
