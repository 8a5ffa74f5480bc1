"""The watched folder."""

import json
from datetime import date
from pathlib import Path

import pytest

from app.notify.feed_warnings import feed_warnings
from app.store.postgres import locks
from app.workflows.imports import folder as folder_module
from app.workflows.imports.folder import FolderWatch
from app.workflows.imports.storing import Importer
from tests.files import imported, pump_csv, stored_events
from tests.support import ok


class Killed(BaseException):
    pass


@pytest.fixture
def folder(tmp_path, service):
    service.settings.import_dir = tmp_path / "drop"
    (tmp_path / "drop" / "sap").mkdir(parents=True)
    return tmp_path / "drop"


@pytest.fixture
def watch(service, folder):
    return FolderWatch(service, folder, settle=0)


def settle(watch):
    watch.look()
    return {each.name: each.state for each in watch.look()}


def warnings(service):
    return {each.topic: each.text for each in service.read(feed_warnings)}


def test_a_file_is_imported_once_it_has_stopped_changing(client, service, folder, watch):
    (folder / "a.csv").write_text(pump_csv(events=slice(3)))
    for name in ("~$a.xlsx", "b.csv.part"):
        (folder / name).write_text(pump_csv("other"))
    assert settle(FolderWatch(service, folder)) == {"a.csv": "changing"}
    watch.look()
    (folder / "a.csv").write_text(pump_csv())
    assert ([each.state for each in watch.look()], stored_events(client)) == (["changing"], [])
    assert [each.state for each in watch.look()] == ["imported"]
    assert len(stored_events(client)) == 14
    assert [path.read_text() for path in (folder / "imported").iterdir()] == [pump_csv()]
    assert settle(watch) == {}


def test_a_writer_that_paused_loses_no_line(client, folder, watch):
    with (folder / "a.csv").open("w", buffering=1) as writer:
        writer.write("Asset,Date\nA,2024-01-20\n")
        assert settle(watch) == {"a.csv": "imported"}
        writer.write("A,2024-02-20\n")
    assert (settle(watch), len(stored_events(client))) == ({"a.csv": "imported"}, 2)


@pytest.mark.parametrize(("owner", "step"), [(Importer, "rescore"), (Path, "replace")])
def test_a_kill_loses_and_doubles_nothing(client, service, folder, watch, monkeypatch, owner, step):
    def die(*_):
        raise Killed

    (folder / "a.csv").write_text(pump_csv())
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, die)
        with pytest.raises(Killed):
            settle(watch)
    assert settle(FolderWatch(service, folder, settle=0)) == {"a.csv": "imported"}
    states = [each["state"] for each in ok(client.get("/imports"))["items"]]
    assert (states.count("done"), len(stored_events(client))) == (1, 14)


def test_one_replica_acts(service, folder, watch):
    (folder / "a.csv").write_text(pump_csv())
    with service.database.transaction() as connection:
        assert locks.hold_folder(connection, wait=False)
        assert settle(watch) == {}
    assert settle(watch) == {"a.csv": "imported"}


def test_a_question_keeps_the_file_until_it_is_answered_once(client, service, folder, watch):
    for month in (2, 3):
        (folder / "sap" / f"{month}.csv").write_text(f"Asset,Date\nA,01/0{month}/2024\n")
    (folder / "empty.csv").write_text("Asset,Date\n")
    assert settle(watch) == {"sap/2.csv": "kept", "sap/3.csv": "kept", "empty.csv": "imported"}
    settle(watch)
    assert len(ok(client.get("/imports"))["items"]) == 3
    assert (
        "“sap/2.csv” is kept in the watched folder. Every date" in warnings(service)["kept files"]
    )
    assert "sap/3.csv</strong>" in client.get("/ui/import").text
    imported(client, (folder / "sap" / "2.csv").read_text(), source="sap", day_first=True)
    assert [each.state for each in watch.look()] == ["imported"] * 2
    found = {(each["source"], each["occurred_at"].date()) for each in stored_events(client)}
    assert (found, warnings(service)) == ({("sap", date(2024, m, 1)) for m in (2, 3)}, {})


def test_a_kept_file_that_is_taken_away_is_no_longer_named(service, folder, watch):
    (folder / "a.pdf").write_text("%PDF")
    assert (settle(watch), [*warnings(service)]) == ({"a.pdf": "kept"}, ["kept files"])
    (folder / "a.pdf").unlink()
    assert (settle(watch), warnings(service)) == ({}, {})


def test_rejected_lines_and_a_folder_that_falls_silent_are_told(service, clock, folder, watch):
    for day in range(10, 20):
        (folder / "sap" / "x.csv").write_text(f"Asset,Date\nA,2024-01-{day}\nA,never\n")
        settle(watch)
        clock.advance(days=1)
    assert "1 line of “sap/x.csv” could not be read" in warnings(service)["import reports"]
    assert "silence" not in warnings(service)
    clock.advance(days=8)
    [(topic, text)] = warnings(service).items()
    assert (topic, "watched folder's “sap” for 9 days" in text) == ("silence", True)


def test_the_warning_of_a_first_file_is_told(service, folder, watch):
    lines = "".join(f"A,2024-01-{day},Z{day % 2}\n" for day in range(13, 20))
    (folder / "a.csv").write_text(f"Asset,Date,Job\n{lines}")
    settle(watch)
    assert "every line was counted" in warnings(service)["import reports"]


def test_a_folder_that_is_not_there_is_named(eipwatch, tmp_path, monkeypatch):
    monkeypatch.setenv("EIPWATCH_IMPORT_DIR", str(tmp_path / "gone"))
    code, said, _ = eipwatch("pull")
    assert (code, "gone: It cannot be read" in said, "EIPWATCH_IMPORT_DIR" in said) == (
        1,
        True,
        True,
    )


def test_the_pull_command_empties_it(eipwatch, tmp_path, monkeypatch):
    (tmp_path / "drop").mkdir()
    (tmp_path / "drop" / "a.csv").write_text(pump_csv())
    monkeypatch.setenv("EIPWATCH_IMPORT_DIR", str(tmp_path / "drop"))
    monkeypatch.setattr(folder_module, "_SETTLE_SECONDS_IF_ASKED", 0)
    [file] = json.loads(eipwatch("pull", "--json")[1])["files"]
    assert (file["name"], file["state"]) == ("a.csv", "imported")
