import csv
import io
import json
import zipfile
from datetime import date, datetime, time

import pytest
import xlwt
from odf import opendocument, table, text

from app.errors import InputError, TooLargeError
from app.intake.files import OptionNeededError
from app.intake.files.formats import detect, workbooks
from tests.files import pump_csv, read, workbook
from tests.published import pump_dates

HEADER = ["Work order", "Asset", "Date", "Description"]
PUMP = [
    (str(5000 + i), "P-101", day, 'Läuft; 6" Rohr, außen') for i, day in enumerate(pump_dates())
]


def as_read(content, **options):
    orders, report = read(content, **options)
    assert report.rejected == 0
    return [(o.work_order_id, o.asset_id, o.occurred_at, o.description) for o in orders]


def as_csv(rows, **dialect):
    csv.writer(saved := io.StringIO(), **dialect).writerows(rows)
    return saved.getvalue()


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac_roman",
    ],
)
def test_encodings_separators_and_line_ends(encoding):
    for separator in ",;\t|":
        for end in ("\n", "\r\n", "\r"):
            saved = as_csv([HEADER, *PUMP], delimiter=separator, lineterminator=end)
            assert as_read(saved.encode(encoding)) == PUMP, (separator, end)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "Течь уплотнения насоса, замена подшипника"),
        ("cp1250", "Wyciek z łożyska, pęknięta część wału"),
        ("cp932", "ポンプのシールから漏れがあります"),
    ],
)
def test_another_code_page_is_a_stated_guess(encoding, words):
    content = as_csv([HEADER, *((*row[:3], words) for row in PUMP)]).encode(encoding)
    orders, report = read(content)
    assert orders[0].description == words
    assert "--encoding" in report.warnings[0]
    assert read(content, encoding=encoding)[1].warnings == []
    with pytest.raises(OptionNeededError, match="not valid utf-8, from about line 2"):
        read(content, encoding="utf-8")


def test_a_line_pasted_into_utf8_from_windows_spoils_nothing():
    content = as_csv([HEADER, *PUMP[:-1]]).encode() + as_csv(PUMP[-1:]).encode("cp1252")
    assert as_read(content) == PUMP


def test_a_declared_separator_and_a_printed_list():
    assert as_read("sep=^\n" + as_csv([HEADER, *PUMP], delimiter="^")) == PUMP
    lines = ["|" + "|".join(f"{cell!s:<12}" for cell in row) + "|" for row in (HEADER, *PUMP)]
    rule = "-" * 60
    assert as_read("\n".join(["22.01.2025 List", rule, lines[0], rule, *lines[1:], rule])) == PUMP


@pytest.mark.parametrize("later", ["Seal leak", 'Pipe 6"', '"Quoted"'])
def test_a_stray_quote_swallows_no_row(later):
    lines = pump_csv().splitlines()
    lines[2], lines[9] = lines[2].replace("Seal", '"Seal'), lines[9].replace("Seal leak", later)
    assert [row[2] for row in as_read("\n".join(lines))] == pump_dates()


def test_a_line_break_in_a_quoted_text_keeps_the_line_numbers_true():
    orders, report = read('Asset,Date,Text\nA,2024-01-20,"one\r\ntwo"\nA,never,x\n')
    assert (orders[0].description, report.first_rejected[0].line) == ("one\ntwo", 4)


def as_xls(rows):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("Orders")
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, *[dated] * isinstance(cell, date))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Orders")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            kind = {"valuetype": "date", "datevalue": str(value)}
            cell = table.TableCell(**(kind if isinstance(value, date) else {"valuetype": "string"}))
            cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_records(rows):
    return [dict(zip(rows[0], map(str, row), strict=True)) for row in rows[1:]]


def as_html(rows):
    lines = ("<tr>" + "".join(f"<td><b>{cell}</b>" for cell in row) for row in rows)
    return f"<html><body><table>{''.join(lines)}</table>"


@pytest.mark.parametrize(
    ("form", "save"),
    [
        ("xlsx", lambda rows: workbook(Orders=rows)),
        ("xls", as_xls),
        ("ods", as_ods),
        ("html", as_html),
        ("json", lambda rows: json.dumps(as_records(rows), indent=1)),
        ("json", lambda rows: json.dumps({"d": {"count": 14, "results": as_records(rows)}})),
        ("jsonl", lambda rows: "\n".join(map(json.dumps, as_records(rows)))),
    ],
)
def test_formats(form, save):
    orders, report = read(save([HEADER, *PUMP]))
    assert report.format == form
    assert [(o.work_order_id, o.asset_id, o.occurred_at, o.description) for o in orders] == PUMP


def test_a_workbook_as_people_keep_it():
    def arrange(book):
        book["Log"].merge_cells("B4:B6")
        book["Old"].sheet_state = "hidden"

    log = [
        *([], [], [None, "Machine", "Date", "Time", "Cost"]),
        [None, 4101, date(2024, 1, 20), time(9, 30), 1.125],
        [None, None, "21.01.2024", 0.5, "2.000,50"],
        [None, None, "never"],
    ]
    old = [["Asset", "Date"], ["A", date(2020, 1, 1)]]
    orders, report = read(workbook(arrange, Notes=[["---"]], Log=log, Old=old))
    assert [(o.asset_id, o.occurred_at.replace(tzinfo=None), o.cost) for o in orders] == [
        ("4101", datetime(2024, 1, 20, 9, 30), 1.125),
        ("4101", datetime(2024, 1, 21, 12), 2000.5),
    ]
    assert report.first_rejected[0].model_dump(include={"sheet", "line"}) == {
        "sheet": "Log",
        "line": 6,
    }
    [left_out] = [each for each in report.warnings if each.startswith("The sheet ")]
    assert ["Old" in left_out, "Notes" in left_out] == [True, True]
    assert [o.asset_id for o in read(workbook(arrange, Log=log, Old=old), sheet=["old"])[0]] == [
        "A"
    ]


def test_bad_json_values_reject_their_own_line():
    assets = ['"A"', '"A\\u0000B"', '"\\ud800"', "1" * 5000, "[" * 5000, "-Infinity", "1e999"]
    lines = [f'{{"asset": {{"id": {asset}}}, "date": "2024-01-20"}}' for asset in assets]
    orders, report = read("\n".join([*lines, "{broken", "7"]))
    assert [order.asset_id for order in orders] == ["A"]
    assert [fault.line for fault in report.first_rejected] == [2, 3, 4, 5, 6, 7, 8, 9]
    report.model_dump_json()


def zipped(**parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "nothing in it"),
        (b"Asset,Date\n", "no lines under it"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(16)) * 100, "not text"),
        (b"[" * 100_000, "nested too deeply"),
        (b'[{"asset": "A",\n"date" 1}]', "not valid JSON .line 2"),
        (b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (zipped(orders="Asset,Date"), "zip archive"),
        (b"Asset,Date" + b",x" * 2000 + b"\nA,2024-01-20", "more than 2,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_limits_on_size(monkeypatch):
    monkeypatch.setattr(detect, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(TooLargeError, match="limit of 1 MB"):
        read(bytes(2**20 + 1))
    with pytest.raises(TooLargeError, match="unpacks to more than 1 MB"):
        read(zipped(**{"xl/workbook.xml": bytes(2**20 + 1)}))


@pytest.mark.parametrize("column", [90, 16_384])
def test_one_far_off_cell_does_not_end_the_process(monkeypatch, column):
    monkeypatch.setattr(workbooks, "MAX_MEMORY_BYTES", 100 * 2**20)
    content = workbook(lambda book: book["Log"].cell(1_048_576, column, "x"), Log=[HEADER, *PUMP])
    with pytest.raises(TooLargeError, match="far-off cells"):
        read(content)


def test_a_number_that_no_calendar_holds_rejects_only_its_row():
    def format_as_dates(book):
        for cell in book["Log"]["B"][1:]:
            cell.number_format = "dd/mm/yyyy"

    rows = [["Asset", "Date"], *(["A", serial] for serial in (45311, 20_240_121, -5, 1e300, 60))]
    orders, report = read(workbook(format_as_dates, Log=rows))
    assert [order.occurred_at for order in orders] == [date(2024, 1, 20), date(2024, 1, 21)]
    assert report.rejected == 3
