import csv
import io
from collections import Counter
from itertools import permutations

import pytest

from tests.files import EXPORTS, counts_of, imported, pump_csv, send, stored_events
from tests.published import PUMP, assert_matches_published
from tests.support import alarms_of, assert_rows_are_fresh, ok, post, public_data, rows_of


def assert_is_the_pump(client, asset_id="P-101"):
    rows = rows_of(client, asset_id)
    assert_matches_published([row["p"] for row in rows], PUMP)
    assert rows[-1]["level"] == "alarm"


def asset_ids(client):
    return [asset["id"] for asset in ok(client.get("/assets"))["items"]]


@pytest.mark.parametrize(
    ("name", "options", "asset_id", "counts"),
    [
        ("clean.csv", {}, "P-101", {"created": 14}),
        ("sap-list-de.csv", {}, "10000042", {"created": 14, "skipped": 3}),
        ("maximo-list.csv", {}, "P-101", {"created": 17, "skipped": 3}),
        ("shifted-row.csv", {}, "P-101", {"created": 14, "rejected": 1}),
        ("two-sheets.xlsx", {}, "4101", {"created": 14}),
        ("half-swapped-dates.xlsx", {"unswap_dates": True}, "P-101", {"created": 14}),
    ],
)
def test_each_export_gives_the_published_map_once(client, name, options, asset_id, counts):
    content = (EXPORTS / name).read_bytes()
    assert counts_of(imported(client, content, **options)) == counts
    assert_is_the_pump(client, asset_id)
    assert [alarm["asset_id"] for alarm in alarms_of(client)] == [asset_id]
    events = stored_events(client)
    again = imported(client, content, **options)
    assert (again["created"], again["updated"], again["duplicate"]) == (0, 0, counts["created"])
    assert stored_events(client) == events


def test_the_german_list_keeps_its_umlauts_times_and_costs(client):
    imported(client, (EXPORTS / "sap-list-de.csv").read_bytes())
    newest = stored_events(client)[0]
    assert (newest["description"], newest["cost"]) == ("Dichtung läuft aus", 1250.5)
    assert newest["occurred_at"].isoformat().startswith("2025-01-21T09:30")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ambiguous-dates.csv", ("--day-first", "--month-first")),
        ("half-swapped-dates.xlsx", ("Excel", "swapped", "--unswap-dates")),
    ],
)
def test_dates_in_doubt_store_nothing(client, name, words):
    response = send(client, (EXPORTS / name).read_bytes())
    assert response.status_code == 422
    assert all(word in response.json()["detail"] for word in words)
    assert stored_events(client) == asset_ids(client) == []
    assert [each["state"] for each in ok(client.get("/imports"))["items"]] == ["failed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        (
            "excavators.csv",
            {"asset": "Asset", "date": "BscStartDate", "only": "PMType=PM01"},
            (5216, 5, 2997, 206, 7),
        ),
        (
            "chillers.csv",
            {"asset": "equipment_id", "date": "actual_finish", "only": "preventive=FALSE"},
            (720, 11, 660, 140, 96),
        ),
        (
            "lanl-nodes.csv",
            {"asset": ["System", "nodenum"], "date": "Prob Started"},
            (23_613, 3576, 18_291, 1654, 356),
        ),
        ("PdM_failures.csv", {"asset": "machineID", "date": "datetime"}, (761, 98, 620, 0, 0)),
    ],
)
def test_public_data(client, service, name, options, expected):
    report = imported(client, public_data(name).read_bytes(), **options)
    with service.reading() as transaction:
        levels = Counter(
            transaction.connection.exec_driver_sql("SELECT level FROM map_rows").scalars()
        )
    used = report["created"] + report["duplicate"]
    assert (used, report["assets"], levels.total(), levels["watch"], levels["alarm"]) == expected


def test_a_form_with_its_options_as_fields(client):
    content = "Plant,Tag,When\nN,1,03/04/2024\n"
    fields = {"asset": ["Plant", "Tag"], "date": "When", "day_first": "true"}
    report = ok(client.post("/imports", files={"file": ("north.csv", content)}, data=fields))
    assert (report["preview"][0]["asset_id"], report["first_date"]) == ("N/1", "2024-04-03")
    stored = ok(client.get(f"/imports/{report['id']}"))
    assert (stored["name"], stored["state"], stored["report"]) == ("north.csv", "done", report)
    for wrong, field in (({"colour": "red"}, "colour"), ({"encoding": "rot13"}, "encoding")):
        refused = client.post("/imports", files={"file": ("a.csv", content)}, data=wrong)
        assert (refused.status_code, refused.json()["field"]) == (422, field)


def test_a_dry_run_gives_the_real_counts_and_stores_nothing(client):
    imported(client, pump_csv(events=slice(10)))
    content = pump_csv().replace("Seal leak", "Bearing", 1)
    before = stored_events(client), ok(client.get("/imports"))
    preview = imported(client, content, dry_run=True)
    assert (stored_events(client), ok(client.get("/imports"))) == before
    assert counts_of(preview) == {"created": 4, "updated": 1, "duplicate": 9}
    assert preview == imported(client, content) | {"id": None}


def test_rejected_rows_are_saved_with_line_and_reason_and_stay_text(client):
    report = imported(client, "Asset,Date,Text\nA,2024-01-20,x\nA,never,=1+1\n")
    saved = client.get(f"/imports/{report['id']}/rejected").content.decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(saved))) == [
        ["line", "reason", "Asset", "Date", "Text"],
        ["3", "Date: 'never' is not a date", "A", "never", "'=1+1"],
    ]


def test_the_list_is_paged(client):
    ids = [imported(client, pump_csv(events=slice(1)))["id"] for _ in range(3)]
    first = ok(client.get("/imports", params={"limit": 2}))
    rest = ok(client.get("/imports", params={"after": first["next"]}))
    assert [each["id"] for each in first["items"] + rest["items"]] == ids[::-1]


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("1,A,2024-01-20,old,\n1,A,2024-01-21,new,", {"created": 1, "duplicate": 1}),
        ("1,A,2024-01-20,x,\n1,B,2024-01-20,x,", {"created": 2}),
        (",A,2024-01-20,x,CLOSE\n,A,2024-01-20,x,CAN", {"created": 1, "skipped": 1}),
        (",A,2024-01-20,x,CAN\n,A,2024-01-20,x,CLOSE", {"created": 1, "skipped": 1}),
    ],
)
def test_repeats_inside_a_file_change_nothing_the_second_time(client, rows, counts):
    content = f"WO,Asset,Date,Text,Status\n{rows}"
    assert counts_of(imported(client, content)) == counts
    events = stored_events(client)
    again = imported(client, content)
    assert (again["created"], again["updated"], stored_events(client)) == (0, 0, events)


def test_an_order_on_two_assets_is_found_again_in_any_later_file(client):
    for rows in ("1,A,2024-01-20", "1,A,2024-01-20\n1,B,2024-01-20", "1,B,2024-01-20"):
        imported(client, f"WO,Asset,Date\n{rows}")
    assert sorted(event["asset_id"] for event in stored_events(client)) == ["A", "B"]


def test_a_later_export_cancels_an_order(client, service):
    imported(client, pump_csv())
    report = imported(
        client, "WO,Asset,Date,Status\n5013,P-101,2025-01-21,CAN\n9,P-101,2025-01-22,CAN"
    )
    assert counts_of(report) == {"updated": 1, "skipped": 1}
    assert imported(client, pump_csv())["updated"] == 0
    assert len(rows_of(client)) == 12
    assert_rows_are_fresh(service)


@pytest.mark.parametrize(("asset_id", "kind"), [("K-7", "failure"), ("P-101", "trip")])
def test_another_lists_numbers_do_not_overwrite_ours(client, asset_id, kind):
    imported(client, pump_csv())
    other = pump_csv(asset_id).replace(",20", ",19")
    refused = send(client, other)
    assert (refused.status_code, refused.json()["field"]) == (422, "source")
    assert imported(client, other, source="workshop", kind=kind)["created"] == 14
    assert_is_the_pump(client)


def test_a_register_adds_to_the_settings_and_rescores(client, service):
    imported(client, pump_csv())
    ok(client.patch("/assets/P-101", json={"name": "Feed pump", "criticality": "high"}))
    register = (
        "Asset,Name,Group,In service,Peer mean\nP-101,,pumps,2011-01-20,1000\nP-102,Spare,pumps,,\n"
    )
    assert counts_of(imported(client, register, assets=True)) == {"created": 1, "updated": 1}
    pump = ok(client.get("/assets/P-101"))
    assert (pump["name"], pump["group"], pump["criticality"]) == ("Feed pump", "pumps", "high")
    first = rows_of(client)[0]
    assert (first["interval"], first["mean"]) == (365, 1000)
    assert counts_of(imported(client, register, assets=True)) == {"duplicate": 2}
    assert_rows_are_fresh(service)


def test_an_asset_that_changes_group_leaves_its_fleet(client, service):
    for group in ("north", "south"):
        ok(client.put(f"/groups/{group}", json={"fleet": True}))
        rows = "".join(f"P-101,2024-0{month}-20,{group}\n" for month in (1, 3, 5))
        imported(client, f"Asset,Date,Area\n{rows}", group="Area")
        assert_rows_are_fresh(service)
    maps = [ok(client.get(f"/groups/{group}/map"))["rows"] for group in ("north", "south")]
    assert (maps[0], bool(maps[1])) == ([], True)


def undo(client, report):
    undone = ok(client.post(f"/imports/{report['id']}/undo"))
    return undone["withdrawn"], undone["restored"], undone["kept"]


def test_undo_withdraws_and_a_new_import_revives(client, service):
    report = imported(client, pump_csv() + "9,K-7,2024-01-20,\n")
    assert undo(client, report) == (15, 0, 0)
    assert rows_of(client) == alarms_of(client) == stored_events(client) == []
    # The pump stays listed, since its retracted alarm leads to it.
    assert asset_ids(client) == ["P-101"]
    assert client.post(f"/imports/{report['id']}/undo").status_code == 409
    assert_rows_are_fresh(service)
    assert counts_of(imported(client, pump_csv())) == {"created": 14}
    assert_is_the_pump(client)


def test_undo_puts_back_what_it_changed_unless_that_changed_again(client, service):
    imported(client, pump_csv())
    wrong = imported(client, pump_csv().replace("2025-01-21", "2025-01-11").replace("Seal", "Oil"))
    post(client, "P-101", "2012-01-20", "5000", description="Gasket")
    assert undo(client, wrong) == (0, 13, 0)
    assert_is_the_pump(client)
    texts = Counter(event["description"] for event in stored_events(client))
    assert texts == {"Seal leak": 13, "Gasket": 1}
    assert_rows_are_fresh(service)


def test_undo_keeps_what_a_later_import_lists_until_that_is_undone_too(client, clock):
    first = imported(client, pump_csv(events=slice(10)))
    clock.advance(minutes=1)
    second = imported(client, pump_csv(events=slice(4, None)))
    assert undo(client, first) == (4, 0, 6)
    assert undo(client, second) == (10, 0, 0)


def test_a_wrong_file_imported_twice_is_undone_in_either_order(client, clock):
    imported(client, pump_csv())
    reports = []
    for _ in range(2):
        clock.advance(minutes=1)
        reports.append(imported(client, pump_csv().replace("2025-01-21", "2025-01-11")))
    assert [undo(client, report) for report in reports] == [(0, 0, 0), (0, 1, 0)]
    assert_is_the_pump(client)


def test_undoing_a_register_leaves_what_a_person_has_set_since(client, service):
    imported(client, pump_csv())
    register = "Asset,Name,Group,Peer mean\nP-101,Pump,pumps,1000\nP-102,Spare,pumps,\n"
    report = imported(client, register, assets=True)
    ok(client.patch("/assets/P-101", json={"name": "Feed pump"}))
    assert undo(client, report) == (0, 2, 0)
    assert ok(client.get("/assets/P-101"))["name"] == "Feed pump"
    assert (asset_ids(client), ok(client.get("/groups"))["items"]) == (["P-101"], [])
    assert_is_the_pump(client)
    assert_rows_are_fresh(service)


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("options", [{"group": "Area"}, {"group": "Area", "assets": True}])
def test_a_setting_stands_while_any_import_states_it(client, clock, options, order):
    ok(client.put("/assets/A", json={"group": "south"}))
    reports, content = [], "Asset,Date,Area\nA,2024-01-20,north\n"
    for step in range(3):
        clock.advance(minutes=1)
        content += f"B{step},2024-02-20,north\n"
        reports.append(imported(client, content, **options))
    groups = []
    for index in order:
        undo(client, reports[index])
        groups.append(ok(client.get("/assets/A"))["group"])
    assert (groups, asset_ids(client)) == (["north", "north", "south"], ["A"])


def test_a_change_stands_while_an_import_between_two_undone_ones_lists_it(client, clock):
    imported(client, pump_csv())
    reports = []
    for _ in range(3):
        clock.advance(minutes=1)
        reports.append(imported(client, pump_csv().replace("2025-01-21", "2025-01-11")))
    assert [undo(client, reports[index])[1] for index in (0, 2, 1)] == [0, 0, 1]


def test_groups_get_fits_for_past_years_and_undo_drops_them(client, service):
    rows = (
        f"A{asset},{2020 + step % 4}-{1 + (step + asset) % 12:02}-{1 + step},pumps\n"
        for asset in range(12)
        for step in range(4 + asset)
    )
    report = imported(client, "Asset,Date,Class\n" + "".join(rows), group="Class")
    assert ok(client.get("/assets/A11/map"))["baseline"] == "blend"
    assert_rows_are_fresh(service)
    undo(client, report)
    with service.reading() as transaction:
        assert transaction.connection.exec_driver_sql("SELECT count(*) FROM fits").scalar() == 0
    assert_rows_are_fresh(service)
