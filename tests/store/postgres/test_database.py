import psycopg
import pytest
from sqlalchemy import exc, text

from app.environment import Settings
from app.errors import SetupError, UnavailableError
from app.store import subjects
from app.store.access import tokens
from app.store.postgres.database import LostRaceError, conninfo_of
from app.workflows.admin.startup import open_service
from tests.support import post


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement.format(name=connection.info.dbname))


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_the_usual_spellings_of_a_url_are_read(scheme):
    rest = "://plant:p%40ss@127.0.0.1:5432/plant?sslmode=require"
    assert conninfo_of(scheme + rest) == f"postgresql{rest}"


@pytest.mark.parametrize(
    "url",
    [
        "mysql://plant:hunter2@127.0.0.1/plant",
        "plant:hunter2@127.0.0.1/plant",
        "postgres://plant:a@hunter2@127.0.0.1/plant",
        "postgres://plant:a/hunter2@127.0.0.1/plant",
        "postgres://plant:123/hunter2@127.0.0.1/plant",
        "postgres://plant:%hunter2@127.0.0.1/plant",
    ],
)
def test_a_wrong_url_is_refused_without_showing_its_password(url):
    with pytest.raises(SetupError, match="EIPWATCH_DATABASE_URL") as refused:
        conninfo_of(url)
    assert "hunter2" not in str(refused.value)


def test_connections_that_the_server_has_ended_are_replaced_unnoticed(client, database_url):
    assert client.get("/readyz").status_code == 200
    execute(
        database_url,
        "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity "
        "WHERE datname = '{name}' AND pid <> pg_backend_pid()",
    )
    assert client.get("/readyz").status_code == 200


def test_a_servers_own_habits_are_overruled(settings, database_url):
    habits = ("default_transaction_isolation = serializable", "extra_float_digits = -3")
    execute(database_url, *(f"ALTER DATABASE {{name}} SET {habit}" for habit in habits))
    asked = text("SELECT current_setting('transaction_isolation'), 1 / 3::float8")
    with open_service(settings) as service:
        found = service.run(lambda transaction: transaction.connection.execute(asked).one())
    assert found == ("read committed", 1 / 3)


def test_a_database_that_only_reads_is_an_outage(service, database_url):
    execute(database_url, "ALTER DATABASE {name} SET default_transaction_read_only = on")
    service.database.close()
    with pytest.raises(UnavailableError, match="read-only"):
        service.run(lambda transaction: transaction.log("plant", "", "settings"))


def test_a_user_who_may_not_make_tables_is_told_so(empty_database_url):
    name = empty_database_url.rpartition("/")[2]
    execute(empty_database_url, "CREATE USER {name} PASSWORD 'guest'")
    settings = Settings(database_url=f"{empty_database_url}?user={name}&password=guest")
    with pytest.raises(SetupError, match="permission denied for schema"), open_service(settings):
        pass


def test_sql_ascii_stores_any_script_and_latin1_is_refused(postgres):
    ascii_url, latin_url = (
        postgres.create(f"template0 ENCODING {name} LOCALE_PROVIDER libc LOCALE 'C'")
        for name in ("SQL_ASCII", "LATIN1")
    )
    with open_service(Settings(database_url=ascii_url)) as service:
        service.run(
            lambda transaction: subjects.save_plant(transaction.connection, settings={"name": "泵"})
        )
        assert service.run(lambda transaction: subjects.plant_settings(transaction.connection)) == {
            "name": "泵"
        }
    with pytest.raises(SetupError, match="LATIN1"), open_service(Settings(database_url=latin_url)):
        pass


def test_only_a_unique_key_that_settles_a_race_is_tried_again(client, service):
    def add_one_token_twice(transaction):
        for _ in range(2):
            tokens.add_token(transaction.connection, "feed", "ingest", "same", transaction.now)

    with pytest.raises(exc.IntegrityError, match="tokens_digest_key"):
        service.run(add_one_token_twice)
    post(client, "P-101", "2024-01-01", "1")
    post(client, "P-101", "2024-02-01", "2")
    clash = text("UPDATE events SET key = '1'")
    with pytest.raises(LostRaceError):
        service.run(lambda transaction: transaction.connection.execute(clash), patience=0)
