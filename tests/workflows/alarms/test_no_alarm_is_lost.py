"""Whatever is posted, closed, joined, imported, set and undone, no row at alarm goes untold.

The test keeps its own list of what each closing covered. EXAMPLES=200 searches further.
"""

import itertools
import os
from datetime import date, timedelta

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from app.store.stream_events import events_page
from app.workflows.alarms.actions import clear_quiet_watches
from tests.files import imported
from tests.support import alarms_of, assert_rows_are_fresh, ok, rows_of

THRESHOLD = 0.01
WHY = {"reason": "Tried at random"}
NUMBERS = itertools.count(1)
assets = st.sampled_from("AB")
bursts = st.lists(st.integers(0, 40) | st.integers(0, 250), min_size=1, max_size=4)
pauses = st.sampled_from([0, 0, 100])
changed_settings = st.sampled_from(
    [
        {"unit": "hours"},
        {"peer_mean": 40},
        {"peer_mean": 9000},
        {"merge_hours": 500},
        {"alarm_chance": 1e-6},
        {"alarm_chance": 0.2},
        {"alarm_test": "speed_up"},
        {"screen_modes": False},
    ]
)


class Plant(RuleBasedStateMachine):
    def __init__(self, client, service, clock):
        super().__init__()
        self.client, self.service, self.clock = client, service, clock
        self.group = f"plant {next(NUMBERS)}"
        self.ids = {letter: f"{self.group}{letter}" for letter in "AB"}
        self.covered, self.imports, self.is_joined = set(), [], False
        self.in_closed_burst = set()
        ok(client.put(f"/groups/{self.group}", json={"peer_mean": 600, "screen_modes": True}))
        for asset_id in self.ids.values():
            ok(client.put(f"/assets/{asset_id}", json={"group": self.group}))

    def orders(self, asset, days_ago):
        today = self.clock.now.date()
        return [
            {
                "work_order_id": f"{next(NUMBERS):06}",
                "asset_id": self.ids[asset],
                "occurred_at": str(today - timedelta(days)),
                "mode": "seal" if days % 4 else "bearing",
            }
            for days in days_ago
        ]

    def open_alarms(self):
        return alarms_of(self.client, group=self.group)

    def events(self, asset_id, mode=None):
        with self.service.reading() as transaction:
            found = events_page(transaction.connection, [asset_id], None, 500)
        return [event for event in found if mode in (None, event.mode)]

    @initialize(first=bursts, second=bursts)
    def begin(self, first, second):
        # A mode has no stated mean, so it needs a history of its own.
        history = self.orders("A", range(6001, 0, -1000)[:-1])
        ok(self.client.post("/events", json=history))
        self.post("A", first)
        self.post("B", second)

    @rule(asset=assets, days_ago=bursts)
    def post(self, asset, days_ago):
        for order in self.orders(asset, sorted(days_ago, reverse=True)):
            ok(self.client.post("/events", json=order))

    @rule(asset=assets, days_ago=bursts)
    def import_file(self, asset, days_ago):
        lines = [",".join(order.values()) for order in self.orders(asset, days_ago)]
        content = "\n".join(["work_order_id,asset_id,occurred_at,mode", *lines])
        self.imports.append(imported(self.client, content)["id"])

    @rule()
    def undo_import(self):
        if self.imports:
            ok(self.client.post(f"/imports/{self.imports.pop()}/undo"))

    @rule()
    def join_or_separate(self):
        action, into = ("separate", {}) if self.is_joined else ("join", {"into": self.ids["A"]})
        ok(self.client.post(f"/assets/{self.ids['B']}/{action}", json=WHY | into))
        self.is_joined = not self.is_joined

    @rule(days=st.sampled_from([0, 3, 30, 100]))
    def wait(self, days):
        self.clock.advance(days=days)
        self.service.run(clear_quiet_watches)

    @rule(action=st.sampled_from(["acknowledge", "snooze", "close", "close"]), last=st.booleans())
    def handle(self, action, last):
        before = self.open_alarms()
        for alarm in before[:: -1 if last else 1][:1]:
            body = {"snooze": {"until": "2199-01-01"}, "close": {"outcome": "chance"}}
            ok(self.client.post(f"/alarms/{alarm['id']}/{action}", json=body.get(action, {})))
        for alarm in before:
            state = ok(self.client.get(f"/alarms/{alarm['id']}"))["state"]
            assert state != "retracted" or alarm["level"] == "watch"
            if state == "closed":
                self.note_closing(alarm, before)

    def note_closing(self, alarm, open_before):
        asset_id = alarm["asset_id"]
        seen = self.events(asset_id, alarm["mode"])
        self.covered |= {(event.id, alarm["mode"]) for event in seen}
        if alarm["level"] == "alarm":
            days = sorted({str(event.occurred_at.date()) for event in seen})
            first = days[max(days.index(alarm["first_flagged_on"]) - 5, 0)]
            apart = {
                each["mode"]
                for each in open_before
                if (each["asset_id"], each["level"]) == (asset_id, "alarm")
            }
            self.in_closed_burst |= {
                (event.id, mode)
                for event in seen
                for mode in {None, "seal"} - apart
                if first <= str(event.occurred_at.date()) <= alarm["last_flagged_on"]
            }

    def check_undoing(self, do, undo, pause):
        before = self.open_alarms()
        do()
        assert_rows_are_fresh(self.service)
        self.wait(pause)
        undo()
        after = self.open_alarms()
        if pause:
            before = [alarm for alarm in before if alarm["level"] == "alarm"]
        # A row that is scored alone and one scored with others may differ in the last digit.
        assert after == [
            each | {"chance": pytest.approx(each["chance"], 1e-12, 0)} for each in before
        ]

    @rule(asset=assets, days_ago=bursts, pause=pauses)
    def import_and_undo(self, asset, days_ago, pause):
        self.check_undoing(lambda: self.import_file(asset, days_ago), self.undo_import, pause)

    @rule(pause=pauses)
    def join_and_undo(self, pause):
        self.check_undoing(self.join_or_separate, self.join_or_separate, pause)

    @rule(change=changed_settings, pause=pauses)
    def set_and_undo(self, change, pause):
        path = f"/assets/{self.ids['A']}"
        self.check_undoing(
            lambda: ok(self.client.patch(path, json=change)),
            lambda: ok(self.client.patch(path, json=dict.fromkeys(change))),
            pause,
        )

    @rule(place=st.integers(0, 2), pause=pauses)
    def exclude_and_undo(self, place, pause):
        for event in self.events(self.ids["A"])[place : place + 1]:
            path = f"/events/{event.id}"
            self.check_undoing(
                lambda path=path: ok(self.client.post(f"{path}/exclude", json=WHY)),
                lambda path=path: ok(self.client.post(f"{path}/restore", json=WHY)),
                pause,
            )

    @invariant()
    def every_row_at_alarm_is_told(self):
        assert_rows_are_fresh(self.service)
        open_on = {(alarm["asset_id"], alarm["mode"]): alarm for alarm in self.open_alarms()}
        asset_ids = list(self.ids.values())[: 1 if self.is_joined else 2]
        for asset_id, mode in itertools.product(asset_ids, (None, "seal")):
            if not (events := self.events(asset_id, mode)):
                continue
            day_of = {event.id: str(event.occurred_at.date()) for event in events}
            # Orders of one day are one failure.
            seen_days = {day for id_, day in day_of.items() if (id_, mode) in self.covered}
            alarm, unseen = open_on.get((asset_id, mode)), 0
            assert not alarm or alarm["last_flagged_on"] not in seen_days
            seen_days |= {day for id_, day in day_of.items() if (id_, mode) in self.in_closed_burst}
            for row in rows_of(self.client, asset_id, **({"mode": mode} if mode else {})):
                day = day_of[row["event_id"]]
                unseen = 0 if day in seen_days else unseen + 1
                if (self.clock.now.date() - date.fromisoformat(day)).days >= 90 or not unseen:
                    continue
                # Against a stated mean, k tests give a chance of at most k times their least p.
                is_strong = not mode and unseen * min(row["p"][:unseen]) <= THRESHOLD
                if row["level"] == "alarm" and (is_strong or unseen >= len(row["p"])):
                    assert alarm
                    assert alarm["level"] == "alarm"
                    assert alarm["first_flagged_on"] <= day <= alarm["last_flagged_on"]


def test_no_row_at_alarm_goes_untold_and_undoing_restores_the_alarms(client, service, clock):
    run_state_machine_as_test(
        lambda: Plant(client, service, clock),
        settings=settings(
            max_examples=int(os.environ.get("EXAMPLES", 4)),
            stateful_step_count=12,
            phases=[Phase.generate],
        ),
    )
