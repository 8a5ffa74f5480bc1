"""Whatever is posted, closed, joined, imported, set and undone, no alarm is lost, nor its owner.

Each seed is one plant of 30 random steps. ALARM_STEPS=3000 runs a hundred of them.
"""

import itertools
import os
import random

import pytest

from tests.notify.conftest import mail, settings  # noqa: F401
from tests.notify.servers import text_of
from tests.support import assert_rows_are_fresh, ok, rows_of
from tests.workflows.alarms.random_plant import OWNERS, RandomPlant, stream_of

STEPS_A_PLANT = 30
PLANTS = -(-int(os.environ.get("ALARM_STEPS", 60)) // STEPS_A_PLANT)
THRESHOLD = 0.01
READER = "ann@plant.test"
LASTING = (
    *("id", "asset_id", "mode", "level", "state", "chance", "flagged_rows", "first_flagged_on"),
    *("last_flagged_on", "opened_at", "acknowledged_at", "snoozed_until", "ended_at", "outcome"),
    *("note", "handled_by", "owner", "due", "repeat_of"),
)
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(PLANTS))
def test_no_alarm_is_lost(client, service, clock, mail, seed):  # noqa: F811
    dice = random.Random(seed)
    plant = RandomPlant(client, service, clock, mail, dice)
    plant.look()
    post_room = PostRoom(plant)
    weights = UNDOABLE | OTHERS | {"do_and_undo": 7, "digest": 4}
    for step in dice.choices(list(weights), list(weights.values()), k=STEPS_A_PLANT):
        print(step, [(each["id"], *stream_of(each), each["level"]) for each in plant.alarms])
        before = plant.every_alarm, plant.modes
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
        check_deeds_follow_their_failures(plant)
        if step in ("change_modes", "switch_screening"):
            check_a_change_of_modes(plant, *before)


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
        """A watch clears in the pause, and what is worked out from today's date changes."""
        return [
            {name: each[name] for name in LASTING}
            | {"fix": each["fix"] and (pause or each["fix"]["state"])}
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
        # Orders of one day are one failure, even if the one that was closed no longer counts.
        here = (f for f in plant.failures if f.asset_id == asset_id and mode in (None, f.mode))
        sent = {each.id: each.day for each in here}
        seen_days = {day for id_, day in sent.items() if (id_, bool(mode)) in plant.covered}
        alarm, unseen = open_on.get((asset_id, mode)), 0
        assert not alarm or alarm["last_flagged_on"] not in seen_days
        seen_days |= {d for id_, d in sent.items() if (id_, bool(mode)) in plant.in_closed_burst}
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
        if not mode:
            check_late_failures_are_evidence(plant, alarm, set(day_of.values()), seen_days)


def check_late_failures_are_evidence(plant, alarm, days, seen_days):
    """Four failures in 60 days, against a mean of 600, have a chance of under 1 in 1,000."""
    recent = [day for day in days if plant.age_of(day) <= 60]
    if len(set(recent) - seen_days) >= 4 and len(recent) <= 24:
        assert alarm
        assert alarm["level"] == "alarm"


def holders_of(plant, failures, by_mode):
    """The open alarms, of modes or of all failures, that hold any of these failures."""
    alarms = (each for each in plant.alarms if bool(each["mode"]) == by_mode)
    return [each for each in alarms if failures & plant.held_by(each)]


def must_have(plant, deed):
    if deed.is_settled:
        return []
    first = plant.every_alarm[deed.alarm_id]
    holders = holders_of(plant, deed.flagged, deed.by_mode)
    if not first["ended_at"]:
        return [first, *holders]
    # With no such alarm on its assets, one of the other sort takes over, unless it ran its course.
    assets = {each.asset_id for each in plant.failures if each.id in deed.before_them}
    of_its_sort = [
        each
        for each in plant.every_alarm.values()
        if bool(each["mode"]) == deed.by_mode and each["state"] != "retracted"
    ]
    if any(each["asset_id"] in assets or each["state"] == "cleared" for each in of_its_sort):
        return holders
    return holders_of(plant, deed.flagged, not deed.by_mode)


def check_deeds_follow_their_failures(plant):
    needed = [{each["id"] for each in must_have(plant, deed)} for deed in plant.deeds]
    for alarm in plant.alarms:
        here = {each.id for each in plant.failures_in(*stream_of(alarm))}
        must = [deed for deed, ids in zip(plant.deeds, needed, strict=True) if alarm["id"] in ids]
        may = [
            deed
            for deed in plant.deeds
            if deed.alarm_id == alarm["id"]
            or deed.before_them & here
            or plant.every_alarm[deed.alarm_id]["ended_at"]
        ]
        least, most = (
            {
                name: [d.said[name] for d in deeds if name in d.said]
                for name in ("text", "owner", "due")
            }
            for deeds in (must, may)
        )
        comments = ok(plant.client.get(f"/alarms/{alarm['id']}"))["comments"]
        texts = [each["text"] for each in comments]
        assert set(least["text"]) <= set(texts)
        assert texts == [text for text in most["text"] if text in texts]
        for name in ("owner", "due"):
            assert alarm[name] in most[name] if alarm[name] else not least[name]
        if named := [deed for deed in must if "owner" in deed.said]:
            since = may[[id(deed) for deed in may].index(id(named[-1])) :]
            assert alarm["owner"] in [deed.said.get("owner") for deed in since]


def check_a_change_of_modes(plant, before, former_modes):
    for alarm in before.values():
        if alarm["mode"] and alarm["fix"] and alarm["fix"]["state"] == "failing_again":
            assert plant.every_alarm[alarm["id"]]["fix"]["state"] == "failing_again"
    is_regrouped = any(len(set(m.values())) < len(m) for m in (former_modes, plant.modes))
    if is_regrouped or plant.modes == former_modes or len(plant.modes) != len(former_modes):
        return
    renamed = {former_modes[word]: name for word, name in plant.modes.items()} | {None: None}
    kept = ("asset_id", "level", "state", "owner", "due", "first_flagged_on", "last_flagged_on")
    assert {
        (renamed[a["mode"]], *map(a.get, kept)) for a in before.values() if not a["ended_at"]
    } == {(alarm["mode"], *map(alarm.get, kept)) for alarm in plant.alarms}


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
            if all(map(self.goes_on, (key for key in self.owned if key[1] == owner))):
                assert "Retracted" not in text_of(messages[owner])
            assert any(deed.said.get("owner") == owner for deed in plant.deeds)

    def goes_on(self, key):
        alarm, failures = self.owned[key]
        if self.plant.every_alarm[alarm["id"]]["state"] != "retracted":
            return True
        days = alarm["first_flagged_on"], alarm["last_flagged_on"]
        flagged = {f.id for f in self.plant.failures if f.id in failures and f.day in days}
        return any(holders_of(self.plant, flagged, by_mode) for by_mode in (True, False))
