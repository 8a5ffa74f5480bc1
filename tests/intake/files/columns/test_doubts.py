"""Few questions and few warnings, for files whose names say little. All of them are invented."""

import random
from datetime import date, datetime, timedelta

import pytest

from app.intake.files import OptionNeededError
from app.intake.files.report_text import choices_in
from tests.files import read, workbook
from tests.intake.files.columns.test_unused import offered

LINES = 120
STARTS = [datetime(2024, 1, 13, 6, 30) + timedelta(hours=7 * step) for step in range(LINES)]
ENDS = [each + timedelta(minutes=90) for each in STARTS]


def drawn(values, seed=0):
    return random.Random(seed).choices(list(values), k=LINES)


TAGS = drawn([f"KX{n}" for n in range(100, 130)], seed=1)


def table(columns):
    lines = [[*columns], *zip(*columns.values(), strict=True)]
    return "\n".join(";".join(map(str, line)) for line in lines)


def log_with(columns, **options):
    return read(table({"Asset": TAGS, "Date": STARTS, **columns}), **options)


def orders_with(columns, **options):
    return log_with({"Work type": ["CM"] * LINES, **columns}, **options)


def test_codes_that_recur_and_the_earliest_date_are_taken_with_a_warning():
    numbers = [f"TK{line // 2}" for line in range(LINES)]
    days = [STARTS[line - line % 2] for line in range(LINES)]
    columns = {"ა": numbers, "ბ": drawn(["ჟ", "რ", "ნ"]), "გ": ENDS, "დ": TAGS, "ე": days}
    _, report = read(table(columns))
    assert report.headers[0].used == {"asset": ["დ"], "date": ["ე"]}
    assert report.warnings[0].startswith("The assets were taken from დ")
    assert offered(report.warnings[1:2], "--date") == ["გ"]


def test_two_columns_of_recurring_codes_are_asked_about_together_with_the_date():
    others = drawn([f"E{n}" for n in range(12)])
    content = table({"A": others, "B": TAGS, "C": STARTS, "D": STARTS[::-1]})
    with pytest.raises(OptionNeededError, match=r"likeliest, pass --asset B --date C\.") as caught:
        read(content)
    assert "--asset B, or --asset A" in str(caught.value)
    assert len(read(content, asset=["B"], date=["C"])[0]) == LINES


def test_small_numbers_are_offered_as_assets_but_not_counts():
    with pytest.raises(OptionNeededError, match=r"Pass --asset B, or --asset-id"):
        read(table({"Date": STARTS, "A": drawn([0, 1, 2]), "B": drawn([7, 8, 9])}))


@pytest.mark.parametrize("month", [{"Month": drawn(["May", "June"])}, {"K": drawn([5, 6])}])
@pytest.mark.parametrize("named", [[], ["V"]])
def test_a_month_and_a_year_alone_are_refused_as_such(month, named):
    with pytest.raises(OptionNeededError, match="only a month and a year"):
        read(table({"Asset": TAGS, **month, "V": [2024] * LINES}), date=named)


@pytest.mark.parametrize(
    "column",
    [
        {"X": drawn(range(501, 514))},
        {"X": drawn([2020, 2025])},
        {"X": drawn([1, 2, 3, 4])},
        {"X": random.Random(0).sample(range(6_000_000, 6_100_000), LINES)},
        {"X": drawn([-1.3998, 0.1974, 0.6284])},
        {"X": [f"{each:%A}" for each in STARTS]},
        {"Cost element": drawn([6010014000, 6010032000])},
    ],
    ids=["route", "year", "rank", "id", "score", "weekday", "account"],
)
def test_codes_and_weekdays_are_not_offered(column):
    _, report = log_with(column)
    assert report.unused_columns[0].would_fit == []
    assert not report.warnings
    assert not any(name in note for name in column for note in report.notes)


def test_good_candidates_share_one_warning_and_weak_ones_get_a_note():
    amounts = drawn(range(1, 200))
    named = {"Net price": amounts, "Cost (per sheet": amounts, "Min late": amounts, "X": amounts}
    [warning] = orders_with({**named, "Root cause": drawn(["wear", "dirt"])})[1].warnings
    assert offered([warning], "--column") == [
        *("cost=Cost (per sheet", "cost=Net price", "downtime=Min late", "mode=Root cause")
    ]
    _, report = orders_with({"X": amounts})
    assert not report.warnings
    assert offered(report.notes, "--column") == ["cost=X", "downtime=X"]


def test_a_column_that_might_tell_the_work_is_named_once_with_its_filter():
    states = drawn(["ok", "fault_gear", "fault_pitch", "grid"])
    [warning] = log_with({"Q": states})[1].warnings
    assert """--only 'Q="fault_*"'""" in warning
    orders, _ = log_with({"Q": states}, only=['Q="fault_*"'])
    assert len(orders) == states.count("fault_gear") + states.count("fault_pitch")
    [warning] = log_with({"Reason": drawn(["Inspection", "Door", "Rope"])})[1].warnings
    assert """--skip 'Reason="Inspection"'""" in warning
    assert "mode=Reason" in warning


def test_names_with_several_makers_are_called_kinds():
    def warnings(makers):
        columns = {"Equipment": names, "Date": STARTS, "Type": ["CM"] * LINES, "Maker": makers}
        return read(table(columns))[1].warnings

    names = drawn(["Infusion pump", "Bed", "Monitor"])
    assert offered(warnings(drawn(["Ash", "Birch"], 5)), "--asset") == ["Equipment", "Maker"]
    assert warnings([f"{name} Ltd" for name in names]) == []


def test_an_end_gives_the_downtime():
    ends = ["", STARTS[1] - timedelta(hours=1), *ENDS[2:]]
    assert offered(orders_with({"Z": ends})[1].warnings, "--column") == ["downtime=Z"]
    orders, report = orders_with({"Z": ends}, column=["downtime=Z"])
    assert [order.downtime_hours for order in orders] == [None, None, *[1.5] * (LINES - 2)]
    assert "the end lies before the start" in report.warnings[0]


def test_the_hours_until_an_end_are_those_that_passed_when_the_clocks_change():
    content = "Asset,Date,Time,Until\nA,2024-03-31,01:00,2024-03-31 04:00\n"
    [order], _ = read(content, zone="Europe/Berlin", column=["downtime=Until"])
    assert order.downtime_hours == 2


def test_a_duration_may_have_days_and_parts_of_a_second():
    orders, _ = orders_with({"Duration": ["1 days 00:30:00.000000000"] * LINES})
    assert orders[0].downtime_hours == 24.5


def test_like_sheets_share_one_line_of_the_report():
    sheets = {f"S{n}": [["Asset", "Date"], ["A", date(2024, n, 20)]] for n in (1, 2, 3)}
    [said] = [text for label, text in choices_in(read(workbook(**sheets))[1]) if label == "Columns"]
    assert said.endswith("(header on line 1 of sheet S1, and likewise on 2 more sheets)")


def test_unknown_types_are_tallied_among_the_lines_that_a_filter_keeps():
    columns = {"Order type": ["Z1", "Z2"] * 60, "Area": ["N", "S", "S", "S"] * 30}
    warnings = log_with(columns, only=["Area=N"])[1].warnings
    assert "were counted: Order type 'Z1' (30). " in warnings[1]
