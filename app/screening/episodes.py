"""From rows to episodes: when an alarm opens, grows, ends, comes back or is new again."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from app.domain.settings import Baseline
from app.screening.levels import Level
from app.screening.scorer import Row

RECENT = timedelta(days=90)
"""Only a row this recent opens an episode, and a watch that is quiet for this long clears."""
REPEAT_WITHIN = timedelta(days=366)
"""An alarm that opens this soon after a fix is a repeat."""
FAR_WORSE = 100
"""A snooze ends early once the alarm is this many times less likely on a healthy asset."""
_EVENTS_REMEMBERED = 100

Ending = Literal["closed", "cleared", "retracted"]
Outcome = Literal["cause_found", "data_error", "chance"]


class Finding(NamedTuple):
    """What one row shows: `burst` events in `span`, against `mean`."""

    burst: int
    span: float
    mean: float
    baseline: Baseline
    least_p: float
    chance: float | None


def finding_of(row: Row) -> Finding:
    return Finding(row.burst, row.span, row.mean, row.baseline, min(row.p), row.chance)


def severity_of(finding: Finding, prior: float) -> float:
    """The number by which alarms are ranked: the lower, the worse."""
    return 1.0 if finding.chance is None else finding.chance * prior


@dataclass(frozen=True, slots=True)
class Episode:
    """An episode's flagged rows, summed up by the strongest."""

    level: Level
    first_at: datetime
    last_at: datetime
    flagged_rows: int
    event_ids: tuple[int, ...]
    strongest_at: datetime
    strongest: Finding


def follow(episode: Episode | None, row: Row) -> Episode | None:
    """Return the episode after one more row; None where none is running."""
    is_long_after = bool(episode and row.at - episode.last_at > RECENT)
    if episode and episode.level == "watch" and (is_long_after or row.level == "normal"):
        episode = None
    if row.level == "normal" or (episode and is_long_after and row.level == "watch"):
        return episode
    finding = finding_of(row)
    if episode is None or is_long_after:
        return Episode(row.level, row.at, row.at, 1, (row.event_id,), row.at, finding)
    # An old burst must not speak for a new one, however much worse it was.
    is_new_burst = row.level == "alarm" and row.at - episode.strongest_at > RECENT
    if is_new_burst or _rank(row.level, finding) <= _rank(episode.level, episode.strongest):
        episode = replace(episode, level=row.level, strongest_at=row.at, strongest=finding)
    event_ids = (*episode.event_ids, row.event_id)[-_EVENTS_REMEMBERED:]
    return replace(
        episode, last_at=row.at, flagged_rows=episode.flagged_rows + 1, event_ids=event_ids
    )


def _rank(level: Level, finding: Finding) -> tuple[bool, float]:
    """Sorts the worst first."""
    return level != "alarm", severity_of(finding, 1.0)


class Seen(NamedTuple):
    """An episode as it was when a person acknowledged or snoozed it."""

    level: Level
    severity: float
    last_at: datetime
    is_snoozed: bool

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Seen | None":
        """From an alarm's stored fields. None where nobody has done either."""
        seen = fields["seen_level"], fields["seen_severity"], fields["seen_last_at"]
        return cls(*seen, bool(fields["snoozed_until"])) if fields["seen_level"] else None

    def is_outgrown_by(self, episode: Episode, prior: float) -> bool:
        """Whether the episode has become something that the person has not seen."""
        if episode.strongest_at - self.last_at > RECENT:
            return True
        is_far_worse = severity_of(episode.strongest, prior) * FAR_WORSE <= self.severity
        is_raised = self.level == "watch"
        return episode.level == "alarm" and (is_raised or (self.is_snoozed and is_far_worse))


class StoredEpisode(NamedTuple):
    """A stream's open alarm, or one that ended without a person and may come back."""

    alarm_id: int
    episode: Episode
    opened_at: datetime
    is_open: bool
    was_alarm: bool
    former_event_ids: Collection[int] = ()
    """Events that it had flagged before a change to the data or the settings."""
    is_elsewhere: bool = False
    """It is another stream's open alarm, whose failures have come to this one."""
    watch_event_ids: Collection[int] = ()
    """The events of the watch from which it was raised."""
    goes_on: bool = False
    """It was retracted, and another alarm took over its failures."""

    @property
    def since(self) -> datetime:
        """Rows from this time on count towards it. The time is fixed, so a change can be undone."""
        return self.opened_at - RECENT


class EpisodeChange(NamedTuple):
    episode: Episode | None
    """What the stream's open alarm must now hold; None where it has none."""
    alarm_id: int | None = None
    """The stored alarm that holds it; None for a new one."""
    ending: Ending | None = None
    """Why the alarm that was open ends."""
    opened_at: datetime | None = None
    """For a new alarm that continues another stream's: when that one opened."""
    lapsed: tuple[tuple[int, Episode], ...] = ()
    """Stored alarms that are back to being a watch which has cleared, each with that watch."""


def after_append(
    current: StoredEpisode | None, new_rows: Iterable[Row], now: datetime
) -> EpisodeChange:
    """Decide from rows that were added after all the others."""
    since = current.since if current else now - RECENT
    episode = _fold(current.episode if current else None, new_rows, since, (), now)
    if current and not episode:
        return EpisodeChange(None, ending="cleared")
    return EpisodeChange(episode, current.alarm_id if current else None)


def formerly_flagged(former: Iterable[int], before: Episode, after: Episode) -> list[int]:
    """The events that an alarm has flagged and no longer does, once it has changed."""
    lost = (id_ for id_ in (*former, *before.event_ids) if id_ not in after.event_ids)
    return list(lost)[-_EVENTS_REMEMBERED:]


def after_rescoring(
    stored: Sequence[StoredEpisode], rows: Sequence[Row], now: datetime
) -> EpisodeChange:
    """Decide afresh, from rows that reach back to the start of every stored episode.

    An alarm that was retracted or cleared comes back, as its owner left it, when its events are
    flagged again. One whose failures have come from another stream goes on as a new alarm,
    however old they are.
    """
    chosen = EpisodeChange(None)
    if standing := [found for each in stored if (found := _claim_of(each, rows, now))]:
        _, chosen = max(standing, key=lambda found: found[0])
    if not chosen.episode or chosen.episode.level == "watch":
        fresh = _fold(None, rows, now - RECENT, (), now)
        if fresh and (not chosen.episode or fresh.level == "alarm"):
            chosen = EpisodeChange(fresh)
    lapsed = {
        each.alarm_id: watch for each in stored if (watch := _lapsed_watch(each, rows, chosen))
    }
    chosen = chosen._replace(lapsed=tuple(lapsed.items()))
    current = next((each for each in stored if each.is_open), None)
    if not current or current.alarm_id == chosen.alarm_id:
        return chosen
    ran_its_course = not chosen.episode and current.episode.level in _own_levels(current, rows)
    is_cleared = ran_its_course or current.alarm_id in lapsed
    return chosen._replace(ending="cleared" if is_cleared else "retracted")


def _lapsed_watch(
    stored: StoredEpisode, rows: Sequence[Row], chosen: EpisodeChange
) -> Episode | None:
    """The watch that it was before a change raised or retracted it, if that is back and is over.

    But for the change, it would have cleared. Left as retracted, it would give its owner to an
    alarm that never had them.
    """
    is_watch = stored.episode.level == "watch"
    was_changed = stored.goes_on if is_watch else stored.is_open
    if not was_changed or stored.alarm_id == chosen.alarm_id:
        return None
    its_ids = set(stored.episode.event_ids if is_watch else stored.watch_event_ids)
    own = its_ids.union(stored.episode.event_ids)
    running = chosen.episode.event_ids if chosen.episode else ()
    watch = None
    for row in (row for row in rows if row.event_id in own and row.level != "normal"):
        if row.level == "alarm" or row.event_id not in its_ids or row.event_id in running:
            return None
        watch = follow(watch, row)
    return watch


def _claim_of(
    stored: StoredEpisode, rows: Sequence[Row], now: datetime
) -> tuple[tuple[int, ...], EpisodeChange] | None:
    """A rank, and the episode that this stored alarm would hold now; None if it would hold none.

    Of a stream's stored alarms, the one with the highest rank is open afterwards.
    """
    own = set(stored.episode.event_ids)
    if not (episode := _fold(None, rows, stored.since, own, now)):
        return None
    is_alarm = episode.level == "alarm"
    own_rows_alarm = "alarm" in _own_levels(stored, rows)
    stands = own_rows_alarm or not own.isdisjoint(episode.event_ids)
    stood = stands or not set(stored.former_event_ids).isdisjoint(episode.event_ids)
    # An ended watch comes back only as a watch: an alarm on its events is a new one.
    if not stored.is_open and (not stood or (is_alarm and not stored.was_alarm)):
        return None
    claim = (is_alarm, own_rows_alarm, stands, stood, not stored.is_elsewhere, stored.alarm_id)
    if stored.is_elsewhere:
        return claim, EpisodeChange(episode, opened_at=stored.opened_at)
    return claim, EpisodeChange(episode, stored.alarm_id)


def _own_levels(stored: StoredEpisode, rows: Iterable[Row]) -> set[Level]:
    own = set(stored.episode.event_ids)
    return {row.level for row in rows if row.event_id in own}


def _fold(
    episode: Episode | None,
    rows: Iterable[Row],
    since: datetime,
    at_any_time: Collection[int],
    now: datetime,
) -> Episode | None:
    """Follow the rows from `since` on, and any earlier ones of the events `at_any_time`."""
    for row in rows:
        if row.at >= since or row.event_id in at_any_time or (episode and row.level == "normal"):
            episode = follow(episode, row)
    return None if episode and is_quiet_watch(episode, now) else episode


def is_quiet_watch(episode: Episode, now: datetime) -> bool:
    return episode.level == "watch" and now - episode.last_at > RECENT


def has_calmed(episode: Episode, newest: Row, now: datetime) -> bool:
    """Whether its stream has since failed at an ordinary pace, or has long gone unflagged."""
    return newest.level == "normal" or now - episode.last_at > RECENT
