"""Scores everything afresh, and compares that with what is stored."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from app.screening.scorer import Row, score_streams
from app.store import rows, streams, subjects
from app.store.streams import StreamKey
from app.workflows.scoring.load_streams import load_whole_streams
from app.workflows.service import Transaction

# Another machine, or another SciPy, may differ in the last digits.
_RELATIVE_TOLERANCE = 1e-8


@dataclass(slots=True)
class Verification:
    streams: int = 0
    rows: int = 0
    differences: list[tuple[StreamKey, str]] = field(default_factory=list)
    """The first difference in each stream that has one."""


def verify(transaction: Transaction) -> Verification:
    """`work` must see one moment throughout, as `Service.reading` does."""
    result = Verification()
    for key, stored, fresh in _stored_and_fresh(transaction):
        result.streams += 1
        result.rows += len(stored)
        faults = (_difference(*pair) for pair in zip_longest(stored, fresh) if pair[0] != pair[1])
        if fault := next(filter(None, faults), None):
            result.differences.append((key, fault))
    return result


def _stored_and_fresh(transaction: Transaction) -> Iterator[tuple[StreamKey, list[Row], list[Row]]]:
    for scope in ("asset", "group"):
        for chunk in load_whole_streams(
            transaction, scope, subjects.all_ids(transaction.connection, scope)
        ):
            stored = streams.streams_of(
                transaction.connection, scope, {key.subject_id for key in chunk}
            )
            by_series = rows.rows_by_series(
                transaction.connection, [s.series for s in stored.values()]
            )
            for key, fresh in zip(chunk, score_streams(list(chunk.values())), strict=True):
                yield key, by_series.get(stored[key].series, []) if key in stored else [], fresh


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
