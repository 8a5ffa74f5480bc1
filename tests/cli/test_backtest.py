import json
import shlex
from datetime import date, timedelta

import pytest

from app.backtest.simulated_plant import simulate_plant
from tests.published import pump_dates
from tests.simulated import orders_of, register_of
from tests.support import ok, post, public_data

# The assets, rows, watches and alarms were worked out apart from this code.
PUBLIC = {
    "excavators.csv": ("--asset Asset --date BscStartDate --only PMType=PM01", (5, 2997, 206, 7)),
    "chillers.csv": (
        "--asset equipment_id --date actual_finish --only preventive=FALSE",
        (11, 660, 140, 96),
    ),
    "lanl-nodes.csv": (
        "--asset System --asset nodenum --date 'Prob Started'",
        (3576, 18291, 1654, 356),
    ),
    "PdM_failures.csv": ("--asset machineID --date datetime", (98, 620, 0, 0)),
}


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def pump_file(tmp_path):
    lines = [f"[b]P-101,{day},Seal leak,800" for day in pump_dates()]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["Asset,Date,Description,Cost", *lines, lines[-1]]), encoding="utf-8")
    return path


class TestWithNoDatabase:
    @pytest.fixture
    def environment(self, data_dir):
        return {"EIPWATCH_DATA_DIR": str(data_dir), "EIPWATCH_TIMEZONE": "UTC"}

    @pytest.fixture
    def backtest(self, eipwatch):
        def run(*arguments):
            code, printed, errors = eipwatch("backtest", *arguments, "--json")
            assert code == 0, errors
            return json.loads(printed)

        return run

    def test_it_lists_the_clusters_at_a_file_s_locations(self, backtest, eipwatch, tmp_path):
        days = [(day, day // 10 % 12) for day in range(0, 1130, 10)]
        days += [(1200, asset) for asset in range(6)]
        lines = [f"A{n},{date(2020, 1, 1) + timedelta(day)},Hall {n // 6}" for day, n in days]
        path = tmp_path / "halls.csv"
        path.write_text("\n".join(["Asset,Date,Where", *lines]), encoding="utf-8")
        [cluster] = backtest(path, "--column", "location=Where")["clusters"]
        assert cluster["summary"].startswith("Failures at Hall 0: 6 in 7 days, on 6 assets")
        assert "Hall 0" in eipwatch("backtest", path, "--column", "location=Where")[1]

    def test_the_report_is_printed_and_saved(self, eipwatch, pump_file, tmp_path, data_dir):
        saved = tmp_path / "report.html"
        code, printed, _ = eipwatch("backtest", pump_file, "--budget", 0.05, "--html", saved)
        assert code == 0
        for text in (" ".join(printed.split()), saved.read_text(encoding="utf-8")):
            assert "1 failure, costing 800, followed an alarm" in text
            assert "set the alarm threshold to 0.000504" in text
            assert "[b]P-101" in text
        assert not data_dir.exists()

    @pytest.mark.parametrize(
        ("flags", "levels"),
        [
            ([], [9, 2, 2]),
            (["--alarm-chance", 0.001], [9, 3, 1]),
            (["--alarm-chance", 0.005], [9, 3, 1]),
            (["--alarm-chance", 0.005, "--alarm-test", "speed_up"], [9, 2, 2]),
            (["--watch-p", 0.001], [11, 0, 2]),
            (["--kind", "trip", "--peer-mean", 1], [13, 0, 0]),
        ],
    )
    def test_settings_can_be_tried(self, backtest, pump_file, flags, levels):
        report = backtest(pump_file, *flags)
        assert list(report["levels"].values()) == levels

    def test_a_longer_merge_window_joins_the_intervals_under_it(self, backtest, pump_file):
        assert backtest(pump_file, "--merge-hours", 12 * 24)["rows"] == 11

    def test_a_register_gives_the_first_interval(self, backtest, pump_file, tmp_path):
        register = tmp_path / "assets.csv"
        register.write_text("Thing,Since\n[b]P-101,2011-01-01\nP-102,2011-01-01", encoding="utf-8")
        columns = ["--register-column", "asset=Thing", "--register-column", "in_service=Since"]
        report = backtest(pump_file, "--register", register, *columns)
        assert (report["assets"], report["rows"], report["file"]["duplicate"]) == (1, 14, 1)
        assert "no_register" not in [warning["code"] for warning in report["warnings"]]

    @pytest.mark.parametrize(
        "flags",
        [
            ["--budget", "0"],
            ["--alarm-chance", "2"],
            ["--baseline", "best"],
            ["--alarm-test", "best"],
            ["--since", "3/4/20"],
            ["--register", "no such file.csv"],
            ["--html", "no such folder/report.html"],
        ],
    )
    def test_a_bad_flag_is_named(self, eipwatch, pump_file, flags):
        code, _, errors = eipwatch("backtest", pump_file, *flags)
        assert (code, errors.startswith(f"eipwatch: {flags[0]}: ")) == (1, True)

    def test_the_report_never_overwrites_the_orders(self, eipwatch, pump_file):
        before = pump_file.read_bytes()
        assert eipwatch("backtest", pump_file, "--html", pump_file)[0] == 1
        assert pump_file.read_bytes() == before

    @pytest.mark.slow
    @pytest.mark.parametrize("name", PUBLIC)
    def test_public_data(self, backtest, name):
        flags, expected = PUBLIC[name]
        report = backtest(public_data(name), *shlex.split(flags))
        levels = report["levels"]
        assert (report["assets"], report["rows"], levels["watch"], levels["alarm"]) == expected


def test_a_files_backtest_is_that_of_its_import(eipwatch, client, tmp_path):
    plant = simulate_plant(assets=20, groups=2, years=5, orders_a_year=60, bad_repair_share=0.1)
    groups = register_of(plant)
    lines = [
        f"{order.asset_id},{groups[order.asset_id]['group']},{order.occurred_at:%Y-%m-%d},75"
        for order in orders_of(plant)
    ]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["Asset,Class,Date,Cost", *lines, *lines[::7]]), encoding="utf-8")
    from_file = json.loads(eipwatch("backtest", path, "--group", "Class", "--json")[1])
    assert eipwatch("import", path, "--group", "Class")[0] == 0
    assert ok(client.get("/groups/G-1/fits"))["items"]
    assert from_file.pop("file")["duplicate"] >= len(lines[::7])
    assert from_file == ok(client.get("/backtest"))


def test_refit_makes_the_fits_that_fits_shows(eipwatch, client):
    for number in range(5):
        ok(client.put(f"/assets/P-{number}", json={"group": "pumps"}))
    assert "has no fit" in eipwatch("fits", "pumps")[1]
    for month in range(1, 13):
        for number in range(month % 2, 5, 2):
            post(client, f"P-{number}", f"2024-{month:02}-01")
    assert json.loads(eipwatch("refit", "--json")[1]) == {"changed": ["pumps"]}
    assert "No new fit" in eipwatch("refit", "pumps")[1]
    assert "2025-01-01" in eipwatch("fits", "pumps")[1]
    oldest = json.loads(eipwatch("fits", "pumps", "--json")[1])["items"][-1]
    assert (oldest["members"], oldest["events"], oldest["exposure"]) == (5, 25, 2 * 366 + 3 * 335)
    assert eipwatch("refit", "fans")[0] == 1
