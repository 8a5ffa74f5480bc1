"""What a closing covers, which alarms close and reopen with it, and which alarm repeats a fix."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, TypeVar

from app.domain.streams import StreamKey
from app.screening.episodes import REPEAT_WITHIN, Ending, Episode, Outcome
from app.screening.scorer import Row


@dataclass(frozen=True, slots=True)
class AlarmRecord:
    """As much of a stored alarm as these decisions need."""

    id: int
    stream: StreamKey
    episode: Episode
    opened_at: datetime
    ended_at: datetime | None
    ending: Ending | None
    outcome: Outcome | None
    owner: str | None
    fixed_at: datetime | None
    """The start of the day of the fix."""
    closed_with: int | None
    continued_in: int | None
    """The alarm that took over its failures when it was retracted."""
    inherited: Sequence[int]
    """The acts that it has from other alarms."""
    former_event_ids: Sequence[int]


AlarmT = TypeVar("AlarmT", bound=AlarmRecord)


class CoveredEvent(NamedTuple):
    """An event as it is now, and a closing that covers it."""

    id: int
    at: datetime
    asset_id: str
    mode: str | None
    across_modes: bool
    closed_in: StreamKey


def date_leeway(outcome: Outcome) -> timedelta:
    """How far a covered event's date may change before it counts as one that nobody has seen.

    Senders adjust dates as work is finished. After a data error, though, the mended dates are what
    should be judged, so there is room only for a change of the plant's time zone.
    """
    return timedelta(hours=26) if outcome == "data_error" else timedelta(days=7)


def burst_span(episode: Episode, lead_in: Iterable[Row]) -> tuple[datetime, datetime]:
    """The times of its first and last failure. `lead_in` is the rest of its strongest test."""
    return min([episode.first_at, *(row.at for row in lead_in)]), episode.last_at


def covered_by_stream(
    events: Iterable[CoveredEvent], *, across_modes: bool = True
) -> dict[StreamKey, dict[int, datetime]]:
    """The times of covered events, by the stream in which they are covered.

    An asset's closing follows its events to any asset id or mode name. A fleet's holds for that
    fleet alone. `across_modes`, a closed burst is covered both by mode and among all failures.
    """
    found: dict[StreamKey, dict[int, datetime]] = defaultdict(dict)
    for event in events:
        key, is_both = event.closed_in, across_modes and event.across_modes
        if key.asset_id:
            key = key._replace(subject_id=event.asset_id)
        if is_both or not key.mode:
            found[key._replace(mode="")][event.id] = event.at
        if key.asset_id and event.mode and (is_both or key.mode):
            found[key._replace(mode=event.mode)][event.id] = event.at
    return found


def closed_together(
    alarm: AlarmRecord, burst: Collection[int], others: Iterable[AlarmT]
) -> list[AlarmT]:
    """Of the asset's other open alarms, those on the same burst that are nobody else's."""
    return [
        other
        for other in others
        if other.episode.level == "alarm"
        and set(other.episode.event_ids).issubset(burst)
        and other.owner in (None, alarm.owner)
    ]


def modes_apart(alarm: AlarmRecord, open_alarms: Iterable[AlarmRecord]) -> set[str]:
    """The modes in which its closing covers nothing, where "" stands for all failures.

    An alarm that is open now has a closing of its own, and no other takes its evidence away.
    """
    modes = {each.stream.mode for each in open_alarms if each.episode.level == "alarm"}
    return modes - {alarm.stream.mode}


def events_apart(
    closed: AlarmRecord, burst: Mapping[int, str | None], modes: Collection[str]
) -> list[int]:
    """The events of its burst, given with their modes, that it would cover in one of `modes`."""
    return [id_ for id_, mode in burst.items() if ("" if closed.stream.mode else mode) in modes]


def successor_of(closed: AlarmRecord, known: Iterable[AlarmT]) -> AlarmT | None:
    """A later alarm on its stream, which keeps it from being reopened. An open watch gives way."""
    for other in known:
        is_later = other.id > closed.id if other.ended_at else other.episode.level == "alarm"
        if other.stream == closed.stream and is_later:
            return other
    return None


def reopened_together(alarm: AlarmT, known: Collection[AlarmT]) -> list[AlarmT]:
    """It, and those that were closed with it."""
    by_stream = {
        each.stream: each
        for each in known
        if each.closed_with == alarm.id and not successor_of(each, known)
    }
    # Two whose modes have been merged since have room for one open alarm.
    return [*(by_stream | {alarm.stream: alarm}).values()]


class Repeats(NamedTuple):
    repeat_of: int | None
    """The latest alarm on the same failures that was fixed within the year before."""
    repeated_by: int | None
    """The first alarm to repeat this one, unless that was retracted or a data error."""


def repeats_of(
    alarm: AlarmRecord, kin: Collection[AlarmRecord], modes_now: Mapping[int, set[str | None]]
) -> Repeats:
    """`kin` are the alarms of its subject. One that continues another stands in its place.

    An ended alarm may keep a mode's name that has since been given to other failures, so the name
    is not enough. `modes_now` has, by alarm id, the modes that its flagged failures have today.
    """

    def is_same_stream(one: AlarmRecord, fixed: AlarmRecord) -> bool:
        shared = modes_now.get(one.id, set()) & modes_now.get(fixed.id, set())
        return one.stream == fixed.stream and bool(shared or not fixed.stream.mode)

    def repeats(later: AlarmRecord, fixed: AlarmRecord) -> bool:
        if not _comes_soon_after(later, fixed):
            return False
        continued = (each for each in kin if each.continued_in == later.id and each.id > fixed.id)
        return any(is_same_stream(each, fixed) for each in (later, *continued))

    standing = (each for each in kin if each.ending != "retracted" and each.outcome != "data_error")
    return Repeats(
        max((each.id for each in kin if repeats(alarm, each)), default=None),
        min((each.id for each in standing if repeats(each, alarm)), default=None),
    )


def _comes_soon_after(later: AlarmRecord, fixed: AlarmRecord) -> bool:
    if not fixed.fixed_at or later.id <= fixed.id or later.episode.level != "alarm":
        return False
    began = min(later.episode.first_at, later.opened_at)
    return fixed.fixed_at <= later.episode.last_at and began < fixed.fixed_at + REPEAT_WITHIN
