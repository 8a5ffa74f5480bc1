import json
import stat
from zipfile import ZipFile

import psycopg
import pytest

from app.environment import Settings
from app.errors import InputError
from app.store.postgres import backup as tables
from app.store.postgres import schema
from app.workflows.admin.backup import back_up, restore
from app.workflows.admin.backup_file import Archive
from app.workflows.admin.startup import open_database, open_service
from tests.processes import postgres_15
from tests.support import assert_rows_are_fresh, post, post_pump

AWKWARD = 'tab\there, \\N, "泵" \\.\nand a line'


def contents(settings):
    """Every row of every table and every sequence, read without the backup's own code."""
    with open_database(settings) as (database, _), psycopg.connect(database.conninfo()) as reader:
        reader.execute("SET TIME ZONE 'UTC'")
        names = reader.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        found = {
            name: sorted(row for (row,) in reader.execute(f"SELECT t::text FROM {name} AS t"))
            for (name,) in names.fetchall()
        }
        sequences = reader.execute("SELECT sequencename, last_value FROM pg_sequences")
        return found | dict(sequences.fetchall())


def rewritten(path, change):
    """A sound zip with other contents."""
    with ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["eipwatch-backup.json"])
    change(manifest)
    with ZipFile(path, "w") as archive:
        for name, data in (members | {"eipwatch-backup.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return path


@pytest.fixture
def file(client, settings, tmp_path):
    post_pump(client)
    post(client, "Ü/2", "2025-01-02T03:04:05.678901Z", "1", description=AWKWARD, cost=0.1 + 0.2)
    return back_up(settings, tmp_path / "plant.zip")[0]


@pytest.fixture
def empty(empty_database_url):
    return Settings(database_url=empty_database_url)


@pytest.mark.slow
def test_everything_goes_to_postgres_15_and_back_to_the_embedded_one(file, settings, tmp_path):
    original = contents(settings)
    assert len(original["events"]) == 15
    with postgres_15() as url:
        outside = Settings(database_url=url)
        restore(outside, file)
        assert contents(outside) == original
        back_up(outside, file)
    embedded = Settings(data_dir=tmp_path / "embedded")
    with open_database(embedded):
        restore(embedded, file)
        assert contents(embedded) == original


def test_restore_overwrites_only_when_told(file, client, settings, service, eipwatch):
    backed_up = contents(settings)
    post(client, "P-102", "2025-01-01")
    changed = contents(settings)
    code, _, said = eipwatch("restore", file)
    assert (code, "--overwrite" in said, contents(settings)) == (1, True, changed)

    code, _, said = eipwatch("restore", file, "--overwrite")
    assert (code, "Stop the service" in said, contents(settings)) == (1, True, changed)

    service.database.close()
    code, printed, _ = eipwatch("restore", file, "--overwrite")
    assert (code, contents(settings)) == (0, backed_up)
    assert printed.startswith("Restored everything (events: 15, assets: 2)")
    assert post(client, "P-101", "2025-01-22")["row"]["n"] == 14
    assert_rows_are_fresh(service)


def test_a_database_that_was_only_started_counts_as_empty(file, settings, empty):
    with open_service(empty):
        restore(empty, file)
    assert contents(empty) == contents(settings)


def test_a_backup_is_one_moment(file, client, settings, empty, monkeypatch):
    before, copy_out, orders = contents(settings), tables.copy_out, iter(range(100))

    def copy_while_events_arrive(*arguments):
        post(client, "P-101", "2025-01-22", f"late-{next(orders)}")
        return copy_out(*arguments)

    monkeypatch.setattr(tables, "copy_out", copy_while_events_arrive)
    restore(empty, back_up(settings, file)[0])
    rows = {name: found for name, found in contents(empty).items() if isinstance(found, list)}
    assert rows.items() <= before.items()


def test_an_older_schema_is_backed_up_as_it_is_and_upgraded_on_restore(empty, settings, tmp_path):
    with open_database(empty) as (database, _), database.transaction() as connection:
        schema.migrate(connection, "0001")
        connection.exec_driver_sql("INSERT INTO plant VALUES (1, 'Asia/Tokyo', '{}')")
    path, manifest = back_up(empty, tmp_path)
    assert (manifest.revision, contents(empty)["alembic_version"]) == ("0001", ["(0001)"])
    restore(settings, path)
    restored = contents(settings)
    assert restored["alembic_version"] == [f"({schema.known_revisions()[-1]})"]
    assert restored["plant"] == ["(1,Asia/Tokyo,{},t,)"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda manifest: manifest.update(revision="9999"), "made by a newer release"),
        (lambda manifest: manifest.update(format=2), "made by a newer release"),
        (lambda manifest: manifest["tables"]["streams"].update(rows=9), "rows of streams, not 9"),
        (lambda manifest: manifest["tables"].pop("events"), "lacks the table events"),
    ],
)
def test_a_restore_that_fails_changes_nothing(
    file, client, service, settings, eipwatch, change, said
):
    post(client, "P-102", "2025-01-01")
    service.database.close()
    before = contents(settings)
    code, _, error = eipwatch("restore", rewritten(file, change), "--overwrite")
    assert (code, said in error, contents(settings)) == (1, True, before)


def test_damage_is_noticed_wherever_it_would_matter(file, tmp_path):
    def read(path):
        with Archive.reading(path) as archive:
            manifest = archive.manifest()
            return manifest, [archive.table(name).read() for name in manifest.tables]

    whole, sound, damaged, noticed = file.read_bytes(), read(file), tmp_path / "damaged.zip", 0
    for place in range(0, len(whole), 29):
        damaged.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert read(damaged) == sound
        except InputError:
            noticed += 1
    assert noticed > len(whole) / 29 / 2
    damaged.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="is damaged"):
        read(damaged)


def test_someone_elses_table_is_neither_dropped_nor_in_the_way(
    file, service, settings, database_url, empty
):
    with psycopg.connect(database_url) as connection:
        connection.execute("CREATE TABLE reports AS SELECT 1 AS kept")
    back_up(settings, file)
    assert restore(empty, file).left_out == ["reports"]
    service.database.close()
    restore(settings, file, overwrite=True)
    assert contents(settings)["reports"] == ["(1)"]


def test_a_backup_into_a_folder_is_named_by_the_time_and_private(client, eipwatch, tmp_path):
    post_pump(client)
    code, printed, _ = eipwatch("backup", tmp_path, "--json")
    (path,) = tmp_path.glob("eipwatch-2*Z.zip")
    report = json.loads(printed)
    assert (code, report["file"], report["rows"]["events"]) == (0, str(path), 14)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_backup_that_fails_leaves_the_last_one_and_no_litter(file, eipwatch, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    last = file.read_bytes()
    monkeypatch.setattr(tables, "copy_out", fill_the_disk)
    assert eipwatch("backup", file) == (1, "", f"eipwatch: {file}: No space left on device\n")
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], last)


def test_mistaken_files_and_databases_are_refused(
    eipwatch, empty_database_url, tmp_path, monkeypatch
):
    orders = tmp_path / "orders.csv"
    orders.write_text("asset,date\n")
    assert "is not a backup, so it is not replaced" in eipwatch("backup", orders)[2]
    assert "is not an eipwatch backup" in eipwatch("restore", orders)[2]
    assert "No such file" in eipwatch("restore", tmp_path / "none.zip")[2]
    assert "No such file" in eipwatch("backup", tmp_path / "none" / "plant.zip")[2]
    assert "File exists" in eipwatch("backup", f"{orders}/")[2]
    monkeypatch.setenv("EIPWATCH_DATABASE_URL", empty_database_url)
    assert "nothing to back up" in eipwatch("backup", tmp_path)[2]
    monkeypatch.delenv("EIPWATCH_DATABASE_URL")
    assert "There is no database in" in eipwatch("backup", tmp_path)[2]
    assert list(tmp_path.iterdir()) == [orders]


@pytest.mark.parametrize("folder", ["x/backups", "x/plant.d/"])
def test_a_missing_folder_is_made(service, eipwatch, tmp_path, folder):
    assert eipwatch("backup", f"{tmp_path}/{folder}")[0] == 0
    assert len(list((tmp_path / folder).glob("eipwatch-2*Z.zip"))) == 1
