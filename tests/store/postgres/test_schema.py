import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.errors import SetupError
from app.store.tables import metadata
from app.workflows.admin.startup import open_service


def test_the_migrations_make_exactly_the_tables(service):
    with service.reading() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction.connection), metadata) == []


def test_a_newer_schema_is_refused(service, settings):
    future = text("UPDATE alembic_version SET version_num = '9999'")
    service.run(lambda transaction: transaction.connection.execute(future))
    with (
        pytest.raises(SetupError, match="schema 9999, from a newer release"),
        open_service(settings),
    ):
        pass
