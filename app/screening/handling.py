"""What people did follows the failures: which alarm has each act now, and what its acts come to.

An act (an assignment, a snooze, a comment) is stored with the failures that it was about. Which
alarms have it is worked out from where those failures are now, so undoing a change needs no record
of the change.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple, TypedDict, cast

from app.domain.streams import StreamKey
from app.screening.closings import AlarmRecord
from app.screening.levels import Level


class Handling(TypedDict, total=False):
    """The fields that people set."""

    owner: str | None
    due: date | None
    note: str | None
    handled_by: str | None
    acknowledged_at: datetime | None
    snoozed_until: datetime | None
    seen_level: Level | None
    seen_severity: float | None
    seen_last_at: datetime | None


class Act(NamedTuple):
    """One thing that a person did to an alarm. Its id is that of its entry in the audit log."""

    id: int
    alarm_id: int
    event_ids: Sequence[int]
    subject_ids: Sequence[str]
    """Its alarm's subject, and those that its failures are on now."""
    sets: Handling
    inherited: Sequence[int]
    """The acts from other alarms that the person had before them."""


class Failure(NamedTuple):
    """Where an event is now."""

    id: int
    at: datetime
    asset_id: str
    kind: str
    mode: str | None
    counts: bool
    closed_among_all: bool
    closed_under_mode: bool
    closed_by: Collection[int]
    """The closed alarms that covered it, unless it has been moved to another asset since."""

    def stream(self, origin: StreamKey, *, by_mode: bool) -> StreamKey | None:
        """Its stream by mode or of all failures, seen from an alarm on `origin`."""
        if not origin.asset_id:
            return None if by_mode else origin
        if by_mode and not self.mode:
            return None
        return StreamKey("asset", self.asset_id, self.kind, self.mode or "" if by_mode else "")

    def is_closed(self, *, by_mode: bool) -> bool:
        return self.closed_under_mode if by_mode else self.closed_among_all


Failures = Mapping[int, Failure]


def streams_gone_to(alarm: AlarmRecord, failures: Failures) -> set[StreamKey]:
    """The streams that an alarm's failures have gone to, if none is left on its own."""
    key, flagged = alarm.stream, (*alarm.episode.event_ids, *alarm.former_event_ids)
    counted = (failures[id_] for id_ in flagged if failures[id_].counts)
    now_in = {each.stream(key, by_mode=bool(key.mode)) for each in counted}
    return set() if key in now_in else set(filter(None, now_in))


def stream_of_closed(alarm: AlarmRecord, failures: Failures) -> StreamKey:
    """Where most of its failures are now. It keeps its mode's name while they have none."""
    key, newest_first = alarm.stream, [failures[id_] for id_ in alarm.episode.event_ids[::-1]]
    covered = [each for each in newest_first if alarm.id in each.closed_by]
    if not (key.asset_id and covered):
        return key
    asset_id = _commonest(each.asset_id for each in covered)
    modes = [each.mode for each in covered if each.mode and each.asset_id == asset_id]
    return key._replace(subject_id=asset_id, mode=key.mode and _commonest(modes or [key.mode]))


def _commonest(names: Iterable[str]) -> str:
    return Counter(names).most_common(1)[0][0]


class Holdings:
    """Finds the open alarms that hold certain failures."""

    def __init__(self, alarms: Mapping[int, AlarmRecord], failures: Failures) -> None:
        self._alarms, self._failures = alarms, failures
        self._open = {each.stream: each for each in alarms.values() if not each.ended_at}
        self._heirs: dict[int, list[AlarmRecord]] = {}
        for alarm in alarms.values():
            for act_id in alarm.inherited:
                self._heirs.setdefault(act_id, []).append(alarm)

    def heirs_of(self, act: Act) -> set[int]:
        """The open alarms that have this act, besides the one on which it was done."""
        first, heirs = self._alarms[act.alarm_id], self._heirs.get(act.id, [])
        return {each.id for each in self._holders(first, act.event_ids, heirs)} - {first.id}

    def continuation_of(self, alarm: AlarmRecord) -> int | None:
        """The alarm that took over the failures of a retracted one."""
        if alarm.ending != "retracted":
            return None
        former = self._alarms.get(alarm.continued_in or 0)
        if holders := self._holders(alarm, (), [former] if former else []):
            return min(holders, key=lambda each: (each.episode.level, each != former, each.id)).id
        # If that alarm has ended since, its ending is the one to tell.
        return None if former and not former.ended_at else alarm.continued_in

    def _holders(
        self, first: AlarmRecord, event_ids: Iterable[int], heirs: Collection[AlarmRecord]
    ) -> list[AlarmRecord]:
        """A mode's alarm passes to a mode's, and one on all failures to another such.

        Only where there is none does either sort pass to the other, as when a mode is dropped.
        """
        by_mode = bool(first.stream.mode)
        retracted = [each for each in (first, *heirs) if each.ending == "retracted"]

        def among(alarms: Iterable[AlarmRecord], is_of_mode: bool) -> list[AlarmRecord]:
            ids = {*event_ids, *(id_ for each in alarms for id_ in each.episode.event_ids)}
            found: dict[int, AlarmRecord] = {}
            for failure in (self._failures[id_] for id_ in ids):
                if failure.is_closed(by_mode=by_mode) or failure.is_closed(by_mode=is_of_mode):
                    continue
                key = failure.stream(first.stream, by_mode=is_of_mode)
                if key and (alarm := self._open.get(key)):
                    had_it = any(each.id == alarm.id for each in heirs)
                    if _holds(alarm, failure, first, had_it):
                        found[alarm.id] = alarm
            return list(found.values())

        same_sort = among(retracted[:1] if first.ending == "retracted" else (), by_mode)
        ran_its_course = any(each.ending == "cleared" for each in heirs)
        if same_sort or first.ending != "retracted" or ran_its_course:
            return same_sort
        return among(retracted, not by_mode)


def _holds(alarm: AlarmRecord, failure: Failure, first: AlarmRecord, had_it: bool) -> bool:
    """Whether an open alarm holds a failure of its stream, which the alarm `first` once held."""
    episode = alarm.episode
    if not (failure.counts or had_it):
        return False
    if episode.first_at <= failure.at <= episode.last_at:
        return True
    if had_it and failure.at < episode.first_at and alarm.opened_at < episode.first_at:
        return True  # It has gone on to a later burst, and an alarm keeps its owner through that.
    # A stream has room for one open alarm, so one whose failures arrive becomes part of it.
    has_moved = alarm.stream != first.stream and bool(alarm.stream.mode) == bool(first.stream.mode)
    retracted_at = first.ended_at if first.ending == "retracted" else None
    return bool(has_moved and retracted_at and alarm.opened_at <= retracted_at)


def handling_from(acts: Collection[Act], alarm: AlarmRecord) -> Handling:
    """Every field, as these acts leave it. A later act overrules those that its author had seen.

    Where two alarms have met, the owner who was named last stands, with the earlier due date. An
    acknowledgement or a snooze from another alarm is void if this one began after what was seen.
    """
    fields = cast(Handling, dict.fromkeys(Handling.__annotations__))
    ordered = sorted(acts, key=lambda act: act.id)
    for act in ordered:
        seen_until = act.sets.get("seen_last_at")
        if act.alarm_id == alarm.id or not seen_until or alarm.episode.first_at <= seen_until:
            fields.update(act.sets)
    owners = [act.sets["owner"] for act in _standing(ordered, lambda sets: "owner" in sets)]
    dues = [act.sets["due"] for act in _standing(ordered, lambda sets: "due" in sets)]
    fields["owner"] = next(filter(None, reversed(owners)), None)
    fields["due"] = min(filter(None, dues), default=None)
    return fields


def _standing(ordered: Sequence[Act], sets_it: Callable[[Handling], bool]) -> list[Act]:
    standing: list[Act] = []
    for act in (each for each in ordered if sets_it(each.sets)):
        unseen = (e for e in standing if e.alarm_id != act.alarm_id and e.id not in act.inherited)
        standing = [*unseen, act]
    return standing
