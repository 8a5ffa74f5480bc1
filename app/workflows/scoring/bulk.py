"""Rescores many streams afresh, inside `Service.long_work`, while events go on being posted.

The new rows are written aside, under no lock. Then the gate closes for a moment: any subject that
short work has touched meanwhile is scored again, and every stream is pointed at its new rows.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from app.domain.streams import Scope, StreamKey
from app.screening.episodes import StoredEpisode
from app.screening.scorer import Row, Stream, score_streams
from app.store import rows, streams, subjects
from app.store.postgres import locks
from app.workflows.scoring.episodes import (
    AlarmUpdate,
    arriving_alarms,
    store_updates,
    updates_afresh,
)
from app.workflows.scoring.handover import hand_over
from app.workflows.scoring.load_streams import load_whole_streams
from app.workflows.service import Transaction

InputT = TypeVar("InputT")
OutputT = TypeVar("OutputT")
OnProgress = Callable[[int], None]
"""Told how many more events have been scored."""
_Chunk = dict[StreamKey, Stream]


def one_ahead(compute: Callable[[InputT], OutputT], items: Iterable[InputT]) -> Iterator[OutputT]:
    """As `map`, but the next result is computed on a second thread, while Postgres takes this.

    `items` is read on the caller's thread, so it may use the transaction; `compute` may not.
    """
    with ThreadPoolExecutor(1) as pool:
        running: list[Future[OutputT]] = []
        for item in items:
            running.append(pool.submit(compute, item))
            if len(running) > 1:
                yield running.pop(0).result()
        yield from (last.result() for last in running)


def _scored(chunk: _Chunk) -> tuple[_Chunk, dict[StreamKey, list[Row]]]:
    return chunk, dict(zip(chunk, score_streams(list(chunk.values())), strict=True))


@dataclass(slots=True)
class _Draft:
    """Scores that are written but not yet in use."""

    transaction: Transaction
    progress: OnProgress | None
    with_fleets: bool
    versions: dict[Scope, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    series: dict[StreamKey, int] = field(default_factory=dict)
    updates: dict[StreamKey, AlarmUpdate] = field(default_factory=dict)
    stale: set[int] = field(default_factory=set)
    arriving: dict[StreamKey, list[StoredEpisode]] = field(default_factory=dict)

    def catch_up(self, asset_ids: Collection[str], group_ids: Collection[str]) -> None:
        """Score the subjects that are new to the draft, or have changed since it scored them."""
        assets = self._behind("asset", asset_ids)
        # Short work does not yet know of a fleet that this transaction is making.
        fleets = (
            {*subjects.fleets_of(self.transaction.connection, assets), *group_ids}
            if assets and self.with_fleets
            else set()
        )
        fleets |= self._behind("group", {*fleets, *group_ids})
        if assets:
            self.arriving = arriving_alarms(self.transaction)
        scopes: dict[Scope, set[str]] = {"asset": assets, "group": fleets}
        for scope, ids in scopes.items():
            for chunk, scored in one_ahead(
                _scored, load_whole_streams(self.transaction, scope, ids)
            ):
                self._write(scope, chunk, scored)

    def _behind(self, scope: Scope, ids: Collection[str]) -> set[str]:
        """The subjects that are unscored, or whose version has risen since the draft scored them.

        Versions are read before events, so a change between the two is caught next time.
        """
        seen = self.versions[scope]
        wanted = {*ids, *seen}
        now = streams.versions_of(self.transaction.connection, scope, wanted)
        behind = {id_ for id_ in wanted if seen.get(id_) != now.get(id_, 0)}
        seen.update((id_, now.get(id_, 0)) for id_ in behind)
        return behind

    def _write(self, scope: Scope, chunk: _Chunk, scored: dict[StreamKey, list[Row]]) -> None:
        connection = self.transaction.connection
        stored = streams.streams_of(connection, scope, {key.subject_id for key in chunk})
        series = dict(zip(chunk, streams.new_series(connection, len(chunk)), strict=True))
        rows.insert_rows(connection, {series[key]: scored[key] for key in chunk})
        self.stale |= {each.series for each in stored.values()}
        self.stale |= {self.series[key] for key in chunk if key in self.series}
        self.series |= series
        updates = updates_afresh(self.transaction, chunk, scored, self.arriving)
        self.updates |= {update.stream: update for update in updates}
        if self.progress and scope == "asset":
            self.progress(sum(len(stream.events) for stream in chunk.values()))

    def publish(self) -> None:
        subjects.add_missing(self.transaction.connection, "asset", self.versions["asset"])
        streams.point_at(self.transaction.connection, self.series)
        rows.mark_stale(self.transaction.connection, self.stale)
        store_updates(self.transaction, self.updates.values())
        for scope, versions in self.versions.items():
            hand_over(self.transaction, scope, versions)


def rebuild(
    transaction: Transaction,
    asset_ids: Callable[[], Collection[str]],
    group_ids: Collection[str] = (),
    progress: OnProgress | None = None,
    *,
    fleets: bool = True,
) -> None:
    """Rescore these assets, their fleets and the fleets of `group_ids`, as long work's last step.

    `asset_ids` is asked several times, the last time behind the closed gate, since short work may
    add to the answer. Posting waits from then until commit, so do little after this returns.
    """
    draft = _Draft(transaction, progress, fleets)
    draft.catch_up(asset_ids(), group_ids)
    draft.progress = None
    # The second round takes in what came during the first, which leaves little for the third.
    draft.catch_up(asset_ids(), group_ids)
    locks.close_gate(transaction.connection)
    draft.catch_up(asset_ids(), group_ids)
    draft.publish()


def rebuild_all(transaction: Transaction) -> None:
    rebuild(transaction, lambda: subjects.all_ids(transaction.connection, "asset"))
