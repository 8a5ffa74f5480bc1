"""The work that a kill interrupts.

`begin` returns while the work is under way. `check` runs after the last kill, and asserts that
nothing was lost or doubled.
"""

import os
import threading
import time
from collections import defaultdict
from contextlib import suppress

import httpx2

from tests.notify.servers import MailServer, read_mail, text_of
from tests.processes import wait_for
from tests.soak.load import ASSETS, day
from tests.support import ok, pump_events
from tests.vendors import Maximo

LINES_A_FILE = 1500
SEND_NOW = "/ui/admin/digests/send"


def accepted(client, method, path, **options):
    """Send until the answer is 200, since Postgres may still be recovering."""

    def answer():
        response = client.request(method, path, **options)
        return None if response.status_code == 503 else [ok(response)]

    return wait_for(answer)[0]


def post_until_reached(client, path, reached):
    """Start a request whose answer may never come, and return once `reached` is set."""

    def post():
        with suppress(httpx2.TransportError):
            statuses.add(client.post(path).status_code)

    request, statuses = None, set()

    def is_reached():
        nonlocal request
        assert statuses <= {200, 303, 503}
        if not (reached.is_set() or (request and request.is_alive())):
            request = threading.Thread(target=post)
            request.start()
        return reached.is_set()

    wait_for(is_reached)


class Digests(MailServer):
    """Each has a new alarm. The mail server withholds its answer until the kill is done."""

    def __init__(self):
        super().__init__()
        self.assets, self.offered = [], set()
        self._reached, self.killed = threading.Event(), threading.Event()
        self._reached.set()

    def prepare(self, client):
        ok(client.put("/groups/mailed", json={}))
        ok(client.post("/recipients", json={"email": "ann@plant.test", "groups": ["mailed"]}))

    def begin(self, client, dice):
        asset = f"mailed-{len(self.assets):04}"
        self.assets.append(asset)
        self.killed.clear()
        self._reached.clear()
        accepted(client, "PUT", f"/assets/{asset}", json={"group": "mailed"})
        events = pump_events(asset, 100 * len(self.assets), last=day(3650))
        accepted(client, "POST", "/events", json=events)
        post_until_reached(client, SEND_NOW, self._reached)

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.offered.add(read_mail(envelope.content)["Message-ID"])
        if not self._reached.is_set():
            self._reached.set()
            self.killed.wait(120)
            # Every other one is lost on the way; the rest arrive, unknown to the sender.
            if len(self.assets) % 2:
                return "451 Lost"
        return await super().handle_DATA(server, session, envelope)

    def check(self, client, ask):
        def is_all_sent():
            assert client.post(SEND_NOW).status_code == 303
            return not ask("SELECT id FROM outbox WHERE state = 'waiting'")

        wait_for(is_all_sent)
        copies = defaultdict(list)
        for message in self.take():
            copies[message["Message-ID"]].append(text_of(message))
        recorded = {id_ for (id_,) in ask("SELECT message_id FROM outbox WHERE state = 'sent'")}
        assert set(copies) == self.offered == recorded
        # A repeat is the same message again, which a mailbox can drop.
        assert all(len(set(texts)) == 1 for texts in copies.values())
        told = "".join(texts[0] for texts in copies.values())
        assert [asset for asset in self.assets if asset not in told] == []
        return f"{len(copies)} digests, {sum(map(len, copies.values())) - len(copies)} repeated"


class Pulls(Maximo):
    """The vendor gains orders and changes old ones; the kill falls among the pages."""

    def prepare(self, client):
        self.connect(client)

    def begin(self, client, dice):
        reached, page = threading.Event(), len(self.requests) + dice.randrange(2, 6)
        self.before_reply = lambda count: count >= page and reached.set()
        for number in dice.sample(sorted(self.orders), min(len(self.orders), 3)):
            self.edit(number, asset=dice.randrange(100, 110), cancelled=dice.random() < 0.3)
        self.add(60, hours_apart=1)
        post_until_reached(client, "/sources/cmms/pull", reached)
        time.sleep(dice.uniform(0, 0.05))

    def check(self, client, ask):
        assert accepted(client, "POST", "/sources/cmms/pull")["error"] is None
        wait_for(lambda: not ask("SELECT id FROM messages WHERE state = 'pending'"))
        stored = ask("SELECT work_order_id, asset_id, cancelled FROM events WHERE source = 'cmms'")
        assert len({number for number, *_ in stored}) == len(stored)
        # An order that was cancelled before it was first pulled need not be stored.
        live = [(str(it.number), str(it.asset)) for it in self.orders.values() if not it.cancelled]
        assert sorted(row[:2] for row in stored if not row[2]) == sorted(live)
        return f"{len(self.orders):,} pulled"


class Files:
    """A file is dropped into the watched folder; the kill follows the start of its import."""

    def __init__(self, folder):
        self.folder, self.orders = folder, []
        folder.mkdir()

    def begin(self, client, dice):
        wait_for(self._is_empty)
        newest, number = self._newest_import(client), len(self.orders) // LINES_A_FILE
        assets = [dice.choice(ASSETS), *(f"filed-{number}-{each}" for each in range(60))]
        orders = [
            (f"filed-{number}-{line}", dice.choice(assets), str(day(dice.randrange(3650))))
            for line in range(LINES_A_FILE)
        ]
        self.orders += orders
        path = self.folder / f"{number}.part"
        path.write_text("\n".join(map(",".join, [("Work order", "Asset", "Date"), *orders])))
        # An old file is taken as soon as it has looked the same twice.
        os.utime(path, (time.time() - 60,) * 2)
        path.rename(path.with_suffix(".csv"))
        wait_for(lambda: self._newest_import(client) != newest)
        time.sleep(dice.uniform(0, 1.5) if number else 0)

    def check(self, client, ask):
        wait_for(self._is_empty)
        stored = ask("""
            SELECT work_order_id, asset_id, (occurred_at AT TIME ZONE 'UTC')::date::text
            FROM events WHERE work_order_id LIKE 'filed-%'
        """)
        assert sorted(stored) == sorted(self.orders)
        states = [state for (state,) in ask("SELECT state FROM imports")]
        files = len(self.orders) // LINES_A_FILE
        assert states.count("done") == len(list(self.folder.glob("imported/*"))) == files
        return f"{files} files, {len(states) - files} imports cut short"

    def _is_empty(self):
        return not any(self.folder.glob("*.csv"))

    def _newest_import(self, client):
        return [each["id"] for each in accepted(client, "GET", "/imports?limit=1")["items"]]
