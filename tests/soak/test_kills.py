import json
import random
import time
from contextlib import suppress

import psutil

from app.store.embedded.server import EmbeddedServer
from tests.processes import ServiceProcess, postmaster_in, run_command, wait_for
from tests.soak.load import IS_SHORT, Load
from tests.support import ADMIN_TOKEN

SERVICE_KILLS, POSTGRES_KILLS = (4, 2) if IS_SHORT else (20, 5)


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


def test_no_accepted_event_is_lost_or_doubled_by_kill_9(tmp_path):
    data, dice = tmp_path / "data", random.Random(7)
    variables = {
        "EIPWATCH_DATA_DIR": str(data),
        "EIPWATCH_TIMEZONE": "UTC",
        "EIPWATCH_ADMIN_TOKEN": ADMIN_TOKEN,
    }
    kills = [("service", turn) for turn in range(SERVICE_KILLS)]
    kills += [("postgres", turn) for turn in range(POSTGRES_KILLS)]
    dice.shuffle(kills)

    with ServiceProcess(tmp_path, variables) as service:
        with Load([service.ready().url]) as load:
            for victim, turn in kills:
                load.wait_for_more(dice.randrange(40, 200))
                if victim == "service":
                    kill_service(service, dice, again_while_starting=turn % 4 == 3)
                else:
                    kill_postgres(data, with_its_workers=turn % 2)
            load.wait_for_more(100)
        with EmbeddedServer(data) as server:
            load.assert_stored_exactly_once(server.conninfo())
        verified = run_command(variables, "verify", "--json")
        assert service.stop() == 0
    report = json.loads(verified.stdout)
    print(
        f"\n{SERVICE_KILLS} kills of the service and {POSTGRES_KILLS} of Postgres: "
        f"{len(load.accepted):,} orders, {report['rows']:,} rows; answers {dict(load.count())}; "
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
