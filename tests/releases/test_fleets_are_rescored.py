from zipfile import ZipFile

from app.domain.streams import StreamKey
from app.environment import Settings
from app.store import subjects
from app.workflows.admin.backup import restore
from app.workflows.admin.startup import open_service
from app.workflows.reports.maps import read_map
from tests.releases.make import FOLDER
from tests.support import assert_rows_are_fresh


def test_a_fleet_restored_from_0_1_0_is_rescored_once(empty_database_url, tmp_path):
    """The kept backup's fans are made a fleet whose stored rows, none, are all out of date."""
    with ZipFile(FOLDER / "0.1.0.zip") as kept, ZipFile(tmp_path / "fleet.zip", "w") as edited:
        for name in kept.namelist():
            edited.writestr(name, kept.read(name).replace(b"fans\t{}", b'fans\t{"fleet": true}'))
    settings = Settings(database_url=empty_database_url)
    restore(settings, tmp_path / "fleet.zip")
    with open_service(settings) as service:
        assert_rows_are_fresh(service)
        with service.reading() as transaction:
            assert read_map(transaction, StreamKey("group", "fans")).rows
            assert not subjects.needs_rescoring(transaction.connection)
