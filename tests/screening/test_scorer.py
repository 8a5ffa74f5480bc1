import math
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import mpmath
import pytest

from app.domain.dates import parse_moment
from app.domain.settings import Rules, resolve_rules
from app.screening.baselines import Baselines, PeerFit
from app.screening.exposure import Fleet, Reading, event_at, exposure_of_asset
from app.screening.scorer import (
    Stream,
    chance_by_first_tests,
    score_stream,
    score_streams,
    wide_cells,
)
from app.wording import sentences
from app.wording.why_no_row import why_no_row
from tests.published import MAPS, PUMP, assert_matches_published, pump_dates

GREENWICH, BERLIN = ZoneInfo("UTC"), ZoneInfo("Europe/Berlin")


def stream(moments, zone=GREENWICH, meters=None, readings=(), fits=(), **settings):
    rules = resolve_rules([settings])
    events = [
        event_at(parse_moment(moment), zone)._replace(id=index, meter=meters and meters[index])
        for index, moment in enumerate(moments)
    ]
    return Stream(rules, zone, exposure_of_asset(rules, zone, readings), sorted(events), fits)


def intervals(*arguments, **options):
    return [row.interval for row in score_stream(stream(*arguments, **options))]


def roles(*arguments, **options):
    return [step.role for step in stream(*arguments, **options).steps()]


def reading(day, value, **replacement):
    return Reading(datetime(2024, 1, day, tzinfo=UTC), value, **replacement)


def test_the_pump_has_the_published_cells_and_levels():
    rows = score_stream(stream(pump_dates()))
    assert_matches_published([row.p for row in rows], PUMP)
    assert [row.level for row in rows] == ["normal"] * 9 + ["watch"] * 2 + ["alarm"] * 2
    assert [row.laplace_p for row in rows] == pytest.approx(PUMP["laplace"], abs=1e-4)
    assert sentences.verdict(rows[-1], "failure", resolve_rules([])) == (
        "4 failures in 103 days; its mean is 365 days between failures, "
        "and a healthy asset would look this bad 1 time in 2,000."
    )


def test_streams_scored_together_do_not_see_each_other():
    streams = [stream(pump_dates()), stream([]), stream(pump_dates()[:4], peer_mean=90)]
    assert score_streams(streams) == [score_stream(each) for each in streams]


@pytest.mark.parametrize(
    ("settings", "last_levels"),
    [
        ({"criticality": "high"}, ["watch", "alarm", "alarm", "alarm"]),
        ({"criticality": "low"}, ["watch", "watch", "watch", "alarm"]),
        ({"prior": 0.5}, ["watch", "alarm", "alarm", "alarm"]),
        ({"watch_p": 0.01}, ["normal", "watch", "alarm", "alarm"]),
    ],
)
def test_levels_follow_the_settings(settings, last_levels):
    # The chances of these rows are 0.062, 0.018, 0.0052 and 0.0005; row 10's least cell is 0.017.
    assert [row.level for row in score_stream(stream(pump_dates(), **settings))][-4:] == last_levels


def test_each_stream_of_a_batch_has_its_own_alarm_test():
    streams = [stream(pump_dates(), alarm_test=test) for test in ("speed_up", "any_cell")]
    chances = [rows[-1].chance for rows in score_streams(streams)]
    assert chances == pytest.approx([0.000411421, 0.000504202], rel=1e-5)


@pytest.mark.parametrize("alarm_test", ["any_cell", "speed_up"])
@pytest.mark.parametrize("peer", [{}, {"peer_mean": 500}])
def test_a_row_is_judged_by_its_first_tests_alone(alarm_test, peer):
    pump = stream(pump_dates(), alarm_test=alarm_test, **peer)
    rows, baselines = score_stream(pump), Baselines(pump.rules, GREENWICH)
    one, six = (chance_by_first_tests(rows[-6:], baselines, pump.rules, j) for j in (1, 6))
    # A lone test is its own tail: the newest interval is 11 of the pump's 4,750 days.
    assert one == pytest.approx(1 - (math.exp(-11 / 500) if peer else (1 - 11 / 4750) ** 12))
    assert six == pytest.approx(rows[-1].chance)


def test_the_merge_window_runs_from_the_last_counted_event():
    times = ["2024-01-01T00:00", "2024-01-01T08:00", "2024-01-01T12:00", "2024-01-01T23:59"]
    assert roles(times) == ["starts_clock", "merged", "row", "merged"]


def test_a_zero_interval_merges_even_with_no_window():
    assert roles(["2024-01-01", "2024-01-01T15:00"], merge_hours=0) == ["starts_clock", "merged"]


def test_daylight_saving_changes_neither_whole_days_nor_elapsed_time():
    assert intervals(["2024-03-30", "2024-04-01T23:30"], BERLIN) == [2]
    assert intervals(["2024-03-30T12:00", "2024-03-31T12:00"], BERLIN) == [23 / 24]
    assert intervals(["2024-03-30", "2024-03-31T22:30Z"], BERLIN) == [2]


def test_the_first_interval_runs_from_the_in_service_date():
    days = ["2023-12-01", "2024-01-11", "2024-01-31"]
    assert roles(days, in_service_at="2024-01-01") == ["before_service", "row", "row"]
    assert intervals(days, in_service_at="2024-01-01") == [10, 20]
    assert intervals(days[1:], in_service_at="2024-01-11") == [20]


def test_a_reset_starts_the_history_afresh():
    days = ["2024-01-01", "2024-01-11", "2024-03-06", "2024-03-21"]
    rows = score_stream(stream(days, resets=["2024-03-01"]))
    assert [(row.position, row.n, row.mean) for row in rows] == [(1, 1, 10), (2, 1, 5), (3, 2, 10)]
    assert len(rows[-1].p) == 2


def test_dated_peer_means_give_the_dc_8_map():
    published = MAPS["dc-8"]
    days = [date(1960, 1, 1) + timedelta(days=100 * n) for n in range(1, 11)]
    means = zip(days, published["peer_mean"], strict=True)
    dc8 = stream(
        days,
        meters=[sum(published["intervals"][:n]) for n in range(1, 11)],
        unit="departures",
        in_service_at="1960-01-01",
        peer_mean=[{"from": str(day), "mean": mean} for day, mean in means],
    )
    rows = score_stream(dc8)
    cells = wide_cells(rows, Baselines(dc8.rules, GREENWICH), 10)
    assert_matches_published(cells, published)
    assert [tuple(row[:6]) for row in cells] == [row.p for row in rows]


def test_a_fit_holds_from_its_date():
    days = ["2023-01-01", "2023-10-28", "2023-11-17", "2023-11-29"]
    fits = [PeerFit(date(2023, 11, 20), 2, 800, pooled_mean=100)]
    blended = score_stream(stream(days, fits=fits))
    assert [row.baseline for row in blended] == ["running", "running", "blend"]
    assert blended[-1].chance == pytest.approx(0.0125938, rel=1e-5)
    pooled = score_stream(stream(days, fits=fits, baseline="peer"))[-1]
    assert pooled.p[1] == pytest.approx(float(mpmath.gammainc(2, 0, 0.32, regularized=True)))


DAYS = ["2024-01-01", "2024-01-11", "2024-01-21"]


def test_usage_comes_from_the_meter_then_readings_then_usage_per_day():
    readings = [reading(6, 100), reading(16, 300)]
    rows = score_stream(
        stream(DAYS, meters=[50, None, None], readings=readings, unit="hours", usage_per_day=8)
    )
    assert [(row.interval, row.estimated) for row in rows] == [(150, True), (80, True)]
    [row, _] = score_stream(stream(DAYS, meters=[50, 70, 95], readings=readings, unit="hours"))
    assert (row.interval, row.estimated) == (20, False)


@pytest.mark.parametrize(
    ("meters", "readings", "reason"),
    [
        ([500, None], [], "no meter value at this event"),
        ([None, 500], [], "no meter value at the start"),
        ([500, 20], [], "the meter fell by 480"),
        ([500, 900], [reading(5, 0, new_meter=True)], "its last reading is not known"),
    ],
)
def test_an_unknown_usage_gives_no_row_and_a_reason(meters, readings, reason):
    *_, step = stream(DAYS[:2], meters=meters, readings=readings, unit="hours").steps()
    assert step.role == "unmeasured"
    assert reason in why_no_row(step, Rules())


def test_a_recorded_replacement_carries_the_meter_over():
    replaced = [reading(5, 10, new_meter=True, old_meter_value=560)]
    assert intervals(DAYS, meters=[500, 40, 90], readings=replaced, unit="hours") == [90, 50]


def test_a_fleet_adds_up_its_members_days():
    members = [
        {"in_service_at": "2024-01-01"},
        {"in_service_at": "2024-01-06", "retired_at": "2024-01-16", "usage_per_day": 3},
        {"retired_at": "2024-01-03"},
    ]
    fleet = Fleet(BERLIN, {str(member): resolve_rules([member]) for member in members})
    first, second, third = (event_at(date.fromisoformat(day), BERLIN) for day in DAYS)
    assert fleet.between(first, second)[0] == 10 + 5 * 3 + 2
    assert fleet.between(second, third)[0] == 10 + 5 * 3


def test_a_wide_merge_window_is_pointed_out():
    often = stream([date(2024, 1, day) for day in range(1, 30, 2)])
    assert "cautious" in sentences.merge_caution(score_stream(often), often.rules)
    assert sentences.merge_caution(score_stream(stream(pump_dates())), often.rules) is None
