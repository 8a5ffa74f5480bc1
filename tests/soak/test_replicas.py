import json
import random
import threading
from contextlib import ExitStack, contextmanager

import psycopg
import pytest

from app.environment import Settings
from app.store.postgres import schema
from app.workflows.admin.startup import open_database
from tests.notify.servers import MailServer
from tests.processes import ServiceProcess, postgres_15, run_command, wait_for
from tests.soak.load import ASSETS, IS_SHORT, Load, day
from tests.support import ADMIN_TOKEN, post_pump

IMPORTED_ROWS = 20_000 if IS_SHORT else 100_000


@pytest.fixture
def url():
    with postgres_15() as url:
        yield url


@pytest.fixture
def variables(url, tmp_path):
    return {
        "DATABASE_URL": url,
        "EIPWATCH_DATA_DIR": str(tmp_path / "data"),
        "EIPWATCH_TIMEZONE": "UTC",
        "EIPWATCH_ADMIN_TOKEN": ADMIN_TOKEN,
    }


def ask(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchone()[0]


@contextmanager
def replicas_let_go_together(folder, variables, url):
    """Both have found the database empty, and are about to migrate it, when they are let go."""
    with ExitStack() as stack:
        database, _ = stack.enter_context(open_database(Settings(database_url=url)))
        with database.transaction() as connection:
            schema.hold_still(connection)
            replicas = [stack.enter_context(ServiceProcess(folder, variables)) for _ in range(2)]
            wait_for(lambda: ask(url, "SELECT count(*) FROM pg_locks WHERE NOT granted") == 2)
        yield [replica.ready() for replica in replicas]


def write_history(path):
    """Orders for the assets that the clients post to, and for many more."""
    dice, assets = random.Random(2), ASSETS + [f"M-{number}" for number in range(500)]
    lines = (f"{n},{dice.choice(assets)},{day(dice.randrange(3650))}" for n in range(IMPORTED_ROWS))
    path.write_text("\n".join(["order,asset,date", *lines]))
    return path


def test_two_replicas_migrate_and_take_posts_during_an_import(tmp_path, variables, url):
    history = write_history(tmp_path / "history.csv")
    columns = ["--id", "order", "--asset", "asset", "--date", "date"]
    with (
        replicas_let_go_together(tmp_path, variables, url) as replicas,
        Load([replica.url for replica in replicas]) as load,
    ):
        load.wait_for_more(100)
        before = load.count()[200]
        imported = run_command(variables, "import", history, *columns, "--json")
        meanwhile = load.count()[200] - before
        load.wait_for_more(100)
    print(
        f"\n{IMPORTED_ROWS:,} rows imported during {meanwhile:,} posts to two replicas: "
        f"answers {dict(load.count())}; slowest {load.slowest(200):.2f} s"
    )
    assert imported.returncode == 0, imported.stderr
    assert json.loads(imported.stdout)["created"] == IMPORTED_ROWS
    assert meanwhile > 0
    assert set(load.count()) == {200}
    load.assert_stored_exactly_once(url)
    assert ask(url, "SELECT count(*) FROM events") == IMPORTED_ROWS + len(load.accepted)
    verified = run_command(variables, "verify")
    assert verified.returncode == 0, verified.stdout
    for replica in replicas:
        assert replica.process.returncode == 0
        assert [record for record in replica.records() if record["level"] == "error"] == []


def test_two_replicas_send_one_digest(tmp_path, variables, url):
    with ServiceProcess(tmp_path, variables) as alone:
        post_pump(alone.ready().client, last=day(3650))

    # The mail server holds its answer until both are up, so each finds the digest still unsent.
    mail, both_are_up = MailServer(), threading.Event()
    mail.on_data = lambda _: both_are_up.wait(60)
    mail.start()
    variables |= {
        "EIPWATCH_SMTP_URL": mail.url().get_secret_value(),
        "EIPWATCH_DIGEST_TO": "reliability@plant.test",
        "EIPWATCH_DIGEST_AT": "00:00",
    }
    with ExitStack() as stack:
        stack.callback(mail.stop)
        for replica in [stack.enter_context(ServiceProcess(tmp_path, variables)) for _ in range(2)]:
            replica.ready()
        wait_for(lambda: mail.envelopes)
        both_are_up.set()
        wait_for(lambda: ask(url, "SELECT count(sent_at) FROM outbox"))
    (digest,) = mail.take()
    assert "P-101" in digest.get_body("plain").get_content()
