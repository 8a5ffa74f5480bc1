import io
from contextlib import suppress
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError
from app.intake.calculator.failure_modes import read_modes
from app.intake.calculator.history import HistoryReader
from app.intake.files import FileOptions

DATES = [date(2024, 1, 13), date(2024, 2, 3), date(2024, 3, 25)]


def reader(column=None, cumulative=False, **options):
    now = datetime(2025, 1, 22, tzinfo=UTC)
    return HistoryReader(FileOptions(**options), ZoneInfo("UTC"), now, column, cumulative)


def read(text, **options):
    return reader(**options).document(text.encode())


@pytest.mark.parametrize(
    "text",
    [
        "13\n99.5\n1308",
        "\ufeffTBF\r\n13\r\n\r\n99,5\r\n1.308\r\n",
        "Pump P-101\n\nInterval\n13\n99.5\n1,308",
        "13\n99,5\n1 308",
        "Interval,\n13,\n99.5,\n1308,",
        "13 99.5 1308",
        "13, 99.5, 1308",
        "13,99.5,1308",
        "13;99,5;1308",
        "Intervals\t13\t99,5\t1308",
        "[13, 99.5, 1308]",
        '{"intervals": [13, 99.5, 1308]}',
        "1,13\n2,99.5\n3,1308",
        "Printed,2025-01-21\nn,note,days\n1,seal,13\n2,,99.5\n3,seal,1308\nTotal,,1420.5",
        "Date;Cost;Days between failures\n01.01.2020;5;\n14.01.2020;9;13\n;2;99,5\n;7;1.308",
        "13\n0\n99.5\nn/a\n1308",
    ],
)
def test_intervals_as_people_have_them(text):
    assert read(text).fields == {"intervals": [13, 99.5, 1308]}


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-13\n2024-02-03\n2024-03-25",
        "Failed\n13.01.2024\n03.02.2024\n25.03.2024",
        "1/13/2024\t2/3/2024\t3/25/2024",
        "Jan 13, 2024\nFeb 3, 2024\nMar 25, 2024",
        "Date\n45304\n45325\n45376",
        "2024-01-13\tseal\t800\n2024-02-03\tseal\t90\n2024-03-25\tshaft\t5",
        "Date,Work type\n2024-01-13,CM\n2024-01-20,PM\n2024-02-03,CM\n2024-03-25,CM",
    ],
)
def test_dates_as_people_have_them(text):
    assert read(text).fields == {"dates": DATES}


def test_a_workbooks_numbers_are_never_in_doubt():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Interval (hours)"], [1.382], [2.125]):
        book.active.append(row)
    book.save(saved)
    fields = reader().document(saved.getvalue()).fields
    assert fields == {"intervals": [1.382, 2.125], "unit": "hours"}


def test_a_spoilt_first_value_is_not_dropped_in_silence():
    assert read("TBF\nabout 13\n99").notes == ["Line 2, 'about 13', was taken as the header."]


PIECES = st.sampled_from(
    [
        *'\n\n\t,;" .-%[]{}05',
        "13",
        "2024-01-13",
        "Date",
        "TBF",
        "Asset",
        "failure",
        "precursor",
        "²",
    ]
)


@settings(max_examples=300)
@given(st.lists(PIECES, max_size=25).map("".join))
def test_any_text_is_read_or_refused_in_words(text):
    with suppress(InputError):
        assert read(text).fields.keys() & {"intervals", "dates"}
    with suppress(InputError):
        assert modes_in(text)[0]


def test_typed_values():
    assert reader().values(["1.250", "2.500"]).fields == {"intervals": [1.25, 2.5]}
    assert reader().values(["13,", "99,", "885"]).fields == {"intervals": [13, 99, 885]}
    assert reader().values(["13 Jan 2024", "3 Feb 2024"]).fields == {"dates": DATES[:2]}
    with pytest.raises(InputError, match="value 2: '9o' is not a number"):
        reader().values(["13", "9o"])


def test_running_totals():
    text = "100\n130\n131\n200\n260\n300"
    assert "only rise" in read(text).notes[0]
    assert read(text, cumulative=True).fields == {"intervals": [30, 1, 69, 60, 40]}
    with pytest.raises(InputError, match="line 7: is less than the total before it"):
        read(f"{text}\n20", cumulative=True)


EXPORT = "Asset,Date\nA,2024-01-13\nB,2024-01-20\nA,2024-02-03\nA,2024-03-25"


@pytest.mark.parametrize(
    ("text", "message", "option", "fields"),
    [
        ("135,980\n117,856", "thousands", {"decimal": "point"}, {"intervals": [135980, 117856]}),
        ("03/02/2024", "day-first", {"day_first": True}, {"dates": DATES[1:2]}),
        ("a,b\n5,6\n7,8", "--intervals", {"column": "B"}, {"intervals": [6, 8]}),
        (EXPORT, "2 assets here, such as A, B", {"asset_id": "A"}, {"dates": DATES}),
    ],
)
def test_what_is_ambiguous_is_asked(text, message, option, fields):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **option).fields == fields


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no number and no date"),
        ("Interval", "no number and no date"),
        ("days\n13\n\nsoon\n5", "line 4: 'soon' is not a number"),
        ("1e\n13\n5", "line 1: '1e' is not a number"),
        ("13\n-2", "line 2: is less than zero"),
        ("0\n0", "no interval above zero"),
        ("2024-01-13\n2024-02-30\n2024-03-01", "line 2"),
        ("2024-01-13\n2042-02-03", "line 2: .* ahead"),
        ("n,days\n1,13\n2,99,5\n3,7", "line 3: has 3 cells"),
        ("Asset,TBF\nA,13\nB,99", "several assets"),
        pytest.param("5\n" * 20_001, "more than 20,000 lines", id="too long"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def modes_in(text):
    modes, notes = read_modes(text.encode(), FileOptions())
    return [tuple(mode.model_dump().values()) for mode in modes], notes


@pytest.mark.parametrize(
    "text",
    [
        "failure,precursor,removal,count\n0.05,0.5,0.9,2\n0.001,0.01,,",
        "0,05;0,5;0,9;2\n0,001;0,01;1;1",
        "Failure mode\tCount\tP(removal)\tP(precursor)\tP(failure)\n"
        "1\t2\t90%\t50%\t5%\n2\t1\t100%\t1%\t0.1%",
        "Name,Failure (%),Precursor (%),Fix (%),Qty\nSeal,5,50,90,2\nShaft,0.1,1,100,1",
    ],
)
def test_tables_of_failure_modes(text):
    assert modes_in(text) == ([(0.05, 0.5, 0.9, 2), (0.001, 0.01, 1, 1)], [])


def test_a_column_of_modes_that_is_not_used_is_pointed_out():
    assert modes_in("failure,precursor,remval\n0.1,0.2,0.5")[1] == [
        "The column remval was not used."
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("failure\n0.1", "no column of precursor"),
        ("failure,precursor\n0.1,0.2\n0.3,0.2", "line 3: .* from 0.3 to 1"),
        ("failure,precursor\n0.1,0.2\nx,0.2", "line 3, failure: 'x'"),
        ("failure,precursor\n0.1,0.2\n,0.2", "line 3, failure: is required"),
        ("failure,failures,precursor\n0.1,2,0.2", "Both failure and failures"),
    ],
)
def test_a_fault_in_a_table_of_modes_is_named(text, message):
    with pytest.raises(InputError, match=message):
        modes_in(text)


@pytest.mark.parametrize("between", [" ", "\n", "\t"])
def test_excel_serial_dates_are_not_taken_for_intervals_unless_called_so(between):
    serials = ["45304", "45325", "45376"]
    for way in (lambda words: read(between.join(words)), reader().values):
        with pytest.raises(InputError, match=r"45304 is 2024-01-13.*Date.*Intervals"):
            way(serials)
        with pytest.raises(InputError, match="look like Excel's dates"):
            way(serials[::-1])
        assert way(["Date", *serials]).fields == {"dates": DATES}
        assert way(["Intervals", *serials]).fields == {"intervals": [45304, 45325, 45376]}


@pytest.mark.parametrize(
    "text",
    ["45304\n45325", "45304\n41000\n45376", "900\n45325\n45376", "km\n45304\n45325\n45376"],
)
def test_other_large_numbers_are_intervals(text):
    assert "intervals" in read(text).fields
