from datetime import UTC, date, datetime, timedelta

import pytest

from app.errors import InputError
from app.intake.files import OptionNeededError, RegisterFile
from tests.files import opened, pump_csv, read, workbook

DAY = date(2024, 1, 20)


def ids(content, **options):
    return [order.work_order_id for order in read(content, **options)[0]]


def at(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize(
    "header",
    [
        "Notification;Equipment;Malfunct. start;Notifictn type",
        "Order;Functional Loc.;Notif.date;Order Type",
        "Order;Equipment;Created On;Order Type",
        "Meldung;Techn. Platz;Störungsbeginn;Meldungsart",
        "Auftrag;Equipment;Angelegt am;Auftragsart",
        "Aviso;Equipo;Inicio de avería;Clase de aviso",
        "Orden;Equipo;Fecha de creación;Clase de orden",
        "Aviso;Equipo;Creado el;Clase de aviso",
        "Nota;Equipamento;Criado em;Tipo de nota",
        "Nota;Local de instalação;Criado em;Tipo de nota",
        "Work Order;Location;Reported Date;Work Type",
        " WO # ;Asset No.;Failure date (local);Type",
        "wonum;assetnum;reportdate;worktype",
    ],
)
def test_known_names_in_any_case(header):
    for cased in (header, header.upper(), header.lower()):
        orders, _ = read(f"{cased}\n1;A;2024-01-20;M2\n2;A;2024-01-21;PM")
        assert [order[:3] for order in orders] == [("A", DAY, "1")]


def test_titles_repeated_headers_and_totals_are_no_orders():
    top = "Plant report\nAsset:,all,Location:,North,Type:,any\nPrinted,2025-01-22\n\n\n\n\n"
    pages = [f"Equipment,Date,Cost\nA,2024-01-2{page},5\n" for page in range(3)]
    orders, report = read(top + "Next page\n".join(pages) + "Total,,15\n,,15\n")
    assert [order.occurred_at.day for order in orders] == [20, 21, 22]
    assert (report.headers[0].line, report.skipped_for) == (8, {"a title or totals row": 4})


def test_a_header_that_changes_midway():
    content = "Asset,Date\nA,2024-01-20\n\nReported Date,Work Order,Equipment\n2024-01-21,7,B\n"
    orders, report = read(content)
    assert [order[:3] for order in orders] == [("A", DAY, None), ("B", date(2024, 1, 21), "7")]
    assert [header.line for header in report.headers] == [1, 4]
    with pytest.raises(OptionNeededError, match="header changes on line 4"):
        read(content, asset=["Asset"], date=["Date"])


def test_a_sheet_a_month_shares_one_order_of_dates():
    january = [["Asset", "Date"], ["A", "02/01/2024"]]
    february = [["Day", "Machine"], ["13/02/2024", "A"]]
    orders, _ = read(workbook(Jan=january, Feb=february))
    assert [order.occurred_at for order in orders] == [date(2024, 1, 2), date(2024, 2, 13)]


def test_one_name_three_times_and_no_header_at_all():
    content = "Asset,Date,Text,Text,Text\nA,2024-01-20,a,b,c"
    for name, text in (("Text", "a"), ("Text (2)", "b"), ("#5", "c")):
        assert read(content, column=[f"description={name}"])[0][0].description == text
    orders, _ = read("A,2024-01-20\nB,2024-01-21", asset=["#1"])
    assert [order.asset_id for order in orders] == ["A", "B"]


def test_a_blank_failure_date_falls_back_on_the_created_one_and_never_the_modified():
    orders, _ = read(
        "Equipment;Changed On;Created On;Created At;Malfunct. start;Cost;Start Malfn (T)\n"
        "A;30.06.2024;21.01.2024;08:00:00;20.01.2024;1;23:15:00\n"
        "A;30.06.2024;05.02.2024;10:00:00;;1;00:00:00\n"
        "A;30.06.2024;06.03.2024;11:00:00;00.00.0000;1;00:00:00\n"
        "A;30.06.2024;09.04.2024;12:00:00;08.04.2024;1;00:00:00\n"
    )
    expected = [at(2024, 1, 20, 23, 15), at(2024, 2, 5, 10), at(2024, 3, 6, 11), date(2024, 4, 8)]
    assert [order.occurred_at for order in orders] == expected
    assert read("Asset,Last modified,Logged\nA,2024-06-30,2024-01-20")[0][0].occurred_at == DAY


def test_a_duration_is_no_time_of_day_and_times_are_in_the_plants_zone():
    assert read("Asset,Date,Down Time\nA,2024-01-20,3:00")[0][0].occurred_at == DAY
    content = "Asset,Date,When\nA,2024-01-20,930"
    for options in ({"zone": "Europe/Berlin"}, {"timezone": "Europe/Berlin"}):
        assert read(content, time="when", **options)[0][0].occurred_at == at(2024, 1, 20, 8, 30)


def test_asset_ids_as_spreadsheets_leave_them():
    cells = [
        "4101.0",
        '="0042"',
        "4,101",
        "4.101E+03",
        "\u200b4101 ",
        "0",
        "",
        "N/A",
        "1.00047E+11",
    ]
    rows = (f"{cell};2024-01-{10 + day};x" for day, cell in enumerate(cells))
    orders, report = read("Asset;Date;Text\n" + "\n".join(rows))
    assert [order.asset_id for order in orders] == ["4101", "0042", "4101", "4101", "4101"]
    assert report.skipped_for == {"no asset": 3}
    assert "lost digits" in report.first_rejected[0].reason


def test_a_key_over_two_columns_may_hold_a_zero_but_no_blank():
    content = "System,Node,Date\n2,0,2024-01-20\n2,,2024-01-20\n0,0,2024-01-20"
    assert [order.asset_id for order in read(content, asset=["System", "Node"])[0]] == ["2/0"]


def test_one_asset_id_at_two_sites_is_pointed_out():
    content = "Site,Asset,Date\nN,P-1,2024-01-20\nS,P-1,2024-01-21"
    assert "several sites" in read(content)[1].warnings[0]
    assert read(content, asset=["Site", "Asset"])[1].warnings == []


def test_a_shifted_row_is_rejected_even_when_its_last_cell_is_empty():
    rows = ["A,2024-01-20,Leak,CM,", "A,2024-01-21,Hot, noisy,CM,", "A,2024-01-22,Leak,CM"]
    orders, report = read("\n".join(["Asset,Date,Text,Type,Remark", *rows, rows[0], rows[0] + ","]))
    assert ([fault.line for fault in report.first_rejected], len(orders)) == ([3], 2)


def test_bad_rows_are_rejected_with_their_column_and_a_bad_cost_loses_no_order():
    rows = ["A,2024-01-20,lots,x", "A,2031-01-01,1,x", "A,,1,x", "A,2024-01-21,1,a\0b"]
    orders, report = read("\n".join(["Asset,Date,Cost,Text", *rows]))
    assert [(order.occurred_at, order.cost) for order in orders] == [(DAY, None)]
    assert [fault.reason for fault in report.first_rejected] == [
        "Date: 2031-01-01 is more than a day ahead",
        "Date: is empty",
        "Text: holds U+0000, which is not a character of text",
    ]
    assert "line 2: 'lots' is not a number" in report.warnings[1]
    with pytest.raises(InputError, match=r"No line can be read\. The first is line 2: Date"):
        read("Asset,Date\nA,never")


def test_one_mistyped_date_among_many_is_rejected_alone():
    days = [DAY - timedelta(days=back) for back in range(300)]
    orders, report = read("Asset,Date\nA,01/25/2020\n" + "".join(f"A,{d:%d/%m/%Y}\n" for d in days))
    assert ([order.occurred_at for order in orders], report.rejected) == (days, 1)


TYPED = "WO,Asset,Date,Work Type,Status,Area\n" + "".join(
    f"{number},A,2024-01-20,{cells}\n"
    for number, cells in enumerate(
        ("CM,CLOSE,N", "em,COMP,S", "PM,CLOSE,N", "ZZ,CLOSE,N", "CM,CAN,N", "CM,can not find,N"), 1
    )
)


@pytest.mark.parametrize(
    ("options", "counted"),
    [
        ({}, "126"),
        ({"only": ["area=n"]}, "16"),
        ({"only": ["Work Type=zz, PM"]}, "34"),
        ({"skip": ["Work Type=PM"]}, "1246"),
        ({"skip": ["Status=COMP"]}, "16"),
        ({"only": ["Status=CAN"]}, "5"),
        ({"all_types": True}, "12346"),
        ({"column": ["type=", "status="]}, "123456"),
    ],
)
def test_type_and_status_rule_until_an_option_does(options, counted):
    assert "".join(ids(TYPED, **options)) == counted


def test_unknown_types_are_listed_with_their_fate():
    assert "left out: Work Type 'ZZ' (1: line 5)" in read(TYPED)[1].warnings[1]
    orders, report = read("Asset,Date,Type\nA,2024-01-20,Z1\nA,2024-01-21,Z2\nA,2024-01-22,PM")
    assert len(orders) == 2
    assert "counted: Type 'Z1' (1: line 2), Type 'Z2' (1: line 3)" in report.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["Work Type=XX"]}, r"It holds: 'CM' \(3\)"),
        ({"skip": ["Kind=PM"]}, "no column 'Kind' among: WO, Asset"),
        ({"date": ["When"]}, "no column 'When'.*--date"),
        ({"sheet": ["May"]}, "no sheet 'May'"),
    ],
)
def test_an_option_that_fits_nothing_says_what_there_is(options, message):
    with pytest.raises(OptionNeededError, match=message):
        read(TYPED, **options)


def test_the_newest_or_last_of_an_orders_lines_wins():
    orders, report = read(
        "WO,Asset,Date,Text,Modified\n1,A,2024-01-20,new,2024-03-01\n1,A,2024-01-20,old,2024-02-01\n"
        "2,A,2024-01-21,first,\n 2,A,2024-01-22,last,\n3,A,2024-01-23,a,\n3,B,2024-01-23,b,\n"
    )
    assert [order.description for order in orders] == ["new", "last", "a", "b"]
    assert (report.duplicate, "another date" in report.warnings[1]) == (2, True)


def test_a_list_of_open_orders_is_pointed_out_and_one_failing_pump_is_not():
    assert read(pump_csv())[1].warnings == []
    by_status = "Asset,Date,Status\nA,2024-01-20,WAPPR\nB,2024-01-21,INPRG\n"
    assert "open orders only" in read(by_status)[1].warnings[0]
    assert read(by_status + "C,2024-01-22,CLOSE")[1].warnings == []

    def plant(ages):
        rows = (f"A{i % 20},{DAY - timedelta(days=age)}" for i, age in enumerate(ages))
        return read("Asset,Date\n" + "\n".join(rows))[1].warnings

    assert "open orders only" in plant(1000 // step for step in range(1, 60))[0]
    assert plant(range(0, 1000, 17)) == []


def test_a_register():
    entries, report = read(
        "ID;Name;Location;Class;Start-up date;ABC indic.;MTBF\n"
        "P-1;Feed pump;Hall;pumps;20.01.2010;A;365,5\nP-2;;Hall;pumps;;3;\nP-3;;;;soon;;\n"
        "P-4;;;;;;-1\nP-2;Spare;;;;;\nTotal;;;;;;365\n",
        reader=RegisterFile,
    )
    first = {"name": "Feed pump", "group": "pumps", "in_service_at": "2010-01-20"}
    assert dict(entries) == {
        "P-1": first | {"criticality": "high", "peer_mean": 365.5, "location": "Hall"},
        "P-2": {"name": "Spare", "group": "pumps", "location": "Hall"},
    }
    assert [fault.line for fault in report.first_rejected] == [4, 5]
    assert "'3' is not high" in report.warnings[0]


def test_a_standing_order_does_not_swallow_its_failures():
    content = "Order,Asset,Date\n" + "".join(f"900,A,2024-01-2{day}\n" for day in range(5))
    with pytest.raises(OptionNeededError, match=r'4 of the lines repeat.*--id ""'):
        read(content)
    assert (len(ids(content, id="")), ids(content, id="Order")) == (5, ["900"])


def test_asset_ids_that_differ_only_in_spelling_are_pointed_out():
    def warnings(*assets):
        return read("Asset,Date\n" + "".join(f"{each},2024-01-20\n" for each in assets))[1].warnings

    assert "'P-101' and 'p 101'; '42' and '0042'" in warnings("P-101", "p 101", "42", "0042")[0]
    assert warnings("P-1-11", "P-11-1", "P-101", "P-102") == []


def test_swapping_back_leaves_a_column_that_excel_converted_rightly():
    rows = [
        ["Asset", "Date", "Modified"],
        ["A", "1/20/24", date(2024, 2, 20)],
        ["A", date(2024, 5, 3), date(2024, 4, 6)],
    ]
    order = read(workbook(Log=rows), unswap_dates=True)[0][1]
    assert (order.occurred_at, order.updated_at) == (date(2024, 3, 5), at(2024, 4, 6))
    assert read(workbook(Log=rows), unswap_dates=False)[0][1].occurred_at == date(2024, 5, 3)


def test_a_date_decades_before_the_rest_is_pointed_out():
    _, report = read(pump_csv() + "9,P-101,1970-01-01,x")
    assert "between 1970-01-01 and 2012-01-20" in report.warnings[0]


def test_a_rare_unknown_type_is_given_with_its_lines():
    types = ["CM", "t swing", *["odd"] * 4, "rare", "rare"]
    rows = "".join(f"A,2024-01-{day + 13},{each}\n" for day, each in enumerate(types))
    file = opened(f"Asset,Date,Work type\n{rows}")
    listed = "'odd' (4), Work type 'rare' (2: line 8, line 9), Work type 't swing' (1: line 3)."
    assert listed in file.report.warnings[0]
