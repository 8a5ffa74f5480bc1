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


def follow(evidence: Episode | None, row: Row) -> Episode | None:
    """Return the episode after one more row; None where none is running."""
    if evidence and evidence.level == "watch":
        is_over = row.level == "normal" or row.at - evidence.last_at > RECENT
        evidence = None if is_over else evidence
    if row.level == "normal":
        return evidence
    finding = finding_of(row)
    if evidence is None:
        return Episode(row.level, row.at, row.at, 1, (row.event_id,), row.at, finding)
    if _weakness(row.level, finding) <= _weakness(evidence.level, evidence.strongest):
        evidence = replace(evidence, level=row.level, strongest_at=row.at, strongest=finding)
    event_ids = (*evidence.event_ids, row.event_id)[-_EVENTS_REMEMBERED:]
    return replace(
        evidence, last_at=row.at, flagged_rows=evidence.flagged_rows + 1, event_ids=event_ids
    )


def _weakness(level: Level, finding: Finding) -> tuple[bool, float]:
    return level != "alarm", 1.0 if finding.chance is None else finding.chance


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
    evidence: Episode | None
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
    evidence = _fold(current, counted, now)
    return EpisodeChange(evidence, "cleared" if current and not evidence else None)


def after_rescoring(
    current: Episode | None, rows: Sequence[Row], settled: Settled, now: datetime
) -> EpisodeChange:
    """Decide afresh, from rows that reach back to `review_from` and to the change, or further."""
    # The open episode's own rows count wherever a correction has moved them.
    own = set(current.event_ids if current else ())
    moved = (row.at for row in rows if row.event_id in own and row.level != "normal")
    since = min([review_from(current, now), *moved])
    recent = (row for row in rows if row.at >= since)
    evidence = _fold(None, (r for r in recent if r.event_id in own or not settled.covers(r)), now)
    if evidence or not current:
        return EpisodeChange(evidence)
    stood = any(row.level == current.level and row.event_id in own for row in rows)
    return EpisodeChange(None, "cleared" if stood else "retracted")


def _fold(evidence: Episode | None, rows: Iterable[Row], now: datetime) -> Episode | None:
    for row in rows:
        evidence = follow(evidence, row)
    is_quiet = evidence and evidence.level == "watch" and now - evidence.last_at > RECENT
    return None if is_quiet else evidence
