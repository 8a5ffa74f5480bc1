"""A command of this release, on a database that an older release has left or is still serving."""

import pytest

from app.store.postgres import schema
from app.store.postgres.database import Database


@pytest.fixture
def database_url(empty_database_url):
    return empty_database_url


def test_a_command_migrates_only_once_the_older_service_has_stopped(eipwatch, database_url):
    older = Database(lambda: database_url)

    def revision():
        with older.transaction() as connection:
            return schema.current_revision(connection)

    with older.transaction() as connection:
        schema.migrate(connection, "0012")
    code, _, said = eipwatch("token", "list")
    assert (code, revision()) == (1, "0012")
    assert "An older release of eipwatch is running" in said
    older.close()
    assert (eipwatch("token", "list")[0], revision()) == (0, schema.known_revisions()[-1])
    older.close()
