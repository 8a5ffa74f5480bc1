from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.analysis.review_period import Period, period_to_review


def period(text):
    return Period(*map(date.fromisoformat, text.split()))


@pytest.mark.parametrize(
    ("now", "before"),
    [
        ("2024-03-01 2024-03-31", "2024-02-01 2024-02-29"),
        ("2023-02-01 2023-02-28", "2023-01-01 2023-01-31"),
        ("2023-03-01 2023-03-30", "2023-02-01 2023-02-28"),
        ("2024-02-01 2025-01-22", "2023-02-01 2024-01-22"),
        ("2024-03-11 2024-03-17", "2024-03-04 2024-03-10"),
    ],
)
def test_the_period_before(now, before):
    months = period(now).months_before()
    assert (months[0].first, months[-1].last) == period(before)


@given(st.dates(date(1800, 1, 1), date(2200, 1, 1)), st.integers(0, 800), st.booleans())
def test_the_months_of_both_periods_leave_no_gap_and_do_not_overlap(first, days, from_a_first):
    first = first.replace(day=1) if from_a_first else first
    whole = Period(first, first + timedelta(days))
    months, before = whole.months(), whole.months_before()
    assert (months[0].first, months[-1].last, len(months)) == (*whole, len(before))
    assert before[-1].last < first
    for parts in (months, before):
        assert all(part.first <= part.last for part in parts)
        assert all((later.first - earlier.last).days == 1 for earlier, later in pairwise(parts))


@pytest.mark.parametrize(
    ("first", "last", "newest", "expected"),
    [
        (None, None, date(2012, 6, 9), "2011-07-01 2012-06-30"),
        (None, None, date(2025, 1, 3), "2024-02-01 2025-01-22"),
        (None, None, None, "2024-02-01 2025-01-22"),
        (None, date(2020, 12, 31), date(2025, 1, 3), "2020-01-01 2020-12-31"),
        (date(2024, 5, 5), None, date(2012, 6, 9), "2024-05-05 2024-05-31"),
    ],
)
def test_the_days_that_are_not_given(first, last, newest, expected):
    assert period_to_review(first, last, newest, today=date(2025, 1, 22)) == period(expected)
