"""When a member was watched, for rates, growth and the trend."""

from datetime import date, timedelta
from itertools import accumulate

import pytest

from app.workflows.reports.groups import bad_actors_in
from tests.support import ok

START = date(2010, 1, 1)


def fail_on(client, asset_id, days, start=START, **settings):
    ok(client.put(f"/assets/{asset_id}", json={"group": "G"} | settings))
    events = [{"asset_id": asset_id, "occurred_at": str(start + timedelta(day))} for day in days]
    ok(client.post("/events", json=events))


def tallies(client):
    items = ok(client.get("/groups/G/rates"))["items"]
    return {each["asset_id"]: (each["events"], round(each["exposure"], 6)) for each in items}


def test_members_that_came_and_went_in_an_old_export_fail_at_one_rate(client):
    fail_on(client, "early", range(0, 601, 10))
    fail_on(client, "throughout", range(3, 1504, 10))
    fail_on(client, "late", range(907, 1498, 10))
    assert tallies(client) == {"early": (61, 600), "throughout": (151, 1503), "late": (60, 596)}
    growth = ok(client.get("/groups/G/growth"))
    assert growth["crow_amsaa"]["beta"] == pytest.approx(1, abs=0.03)
    assert "The orders stop on 2014-02-12" in " ".join(growth["notes"])
    assert ok(client.get("/assets/early/growth"))["exposure"] == 600
    assert "no steady trend" in " ".join(ok(client.get("/assets/early/closer-look"))["findings"])


def test_a_gap_between_exports_and_an_old_in_service_date_are_not_good_running(client):
    days = [*range(0, 101, 5), *range(1000, 1101, 5)]
    fail_on(client, "A", days, in_service_at="1990-01-01")
    fail_on(client, "B", [50, 1050], in_service_at="1990-01-01")
    assert tallies(client) == {"A": (42, 200), "B": (2, 200)}
    assert ok(client.get("/groups/G/growth"))["exposure"] == pytest.approx(400)


def test_a_rare_failers_record_ends_with_the_plants(client):
    fail_on(client, "rare", [0, 200, 500, 700], group=None)
    fail_on(client, "busy", range(0, 901, 10), group=None)
    assert ok(client.get("/assets/rare/growth"))["exposure"] == 900


def test_the_trend_counts_the_quiet_time(client, clock):
    intervals = [50, 40, 30, 20, 10, 5, 3, 2]
    fail_on(client, "A", accumulate(intervals, initial=0), clock.now.date() - timedelta(560))
    stored = ok(client.get("/assets/A/closer-look"))
    typed = ok(client.post("/analyze", json={"intervals": intervals, "elapsed": 400}))
    for look in (stored, typed):
        assert look["laplace_now"]["statistic"] == pytest.approx(-2.66, abs=0.005)
        assert "an improving trend (U = -2.66)" in " ".join(look["findings"])


def test_bad_actors_are_those_of_the_period(client, service):
    fail_on(client, "first half", [*range(0, 365, 5), *range(365, 730, 30)])
    fail_on(client, "second half", [*range(0, 365, 30), *range(365, 730, 5)])
    fail_on(client, "sound", range(0, 730, 30))
    with service.reading() as transaction:
        found = [
            [(group, rate.asset_id, rate.events, rate.exposure) for group, rate in its_own]
            for year in (2010, 2011, 2012)
            for its_own in [bad_actors_in(transaction, date(year, 1, 1), date(year, 12, 31), ["G"])]
        ]
    assert found == [[("G", "first half", 73, 365)], [("G", "second half", 73, 360)], []]
