"""A wrong guess must show in any language, so these files are in none."""

import random
import shlex
from datetime import date, timedelta
from itertools import pairwise

import pytest

from app.intake.files import OptionNeededError
from app.intake.files.columns.roles import ORDER_ROLES, REGISTER_ROLES
from app.intake.files.options import ROLES
from tests.files import read, workbook

DAYS = [date(2023, 1, 13) + timedelta(days=9 * step) for step in range(40)]
TAGS = ["P-1", "P-2", "P-3"]


def rows_of(columns, lines=40):
    return [[*columns], *([each[i % len(each)] for each in columns.values()] for i in range(lines))]


def table(**columns):
    rows = rows_of({name.replace("_", " "): each for name, each in columns.items()})
    return "\n".join(";".join(map(str, row)) for row in rows)


def orders_with(**columns):
    return table(Asset=TAGS, Date=DAYS, Work_type=["CM"], **columns)


def offered(warnings, flag):
    """The values that the warnings give for an option."""
    advice = (shlex.split(each.rpartition(" pass ")[2]) for each in warnings if " pass " in each)
    return [
        value.rstrip(",.") for words in advice for word, value in pairwise(words) if word == flag
    ]


@pytest.mark.parametrize("seed", range(15))
def test_in_an_unknown_language_every_column_is_shown_and_the_options_make_it_whole(seed):
    rng = random.Random(seed)

    def word():
        return "".join(rng.choices("бвгджзклმნპჟრ", k=6))

    asset, day, cost, hours, mode, text = names = [word() for _ in range(6)]
    minutes = [rng.randrange(5, 300) for _ in DAYS]
    spell = rng.choice(["{}:{:02}", "{}h{:02}", "{}h {}min"])
    costs, modes = [rng.randrange(100, 10**6) / 100 for _ in DAYS], [word() for _ in range(4)]
    values = {
        asset: rng.choices(TAGS, k=40),
        day: DAYS,
        cost: [f"{each:.2f}" for each in costs],
        hours: [spell.format(*divmod(each, 60)) for each in minutes],
        mode: rng.choices(modes, k=40),
        text: [word() for _ in DAYS],
    }
    content = table(**{name: values[name] for name in rng.sample(names, 6)})
    with pytest.raises(OptionNeededError, match=f"--asset '{asset}'"):
        read(content)
    _, report = read(content, asset=[asset])
    assert {each.name for each in report.unused_columns} == {cost, hours, mode, text}
    wanted = [f"cost={cost}", f"downtime={hours}", f"mode={mode}"]
    [figures] = [each for each in report.warnings if each.startswith("No column was taken")]
    assert offered([figures], "--column") == wanted[:2]
    assert wanted[2] in offered(report.warnings + report.notes, "--column")
    orders, report = read(content, asset=[asset], column=wanted)
    assert sum(order.cost for order in orders) == pytest.approx(sum(costs))
    assert sum(order.downtime_hours for order in orders) == pytest.approx(sum(minutes) / 60)
    assert [each.name for each in report.unused_columns] == [text]


@pytest.mark.parametrize(
    ("values", "look"),
    [
        (DAYS, "dates"),
        (["07:10", "15:40"], "clock times"),
        (["0:30", "1:15"], "durations"),
        (["2h30", "45 min"], "durations"),
        (["12,5", "1.300,00"], "numbers"),
        ([f"AB{n}" for n in range(100, 140)], "codes"),
        ([40001, 40002], "codes"),
        (["red", "blue"], "few values"),
        ([f"a note on {n}" for n in range(40)], "text"),
        ([""], "empty"),
    ],
)
def test_what_a_column_looks_like(values, look):
    [column] = read(orders_with(Z=values), date=["Date"])[1].unused_columns
    assert (column.name, column.looks_like) == ("Z", look)


@pytest.mark.parametrize("name", ["Work type", "Status", "Cost", "Downtime", "Failure mode", "Tag"])
def test_dates_veto_any_other_name(name):
    stamps = [f"{day:%m/%d/%Y} 3:00 PM" for day in DAYS]
    orders, report = read(table(Vehicle=TAGS, **{name: stamps}))
    assert (len(orders), report.headers[0].used.keys()) == (40, {"asset", "date"})


def test_a_role_that_a_person_left_empty_raises_no_warning():
    assert read(orders_with(Z=[12.5, 3]), column=["cost=", "downtime="])[1].warnings == []


@pytest.mark.parametrize(
    "column", [{"Activity": ["Inspection", "Replace"]}, {"Approval": ["Rejected", "Granted"]}]
)
def test_a_second_type_or_status_is_named_with_its_filter(column):
    orders, report = read(orders_with(**column))
    [skip] = offered(report.warnings, "--skip")
    assert (len(orders), len(read(orders_with(**column), skip=[skip])[0])) == (40, 20)


def test_an_earlier_date_and_a_finer_code_are_pointed_out():
    before = [day - timedelta(days=2) for day in DAYS]
    assert offered(read(orders_with(Päivä=before))[1].warnings, "--date") == ["Päivä", "Date"]
    assert read(orders_with(Started=before))[0][0].occurred_at == before[0]
    assert read(table(Asset=TAGS, Date=before, Started=DAYS))[0][0].occurred_at == before[0]
    content = table(Machine=["Saw", "Saw", "Press"], Date=DAYS, Laite=TAGS)
    assert offered(read(content)[1].warnings, "--asset") == ["Laite"]


@pytest.mark.parametrize(
    ("columns", "cost"),
    [
        ({"Labor_cost": [200], "Parts_cost": [150], "Total_cost": [350]}, 350),
        ({"ACTLABCOST": [200], "ACTMATCOST": [150], "ESTLABCOST": [999]}, 350),
        ({"Total_labour_cost": [200], "Overtime_labour_cost": [50], "Parts_cost": [150]}, 350),
        ({"Lohnkosten": [200], "Materialkosten": [""], "Kostenstelle": [4100]}, 200),
    ],
    ids=str,
)
def test_parts_of_a_cost_add_and_nothing_adds_twice(columns, cost):
    assert {order.cost for order in read(orders_with(**columns))[0]} == {cost}


def test_a_further_cost_is_offered_as_a_part():
    content = orders_with(Labor_cost=[200], Parts_cost=[150], Freight_cost=[7])
    columns = offered(read(content)[1].warnings[:1], "--column")
    assert {order.cost for order in read(content, column=columns)[0]} == {357}


def test_a_unit_belongs_to_the_figure_on_its_left():
    content = orders_with(Work=[5], Unit=["MIN"], Downtime=[2], Einheit=["H", "MIN", "", "WK"])
    orders, report = read(content)
    assert [order.downtime_hours for order in orders[:4]] == [2, pytest.approx(1 / 30), 2, None]
    assert "'WK' is not a unit of time" in report.warnings[0]
    assert "unit" not in read(orders_with(Downtime=[2], Work=[5], Unit=["MIN"]))[1].headers[0].used


def test_only_a_place_with_a_code_stands_in_for_an_asset():
    def assets(place, **options):
        content = table(Equipment=["E1", "E2", ""], Date=DAYS, **place)
        return {order.asset_id for order in read(content, **options)[0]}

    assert assets({"Functional_loc": ["Hall"]}) == {"E1", "E2", "Hall"}
    assert assets({"Location": ["BR430"]}) == {"E1", "E2", "BR430"}
    assert assets({"Location": ["North"]}) == {"E1", "E2"}
    assert assets({"Functional_loc": ["Hall"]}, column=["functional_location="]) == {"E1", "E2"}


def test_a_long_sheet_that_needs_a_choice_is_not_replaced_by_a_short_one():
    log = rows_of({"Päivä": DAYS, "Laite": TAGS, "Hinta": [5]})
    short = rows_of({"Date": DAYS[::-1], "Machine": ["M-1"], "Amount": [7]}, 3)
    content = workbook(Short=short, Loki=log)
    with pytest.raises(OptionNeededError, match=r"Loki \(40 lines\).*--asset Laite.*--sheet Short"):
        read(content)
    orders, _ = read(content, asset=["Laite", "Machine"], column=["cost=Hinta", "cost=Amount"])
    assert (len(orders), sum(order.cost for order in orders)) == (43, 40 * 5 + 3 * 7)


def test_a_register_and_a_summary_neither_block_nor_join_the_log():
    log = rows_of({"Date": DAYS, "Machine": TAGS})
    bought = [date(2001, 5, 14) + timedelta(days=50 * step) for step in range(60)]
    register = rows_of({"Tunnus": [f"P-{n}" for n in range(60)], "Hankittu": bought}, 60)
    summary = rows_of({"Machine": TAGS, "Date": DAYS[-3:], "Count": [14, 13, 13]}, 3)
    orders, report = read(workbook(Laitteet=register, Yhteenveto=summary, Log=log))
    assert len(orders) == 40
    assert "Laitteet (60 lines) was left out" in report.warnings[0]
    assert "Yhteenveto (3 lines) was left out" in report.warnings[0]


def test_every_role_can_be_named_in_an_option():
    assert {*ROLES} == {*ORDER_ROLES, *REGISTER_ROLES}
