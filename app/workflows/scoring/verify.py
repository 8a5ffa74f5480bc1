"""Scores everything afresh, and compares that with the stored rows and alarms."""

import math
from dataclasses import asdict, dataclass, field
from datetime import datetime
from itertools import zip_longest

from app.domain.streams import Scope, StreamKey
from app.screening.episodes import is_quiet_watch
from app.screening.scorer import Row, Stream, score_streams
from app.store import rows, streams, subjects
from app.store.streams import StoredStream
from app.workflows.scoring.episodes import AlarmUpdate, updates_afresh
from app.workflows.scoring.load_streams import load_whole_streams
from app.workflows.service import Transaction

# Another machine, or another SciPy, may differ in the last digits.
_RELATIVE_TOLERANCE = 1e-8


@dataclass(slots=True)
class Verification:
    streams: int = 0
    rows: int = 0
    alarms: int = 0
    """Open alarms and watches."""
    differences: list[tuple[StreamKey, str]] = field(default_factory=list)
    """The first difference in each stream that has one."""


def verify(transaction: Transaction) -> Verification:
    """The transaction must see one moment throughout, as `Service.reading` does."""
    result = Verification()
    for scope in ("asset", "group"):
        ids = subjects.all_ids(transaction.connection, scope)
        for chunk in load_whole_streams(transaction, scope, ids):
            _verify_chunk(transaction, scope, chunk, result)
    return result


def _verify_chunk(
    transaction: Transaction, scope: Scope, chunk: dict[StreamKey, Stream], result: Verification
) -> None:
    stored = streams.streams_of(transaction.connection, scope, {key.subject_id for key in chunk})
    by_series = rows.rows_by_series(transaction.connection, [s.series for s in stored.values()])
    fresh = dict(zip(chunk, score_streams(list(chunk.values())), strict=True))
    for update in updates_afresh(transaction, chunk, fresh, {}):
        its = stored.get(update.stream)
        its_rows = by_series.get(its.series, []) if its else []
        result.streams += 1
        result.rows += len(its_rows)
        result.alarms += bool(update.was_open)
        pairs = zip_longest(its_rows, fresh[update.stream])
        faults = (_difference(*pair) for pair in pairs if pair[0] != pair[1])
        fault = next(filter(None, faults), None)
        if fault := fault or _alarm_difference(update, its, transaction.now):
            result.differences.append((update.stream, fault))


def _alarm_difference(
    update: AlarmUpdate, stored: StoredStream | None, now: datetime
) -> str | None:
    alarm, fresh = update.was_open, update.change.episode
    if (alarm and alarm.id) != (stored and stored.open_alarm_id):
        return "it does not point to its open alarm"
    if not alarm:
        return f"its rows call for an open {fresh.level}, and it has none" if fresh else None
    if not fresh:
        # The scheduler clears such a watch at its next round.
        is_due = is_quiet_watch(alarm.episode, now)
        return None if is_due else f"alarm {alarm.id} is open, and its rows do not call for one"
    for name, ours in asdict(alarm.episode).items():
        if not _agree(ours, theirs := getattr(fresh, name)):
            return f"alarm {alarm.id} has {name} {ours}, and its rows give {theirs}"
    return None


def _difference(stored: Row | None, fresh: Row | None) -> str | None:
    if not stored or not fresh:
        row = stored or fresh
        assert row
        return f"row {row.position} is {'not in a fresh scoring' if stored else 'not stored'}"
    for name, ours, theirs in zip(Row._fields, stored, fresh, strict=True):
        if not _agree(ours, theirs):
            return f"row {stored.position} has {name} {ours}, and a fresh scoring gives {theirs}"
    return None


def _agree(stored: object, fresh: object) -> bool:
    if isinstance(stored, tuple) and isinstance(fresh, tuple):
        return len(stored) == len(fresh) and all(map(_agree, stored, fresh))
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=_RELATIVE_TOLERANCE)
    return stored == fresh
