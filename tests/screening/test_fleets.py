from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.domain.dates import parse_moment
from app.domain.settings import resolve_rules
from app.screening.exposure import Event, Fleet, event_at
from app.screening.fleets import can_resume
from app.screening.scorer import Stream, score_stream
from tests.simulated import fleet_alarm_share

ZONE = ZoneInfo("Europe/Berlin")


def fleet_of(failures, members="abcdefghij", **settings):
    """`failures` maps a date or a time to the members that failed then."""
    rules = resolve_rules([settings])
    fleet = Fleet(ZONE, dict.fromkeys(members, rules))
    listed = [(parse_moment(at), member) for at, failed in failures.items() for member in failed]
    events = [
        event_at(at, ZONE, str(number))._replace(id=number, asset_id=member)
        for number, (at, member) in enumerate(listed)
    ]
    return Stream(fleet.rules_from(resolve_rules([])), ZONE, fleet, sorted(events))


def days_of(stream):
    return [row.interval / 10 for row in score_stream(stream)]


@pytest.mark.parametrize("when", ["2024-07-01", "2024-07-01T08:00"])
def test_ten_members_that_fail_together_are_ten_failures_and_an_alarm(when):
    monthly = {f"2024-0{month}-01": "a" for month in range(1, 7)}
    rows = score_stream(fleet_of(monthly | {when: "abcdefghij"}))
    assert (len(rows), rows[-1].level) == (15, "alarm")
    assert [row.interval for row in rows[-9:]] == pytest.approx([13 / 24] * 9)


def test_a_tie_shares_13_hours_and_the_dates_around_it_keep_whole_days():
    failures = {"2024-01-01": "a", "2024-01-04": "b", "2024-01-09": "abcd", "2024-01-10": "e"}
    assert days_of(fleet_of(failures)) == pytest.approx([3, 5 - 3 * 13 / 96, *[13 / 96] * 3, 1])


def test_a_tie_soon_after_another_failure_shares_the_gap():
    failures = {"2024-01-01T06:00": "a", "2024-01-01T12:00": "bc"}
    assert days_of(fleet_of(failures)) == pytest.approx([0.125, 0.125])


@pytest.mark.parametrize("settings", [{}, {"in_service_at": "2024-01-01"}])
def test_the_first_of_a_tie_starts_the_clock(settings):
    assert days_of(fleet_of({"2024-01-01": "abcd"}, **settings)) == pytest.approx([13 / 96] * 3)


def test_a_timed_failure_on_the_day_of_a_dated_one_counts_from_midnight():
    assert days_of(fleet_of({"2024-01-01": "a", "2024-01-01T06:00": "b"})) == pytest.approx([0.25])


def test_orders_merge_within_a_member_across_the_failures_of_others():
    failures = {f"2024-01-01T{hour:02}:00": member for hour, member in enumerate("abab")}
    roles = [step.role for step in fleet_of(failures | {"2024-01-01T12:00": "ab"}).steps()]
    assert roles == ["starts_clock", "row", "merged", "merged", "row", "merged"]


def test_failures_after_every_member_retired_have_no_row():
    retired = fleet_of({"2024-01-01": "a", "2024-03-01": "bc"}, retired_at="2023-01-01")
    assert [step.role for step in retired.steps()] == ["starts_clock", "unmeasured", "unmeasured"]


@pytest.mark.parametrize("merge_hours", [0, 12, 60])
def test_scoring_resumes_wherever_the_lead_in_is_said_to_be_enough(merge_hours):
    random, failures = np.random.default_rng(merge_hours), {}
    for hours in np.sort(random.integers(0, 24 * 40, 70)).tolist():
        at = datetime(2024, 3, 10, tzinfo=UTC) + timedelta(hours=hours)
        failures[(at if random.random() < 0.6 else at.date()).isoformat()] = random.choice(
            ["a", "b", "ab"]
        )
    whole = fleet_of(failures, "ab", merge_hours=merge_hours)
    rows, resumed = score_stream(whole), 0
    for done in (n for n in range(1, len(rows)) if rows[n - 1].at < rows[n].at):
        last = rows[done - 1]
        start = last.at - timedelta(days=6)
        events = [event for event in whole.events if event >= Event(start)]
        if can_resume(whole.exposure, events, start, last.at):
            place = [event.id for event in events].index(last.event_id)
            rest = replace(whole, events=events[place:], lead_in=events[:place])
            assert score_stream(replace(rest, earlier=rows[:done][-6:])) == rows[done:]
            resumed += 1
    assert resumed >= 5


@pytest.mark.parametrize("a_day", [0.5, 5])
def test_tied_dates_raise_no_more_than_their_share_of_false_alarms(a_day):
    assert fleet_alarm_share(a_day, has_time=False, failures=4000) <= 0.0125


@pytest.mark.parametrize(("failed", "is_alarm"), [(9, False), (14, True)])
def test_a_busy_dated_fleet_alarms_on_a_day_that_poisson_finds_rare(failed, is_alarm):
    """At 5 a day, 9 or more come on 7% of days, and 14 or more on 0.07%."""
    members = "abcdefghijklmn"
    usual = {f"2024-01-{day:02}": members[:5] for day in range(1, 31)}
    rows = score_stream(fleet_of(usual | {"2024-01-31": members[:failed]}, members))
    assert any(row.level == "alarm" for row in rows) == is_alarm
