"""Columns that a name does not give away: the sample exports, and other files of each kind."""

from datetime import date, timedelta

import pytest

from app.errors import InputError
from app.intake.files import OptionNeededError
from app.intake.files.columns.vocabulary import status_meaning, type_meaning
from tests.files import EXPORTS, read, workbook

DAYS = [date(2023, 1, 13) + timedelta(days=23 * step) for step in range(12)]
TAGS = ["P-1", "P-2", "P-3"]


def table(**columns):
    """Twelve lines. A short column is repeated."""
    lines = [[str(each[i % len(each)]) for each in columns.values()] for i in range(12)]
    return "\n".join(";".join(line) for line in [[n.replace("_", " ") for n in columns], *lines])


def orders_with(**columns):
    return table(Asset=TAGS, Date=DAYS, **columns)


def used(content, **options):
    return read(content, **options)[1].headers[0].used


def sample(name, **options):
    return read((EXPORTS / name).read_bytes(), **options)


@pytest.mark.parametrize(
    ("name", "count", "assets", "first"),
    [
        ("type-by-its-values.csv", 3, 3, "2024-01-15"),
        ("type-by-its-values-pt.csv", 6, 3, "2024-02-01"),
        ("status-by-its-values.csv", 9, 3, "2024-01-15"),
        ("location-or-vehicle.csv", 12, 3, "2024-01-15"),
        ("gauge-like-a-date.csv", 12, 3, "2024-01-15"),
        ("call-date.csv", 12, 3, "2024-01-15"),
        ("register-sheet.xlsx", 12, 3, "2024-01-15"),
        ("sap-not-executed.csv", 8, 2, "2024-01-15"),
        ("sap-open-only-pt.csv", 12, 3, "2024-01-15"),
        ("date-in-time-cell.xlsx", 12, 3, "2024-01-15"),
        ("year-month-day.csv", 12, 3, "2024-01-15"),
    ],
)
def test_the_sample_exports_need_no_options(name, count, assets, first):
    orders, report = sample(name)
    assert (len(orders), report.assets, str(report.first_date)) == (count, assets, first)
    assert any("open orders only" in each for each in report.warnings) == ("open" in name)


@pytest.mark.parametrize(
    ("failure", "planned"),
    [
        ("Unplanned", "Planned"),
        ("Not scheduled", "Scheduled service"),
        ("Break down", "Monthly PM"),
        ("non-routine", "routine"),
        ("Repair", "Inspection"),
        ("UNPLANNED_STOP", "PLANNED_STOP"),
        ("Fault", "No fault"),
        ("ungeplant", "geplant"),
        ("Ungeplante Wartung", "Wartung"),
        ("außerplanmäßig", "planmäßig"),
        ("Störung", "keine Störung"),
        ("No programado", "Programado"),
        ("Mtto. correctivo", "Mtto. predictivo"),
        ("Não planejada", "Planejada"),
        ("Corretiva programada", "Preditiva"),
        ("Curatif", "Préventif"),
        ("Non planifiée", "Planifiée"),
        ("A guasto", "Programmata"),
        ("Manutenzione straordinaria", "Manutenzione ordinaria"),
        ("Correctief", "Preventief"),
        ("Ongepland", "Gepland"),
        ("Storing", "Inspectie"),
    ],
)
def test_a_type_is_known_by_its_values_in_seven_languages(failure, planned):
    assert (type_meaning(failure).work, type_meaning(planned).work) == ("failure", "planned")
    orders, _ = read(orders_with(X7=[planned, failure, planned]))
    assert [order.asset_id for order in orders] == ["P-2"] * 4


@pytest.mark.parametrize(
    ("cancelled", "live"),
    [
        ("Cancelled by user", "Not cancelled"),
        ("Storniert", "nicht storniert"),
        ("Anulada", "Cerrada"),
        ("Não executada", "Executada"),
        ("Annulé", "Terminé"),
        ("Annullato", "Non completato"),
        ("Geannuleerd", "Gereed"),
        ("Rejected", "Done"),
        ("Closed - not done", "Done, not closed"),
    ],
)
def test_and_so_is_a_status(cancelled, live):
    assert status_meaning(live) != status_meaning(cancelled) == "cancelled"
    assert len(read(orders_with(X7=[live, live, cancelled]))[0]) == 8


@pytest.mark.parametrize(
    "column",
    [
        {"Priority": ["Emergency", "Routine", "Urgent"]},
        {"Turn": ["AM", "PM"]},
        {"Fitter": ["PM", "JS", "AK"]},
        {"Line": ["M1", "M2", "M3"]},
        {"Step": ["Scheduled", "In progress", "Completed"]},
        {"Remedy": ["Repair", "Replace", "Adjust"]},
        {"Type": ["Pump failure", "Leak", "Corrosion"]},
        {"Detection_method": ["Inspection", "Operator", "Failure"]},
        {"Warranty_claim": ["Accepted", "Rejected"]},
        {"Effect": ["Train cancelled", "Delay"]},
        {"Level": ["1-Emergency", "2-Urgent", "3-Routine"]},
        {"Priority": ["Breakdown", "Planned", "Urgent"]},
        {"Reason": ["Breakdown", "Jam", "Overheat"]},
        {"RCA_status": ["Not required", "Completed", "Open"]},
        {"Symptom": ["Breakdown", "Leak", "Vibration"]},
        {"Technician": ["CM", "JS", "PM"]},
        {"Detected_in": ["Preventive maintenance", "Corrective maintenance"]},
    ],
    ids=str,
)
def test_a_like_word_in_another_column_loses_no_failure(column):
    assert len(read(orders_with(**column))[0]) == 12


def test_a_flag_is_known_by_its_name_and_a_telling_column_beats_a_silent_one():
    assert len(read(orders_with(Geplant=["ja", "nein", "ja"]))[0]) == 4
    assert len(read(orders_with(Deletion_flag=["", "", "X"]))[0]) == 8
    assert len(read(orders_with(Job_status=["Done", "Done", "Not required"]))[0]) == 8
    assert len(read(orders_with(is_unplanned=[1, 0, 0]))[0]) == 4
    assert len(read(orders_with(Type=["Pump", "Fan"], Why=["Reactive", "Planned"]))[0]) == 6


@pytest.mark.parametrize("pair", [["Corr.", "Prev."], ["MC", "MP"]])
def test_abbreviations_are_known_in_pairs(pair):
    assert len(read(orders_with(X7=pair))[0]) == 6
    assert [len(read(orders_with(X7=[each, "AB"]))[0]) for each in pair] == [12, 12]


def test_open_orders_are_known_under_any_name():
    assert "open orders only" in read(orders_with(X7=["Open", "On hold"]))[1].warnings[0]


def test_a_cancelled_order_below_the_sample_is_seen():
    lines = [f"A,{DAYS[0] - timedelta(days=back)},Finished" for back in range(1100)]
    assert len(read("\n".join(["Asset,Date,X", *lines, "A,2024-01-20,Cancelled"]))[0]) == 1100


def test_with_no_type_the_report_says_that_all_was_counted():
    warning = read(orders_with(Job=["Z1", "Z2"]))[1].warnings[0]
    assert "every line was counted" in warning
    assert "Job (Z1, Z2)" in warning
    assert "every line was counted" in read(orders_with())[1].notes[0]
    assert "--only 'Clase de aviso=M1', or --all-types" in sample("all-skipped.csv")[1].warnings[0]


@pytest.mark.parametrize(
    ("columns", "asset"),
    [
        ({"Location": ["North", "South"], "Truck_No": [7, 8, 9]}, "Truck No"),
        ({"Location": ["North", "South"], "Reg_No": ["AB12 CDE", "XY34 FGH", "L5 NOP"]}, "Reg No"),
        ({"Equipment": ["E1", "", ""], "Location": TAGS, "Type": ["CM", "PM", "PM"]}, "Equipment"),
        ({"Standort": ["Nord", "Süd"], "Fahrzeug": TAGS}, "Fahrzeug"),
        ({"Location": TAGS, "Device": ["Pump", "Pump", "Fan"]}, "Location"),
        ({"Location": TAGS, "Fault_code": ["E1", "E2", "E3", "E4"]}, "Location"),
        ({"Location": ["North", "South"], "Engine_hours": [1200, 1300, 1400]}, "Location"),
        ({"Location": TAGS, "Train": ["T1", "T1", "T2"]}, "Location"),
        ({"Location": list("abcdefghijkl"), "Van": ["red", "blue"]}, "Van"),
        ({"Equipment": TAGS, "Vehicle": [701, 702]}, "Equipment"),
        ({"Equipment": ["Pump", "Pump", "Fan"], "Tag": TAGS}, "Tag"),
        ({"Equipment": ["Pump", "Pump", "Fan"], "Serial_No": [4471, 4472, 9810]}, "Serial No"),
        ({"Equipment": ["Pump", "Pump", "Fan"], "Serial_No": range(101, 113)}, "Equipment"),
        ({"Machine": ["Saw", "Lathe", "Press"], "Code": TAGS}, "Code"),
        ({"Machine": ["Saw", "Lathe", "Press"], "Fault_code": TAGS}, "Machine"),
        ({"Cod_Equipo": TAGS, "Tipo_de_equipo": ["Bomba"]}, "Cod Equipo"),
    ],
)
def test_the_asset(columns, asset):
    assert used(table(Date=DAYS, **columns))["asset"] == [asset]


@pytest.mark.parametrize(
    ("columns", "option"),
    [
        ({"Date": DAYS, "Location": ["North", "South"], "Tram": [701, 702, 703]}, "asset"),
        ({"Date": DAYS, "Equipment": ["E1", "", "", ""], "Vehicle": TAGS}, "asset"),
        ({"Date": DAYS, "Location": ["North", "South"], "Unit": TAGS}, "asset"),
        ({"Date": DAYS, "Truck": TAGS, "Trailer": ["T1", "T2"]}, "asset"),
        ({"Asset": TAGS, "In": range(45000, 45200, 9), "Fuel": ["2021/1/4", "2021/3/4"]}, "date"),
        ({"Asset": TAGS, "From": DAYS, "To": DAYS[::-1]}, "date"),
    ],
)
def test_two_close_candidates_are_asked_about(columns, option):
    with pytest.raises(OptionNeededError, match=f"may be in .* or in .*--{option}") as caught:
        read(table(**columns))
    assert all(name.replace("_", " ") in str(caught.value) for name in list(columns)[1:])


@pytest.mark.parametrize(
    ("columns", "dates"),
    [
        ({"Actual_finish": DAYS, "Fecha_solicitud": DAYS}, ["Fecha solicitud"]),
        ({"Start_date": [DAYS[0], "", ""], "When": DAYS}, ["When"]),
        ({"Start_date": DAYS, "When": DAYS}, ["Start date"]),
        ({"Reported_Date": [DAYS[0], ""], "Created_On": DAYS}, ["Reported Date", "Created On"]),
        ({"Report_date": [DAYS[-1]], "Logged": DAYS}, ["Logged"]),
        ({"Date_out": DAYS, "Date_in": DAYS}, ["Date in"]),
        ({"Since": DAYS[:3], "When": DAYS}, ["When"]),
        ({"Next_service": DAYS, "Datum_melding": [f"{d:%Y%m%d}" for d in DAYS]}, ["Datum melding"]),
    ],
)
def test_the_date(columns, dates):
    assert used(table(Asset=TAGS, **columns))["date"] == dates


def test_a_year_a_month_and_a_day_apart():
    parts = {"Tag": [d.day for d in DAYS], "Monat": [f"{d:%b}" for d in DAYS], "Jahr": [23]}
    assert [order.occurred_at for order in read(table(Anlage=TAGS, **parts))[0]] == DAYS
    with pytest.raises(OptionNeededError, match=r"among: 순번, 연, .*assets may be in 장비명"):
        sample("korean-header.csv")
    for named in (["연", "월", "일"], ["연+월+일"]):
        orders, report = sample("korean-header.csv", asset=["장비명"], date=named)
        assert (len(orders), report.first_date) == (6, date(2024, 2, 1))


def test_sheets_that_hold_no_failures_are_left_out_and_named():
    log = [["Asset", "Date"], *([TAGS[i % 3], day] for i, day in enumerate(DAYS))]
    bought = [
        ["Asset", "Maker", "Date"],
        *([t, "X", date(2010 + i, 5, 14)] for i, t in enumerate(TAGS)),
    ]
    short = [["Machine", "Day"], *([tag, date(2024, 1, 20)] for tag in TAGS)]
    content = workbook(Tabelle1=bought, Log=log, Preventivo=log, January=short)
    orders, report = read(content)
    assert (len(orders), [each.sheet for each in report.headers]) == (15, ["Log", "January"])
    assert "Tabelle1 (3 lines) was left out" in report.warnings[0]
    assert "Preventivo (12 lines) was left out" in report.warnings[0]
    assert len(read(content, sheet=["Tabelle1"])[0]) == 3


def test_a_breakdown_that_is_listed_each_day_began_on_the_first():
    [order] = [each for each in sample("carried-over.csv")[0] if each.work_order_id == "3999"]
    assert order.occurred_at == date(2024, 3, 1)
    daily = [f"{n},A,2024-0{n}-{day}" for n in range(1, 7) for day in (22, 21, 20)]
    orders, _ = read("\n".join(["WO,Asset,Date", *daily]))
    assert [order.occurred_at.day for order in orders] == [20] * 6


def test_filters_take_a_wildcard_and_one_code_of_a_status():
    content = orders_with(What=["fault_a", "Fault_b", "*"], User_status=["A1 OK", "NOT OK"])
    assert len(read(content, only=["What=fault_*"])[0]) == 8
    assert len(read(content, skip=["What=*"])[0]) == 8
    assert len(read(content, only=["User status=ok"])[0]) == 6
    _, report = sample("sap-not-executed.csv", skip=["System status=NCMP,DLFL"])
    assert list(report.skipped_for.values()) == [4]
    assert "matches nothing with 'DLFL'" in report.warnings[0]


@pytest.mark.parametrize(
    ("column", "hours"),
    [
        ({"Downtime_(min)": [90]}, 1.5),
        ({"Ausfallzeit_in_Std": ["1,5"]}, 1.5),
        ({"Tiempo_de_parada": ["1:30"]}, 1.5),
        ({"Durée_d'arrêt": ["1h 30min"]}, 1.5),
        ({"Days_down": [2]}, 48),
        ({"Down_Time": [90], "A": ["2023-01-13 08:00"], "B": ["2023-01-13 09:30"]}, 1.5),
    ],
    ids=str,
)
def test_downtime_comes_in_hours(column, hours):
    orders, report = read(orders_with(Type=["CM"], **column))
    assert ({order.downtime_hours for order in orders}, report.warnings) == ({hours}, [])


def test_a_downtime_with_no_unit_is_not_guessed_silently():
    content = orders_with(Downtime=[90])
    assert "read as hours" in read(content)[1].warnings[0]
    assert read(content, downtime_unit="minutes")[0][0].downtime_hours == 1.5


def test_modes_and_names():
    content = orders_with(
        Problem_code=["L1", "V2"],
        Problem_code_description=["Leak", "Vibration"],
        Asset_name=["Feed", "Drain", "Spare"],
    )
    assert [order.mode for order in read(content)[0][:2]] == ["Leak", "Vibration"]
    assert read(content, column=["mode=Problem code"])[0][0].mode == "L1"
    assert used(content)["name"] == ["Asset name"]
    assert used(orders_with(Name=["Ann", "Bob"], Fault=["yes", "no"])).keys() == {"asset", "date"}


def test_a_lone_gauge_is_no_date_and_a_lone_header_is_no_question():
    with pytest.raises(OptionNeededError, match=r"Fuel .* look like fractions"):
        read(table(Asset=TAGS, Fuel=["2021-01-04", "2021-03-04", "2021-01-02"]))
    with pytest.raises(InputError, match="a header and no lines"):
        read("Vehicle,Call Date\n")


def test_a_time_that_cannot_be_read_loses_no_line():
    orders, report = read(orders_with(Time=["06:10", "07:10", "morning"]))
    assert (len(orders), orders[2].occurred_at) == (12, DAYS[2])
    assert "Time could not be read in 4 of the lines" in report.warnings[0]


def test_symptoms_beside_a_word_for_failure_are_failures_too():
    assert len(read(orders_with(Category=["Fault", "Leak", "Trip"]))[0]) == 12
    assert len(read(orders_with(Category=["Fault", "Leak", "Inspection", "Leak test"]))[0]) == 6


@pytest.mark.parametrize(
    ("value", "is_status"),
    [
        ("Complete Plugging", False),
        ("Valve closed", False),
        ("Cancelled alarm", False),
        ("Completed", True),
        ("Cancelled", True),
    ],
)
def test_a_few_lines_give_no_status_by_one_word_of_a_longer_text(value, is_status):
    content = f"Asset,Date,Zzz\nP-1,2024-03-21,{value}\nP-1,2024-03-22,{value}\n"
    assert ("status" in used(content)) == is_status
