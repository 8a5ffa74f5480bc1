"""Rescores a few streams in place, each from the time at which it changed.

This is for short work, in `Service.run`. `bulk` rescores many streams.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from app.domain.settings import FAILURE, Rules
from app.domain.streams import Profile, StreamKey, Subject
from app.screening.scorer import Row, score_stream
from app.screening.stream_types import StreamDefinition
from app.store import rows, streams, subjects
from app.store.stream_events import BEGINNING
from app.store.streams import StoredStream
from app.workflows.scoring.episodes import update_after_scoring
from app.workflows.scoring.handover import hand_over
from app.workflows.scoring.load_streams import (
    define_stream,
    define_streams,
    kinds_to_score,
    load_stream,
)
from app.workflows.service import Transaction

Touched = dict[tuple[str, str], datetime]
"""For each asset and kind whose events changed, the earliest time that is affected."""


class RowWithRules(NamedTuple):
    row: Row
    rules: Rules


@dataclass(slots=True)
class _Rescoring:
    """Rescores streams of one scope, and notes the subjects whose alarms it changes."""

    transaction: Transaction
    changed: set[str] = field(default_factory=set)

    def kinds(
        self,
        profile: Profile,
        failures: StoredStream,
        changed: Mapping[str, datetime],
    ) -> list[RowWithRules]:
        scored = []
        for kind, since in changed.items():
            whole = define_stream(self.transaction, StreamKey(*profile.subject, kind), profile)
            stored = (
                failures
                if kind == FAILURE
                else streams.claim(self.transaction.connection, whole.key)
            )
            scored += self.stream(whole, stored, since)
            if kind == FAILURE and whole.key.asset_id:
                self.modes(whole, since)
        return scored

    def modes(self, whole: StreamDefinition, since: datetime) -> None:
        is_screened = whole.rules.screen_modes
        # A change of settings rescores from the beginning, and may just have turned screening off.
        if not (is_screened or since == BEGINNING):
            return
        connection, asset_id = self.transaction.connection, whole.key.subject_id
        keys = [
            whole.key._replace(mode=mode)
            for mode in streams.modes_changed_since(connection, asset_id, since)
        ]
        if keys and not is_screened:
            keys = [*streams.series_of(connection, keys)]
        for key, definition in define_streams(self.transaction, keys, [whole.profile]).items():
            self.stream(definition, streams.claim(connection, key), since)

    def stream(
        self, definition: StreamDefinition, stored: StoredStream, since: datetime
    ) -> list[RowWithRules]:
        earlier = rows.last_rows(self.transaction.connection, stored.series)
        is_append = not earlier or earlier[-1].at < since
        if not is_append:
            earlier = rows.last_rows(self.transaction.connection, stored.series, before=since)
            rows.delete_rows_since(self.transaction.connection, stored.series, since)
        stream = load_stream(self.transaction, definition, earlier)
        scored = score_stream(stream)
        rows.insert_rows(self.transaction.connection, {stored.series: scored})
        changed_at = None if is_append else since
        if update_after_scoring(
            self.transaction, definition.key, stored, stream, scored, changed_at
        ):
            self.changed.add(definition.key.subject_id)
        return [RowWithRules(row, stream.rules) for row in scored]


def touch(touched: Touched, asset_id: str, kind: str, since: datetime) -> None:
    touched[asset_id, kind] = min(since, touched.get((asset_id, kind), since))


def rescore(transaction: Transaction, touched: Touched) -> dict[int, RowWithRules]:
    """Rescore the touched streams and their fleets, and return the assets' new rows by event id.

    The caller has begun short work.
    """
    by_asset: dict[str, dict[str, datetime]] = defaultdict(dict)
    for (asset_id, kind), since in touched.items():
        by_asset[asset_id][kind] = since
    # Settings are read after the lock is won, so that they are the ones in force at commit.
    claimed = {
        asset_id: streams.claim_subject(transaction.connection, Subject("asset", asset_id))
        for asset_id in sorted(by_asset)
    }
    profiles = subjects.asset_profiles(transaction.connection, claimed) if claimed else {}
    unknown = [asset_id for asset_id, profile in profiles.items() if not profile.is_stored]
    subjects.add_missing(transaction.connection, "asset", unknown)
    new_rows: dict[int, RowWithRules] = {}
    in_fleets: Touched = {}
    rescoring = _Rescoring(transaction)
    for asset_id, profile in profiles.items():
        scored = rescoring.kinds(profile, claimed[asset_id], by_asset[asset_id])
        new_rows |= {each.row.event_id: each for each in scored}
        for kind, since in by_asset[asset_id].items() if profile.fleet else ():
            touch(in_fleets, profile.own["group"], kind, since)
    hand_over(transaction, "asset", rescoring.changed)
    for (group_id, kind), since in sorted(in_fleets.items()):
        rescore_subject(transaction, Subject("group", group_id), since, [kind])
    return new_rows


def rescore_subject(
    transaction: Transaction,
    subject: Subject,
    since: datetime = BEGINNING,
    kinds: Iterable[str] | None = None,
) -> None:
    """Rescore one subject, and not its fleet, after a change to its settings or readings."""
    claimed = streams.claim_subject(transaction.connection, subject)
    profile = subjects.profile_of(transaction.connection, subject)
    rescoring = _Rescoring(transaction)
    changed = dict.fromkeys(kinds or kinds_to_score(transaction, subject), since)
    rescoring.kinds(profile, claimed, changed)
    hand_over(transaction, subject.scope, rescoring.changed)
