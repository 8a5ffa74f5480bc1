import json
import os
import random
import time
from contextlib import suppress

import psutil
import psycopg
import pytest

from app.store.embedded.server import EmbeddedServer
from tests.processes import ServiceProcess, postmaster_in, run_command, wait_for
from tests.soak.load import IS_SHORT, Load
from tests.soak.moments import Digests, Files, Pulls
from tests.support import ADMIN_TOKEN
from tests.vendors import serving_vendor

KILLS = int(os.environ.get("KILLS") or (8 if IS_SHORT else 25))
MOST_SECONDS = 300 + 30 * KILLS


def kill_postgres(data, with_its_workers):
    postmaster = postmaster_in(data)
    for process in [postmaster, *(postmaster.children() if with_its_workers else ())]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: postmaster_in(data) not in (None, postmaster))


def kill_service(service, dice, again_while_starting):
    service.kill()
    service.start()
    if again_while_starting:
        time.sleep(dice.uniform(0.2, 2))
        service.kill()
        service.start()


@pytest.fixture
def digests():
    digests = Digests()
    digests.start()
    yield digests
    digests.killed.set()
    digests.stop()


@pytest.fixture
def pulls():
    with serving_vendor(Pulls()) as vendor:
        yield vendor


def test_no_order_or_digest_is_lost_or_doubled_by_kill_9(tmp_path, digests, pulls):
    assert KILLS >= 4, "it takes 4 kills to interrupt each kind of work"
    data, files, dice = tmp_path / "data", Files(tmp_path / "drop"), random.Random(7)
    variables = {
        "EIPWATCH_DATA_DIR": str(data),
        "EIPWATCH_TIMEZONE": "UTC",
        "EIPWATCH_ADMIN_TOKEN": ADMIN_TOKEN,
        "EIPWATCH_IMPORT_DIR": str(files.folder),
        "EIPWATCH_SMTP_URL": digests.url().get_secret_value(),
    }
    began = time.monotonic()
    with ServiceProcess(tmp_path, variables) as service:
        client = service.ready().client
        digests.prepare(client)
        pulls.prepare(client)
        with Load([service.url], MOST_SECONDS) as load:
            # Posts go on throughout. In 12 turns, each victim meets each kind of other work.
            for turn in range(KILLS):
                load.wait_for_more(dice.randrange(10, 60))
                assert time.monotonic() - began < MOST_SECONDS
                if work := (None, digests, files, pulls)[turn % 4]:
                    work.begin(client, dice)
                if turn % 3 == 0:
                    kill_postgres(data, with_its_workers=turn % 2)
                else:
                    kill_service(service, dice, again_while_starting=turn % 12 == 4)
                digests.killed.set()
                service.ready()
                print(".", end="", flush=True)
            load.wait_for_more(100)
        with (
            EmbeddedServer(data) as server,
            psycopg.connect(server.conninfo(), autocommit=True) as database,
        ):
            load.assert_stored_exactly_once(server.conninfo())
            checked = [
                work.check(client, lambda query: database.execute(query).fetchall())
                for work in (digests, files, pulls)
            ]
        verified = run_command(variables, "verify", "--json")
        assert service.stop() == 0
    report = json.loads(verified.stdout)
    print(
        f"\n{KILLS} kills, {len(range(0, KILLS, 3))} of them of Postgres, in "
        f"{time.monotonic() - began:.0f} s: {len(load.accepted):,} orders posted; "
        f"{'; '.join(checked)}; {report['rows']:,} rows; answers {dict(load.count())}; "
        f"slowest 503 {load.slowest(503):.2f} s"
    )
    assert (verified.returncode, report["differences"]) == (0, [])
    assert report["rows"] > 0
    assert postmaster_in(data) is None
    assert load.count()[503] > 0
    assert load.count()["no answer"] > 0
    # Under the 5 s that a request would wait for a pooled connection.
    assert load.slowest(503) < 4
    assert ADMIN_TOKEN not in service.log.read_text() + service.printed.read_text()
