"""The forecast, the closer look and growth, for stored assets and fleets."""

from datetime import date, timedelta
from itertools import accumulate

import pytest

from app.domain.streams import StreamKey
from app.eip import WeighedForecast
from app.workflows.reports.forecasts import risks_within_days
from app.workflows.scoring.load_streams import define_stream
from tests.published import PUBLISHED, PUMP, pump_dates
from tests.support import ok, post, post_pump


def exact(n, total, horizon):
    return pytest.approx(1 - (1 + horizon / total) ** -n)


def weighed(intervals, elapsed, horizon, **peers):
    """tests/eip holds the formula to mpmath; here it shows that the right figures went in."""
    found = WeighedForecast.from_intervals(intervals, elapsed, **peers)
    return pytest.approx(found.probability(horizon))


def forecast(client, asset_id="P-101", **query):
    return ok(client.get(f"/assets/{asset_id}/forecast", params=query))


def risk(service, subject_id="P-101", scope="asset", kind="failure"):
    with service.reading() as transaction:
        stream = define_stream(transaction, StreamKey(scope, subject_id, kind))
        return risks_within_days(transaction, [stream], 30).get(stream.key)


def test_the_pumps_forecast_starts_from_its_current_regime(client, service):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"consequence": 50_000}))
    found = forecast(client, horizon=60, risk_limit=10_000)
    assert [found[name] for name in ("from_event", "events", "mean", "elapsed")] == [
        10,
        4,
        25.75,
        1,
    ]
    assert found["exact"]["probability"] == exact(4, 104, 60)
    assert found["exact"]["risk"] / 50_000 == exact(4, 104, 60)
    assert found["exact"]["time_to_risk_limit"] == pytest.approx(104 * (0.8**-0.25 - 1))
    assert found["exact"]["quantiles"]["0.5"] == pytest.approx(104 * (2**0.25 - 1))
    assert found["eip"]["probability"] > found["exact"]["probability"]
    assert "the probability is 84%" in found["if_recent_rate"]
    month = risk(service)
    assert (month.probability, month.risk / 50_000) == (weighed(PUMP["intervals"], 1, 30),) * 2
    assert not month.estimated


def test_the_headline_leads_and_weighs_the_burst(client, clock):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"consequence": 50_000}))
    ok(client.patch("/settings", json={"currency": "$"}))
    clock.advance(days=8)
    found = forecast(client)
    assert found["headline"]["model"] == "weighed"
    assert found["headline"]["probability"] == pytest.approx(0.287839, abs=1e-6)
    assert found["summary"].endswith("30 days is 29%. The risk from that failure is $14,392.")
    assert found["mtbf"]["summary"] == "MTBF was 516 days, and is now 26."
    assert found["mtbf"]["since"] == "2024-10-10"
    rates = [found[name]["events"] for name in ("at_recent_rate", "at_usual_rate")]
    assert rates == pytest.approx([30 * 4 / 103, 30 * 9 / 4647])
    assert forecast(client, from_event=1)["headline"] == found["headline"]


def test_the_headline_counts_intervals_older_than_the_newest_thousand(client):
    intervals = [900] * 50 + [1, 1, 5, 40] * 250
    found = ok(client.post("/analyze", json={"intervals": intervals}))["forecast"]
    assert found["headline"]["probability"] == weighed(intervals, 0, 30)


def test_the_years_after_a_record_ended_do_not_make_a_worse_rate_give_fewer_failures(client):
    ok(client.put("/groups/G", json={"fleet": True}))
    ok(client.put("/assets/A", json={"group": "G"}))
    days = accumulate([10] * 60 + [1] * 15)
    orders = [{"asset_id": "A", "occurred_at": str(date(2010, 1, 1) + timedelta(n))} for n in days]
    ok(client.post("/events", json=orders))
    found = ok(client.get("/groups/G/forecast"))
    assert (found["at_usual_rate"]["mean"], found["at_recent_rate"]["mean"]) == (10, 1)


def test_a_years_cost_counts_every_failure(client):
    body = {"intervals": [10] * 8, "horizon": 365, "consequence": 4000}
    found = ok(client.post("/analyze", json=body))["forecast"]
    assert found["headline"]["model"] == "weibull"
    assert found["at_recent_rate"] == {"mean": 10, "events": 36.5, "cost": 146_000}
    assert "costing 146,000" in found["expected"]


@pytest.mark.parametrize(
    ("body", "summary"),
    [
        ({"intervals": [90, 110]}, "MTBF is 100 days, over 2 intervals."),
        ({"intervals": [9, 11], "peer_mean": 400}, "MTBF is 10 days, against 400 for its peers."),
        (
            {"intervals": [300] * 6 + [1]},
            "MTBF was 300 days, and the last failure came after 1 day.",
        ),
        (
            {"intervals": PUMP["intervals"], "elapsed": 400},
            "MTBF was 516 days, and then 26. No failure is recorded in the 400 days since.",
        ),
    ],
)
def test_the_mtbf_in_one_sentence(client, body, summary):
    assert ok(client.post("/analyze", json=body))["forecast"]["mtbf"]["summary"] == summary


def test_the_user_may_pick_the_first_event(client):
    post_pump(client)
    assert forecast(client, from_event=1)["exact"]["probability"] == exact(13, 4751, 30)
    assert forecast(client, from_event=13)["mean"] == 11
    refused = client.get("/assets/P-101/forecast?from_event=14")
    assert (refused.status_code, refused.json()["field"]) == (422, "from_event")


def test_a_long_quiet_run_lowers_the_probability_and_is_pointed_out(client, clock):
    post_pump(client)
    clock.advance(days=400)
    found = forecast(client)
    assert found["exact"]["probability"] == exact(4, 103 + 401, 30)
    assert any("already run far longer" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("events", "stated", "reason"),
    [
        (1, {}, "needs one interval"),
        (14, {"resets": ["2025-01-22"]}, "replaced on 2025-01-22"),
        (14, {"resets": ["2025-01-21"]}, "replaced on 2025-01-21"),
        (14, {"retired_at": "2025-01-22"}, "retired on 2025-01-22"),
    ],
)
def test_no_forecast_has_a_stated_reason(client, service, events, stated, reason):
    post_pump(client, events=events)
    ok(client.patch("/assets/P-101", json=stated))
    found = forecast(client)
    assert reason in found["reason"]
    assert found["eip"] is found["exact"] is risk(service) is None


def test_only_what_follows_a_reset_is_used(client):
    post_pump(client)
    ok(client.patch("/assets/P-101", json={"resets": ["2025-01-01"]}))
    found = forecast(client)
    assert (found["events"], found["mean"]) == (2, 10)
    assert ok(client.get("/assets/P-101/closer-look"))["series"]["exposure"] == [9, 20]
    assert "has 2" in ok(client.get("/assets/P-101/growth"))["reason"]


def metered(client, **settings):
    ok(client.put("/assets/C-1", json={"unit": "hours"} | settings))
    for day, meter in (("2024-11-23", 1000), ("2024-12-13", 1300), ("2025-01-12", 1500)):
        post(client, "C-1", day, meter=meter)


def test_a_meter_is_conditioned_on_its_newest_reading(client, service):
    metered(client)
    ok(client.post("/readings", json={"asset_id": "C-1", "read_at": "2025-01-22", "value": 1540}))
    found = forecast(client, "C-1", horizon=100)
    assert (found["elapsed"], found["exact"]["probability"]) == (40, exact(2, 540, 100))
    # 240 hours in the 40 days since the event before last.
    assert forecast(client, "C-1", days=10)["horizon"] == pytest.approx(60)
    assert risk(service, "C-1")[::2] == (weighed([300, 200], 40, 180), True)


def test_usage_per_day_fills_in_for_readings(client, service):
    metered(client, usage_per_day=8)
    found = forecast(client, "C-1")
    assert (found["elapsed"], found["horizon"], found["horizon_days"]) == (80, 240, 30)
    assert "estimated at 8 hours a day" in found["notes"][0]
    assert risk(service, "C-1").probability == weighed([300, 200], 80, 240)


def test_days_are_not_guessed_from_a_stale_meter(client, service, clock):
    metered(client)
    clock.advance(days=100)
    assert risk(service, "C-1") is None
    assert "usage_per_day" in forecast(client, "C-1", days=30)["reason"]
    found = forecast(client, "C-1")
    assert (found["elapsed"], found["horizon"]) == (0, 250)
    assert "Usage since 2025-01-12 is not known" in found["notes"][0]


def test_a_fleets_days_ahead_are_those_of_its_members(client, service):
    ok(client.put("/groups/G", json={"fleet": True, "in_service_at": "2025-01-01"}))
    ok(client.put("/assets/A", json={"group": "G"}))
    ok(client.put("/assets/B", json={"group": "G", "retired_at": "2025-02-01T12:00"}))
    post(client, "A", "2025-01-11")
    post(client, "B", "2025-01-16")
    found = ok(client.get("/groups/G/forecast"))
    assert [found[name] for name in ("unit", "elapsed", "horizon")] == ["member-days", 12, 40]
    assert risk(service, "G", "group").probability == weighed([20, 10], 12, 40)


def test_a_groups_summed_days_are_called_hours_only_with_a_daily_usage(client):
    ok(client.put("/groups/G", json={"unit": "hours"}))
    ok(client.put("/assets/P-101", json={"group": "G"}))
    post_pump(client)
    assert ok(client.get("/groups/G/growth"))["unit"] == "member-days"
    ok(client.patch("/groups/G", json={"usage_per_day": 10}))
    found = ok(client.get("/groups/G/growth"))
    assert (found["unit"], found["exposure"]) == ("hours", 47_510)
    (alone,) = ok(client.get("/groups/G/rates"))["items"]
    assert "two members" in alone["reason"]


def test_a_long_history_is_read_from_its_newest_rows(client):
    days = accumulate([3] * 1100 + [40] * 20, initial=0)
    events = [date(2025, 1, 22) + timedelta(day - 4100) for day in days]
    for part in (events[:600], events[600:]):
        ok(client.post("/events", json=[{"asset_id": "L", "occurred_at": str(d)} for d in part]))
    assert [forecast(client, "L")[name] for name in ("from_event", "mean")] == [1101, 40]
    assert forecast(client, "L", from_event=2)["mean"] == pytest.approx(4097 / 1119)
    look = ok(client.get("/assets/L/closer-look"))
    assert [regime["first_event"] for regime in look["regimes"]] == [121, 1101]
    assert look["series"]["baseline_events"][-1] == pytest.approx(1120)
    assert "newest 1,000" in look["findings"][0]


def test_a_closer_look_at_the_pump(client):
    post_pump(client)
    look = ok(client.get("/assets/P-101/closer-look?simulate=true"))
    assert [(each["first_event"], each["first_at"]) for each in look["regimes"]] == [
        (1, str(pump_dates()[1])),
        (10, "2024-10-18"),
    ]
    assert look["series"]["exposure"] == list(accumulate(PUMP["intervals"]))
    assert look["series"]["residual"][0] == pytest.approx(13 - 4750 / 13)
    assert look["laplace"]["p"] == pytest.approx(PUMP["laplace"][-1], abs=1e-4)
    assert look["laplace"]["statistic"] == pytest.approx(0.993, abs=1e-3)
    assert len(look["forecast_check"]["exact"]["values"]) == 12
    assert [len(row) for row in look["p_intervals"]] == [len(row) for row in PUMP["p"]]
    last_row = zip(PUMP["p"][-1], look["p_intervals"][-1], look["simulated_p"], strict=True)
    for printed, (low, high), simulated in last_row:
        assert low < printed < high
        assert abs(simulated["share"] - printed) < 3 * simulated["error"]


def test_too_little_for_a_closer_look(client):
    post(client, "P-101", "2025-01-01")
    assert "no interval" in ok(client.get("/assets/P-101/closer-look"))["findings"][0]
    post(client, "P-101", "2025-01-09")
    look = ok(client.get("/assets/P-101/closer-look"))
    assert look["laplace"] is look["forecast_check"] is None
    assert "The Laplace trend test needs 3 intervals." in look["findings"]


def test_growth_runs_to_now_unless_told_otherwise(client):
    ok(client.put("/assets/A", json={"group": "G", "in_service_at": "2024-11-19"}))
    for day in ("2024-11-20", "2024-11-23", "2024-12-05"):
        post(client, "A", day)
    # Failures on days 1, 4 and 16 of 64.
    for path in ("/assets/A/growth", "/groups/G/growth"):
        found = ok(client.get(path))
        assert found["crow_amsaa"]["beta"] == pytest.approx(0.36067, abs=1e-5)
        assert found["duffey_saull"] is None
        assert "The Duffey–Saull fit needs 6 intervals." in found["notes"]
    found = ok(client.get("/assets/A/growth?to_last_event=true"))
    assert found["crow_amsaa"]["beta"] == pytest.approx(0.72135, abs=1e-5)


def test_the_published_relative_rates_through_meters(client):
    case = PUBLISHED["relative_rates"]
    unfailing = case["group"]["exposure"] - sum(each[1] for each in case["members"].values())
    members = case["members"] | {"others": [0, unfailing, 0.0]}
    ok(client.put("/groups/jets", json={"unit": "plane-days", "in_service_at": "2000-01-01"}))
    for name, (events, exposure, _) in members.items():
        ok(client.put(f"/assets/{name}", json={"group": "jets"}))
        reading = {"asset_id": name, "read_at": "2019-01-01", "value": exposure}
        ok(client.post("/readings", json=reading))
        days = [f"{2001 + year}-01-01" for year in range(events)]
        ok(client.post("/events", json=[{"asset_id": name, "occurred_at": day} for day in days]))
    rates = ok(client.get("/groups/jets/rates"))
    assert (rates["events"], rates["exposure"]) == pytest.approx(tuple(case["group"].values()))
    found = {each["asset_id"]: round(each["relative_rate"], 2) for each in rates["items"]}
    assert found == {name: figures[2] for name, figures in members.items()}
    assert list(found)[:2] == ["737-800", "737 MAX"]
    assert "the clearest is 737-800, at 2.5 times" in rates["summary"]


def test_rates_count_each_member_while_it_was_watched(client):
    members = {
        "old": {},
        "never": {},
        "new": {"in_service_at": "2025-01-12"},
        "gone": {"retired_at": "2025-01-07"},
        "swapped": {"resets": ["2025-01-18"]},
        "metered": {"unit": "hours"},
    }
    for name, settings in members.items():
        ok(client.put(f"/assets/{name}", json={"group": "G"} | settings))
    assert "No failures are recorded" in ok(client.get("/groups/G/rates"))["reason"]
    days = {"old": (2, 2, 9), "new": (5, 14), "gone": (4, 20), "swapped": (10, 18, 19)}
    for name, its_days in days.items():
        for order, day in enumerate(its_days):
            post(client, name, date(2025, 1, day), f"{name}-{order}")

    def tallies(**query):
        first = ok(client.get("/groups/G/rates", params=query | {"limit": 4}))
        rest = ok(client.get("/groups/G/rates", params=query | {"after": first["next"]}))
        assert "measured in hours" in rest["items"][-1]["reason"]
        items = first["items"] + rest["items"]
        return {each["asset_id"]: (each["events"], each["exposure"]) for each in items}

    whole = {"old": (2, 20), "never": (0, 20), "new": (1, 10), "gone": (1, 5), "swapped": (1, 4)}
    assert tallies() == whole | {"metered": (0, 0)}
    assert tallies(since="2025-01-06")["old"] == (1, 16)


@pytest.mark.parametrize("path", ["assets/X/forecast", "assets/X/growth", "groups/X/rates"])
def test_what_is_unknown_is_not_found(client, path):
    assert client.get(f"/{path}").status_code == 404
