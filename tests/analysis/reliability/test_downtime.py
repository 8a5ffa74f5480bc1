"""Hours down are checked against a count of the hours themselves, one at a time."""

import random
from itertools import pairwise, product

import pytest

from app.analysis.reliability.downtime import Failure, count_stops
from app.analysis.reliability.tally import Tally

DAY = 20_000


def order(hour, hours, has_time=True, asset_id="A"):
    return Failure(DAY + hour / 24, has_time, asset_id, None, None, hours)


def hours_by_day(orders, days):
    parts = Tally.of(sorted(orders, key=lambda each: each.at)).cut(range(DAY, DAY + days + 1))
    return [pytest.approx(part.downtime_hours or 0, abs=1e-6) for part in parts]


def test_timed_orders_cover_each_hour_of_an_asset_once():
    dice = random.Random(1)
    for _ in range(300):
        drawn = [
            (dice.choice("AB"), dice.randrange(240), dice.choice([0, 1, 5, 30, 200]))
            for _ in range(dice.randint(1, 12))
        ]
        down = {(id_, hour) for id_, at, hours in drawn for hour in range(at, at + hours)}
        expected = [sum(hour // 24 == day for _, hour in down) for day in range(20)]
        orders = [order(at, hours, asset_id=id_) for id_, at, hours in drawn]
        assert hours_by_day(orders, 20) == expected


def test_orders_with_only_a_date_overlap_only_where_no_choice_of_hours_avoids_it():
    dice = random.Random(2)
    for _ in range(300):
        drawn = [(dice.randrange(3), dice.choice([6, 12, 18, 30, 96])) for _ in range(3)]
        possible = [
            len({
                24 * day + start + hour
                for (day, hours), start in zip(drawn, starts, strict=True)
                for hour in range(hours)
            })
            for starts in product(range(0, 25, 6), repeat=3)
        ]  # fmt: skip
        orders = [order(24 * day, hours, has_time=False) for day, hours in drawn]
        by_day = [each.expected for each in hours_by_day(orders, 9)]
        assert sum(by_day) == pytest.approx(max(possible), abs=1e-6), drawn
        assert max(by_day) <= 24 + 1e-6


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([order(0, 15, False), order(0, 13.8, False)], [24, 4.8, 0]),
        ([order(0, 10, False), order(8, 4)], [14, 0, 0]),
        ([order(0, 72), order(24, 5, False)], [24, 24, 24]),
        ([order(0, 30, False), order(26, 2)], [24, 6, 0]),
        ([order(0, 1e15, False), order(0, 1e-9, False)], [24, 24, 24]),
    ],
)
def test_dates_beside_times(orders, expected):
    assert hours_by_day(orders, 3) == expected


def test_a_day_has_the_same_hours_in_whatever_period_it_is_asked_for():
    dice = random.Random(3)
    for _ in range(200):
        orders = [
            order(24 * day + has_time * dice.randrange(24), dice.uniform(0, 40), has_time)
            for day in range(6)
            for has_time in dice.choices([True, False], k=dice.randrange(3))
        ]
        so_far = [each for each in orders if each.at < DAY + 3]
        assert hours_by_day(orders, 3) == [each.expected for each in hours_by_day(so_far, 3)]
        later = [
            Tally.of(sorted(orders), since).within((DAY + 4, DAY + 9)) for since in (0, DAY + 4)
        ]
        assert later[0].downtime_hours == pytest.approx(later[1].downtime_hours)
        outages = Tally.of(orders).outages
        assert all(one.end < other.start for one, other in pairwise(outages))


@pytest.mark.parametrize(
    ("orders", "stops"),
    [
        ([("A", 8, 3), ("A", 8, 3), ("A", 10, 3)], 1),
        ([("A", 8, 3), ("B", 8, 3)], 2),
        ([("A", 14, 3), ("A", 17, 3)], 2),
        ([("A", 0, 20), ("A", 1, 1), ("A", 5, 1)], 1),
        ([("A", 8, 0), ("A", 9, None)], 0),
        ([("A", None, 3), ("A", None, 3)], 2),
        ([("A", None, 30), ("A", None, 30)], 1),
        ([("A", None, 3), ("A", 10, 30)], 2),
        ([("A", None, 3), ("A", -5, 40)], 1),
    ],
)
def test_orders_that_must_overlap_are_one_stop(orders, stops):
    failures = [
        Failure(20_000 + (hour or 0) / 24, hour is not None, asset_id, None, None, hours)
        for asset_id, hour, hours in orders
    ]
    assert count_stops(failures) == stops
