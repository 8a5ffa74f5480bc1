from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.domain.dates import instant_of
from app.domain.settings import Rules
from app.screening.exposure import Reading, event_at, exposure_of_asset
from app.screening.peer_fits import Member, fit_pool, new_years
from app.screening.scorer import Stream

ZONE = ZoneInfo("UTC")
START = date(2020, 1, 1)


def day(number):
    return START + timedelta(number)


def member(name, days=(), meters=(), readings=(), **settings):
    rules = Rules(**settings)
    events = [event_at(day(number), ZONE) for number in days]
    events = (
        [e._replace(meter=m) for e, m in zip(events, meters, strict=True)] if meters else events
    )
    read = [Reading(instant_of(day(number), ZONE), value) for number, value in readings]
    stream = Stream(rules, ZONE, exposure_of_asset(rules, ZONE, read), events)
    return Member(name, stream, [reading.at for reading in read])


def others(**settings):
    """Five members that fail every 50 days, from days 0, 10, 20, 30 and 40."""
    return [member(f"other {n}", range(10 * n, 1000, 50), **settings) for n in range(5)]


def seen(one, on=400, beside=None):
    """A member's events and exposure in the fit of that day."""
    (fit,) = fit_pool([one, *(beside or others())], [day(on)], ZONE)
    return fit.members.get(one.asset_id)


@pytest.mark.parametrize(
    ("one", "expected"),
    [
        (member("known by its orders", [100, 150, 399, 400]), [2, 300]),
        (member("first fails later", [450]), None),
        (member("dated", [100, 150], in_service_at=day(60)), [2, 340]),
        (member("older than the record", [100], in_service_at=day(-5000)), [1, 400]),
        (member("never failed", in_service_at=day(250)), [0, 150]),
        (member("never failed, undated"), [0, 400]),
        (member("not yet in service", in_service_at=day(400)), None),
        (member("retired", [100, 300], in_service_at=day(0), retired_at=day(200)), [1, 200]),
        (member("merged", [100, 100, 101, 150], in_service_at=day(0), merge_hours=48), [2, 400]),
        (member("ordered before service", [10, 100], in_service_at=day(50)), [1, 350]),
        (member("reset", [100, 300], in_service_at=day(0), resets=(day(200),)), [2, 400]),
    ],
    ids=lambda value: getattr(value, "asset_id", ""),
)
def test_a_members_events_and_exposure(one, expected):
    assert seen(one) == expected


def test_where_a_register_lists_the_members_all_are_watched_from_the_start_of_the_record():
    assert seen(member("late", [100, 150]), beside=[*others(), member("sound")]) == [2, 400]


def test_a_reset_counts_as_another_asset():
    reset = member("a", [20, 40, 60, 80], in_service_at=day(0), resets=(day(100),))
    old = member("old", [20, 40, 60, 80], in_service_at=day(0), retired_at=day(100))
    new = member("new", in_service_at=day(100))
    (as_one,), (as_two,) = (
        fit_pool([*m, *others()], [day(400)], ZONE) for m in ([reset], [old, new])
    )
    assert as_one[:5] == pytest.approx(as_two[:5])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"days": [100, 200], "meters": [1000, 2500]}, [1, 1500]),
        ({"days": [100, 200, 300], "meters": [1000, 900, 1300]}, [1, 400]),
        ({"days": [100, 200], "meters": [1000, 2500], "usage_per_day": 5}, [1, 2500]),
        ({"readings": [(50, 100), (350, 4000), (500, 9000)], "in_service_at": day(50)}, [0, 3900]),
        ({"days": [100, 200]}, None),
    ],
)
def test_exposure_in_run_hours_is_what_the_meter_had_shown_by_the_date(given, expected):
    beside = others(unit="hours", usage_per_day=10)
    assert seen(member("a", unit="hours", **given), beside=beside) == expected


def test_a_mistyped_year_does_not_add_years_without_a_failure():
    stray = member("stray", [-7000])
    assert seen(member("sound"), beside=[stray, *others()]) == [0, 400]


def test_the_time_after_an_export_ends_is_not_exposure():
    assert seen(member("sound"), on=3000) == [0, 990]


def test_a_busy_member_whose_orders_stop_is_watched_to_its_last():
    busy = range(0, 301, 3)
    assert seen(member("gone", busy), on=900) == [100, 300]
    assert seen(member("quiet for under a year", busy), on=600) == [100, 600]
    assert seen(member("known to be kept", busy, retired_at=day(800)), on=900) == [100, 800]
    assert seen(member("back later", [*busy, 950]), on=900) == [100, 300]


def test_a_thin_group_has_no_fit():
    assert fit_pool(others()[:4], [day(900)], ZONE) == []
    dates = [day(140), day(141)]
    assert [fit.valid_from for fit in fit_pool(others(), dates, ZONE)] == [day(141)]


def test_a_fit_holds_from_midnight_in_the_plants_zone():
    zone = ZoneInfo("Asia/Tokyo")
    late = member("late", [100])
    late.stream.events.append(event_at(datetime(2021, 2, 3, 16, tzinfo=UTC), zone))
    for where, events in ((ZONE, 1), (zone, 0)):
        (fit,) = fit_pool([late, *others()], [date(2021, 2, 4)], where)
        assert fit.members["late"][0] == events


def test_the_years_of_a_backfill_end_with_the_record_or_today():
    assert new_years(others(), date(2030, 5, 1)) == [
        date(year, 1, 1) for year in (2021, 2022, 2023)
    ]
    assert new_years(others(), date(2022, 12, 31)) == [date(2021, 1, 1), date(2022, 1, 1)]
    assert new_years([member("sound")], date(2030, 5, 1)) == []
