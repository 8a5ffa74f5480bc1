"""Servers that page in their own way, or do less than they are asked to."""

from datetime import UTC, datetime, timedelta

import pytest

from app.intake.pulling.paging import pages_since
from app.intake.webhooks.mapping import presets
from app.intake.webhooks.vendor_api import PullError

START = datetime(2025, 1, 1, tzinfo=UTC)


def numbers_from(preset, fetch):
    api = presets()[preset].api
    pages = pages_since(fetch, api, api.queries[0], START)
    return {record.data["n"] for page in pages for record in page.records}


@pytest.mark.parametrize(("days", "size"), [([1, 8, 9, 2, 3, 10, 4], 3), ([5, 4, 3, 2], 1)])
def test_a_server_that_does_not_sort_loses_nothing(days, size):
    orders = [{"n": n, "lastEdited": int((START + timedelta(n)).timestamp())} for n in days]

    def fetch(query):
        found = [each for each in orders if each["lastEdited"] >= int(query["start"])]
        return found[(int(query["page"]) - 1) * size :][:size]

    assert numbers_from("limble", fetch) == set(days)


def test_saps_own_links_are_followed():
    def fetch(query):
        first = int(query.get("$skiptoken", [0])[0])
        link = {"__next": f"MaintenanceNotification?$skiptoken={first + 3}"} if first < 6 else {}
        return {"d": {"results": [{"n": first + step} for step in range(3)], **link}}

    assert numbers_from("sap", fetch) == set(range(9))


def test_a_page_that_comes_again_is_the_end_unless_it_is_full():
    assert numbers_from("limble", lambda _: [{"n": 1}]) == {1}
    with pytest.raises(PullError, match="same page"):
        numbers_from("limble", lambda _: [{"n": n} for n in range(200)])
