"""`analyze` and `growth`, which need no database."""

import json

import pytest

from tests.files import EXPORTS
from tests.published import MAPS, PUMP, assert_matches_published, pump_dates


@pytest.fixture
def environment(tmp_path):
    yield {"EIPWATCH_DATA_DIR": str(tmp_path / "data")}
    assert not (tmp_path / "data").exists()


def test_intervals_give_a_shaded_map_and_a_verdict(eipwatch):
    code, printed, _ = eipwatch("analyze", *PUMP["intervals"], "--consequence", 50_000)
    assert code == 0
    newest = "13 11 365 ●0.02966 ●0.01097 ●●0.00241 ●●●0.00021 ●●0.00352 0.30916 0.00050 alarm"
    assert newest.split() in [line.split() for line in printed.splitlines()]
    assert "ALARM: 4 failures in 103 days" in printed
    assert "The rate changed at event 10" in printed
    assert f"The risk is {50_000 * (1 - (103 / 133) ** 4):,.0f}" in printed


def test_an_example_and_flags_that_change_it(eipwatch):
    found = json.loads(eipwatch("analyze", "--example", "dc-8", "--lookback", 10, "--json")[1])
    assert_matches_published([row["p"] for row in found["rows"]], MAPS["dc-8"])
    printed = eipwatch("analyze", "--example", "737-max-stick-shaker", "--prior", 0.579)[1]
    assert "0.02350 0.01361" in " ".join(printed.split())


def test_a_file_of_dates(eipwatch, tmp_path):
    path = tmp_path / "pump.csv"
    path.write_text("".join(f"{day:%m/%d/%Y}\n" for day in pump_dates()), encoding="utf-16")
    found = json.loads(eipwatch("analyze", path, "--json")[1])
    assert_matches_published([row["p"] for row in found["rows"]], PUMP)


def test_one_interval_gets_reasons_and_no_nan(eipwatch):
    code, printed, _ = eipwatch("analyze", 40)
    assert code == 0
    assert "too little to judge" in printed
    assert "nan" not in printed.lower()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze"], "Give intervals"),
        (["analyze", 13, "x"], "value 2: 'x' is not a number"),
        (["analyze", "missing.csv"], "missing.csv: cannot be read"),
        (["analyze", "--example", "pmp"], "must be one of pump, "),
        (["analyze", 13, "--horizon", "nan"], "--horizon: must be a finite number"),
        (["growth", "--trials", 2], "--trials: must be greater than or equal to 3"),
    ],
)
def test_a_mistake_gets_one_line(eipwatch, arguments, message):
    code, printed, error = eipwatch(*arguments)
    assert (code, printed, error.count("\n")) == (1, "", 1)
    assert message in error


def test_growth_simulates_the_published_case_or_a_table(eipwatch, tmp_path):
    printed = " ".join(eipwatch("growth")[1].split())
    assert all(line in printed for line in ("10 0.19018", "100 0.00185", "H-factor", "e^(−n/"))
    path = tmp_path / "modes.csv"
    path.write_text("failure;precursor\n0,5;1\n", encoding="utf-8")
    study = json.loads(eipwatch("growth", path, "--trials", 3, "--json")[1])
    assert study["policies"][0]["expected"] == pytest.approx([0.5, 0.25, 0.125])


def test_a_spoilt_first_value_is_not_taken_for_the_header(eipwatch, tmp_path):
    (file := tmp_path / "a.csv").write_text("unit,hours\nU1,about 20\nU1,27\nU1,34\n")
    assert "line 2: 'about 20' is not a number" in eipwatch("analyze", file)[2]


def test_one_units_intervals_are_picked_from_a_file_of_several(eipwatch):
    command = ("analyze", EXPORTS / "intervals-by-unit.csv", "--intervals", "hours")
    assert "--only unit=U1" in eipwatch(*command)[2]
    for choice in (("--only", "unit=U1"), ("--skip", "unit=*2"), ("--asset-id", "U1")):
        rows = json.loads(eipwatch(*command, *choice, "--json")[1])["rows"]
        assert [row["interval"] for row in rows] == [20, 27, 34, 41, 48, 55]
