"""Two assets on which people do things at random, through the API, and a record of what they did.

The record is the test's own. It knows failures, modes and people, and nothing of episodes.
"""

import itertools
from dataclasses import dataclass
from datetime import date, timedelta

from app.notify import send
from app.notify.recipients import all_recipients
from app.workflows.alarms.actions import clear_quiet_watches
from tests.files import imported
from tests.support import alarms_of, ok

WHY = {"reason": "Tried at random"}
OWNERS = ("jo@plant.test", "kim@plant.test")
IDS = {"A": "Asset-A", "B": "Asset-B"}
SETTINGS = [
    {"unit": "hours"},
    {"peer_mean": 40},
    {"peer_mean": 9000},
    {"merge_hours": 500},
    {"alarm_chance": 1e-6},
    {"alarm_chance": 0.2},
    {"alarm_test": "speed_up"},
    {"screen_modes": False},
]
# The mode that each word of an order gives: as at first, renamed, swapped, merged and dropped.
MODE_LISTS = [
    {"seal": "seal", "bearing": "bearing"},
    {"seal": "gland", "bearing": "bearing"},
    {"seal": "bearing", "bearing": "seal"},
    {"seal": "wear", "bearing": "wear"},
    {"bearing": "bearing"},
]


@dataclass(frozen=True)
class Failure:
    id: int
    asset_id: str
    day: str
    mode: str | None
    counts: bool


@dataclass
class Deed:
    """Something that a person did to an alarm."""

    alarm_id: int
    by_mode: bool
    flagged: set[int]
    """The failures of the alarm's first and last flagged days, which it was certainly about."""
    before_them: set[int]
    """All the failures of its stream, beyond which it was certainly not."""
    said: dict[str, str]
    is_settled: bool = False
    """An alarm on some of these failures has been closed since."""


def stream_of(alarm):
    return alarm["asset_id"], alarm["mode"]


class RandomPlant:
    def __init__(self, client, service, clock, mail, dice):
        self.client, self.service, self.clock, self.mail = client, service, clock, mail
        self.dice, self.numbers = dice, itertools.count(1)
        self.imports, self.deeds, self.is_joined, self.is_screened = [], [], False, True
        self.modes = MODE_LISTS[0]
        # Each holds (a failure's id, whether under its mode or among all failures).
        self.covered, self.in_closed_burst = set(), set()
        self.set_modes(self.modes)
        ok(client.put("/groups/pumps", json={"peer_mean": 600, "screen_modes": True}))
        for asset_id in IDS.values():
            ok(client.put(f"/assets/{asset_id}", json={"group": "pumps"}))
        # A mode has no stated mean, so it needs a history of its own.
        for asset, start in (("A", 6001), ("B", 6501), ("A", 6200)):
            ok(client.post("/events", json=self.orders(asset, range(start, 900, -1000))))
        self.post("A")
        self.post("B")

    def look(self):
        """Read the failures and the alarms afresh."""
        self.failures = [
            Failure(e["id"], e["asset_id"], e["occurred_at"], e["mode"], not e["excluded"])
            for asset_id in self.asset_ids()
            for e in ok(self.client.get(f"/assets/{asset_id}/events?limit=500"))["items"]
        ]
        self.every_alarm = {each["id"]: each for each in alarms_of(self.client, state="all")}
        self.alarms = [each for each in self.every_alarm.values() if not each["ended_at"]]

    def asset_ids(self):
        return list(IDS.values())[: 1 if self.is_joined else 2]

    def failures_in(self, asset_id, mode):
        """Those that count, newest first."""
        counted = (each for each in self.failures if each.counts and each.asset_id == asset_id)
        return [each for each in counted if mode in (None, each.mode)]

    def held_by(self, alarm):
        first, last = alarm["first_flagged_on"], alarm["last_flagged_on"]
        return {f.id for f in self.failures_in(*stream_of(alarm)) if first <= f.day <= last}

    def age_of(self, day):
        return (self.clock.now.date() - date.fromisoformat(day)).days

    def orders(self, asset=None, days_ago=None):
        dice, today = self.dice, self.clock.now.date()
        asset = asset or dice.choice("AB")
        days_ago = days_ago or [
            dice.randint(0, dice.choice([40, 40, 250])) for _ in range(dice.randint(1, 4))
        ]
        return [
            {
                "work_order_id": f"{next(self.numbers):06}",
                "asset_id": IDS[asset],
                "occurred_at": str(today - timedelta(days)),
                "description": "seal" if days % 4 else "bearing",
            }
            for days in sorted(days_ago, reverse=True)
        ]

    # What changes the data or the settings. Each returns a function that undoes it.

    def post(self, asset=None):
        for order in self.orders(asset):
            ok(self.client.post("/events", json=order))

    def import_file(self):
        lines = [",".join(order.values()) for order in self.orders()]
        content = "\n".join(["work_order_id,asset_id,occurred_at,description", *lines])
        self.imports.append(imported(self.client, content)["id"])
        return self.undo_import

    def undo_import(self):
        if self.imports:
            ok(self.client.post(f"/imports/{self.imports.pop()}/undo"))

    def join_or_separate(self):
        action, into = ("separate", {}) if self.is_joined else ("join", {"into": IDS["A"]})
        ok(self.client.post(f"/assets/{IDS['B']}/{action}", json=WHY | into))
        self.is_joined = not self.is_joined
        return self.join_or_separate

    def change_a_setting(self):
        path, change = f"/assets/{IDS['A']}", self.dice.choice(SETTINGS)
        ok(self.client.patch(path, json=change))
        return lambda: ok(self.client.patch(path, json=dict.fromkeys(change)))

    def exclude(self):
        """Up to three of an asset's newest failures, in any order; restoring is in any other."""
        newest = self.failures_in(self.dice.choice(self.asset_ids()), None)[:4]
        chosen = self.dice.sample(newest, self.dice.randint(1, 3))

        def each_of_them(action):
            for failure in self.dice.sample(chosen, len(chosen)):
                ok(self.client.post(f"/events/{failure.id}/{action}", json=WHY))

        each_of_them("exclude")
        return lambda: each_of_them("restore")

    def restore(self):
        if excluded := [each for each in self.failures if not each.counts]:
            ok(self.client.post(f"/events/{self.dice.choice(excluded).id}/restore", json=WHY))

    def change_modes(self):
        former = self.modes
        self.set_modes(self.dice.choice([each for each in MODE_LISTS if each != former]))
        return lambda: self.set_modes(former)

    def set_modes(self, modes):
        self.modes, names = modes, dict.fromkeys(modes.values())
        listed = [{"name": name, "words": [w for w in modes if modes[w] == name]} for name in names]
        ok(self.client.patch("/settings", json={"modes": listed}))

    def switch_screening(self):
        self.is_screened = not self.is_screened
        ok(self.client.patch("/groups/pumps", json={"screen_modes": self.is_screened}))
        return self.switch_screening

    def wait(self, days=None):
        self.clock.advance(days=self.dice.choice([3, 3, 30, 100]) if days is None else days)
        self.service.run(clear_quiet_watches)

    # What people do to alarms.

    def assign(self):
        due = self.clock.now.date() + timedelta(next(self.numbers))
        said = {"owner": self.dice.choice(OWNERS), "due": str(due)}
        if alarm := self.any_alarm():
            ok(self.client.patch(f"/alarms/{alarm['id']}", json=said))
            # To name the owner that it has is to change nothing.
            self.note(alarm, {name: new for name, new in said.items() if new != alarm[name]})

    def comment(self):
        self.act("comments", {"text": f"Comment {next(self.numbers)}"})

    def acknowledge(self):
        self.act("acknowledge", {})

    def snooze(self):
        self.act("snooze", {"until": "2199-01-01"})

    def close(self):
        outcome = self.dice.choice(["chance", "cause_found", "cause_found"])
        self.act("close", {"outcome": outcome})
        before = self.alarms
        self.look()
        for alarm in before:
            state = self.every_alarm[alarm["id"]]["state"]
            assert state != "retracted" or alarm["level"] == "watch"
            if state == "closed":
                self.note_closing(alarm, before)

    def any_alarm(self):
        return self.dice.choice(self.alarms) if self.alarms else None

    def act(self, action, body):
        if alarm := self.any_alarm():
            ok(self.client.post(f"/alarms/{alarm['id']}/{action}", json=body))
            self.note(alarm, body)

    def note(self, alarm, said):
        seen = self.failures_in(*stream_of(alarm))
        days = alarm["first_flagged_on"], alarm["last_flagged_on"]
        flagged = {each.id for each in seen if each.day in days}
        self.deeds.append(
            Deed(alarm["id"], bool(alarm["mode"]), flagged, {each.id for each in seen}, said)
        )

    def note_closing(self, alarm, open_before):
        seen = self.failures_in(*stream_of(alarm))
        self.covered |= {(each.id, bool(alarm["mode"])) for each in seen}
        for deed in self.deeds:
            deed.is_settled |= not deed.flagged.isdisjoint(each.id for each in seen)
        if alarm["level"] == "alarm":
            days = sorted({each.day for each in seen})
            first = days[max(days.index(alarm["first_flagged_on"]) - 5, 0)]
            apart = {stream_of(each) for each in open_before if each["level"] == "alarm"}
            self.in_closed_burst |= {
                (each.id, bool(mode))
                for each in seen
                for mode in (None, each.mode or "no mode")
                if (each.asset_id, mode) not in apart
                and first <= each.day <= alarm["last_flagged_on"]
            }

    def send_digests(self):
        """The messages of the next day's digest, by address."""
        self.wait(1)
        self.look()
        recipients = self.service.read(all_recipients, self.service.settings)
        send.deliver(self.service, recipients, "when_due")
        return {message["To"]: message for message in self.mail.take()}
