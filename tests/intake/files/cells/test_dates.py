from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.intake.files import OptionNeededError
from tests.files import read_dates
from tests.published import pump_dates

DAY, MORNING, EVENING = date(2024, 3, 21), datetime(2024, 3, 21, 9, 5), datetime(2024, 3, 21, 21, 5)
EAST, WEST = timezone(timedelta(hours=1)), timezone(-timedelta(hours=5, minutes=30))
SPELLINGS = {
    DAY: "2024-03-21|2024/3/21|2024.03.21|20240321|21.03.2024|21.3.24|3/21/24|21-03-2024|21-MAR-24|"
    "21 March 2024|March 21st, 2024|Thursday, March 21, 2024|21. März 2024|21 de marzo de 2024|"
    "21 mars 2024|21MAR2024|2024年3月21日|２０２４-０３-２１|45372|45372.0|"
    " 2024-03-21 |'2024-03-21|21. 3. 2024|"
    "2024-03-21 00:00:00|2024-03-21T00:00:00Z|3/21/2024 12:00:00 AM|/Date(1710979200000)/",
    MORNING: "2024-03-21T09:05|2024-03-21 09:05:00.000|21.03.2024 09.05.00|3/21/24 9:05 AM|"
    "3/21/24, 9:05\u202fa.m.|45372.378472222|45372,378472222|20240321090500|09:05 21/03/2024|"
    "Thu Mar 21 09:05:00 2024|21/03/2024 9h05|21.03.2024 09:05 Uhr|Mar 21, 2024 at 9:05 AM EST",
    EVENING: "3/21/24 9:05 PM|Mar 21 2024 9:05PM|21-MAR-24 09.05.00.000000 PM",
    MORNING.replace(tzinfo=UTC): "2024-03-21T09:05:00Z|2024-03-21 09:05 UTC|1711011900|"
    "1711011900000|Thu, 21 Mar 2024 09:05:00 GMT|20240321T090500Z",
    MORNING.replace(tzinfo=EAST): "2024-03-21T09:05:00+01:00|2024-03-21 09:05:00 +0100|"
    "2024-03-21 09:05:00+01|21/03/2024 09:05 GMT+1",
    MORNING.replace(tzinfo=WEST): "2024-03-21T09:05:00-05:30|2024-03-21T09:05-05:30",
    datetime(2024, 3, 21, 0, 30): "3/21/24 12:30 AM",
    datetime(2024, 3, 21, 12, 30): "3/21/24 12:30 PM",
    datetime(2024, 3, 22): "21.03.2024 24:00:00",
}


@pytest.mark.parametrize("expected", SPELLINGS, ids=str)
def test_spellings(expected):
    texts = SPELLINGS[expected].split("|")
    assert {text: read_dates([text]) for text in texts} == {text: [expected] for text in texts}


@pytest.mark.parametrize(
    "text",
    [
        *(
            "soon",
            "2024-02-30",
            "31/31/2024",
            "2024-03",
            "21 March",
            "5-Apr",
            "2024",
            "12",
            "09:30",
        ),
        *("2024-03-21 25:00", "21/03/2024 09:30-10:30", "21/03/202", "0024-03-21", "1" * 5000),
        *("2024-03-21\0 x", "2024-03-21T09:05+99:00", "1/2/3", "21/03/2024 or 22/03/2024"),
    ],
)
def test_what_is_no_date_is_refused_by_line(text):
    with pytest.raises(InputError, match=r"^line 2: "):
        read_dates(["2024-01-20", text])


def test_stand_ins_for_no_date_are_empty():
    texts = ["", " ", "0", "00.00.0000", "0000-00-00", "1900-01-01", "1/0/1900", "NULL", "#N/A"]
    assert read_dates([*texts, "9999-12-31", "31.12.9999"]) == []


def test_one_day_over_twelve_decides_the_whole_column():
    assert read_dates(["03/04/2024", "13/04/2024"]) == [date(2024, 4, 3), date(2024, 4, 13)]
    assert read_dates(["03/04/2024", "04/13/2024"]) == [date(2024, 3, 4), date(2024, 4, 13)]
    assert read_dates(["03/03/2024"]) == [date(2024, 3, 3)]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [(["03/04/2024", "05.06.2024"], "reads both"), (["13/04/2024", "04/14/2024"], "mixes")],
)
def test_an_order_that_cannot_be_told_is_asked_for(texts, cause):
    with pytest.raises(OptionNeededError, match=f"{cause}.*--day-first or --month-first"):
        read_dates(texts)


def test_a_given_order_is_never_bent_for_a_cell():
    assert read_dates(["03/04/2024"], "month-first") == [date(2024, 3, 4)]
    with pytest.raises(InputError, match="line 2: '13/04/2024' is not a real month-first date"):
        read_dates(["03/04/2024", "13/04/2024"], "month-first")


def test_a_two_digit_year_in_front_is_not_taken_for_a_day():
    days = [date(2019, 1, 1) + timedelta(days=9 * step) for step in range(60)]
    texts = [f"{day:%y-%m-%d}" for day in days]
    with pytest.raises(OptionNeededError, match="--year-first"):
        read_dates(texts)
    assert read_dates(texts, "year-first") == days


@given(
    st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2024, 12, 31)), max_size=20),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d-%b-%y", "%B %d, %Y"]),
    st.sampled_from([" %H:%M:%S", " %I:%M:%S %p"]),
)
def test_a_column_is_read_as_it_was_written(moments, day, clock):
    known = [datetime(each.year, each.month, each.day, 9, 30) for each in pump_dates()]
    moments = known + [each.replace(microsecond=0) for each in moments]
    assert read_dates([each.strftime(day + clock) for each in moments]) == moments
