"""Whatever is posted, closed, joined, imported, set and undone, no alarm is lost, nor its owner.

Each seed is one plant of 30 random steps. ALARM_STEPS=3000 runs a hundred of them.
"""

import itertools
import os
import random

import pytest

from tests.notify.conftest import mail, settings  # noqa: F401
from tests.notify.servers import text_of
from tests.support import assert_rows_are_fresh, rows_of
from tests.workflows.alarms.random_plant import OWNERS, RandomPlant, stream_of

STEPS_A_PLANT = 30
PLANTS = -(-int(os.environ.get("ALARM_STEPS", 60)) // STEPS_A_PLANT)
THRESHOLD = 0.01
READER = "ann@plant.test"
UNDOABLE = {
    "import_file": 1,
    "join_or_separate": 3,
    "change_modes": 3,
    "switch_screening": 2,
    "exclude": 2,
}
OTHERS = {
    "post": 5,
    "undo_import": 1,
    "restore": 1,
    "wait": 2,
    "assign": 4,
    "comment": 2,
    "acknowledge": 1,
    "snooze": 1,
    "close": 3,
}


@pytest.mark.parametrize("seed", range(PLANTS))
def test_no_alarm_is_lost(client, service, clock, mail, seed):  # noqa: F811
    dice = random.Random(seed)
    plant = RandomPlant(client, service, clock, mail, dice)
    plant.look()
    post_room = PostRoom(plant)
    weights = UNDOABLE | OTHERS | {"do_and_undo": 7, "digest": 4}
    for step in dice.choices(list(weights), list(weights.values()), k=STEPS_A_PLANT):
        print(step, [(each["id"], *stream_of(each), each["level"]) for each in plant.alarms])
        if step == "do_and_undo":
            check_undoing(plant, post_room)
        elif step == "digest":
            post_room.check_digests()
        else:
            getattr(plant, step)()
        plant.look()
        assert_rows_are_fresh(service)
        check_every_row_at_alarm_is_told(plant)
        post_room.watch()


def check_undoing(plant, post_room):
    before, pause = plant.every_alarm, plant.dice.choice([0, 0, 100])
    change = plant.dice.choice([*UNDOABLE, "change_a_setting"])
    print(" ", change, pause)
    undo = getattr(plant, change)()
    assert_rows_are_fresh(plant.service)
    plant.wait(pause)
    undo()
    plant.look()
    post_room.watch()

    def lasting(alarms):
        """A watch clears in the pause, and a fix is judged on."""
        return [
            each | {"fix": each["fix"] and (pause or each["fix"]["state"])}
            for each in alarms.values()
            if each["state"] not in ("retracted", "cleared")
            and (each["level"] == "alarm" or not pause)
        ]

    # A row that is scored alone and one scored with others may differ in the last digit.
    assert {each["id"]: each for each in lasting(plant.every_alarm)} == {
        each["id"]: each | {"chance": pytest.approx(each["chance"], 1e-12, 0)}
        for each in lasting(before)
    }


def check_every_row_at_alarm_is_told(plant):
    open_on = {stream_of(alarm): alarm for alarm in plant.alarms}
    modes = dict.fromkeys([None, *(plant.modes.values() if plant.is_screened else ())])
    assert {mode for _, mode in open_on} <= set(modes)
    for asset_id, mode in itertools.product(plant.asset_ids(), modes):
        if not (day_of := {each.id: each.day for each in plant.failures_in(asset_id, mode)}):
            continue
        # Orders of one day are one failure.
        seen_days = {day for id_, day in day_of.items() if (id_, bool(mode)) in plant.covered}
        alarm, unseen = open_on.get((asset_id, mode)), 0
        assert not alarm or alarm["last_flagged_on"] not in seen_days
        seen_days |= {d for id_, d in day_of.items() if (id_, bool(mode)) in plant.in_closed_burst}
        for row in rows_of(plant.client, asset_id, **({"mode": mode} if mode else {})):
            day = day_of[row["event_id"]]
            unseen = 0 if day in seen_days else unseen + 1
            if plant.age_of(day) >= 90 or not unseen:
                continue
            # Against a stated mean, k tests give a chance of at most k times their least p.
            is_strong = not mode and unseen * min(row["p"][:unseen]) <= THRESHOLD
            if row["level"] == "alarm" and (is_strong or unseen >= len(row["p"])):
                assert alarm
                assert alarm["level"] == "alarm"
                assert alarm["first_flagged_on"] <= day <= alarm["last_flagged_on"]


class PostRoom:
    """Checks each digest against the alarms that there were since the last."""

    def __init__(self, plant):
        self.plant, self.in_alarm, self.owned = plant, set(), {}

    def watch(self):
        for alarm in self.plant.alarms:
            self.owned[alarm["id"], alarm["owner"]] = alarm, self.plant.held_by(alarm)

    def check_digests(self):
        plant = self.plant
        messages = plant.send_digests()
        assert set(messages) <= {READER, *OWNERS}
        loud = [each for each in plant.alarms if each["level"] == "alarm"]
        for alarm in loud:
            if alarm["state"] != "snoozed" and alarm["asset_id"] not in self.in_alarm:
                assert alarm["asset_id"] in text_of(messages[READER])
        self.in_alarm = {each["asset_id"] for each in loud if each["state"] != "snoozed"}
        for owner in set(OWNERS) & set(messages):
            assert any(deed.said.get("owner") == owner for deed in plant.deeds)
