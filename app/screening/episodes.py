"""From rows to episodes: when an alarm opens, grows, clears or is retracted."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from app.domain.settings import Baseline
from app.screening.levels import Level
from app.screening.scorer import Row

RECENT = timedelta(days=90)
"""Only a row this recent opens an episode, and a watch that is quiet for this long clears."""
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
    if episode and episode.level == "watch":
        is_over = row.level == "normal" or row.at - episode.last_at > RECENT
        episode = None if is_over else episode
    if row.level == "normal":
        return episode
    finding = finding_of(row)
    if episode is None:
        return Episode(row.level, row.at, row.at, 1, (row.event_id,), row.at, finding)
    if _rank(row.level, finding) <= _rank(episode.level, episode.strongest):
        episode = replace(episode, level=row.level, strongest_at=row.at, strongest=finding)
    event_ids = (*episode.event_ids, row.event_id)[-_EVENTS_REMEMBERED:]
    return replace(
        episode, last_at=row.at, flagged_rows=episode.flagged_rows + 1, event_ids=event_ids
    )


def _rank(level: Level, finding: Finding) -> tuple[bool, float]:
    """Sorts the worst first."""
    return level != "alarm", severity_of(finding, 1.0)


class Settled(NamedTuple):
    """What a person had before them on closing the stream's last alarm. It opens no other."""

    through: datetime | None = None
    event_ids: Collection[int] = ()

    def covers(self, row: Row) -> bool:
        return bool(self.through and row.at <= self.through) or row.event_id in self.event_ids

    def together_with(self, other: "Settled") -> "Settled":
        through = max(filter(None, (self.through, other.through)), default=None)
        return Settled(through, sorted({*self.event_ids, *other.event_ids}))


class EpisodeChange(NamedTuple):
    episode: Episode | None
    """What the stream's open alarm must now hold; None where it has none."""
    ending: Ending | None = None
    """Why the alarm that was open ends."""


def review_from(current: Episode | None, now: datetime) -> datetime:
    """The time from which a stream's rows bear on its episode."""
    return min(current.first_at, now - RECENT) if current else now - RECENT


def after_append(
    current: Episode | None, new_rows: Iterable[Row], settled: Settled, now: datetime
) -> EpisodeChange:
    """Decide from rows that were added after all the others."""
    since = review_from(current, now)
    counted = (row for row in new_rows if row.at >= since and not settled.covers(row))
    episode = _fold(current, counted, now)
    return EpisodeChange(episode, "cleared" if current and not episode else None)


def after_rescoring(
    current: Episode | None, rows: Sequence[Row], settled: Settled, now: datetime
) -> EpisodeChange:
    """Decide afresh, from rows that reach back to `review_from` and to the change, or further."""
    # The open episode's own rows count wherever a correction has moved them.
    own = set(current.event_ids if current else ())
    moved = (row.at for row in rows if row.event_id in own and row.level != "normal")
    since = min([review_from(current, now), *moved])
    recent = (row for row in rows if row.at >= since)
    episode = _fold(None, (r for r in recent if r.event_id in own or not settled.covers(r)), now)
    if episode or not current:
        return EpisodeChange(episode)
    stood = any(row.level == current.level and row.event_id in own for row in rows)
    return EpisodeChange(None, "cleared" if stood else "retracted")


def _fold(episode: Episode | None, rows: Iterable[Row], now: datetime) -> Episode | None:
    for row in rows:
        episode = follow(episode, row)
    is_quiet = episode and episode.level == "watch" and now - episode.last_at > RECENT
    return None if is_quiet else episode
