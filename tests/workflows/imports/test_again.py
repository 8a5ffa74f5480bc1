"""A file that is imported again, read from other columns, or followed by next month's."""

from datetime import date

import pytest

from app.store import imports
from tests.files import EXPORTS, counts_of, imported, send, stored_events, workbook
from tests.support import ok


def counting(client):
    found = (each for each in stored_events(client) if not each["cancelled"])
    return sorted((each["asset_id"], each["occurred_at"].date()) for each in found)


def imported_by_first_release(client, content, **options):
    """That release guessed what these options say, and so stored none of them."""
    report = imported(client, content, **options)
    del report["notes"]
    client.app.state.service.run(
        lambda t: imports.save_import(t.connection, report["id"], options={}, report=report)
    )
    return report["id"]


def undo(client, import_id):
    return ok(client.post(f"/imports/{import_id}/undo"))


@pytest.mark.parametrize(
    ("name", "guessed", "counts", "surplus"),
    [
        ("location-or-vehicle.csv", {"asset": "Location"}, {"updated": 12}, 0),
        ("call-date.csv", {"date": "Actual Start"}, {"updated": 4, "created": 8}, 0),
        ("gauge-like-a-date.csv", {"date": "Tank level"}, {"updated": 12}, 0),
        ("type-by-its-values.csv", {"column": "type="}, {"duplicate": 3, "skipped": 9}, 9),
        ("status-by-its-values.csv", {"column": "status="}, {"duplicate": 9, "updated": 3}, 0),
    ],
)
def test_a_file_that_was_misread_doubles_nothing(client, name, guessed, counts, surplus):
    content = (EXPORTS / name).read_bytes()
    first = imported_by_first_release(client, content, **guessed)
    misread = counting(client)
    assert counts_of(imported(client, content, dry_run=True)) == counts
    undo(client, imported(client, content)["id"])
    assert counting(client) == misread
    report = imported(client, content)
    assert (counts_of(report), report["no_longer_counted"]) == (counts, surplus)
    if surplus:
        assert "KX-2 on 2024-02-01" in report["warnings"][0]
        assert f"undo import {first}." in report["warnings"][0]
    undo(client, first)
    repaired = counting(client)
    again = imported(client, content)
    assert again["created"] == again["no_longer_counted"] == 0
    undo(client, again["id"]), undo(client, report["id"])
    assert counting(client) == []
    imported(client, content)
    assert counting(client) == repaired


def test_three_readings_of_one_file_are_one_set_of_events(client):
    content = "A,B,C,Ref,Date\n" + "".join(f"a{n},b{n},c{n},R{n},2024-0{n}-20\n" for n in (1, 2, 3))
    for column in "ABC":
        imported(client, content, asset=column)
    assert [asset for asset, _ in counting(client)] == ["c1", "c2", "c3"]
    imported(client, content, id="Ref")
    event = {"asset_id": "c1", "occurred_at": "2024-01-20", "work_order_id": "R1"}
    client.post("/events", json=event)
    assert len(counting(client)) == 3


def test_numbered_orders_move_to_a_far_date_with_no_question(client):
    lines = "".join(f"{n},A,2021-0{n}-20,2024-0{n}-20\n" for n in range(1, 6))
    content = f"WO,Asset,Old,New\n{lines}"
    imported(client, content, date="Old")
    assert counts_of(imported(client, content, date="New")) == {"updated": 5}


def test_next_months_file_needs_no_options(client):
    header = "Thing,When,Job\n"
    chosen = {"asset": "Thing", "only": "Job=Z1", "source": "old cmms"}
    first = imported(client, f"{header}A,20/01/2024,Z1\nA,21/01/2024,Z2\n", **chosen)
    following = f"{header}A,03/02/2024,Z1\nA,04/02/2024,Z2\n"
    assert send(client, following).status_code == 422
    assert send(client, following, source="old cmms", fresh=True).status_code == 422
    report = imported(client, following, source="old cmms")
    assert f"import {first['id']}: asset Thing; only Job=Z1." in report["notes"][0]
    assert "When was read day-first, as in the last" in report["notes"][1]
    assert counting(client) == [("A", date(2024, 1, 20)), ("A", date(2024, 2, 3))]
    quiet_day = imported(client, f"{header}A,05/02/2024,Z2\n", source="old cmms")
    assert counts_of(quiet_day) == {"skipped": 1}


def test_files_with_no_source_share_choices_only_if_their_columns_are_the_same(client):
    undone = imported(client, "Asset,Date,Area\nA,2024-01-19,S\n", only="Area=S")["id"]
    undo(client, undone)
    assert imported(client, "Asset,Date,Area\nA,2024-01-18,N\n")["created"] == 1
    imported(client, "Asset,Date,Area\nA,2024-01-20,N\n", skip="Area=S")
    assert imported(client, "Asset,Date,Area\nA,2024-01-21,S\n")["created"] == 0
    assert imported(client, "Asset,Date,Area,Cost\nA,2024-01-22,S,1\n")["created"] == 1


def test_a_file_names_the_assets_that_have_no_name(client):
    ok(client.patch("/assets/A", json={"name": "Ours"}))
    report = imported(client, "Asset,Asset name,Date\nA,Feed,2024-01-20\nB,Drain,2024-01-20\n")

    def names():
        return [each["name"] for each in ok(client.get("/assets"))["items"]]

    assert sorted(names()) == ["Drain", "Ours"]
    undo(client, report["id"])
    assert names() == ["Ours"]


def test_importing_again_fills_in_modes_and_downtime_and_undoing_empties_them(client):
    content = "Asset,Date,Fault code,Downtime (min)\nA,2024-01-20,Leak,90\n"
    imported_by_first_release(client, content, column=["mode=", "downtime="])

    def details():
        return [(each["mode"], each["downtime_hours"]) for each in stored_events(client)]

    report = imported(client, content)
    assert (counts_of(report), details()) == ({"updated": 1}, [("Leak", 1.5)])
    undo(client, report["id"])
    assert details() == [(None, None)]


def test_a_day_with_no_failure_counts_no_other_work(client):
    def created(*types):
        lines = (f"P-{each},2024-01-{13 + len(types)},{each}" for each in types)
        return imported(client, "\n".join(["Asset,Date,Order Type", *lines]), source="sap")[
            "created"
        ]

    assert [created("PM01", "PM02", "PM03"), created("PM"), created("PM02", "PM03")] == [1, 0, 0]


def test_a_remembered_kind_is_not_given_to_a_wider_export(client):
    imported(client, "Asset,Date\nA,2024-01-20\n", source="dcs", kind="trip")
    imported(client, "Asset,Date\nB,2024-01-20\n", source="dcs")
    imported(client, "WO,Asset,Date,Work Type\n1,C,2024-01-20,CM\n", source="dcs")
    kinds = {each["asset_id"]: each["kind"] for each in stored_events(client)}
    assert kinds == {"A": "trip", "B": "trip", "C": "failure"}


def test_planned_work_that_counts_by_a_remembered_option_is_named(client):
    imported(client, "Asset,Date,Type\nA,2024-01-20,M1\n", all_types=True)
    [warning] = imported(client, "Asset,Date,Type\nA,2024-02-20,PM\n")["warnings"]
    assert "planned work counts too: 'PM' (1)" in warning


def test_a_file_of_the_last_release_is_judged_afresh_and_its_successor_is_not(client):
    def lines(month):
        return "Asset,Tag,Date\n" + "".join(f"A{n},T{n},2024-{month}-2{n}\n" for n in range(3))

    report = imported(client, lines("01"), asset="Tag")
    del report["balance"]
    client.app.state.service.run(
        lambda t: imports.save_import(t.connection, report["id"], options={}, report=report)
    )
    assert "T1" in imported(client, lines("02"), dry_run=True)["busiest_assets"]
    assert counts_of(imported(client, lines("01"))) == {"updated": 3}
    assert [asset for asset, _ in counting(client)] == ["A0", "A1", "A2"]


def test_the_orders_of_a_sheet_that_is_now_passed_over_are_named(client):
    content = workbook(
        Log=[["Asset", "Date"], ["A", "2024-01-20"]], Old=[["Machine", "Day"], ["B", "2024-01-21"]]
    )
    imported(client, content, sheet="Old")
    assert imported(client, content, sheet="Log")["no_longer_counted"] == 1


def test_a_column_that_was_not_used_stays_so_unless_it_was_empty(client):
    def export(month, *values):
        lines = (f"P-1,2024-{month}-{day},{value}" for day, value in enumerate(values, 13))
        return "\n".join(["Asset,Date,Zzz", *lines]).encode()

    later = export("05", "Cancelled", "Cancelled", "Completed")
    imported(client, export("03", "", ""))
    assert imported(client, later, dry_run=True)["headers"][0]["used"]["status"] == ["Zzz"]
    imported(client, export("04", "North side", "South side"))
    assert "status" in imported(client, later, dry_run=True, fresh=True)["headers"][0]["used"]
    report = imported(client, later)
    assert "status" not in report["headers"][0]["used"]
    assert any("looks like a status" in each for each in report["warnings"])
