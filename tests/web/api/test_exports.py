import csv
import io
from datetime import datetime

import openpyxl
import pytest

from tests.published import PUMP, assert_matches_published
from tests.support import ok, post, post_pump

FORMULAS = ["=1+1", "{=SUM(A1)}", "+1", "@cmd", "-2+3", " =1"]


def csv_rows(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def sheet_rows(response):
    header, *rows = openpyxl.load_workbook(io.BytesIO(response.content)).active.iter_rows()
    return [{title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows]


def test_the_map_as_csv_has_the_published_values(client):
    post_pump(client)
    rows = csv_rows(client.get("/assets/P-101/map?format=csv"))
    cells = [[float(row[f"p-v{k}"] or "nan") for k in range(1, 7)] for row in rows]
    assert_matches_published(cells, PUMP)


def test_the_workbook_keeps_the_shading_and_real_dates(client):
    post_pump(client)
    newest = sheet_rows(client.get("/assets/P-101/map?format=xlsx"))[-1]
    assert newest["Date"].value == datetime(2025, 1, 21)
    assert newest["p-v4"].value == pytest.approx(0.00021, abs=3e-5)
    fills = [newest[f"p-v{k}"].fill.fgColor.rgb for k in (1, 3, 4)]
    assert len(set(fills)) == 3
    assert newest["p-v6"].fill.fill_type is None


@pytest.mark.parametrize("path", ["/assets/A/map", "/exports/events"])
def test_text_that_looks_like_a_formula_stays_text(client, path):
    ok(client.put("/assets/A", json={"in_service_at": "2023-01-01"}))
    for day, formula in enumerate(FORMULAS, 1):
        post(client, "A", f"2024-01-0{day}", description=formula)
    cells = [row["Description"] for row in sheet_rows(client.get(f"{path}?format=xlsx"))]
    assert [(cell.data_type, cell.value) for cell in cells] == [("s", text) for text in FORMULAS]
    texts = [row["description"] for row in csv_rows(client.get(f"{path}?format=csv"))]
    assert texts == [f"'{text}" for text in FORMULAS]


def test_alarms_are_exported_as_filtered_and_any_id_makes_a_file_name(client):
    post_pump(client, '泵/"1"')
    [row] = csv_rows(client.get("/exports/alarms"))
    assert (row["asset_id"], row["level"], row["last_flagged_on"]) == (
        '泵/"1"',
        "alarm",
        "2025-01-21",
    )
    assert sheet_rows(client.get("/exports/alarms?format=xlsx&level=watch")) == []
    named = client.get("/exports/events", params={"asset_id": '泵/"1"'}).headers[
        "content-disposition"
    ]
    assert named == "attachment; filename*=UTF-8''%E6%B3%B5--1-%20events.csv"


@pytest.mark.parametrize(
    ("path", "name", "first_titles"),
    [
        ("/assets/P-101/map", "Probability map", ["No.", "Date", "Work order"]),
        ("/exports/alarms", "Alarms", ["No.", "Asset", "Name"]),
        ("/exports/events", "Work orders", ["Asset", "Date", "Work order"]),
    ],
)
def test_a_workbook_has_a_named_sheet_and_plain_headers(client, path, name, first_titles):
    post_pump(client)
    sheet = openpyxl.load_workbook(io.BytesIO(client.get(f"{path}?format=xlsx").content)).active
    titles = [cell.value for cell in sheet[1]]
    assert (sheet.title, titles[:3]) == (name, first_titles)
    assert "_" not in "".join(titles)


def test_the_workbook_of_orders_imports_as_the_csv_does(client):
    post(client, "A", "2024-01-01", "1", cost=5, meter=7, description="Leak")
    post(client, "A", "2024-02-01", "2", kind="trip")
    post(client, "A", "2024-03-01", "3", cancelled=True)
    files = (client.get(f"/exports/events?format={form}").content for form in ("csv", "xlsx"))
    as_csv, as_xlsx = (ok(client.post("/imports?dry_run=true", content=file)) for file in files)
    assert as_xlsx["preview"] == as_csv["preview"] != []
