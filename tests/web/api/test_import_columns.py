"""The sample exports about columns, sheets and units, from the upload to the review."""

from datetime import UTC, datetime

import pytest

from tests.files import EXPORTS, imported, send
from tests.support import ok


@pytest.fixture(autouse=True)
def after_the_samples(clock):
    clock.now = datetime(2025, 12, 1, tzinfo=UTC)


def sample(name):
    return (EXPORTS / name).read_bytes()


def figures(client, start="2025-01-01", end="2025-11-30"):
    totals = ok(client.get("/review", params={"from": start, "to": end}))
    return totals["failures"], totals["cost"] or 0, totals["downtime_hours"] or 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("same-day-start-time.csv", (12, 0, 12)),
        ("location-only.csv", (12, 0, 24)),
        ("pm-in-a-clock-time.csv", (12, 0, 0)),
        ("second-status.csv", (6, 0, 0)),
        ("stoppage-like-a-clock.csv", (12, 0, 12)),
        ("labour-and-parts.csv", (10, 3500, 0)),
        ("unit-column.csv", (10, 0, 20)),
        ("hours-with-h.csv", (12, 0, 22)),
        ("register-sheet-first.xlsx", (12, 0, 0)),
        ("main-sheet-left-out.xlsx", (12, 0, 0)),
    ],
)
def test_the_figures_with_no_options(client, name, expected):
    imported(client, sample(name))
    assert figures(client) == expected


def test_a_failure_is_dated_by_its_start_and_not_its_report(client):
    imported(client, sample("started-and-reported.csv"))
    assert figures(client, "2025-03-01", "2025-03-31") == (12, 0, 12)


def test_assets_are_known_by_their_codes(client):
    imported(client, sample("name-and-code.csv"))
    assets = {each["id"]: each["name"] for each in ok(client.get("/assets"))["items"]}
    assert assets == {"40001": "Lathe", "40002": "Lathe", "40003": "Lathe", "40004": "Press"}
    assert figures(client) == (12, 0, 12)


@pytest.mark.parametrize(
    ("name", "option", "value", "expected"),
    [
        ("blank-type.csv", "only", 'Work Type="Corrective",""', (12, 0, 12)),
        ("spare-part-repairs.csv", "only", 'Activity type="Corrective Maintenance"', (4, 0, 0)),
        ("unknown-column-names.csv", "column", "downtime=Duração", (12, 3000, 24)),
    ],
)
def test_a_warning_gives_the_option_that_makes_it_right(client, name, option, value, expected):
    warnings = imported(client, sample(name), dry_run=True)["warnings"]
    assert any(f"--{option} '{value}'" in each for each in warnings)
    imported(client, sample(name), **{option: value})
    assert figures(client) == expected


def test_the_report_lists_the_unused_columns(client):
    report = imported(client, sample("unknown-column-names.csv"))
    assert [[*each.values()] for each in report["unused_columns"]] == [
        ["Duração", "durations", ["2:00:00"], ["downtime"]],
        ["falha_identificada", "few values", ["Vazamento", "Desgaste"], ["mode"]],
    ]
    assert any("--column mode=falha_identificada" in each for each in report["warnings"])


def test_the_question_is_about_the_log_and_not_its_pivot(client):
    refusal = send(client, sample("pivot-sheet.xlsx"))
    assert refusal.status_code == 422
    assert "among: Tanggal, Alat, Durasi." in refusal.text
    assert "--asset Alat" in refusal.text
    report = imported(client, sample("pivot-sheet.xlsx"), asset="Alat")
    assert figures(client)[0] == 12
    assert "Ringkasan (3 lines) was left out" in report["warnings"][0]
