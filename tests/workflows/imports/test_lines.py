"""Which lines are one order, by the figures of the review."""

import shlex

import pytest

from tests.files import EXPORTS, counts_of, imported, stored_events, workbook
from tests.support import assert_rows_are_fresh, ok, post


@pytest.fixture(autouse=True)
def _after_the_exports(clock):
    clock.advance(days=365)


def review(client):
    found = ok(client.get("/review", params={"from": "2024-01-01", "to": "2025-12-31"}))
    return found["failures"], found["cost"], found["downtime_hours"]


def advised(warning):
    """The first option that a warning names, as it is sent over HTTP."""
    words = shlex.split(warning[warning.index("pass --") + len("pass --") :].split(". ")[0])
    value = words[1].removesuffix(".") if words[1:] else True
    return {words[0].removesuffix(".").replace("-", "_"): value}


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("same-day-stops.csv", (12, 0, 12)),
        ("same-day-start-time.csv", (12, 0, 12)),
        ("task-lines.csv", (6, 6000, 0)),
        ("cancelled-task.csv", (6, 1000, 0)),
        ("credit-line.csv", (5, 4000, 0)),
        ("reopened.csv", (5, 1250, 0)),
        ("child-orders.csv", (5, 1000, 0)),
        ("order-on-two-assets.csv", (10, 5000, 0)),
    ],
)
def test_an_export_gives_its_figures_and_the_same_again(client, name, figures):
    for stored in (0, figures[0]):
        report = imported(client, (EXPORTS / name).read_bytes())
        assert (report["created"], report["updated"]) == (figures[0] - stored, 0)
        counted = (each["counted"] if each else 0 for each in report["balance"].values())
        assert review(client) == tuple(counted) == figures


@pytest.mark.parametrize(
    ("name", "said", "figures"),
    [
        ("blank-type.csv", "Work Type", (12, 0, 12)),
        ("two-currencies.csv", "Currency has several currencies", (5, 5000, 0)),
        ("overlapping-sheets.xlsx", "The sheets All and 2025 overlap", (12, 1200, 0)),
        ("order-on-two-assets.csv", "a cost of 5,000, against a cost of 10,000", (10, 10_000, 0)),
        ("cancelled-task.csv", "a cost of 1,000, against a cost of 600", (6, 600, 0)),
    ],
)
def test_the_first_warning_names_the_option_that_gives_the_other_result(
    client, name, said, figures
):
    content = (EXPORTS / name).read_bytes()
    warning = imported(client, content, dry_run=True)["warnings"][0]
    assert said in warning
    imported(client, content, **advised(warning))
    assert review(client) == figures


TASKS = "WO,Task,Asset,Date,Status,Cost,Downtime (h)\n"


def test_tasks_in_different_exports_add_and_an_undo_takes_them_back(client):
    imported(client, f"{TASKS}7,1,A,2025-03-30,Closed,900,4\n7,2,A,2025-03-31,Open,10,4")
    later = imported(client, f"{TASKS}7,2,A,2025-03-31,Closed,50,4\n7,3,A,2025-04-02,Closed,5,4")
    assert review(client) == (1, 955, 4)
    imported(client, f"{TASKS}7,3,A,2025-04-02,Cancelled,5,4")
    [event] = stored_events(client)
    assert (review(client), event["occurred_at"].day) == ((1, 950, 4), 30)
    for import_id in (later["id"] + 1, later["id"]):
        ok(client.post(f"/imports/{import_id}/undo"))
    assert review(client) == (1, 910, 4)


def test_a_credit_by_itself_does_not_become_its_orders_cost(client):
    header, credit = "WO,Asset,Date,Cost\n", "7,A,2025-04-01,-200\n"
    imported(client, f"{header}7,A,2025-03-30,1000\n{credit}")
    assert imported(client, header + credit)["balance"]["cost"]["counted"] == 800
    assert review(client) == (1, 800, 0)


FAMILY = "WO,Parent,Asset,Date,Cost\n"
PARENT, CHILD = "1,,A,2025-03-30,100\n", "2,1,A,2025-04-02,20\n"
OTHERS = "3,1,B,2025-04-02,3\n4,1,A,2025-09-02,4\n"


def test_children_that_were_stored_apart_count_under_their_parent_from_then_on(client):
    content = FAMILY + PARENT + CHILD + OTHERS
    imported(client, content, column="parent=")
    assert review(client) == (4, 127, 0)
    report = imported(client, content, fresh=True)
    # A child on another asset, or months later, is a failure of its own.
    assert review(client) == (3, 127, 0)
    assert_rows_are_fresh(client.app.state.service)
    ok(client.post(f"/imports/{report['id']}/undo"))
    assert review(client) == (4, 127, 0)


def test_a_later_export_with_only_the_child_finds_its_parent(client):
    imported(client, FAMILY + PARENT + CHILD)
    imported(client, FAMILY + CHILD.replace(",20\n", ",25\n"))
    assert review(client) == (1, 125, 0)


def test_a_child_that_a_feed_sent_is_not_added_to_its_parent_too(client):
    post(client, "A", "2025-04-02", "2", cost=20)
    imported(client, FAMILY + PARENT + CHILD)
    assert review(client) == (2, 120, 0)


def test_what_is_counted_is_what_is_stored_beside_a_feed(client):
    ok(client.put("/sources/feed", json={"preset": "cloudevents"}))
    sent = {"asset_id": "A", "occurred_at": "2025-03-01", "work_order_id": "1", "cost": 30}
    ok(client.post("/webhooks/feed", json={"specversion": "1.0", "data": sent}))
    content = "WO,Asset,Date,Cost\n1,A,2025-03-01,100\n2,A,2025-04-01,7\n3,A,2025-05-01,5\n"
    imported(client, content)
    ok(client.post(f"/events/{stored_events(client)[0]['id']}/exclude", json={"reason": "x"}))
    for dry_run in (True, False):
        report = imported(client, content, dry_run=dry_run)
        assert report["balance"]["cost"] == {
            "in_file": 112,
            "counted": 37,
            "left_out": {"the stored order has another amount": 70, "excluded by a person": 5},
        }
        assert report["warnings"][0].startswith("Over a tenth")
    assert review(client) == (2, 37, 0)


STOPS = "Machine,Date,Failure mode,Downtime (min)\n"


def test_the_next_shifts_stops_on_the_same_days_are_further_orders(client):
    imported(client, f"{STOPS}A,2025-03-01,Jam,90\nA,2025-03-02,Jam,90\n")
    following = f"{STOPS}A,2025-03-01,Jam,30\nA,2025-03-02,Leak,30\n"
    corrected = imported(client, following, repeats="versions", dry_run=True)
    assert counts_of(corrected) == {"updated": 2}
    assert "--repeats versions" in imported(client, following)["warnings"][0]
    assert review(client) == (4, 0, 4)


def test_another_unit_corrects_twins_and_doubles_none(client):
    content = "Machine,Date,Downtime\nA,2025-03-01,90\nA,2025-03-01,30\n"
    imported(client, content)
    assert counts_of(imported(client, content, downtime_unit="minutes")) == {"updated": 2}
    assert review(client) == (2, 0, 2)


def test_row_numbers_that_start_again_on_each_sheet_are_no_order_numbers(client):
    sheets = {
        f"Month {month}": [
            ["ID", "Asset", "Date"],
            *([n, "A", f"2025-0{month}-1{n}"] for n in (1, 2, 3)),
        ]
        for month in (3, 4)
    }
    assert imported(client, workbook(**sheets))["created"] == 6
