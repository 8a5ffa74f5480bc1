"""The balance adds up for any dirty file, and says so first where much is left out."""

import random

import pytest

from tests.files import read, workbook

HEADER = "WO,Parent,Task,Asset,Date,Work Type,Status,Changed on,Cost,Downtime (min)"
NO_FAILURES = {"planned work, or no breakdown", "cancelled", "a title or totals row"}
ADDED = {"a task or credit, added to its order", "a child order, added to its parent"}


def dirty_lines(rng):
    def some(*values):
        return rng.choice(values)

    lines = [["1", "", "1", "A", "2024-01-20", "CM", "Closed", "", "5", "60"]]
    for _ in range(rng.randrange(40)):
        numbers = some("", *"12345678"), some("", "", "", *"1239"), some("", "1", "2")
        failure = some(*"AAAB", ""), some("2024-01-20", "2024-01-21", "2024-03-25", "2031-01-01")
        state = some(*["CM"] * 6, "PM", "ZZ", ""), some("Closed", "Closed", "Open", "Cancelled", "")
        amounts = some("", "100", "100", "-20", "7.25", "lots"), some("", "30", "30", "45")
        line = [*numbers, *failure, *state, some("", "2024-04-20", "2024-04-21"), *amounts]
        lines.append(some(line, line, line, rng.choice(lines)))
    return lines + some([], [["Total", *[""] * 7, "999", "99"]])


@pytest.mark.parametrize("repeats", [None, "versions", "parts"])
def test_lines_cost_and_hours_add_up(repeats):
    named = ["parent=Parent", "task=Task", "cost=Cost", "downtime=Downtime (min)", "type=Work Type"]
    reasons = set()
    for seed in range(60):
        lines = dirty_lines(rng := random.Random(seed))
        content = "\n".join([HEADER, *map(",".join, lines)])
        options = {"repeats": repeats, "count_identical": rng.random() < 0.2}
        orders, report = read(content, id="WO", date=["Date"], column=named, **options)
        balance = report.balance
        cost = sum(float(line[8]) for line in lines if line[8] not in ("", "lots"))
        assert balance.lines.in_file == len(lines)
        assert balance.cost.in_file == pytest.approx(cost)
        assert balance.cost.counted == pytest.approx(sum(each.cost or 0 for each in orders))
        hours = balance.downtime_hours
        assert hours.in_file == pytest.approx(sum(int(line[9] or 0) for line in lines) / 60)
        assert hours.counted == pytest.approx(sum(each.downtime_hours or 0 for each in orders))
        doubtful = sum(
            n for why, n in balance.lines.left_out.items() if why not in NO_FAILURES | ADDED
        )
        if doubtful > len(lines) / 10:
            assert report.warnings[0].startswith(("Over a tenth", "No line counts"))
        assert len(report.warnings) <= 5
        reasons |= {*balance.lines.left_out, *balance.cost.left_out, *hours.left_out}
    assert len(reasons) >= 10


def test_identical_lines_are_one_and_the_balance_says_what_they_would_add():
    content = "Asset,Date,Cost,Shift\n" + "A,2024-01-20,10,1\n" * 3 + "A,2024-01-20,10,2\n"
    orders, report = read(content)
    assert (len(orders), report.balance.cost.left_out) == (2, {"identical to another line": 20})
    assert "pass --count-identical." in report.warnings[0]
    assert len(read(content, count_identical=True)[0]) == 4


def test_where_the_file_does_not_tell_both_sums_are_given():
    singles = "".join(f"{number},A,2024-01-20,1000\n" for number in range(10, 30))
    content = f"WO,Asset,Date,Cost\n7,A,2024-01-20,900\n7,A,2024-01-20,100\n{singles}"
    [warning] = read(content)[1].warnings
    assert "(order 7)" in warning
    assert "a cost of 20,100, against a cost of 21,000 if they are parts" in warning
    _, report = read(content, repeats="parts")
    assert (report.balance.cost.counted, report.warnings) == (21_000, [])


def test_a_total_is_not_added_to_what_it_sums_and_is_no_cause_for_a_warning():
    lines = "7,,A,2024-01-20,30\n7,1,A,2024-01-20,10\n7,2,A,2024-01-20,20\n"
    assert read(f"WO,Task,Asset,Date,Cost\n{lines}", column=["task=Task"])[0][0].cost == 30
    assert read("Asset,Date,Cost,Downtime (h)\nA,2024-01-20,5,1\n,,5,1\n")[1].warnings == []


def test_currencies_beside_the_amounts():
    content = "Asset,Date,Cost\nA,2024-01-20,$5\nA,2024-01-21,€7\nA,2024-01-22,$1\n"
    assert (
        "$6, €7. To import the orders of one currency, pass --only 'Cost=*$*'."
        in read(content)[1].warnings[0]
    )
    assert read(content, only=["Cost=*$*"])[1].balance.cost.counted == 6


def test_sheets_that_overlap_count_a_line_once_whatever_its_row_number():
    stops = [["A", f"2024-01-{day}"] for day in (20, 20, 21, 22, 23, 24)]

    def sheet(lines):
        return [["Row", "Asset", "Date"], *([n, *line] for n, line in enumerate(lines, 101))]

    orders, report = read(workbook(All=sheet(stops), Some=sheet(stops[3::-1])))
    assert (len(orders), report.balance.lines.left_out) == (6, {"also on another sheet": 4})
    assert "pass --sheet All." in report.warnings[0]


def test_a_filter_is_warned_of_unless_it_leaves_out_plainly_planned_work():
    content = "Asset,Date,Work Type\nA,2024-01-20,CM\nA,2024-01-21,PM\nA,2024-01-22,EM\n"
    assert read(content, only=["Work Type=CM,EM"])[1].warnings == []
    assert "33% of its lines" in read(content, only=["Work Type=CM"])[1].warnings[0]


def test_tasks_that_were_added_to_their_order_raise_no_alarm():
    lines = [f"{n},{task},A,2024-01-{n},CM,{900 // task}" for n in range(13, 19) for task in (1, 2)]
    _, report = read("\n".join(["WO,Task,Asset,Date,Work Type,Cost", *lines]))
    assert report.balance.lines.left_out == {"a task or credit, added to its order": 6}
    assert (report.balance.cost.counted, report.warnings) == (6 * 1350, [])
