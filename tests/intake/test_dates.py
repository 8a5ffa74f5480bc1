from datetime import UTC, date, datetime

import pytest

from app.errors import InputError
from app.intake.dates import read_moment
from app.web.forms.fields import filled
from tests.files import read_dates

SAP_DAY = "/Date(1783123200000)/"  # 4 July 2026


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/Date(1737427200000)/", datetime(2025, 1, 21, 2, 40)),
        ("/Date(1737427200000+0060)/", datetime(2025, 1, 21, 2, 40, tzinfo=UTC)),
        ("/Date(1737417600000)/", date(2025, 1, 21)),
        ("1737427200", datetime(2025, 1, 21, 2, 40, tzinfo=UTC)),
        ("1737427200250", datetime(2025, 1, 21, 2, 40, 0, 250_000, tzinfo=UTC)),
        ("29.11.2026", date(2026, 11, 29)),
        ("29.11.24 08:15", datetime(2024, 11, 29, 8, 15)),
        ("11/29/2026 8:15 PM", datetime(2026, 11, 29, 20, 15)),
        ("3 March 2026", date(2026, 3, 3)),
    ],
)
def test_a_webhook_a_file_and_a_form_agree(text, expected):
    assert read_moment(text) == expected
    assert read_dates([text]) == [expected]
    assert filled({"occurred_at": text}) == {"occurred_at": expected.isoformat()}


@pytest.mark.parametrize(
    ("text", "meanings"),
    [("03.04.2026", "4 March 2026 or 3 April 2026"), ("25-01-21", "25 January 2021 or 21 Jan")],
)
def test_a_lone_date_that_reads_two_ways_is_not_guessed(text, meanings):
    with pytest.raises(InputError, match=f"^occurred_at: .* may be {meanings}"):
        filled({"occurred_at": text})


@pytest.mark.parametrize(
    ("zone", "hour", "minute"),
    [("CET", 5, 40), ("EST", 11, 40), ("UTC+8", 23, 40), ("INDIA", 2, 10), ("UTC+530", 2, 10)],
)
def test_a_day_a_time_and_a_zone_apart(zone, hour, minute):
    at = read_moment([SAP_DAY, "PT07H40M00S", zone]).astimezone(UTC)
    assert (at.hour, at.minute) == (hour, minute)


def test_a_day_with_no_time_stays_a_day_and_an_unknown_zone_is_named():
    assert read_moment([SAP_DAY, "PT00H00M00S", "EST"]) == date(2026, 7, 4)
    assert read_moment([SAP_DAY, "07:40", None]) == datetime(2026, 7, 4, 7, 40)
    with pytest.raises(InputError, match="'MARS' is not a time zone"):
        read_moment([SAP_DAY, "07:40", "MARS"])
