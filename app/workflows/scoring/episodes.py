"""Opens, updates and ends each stream's alarm after its rows have changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from typing import NamedTuple

from app.domain.settings import Rules
from app.domain.streams import Scope, StreamKey
from app.screening import closings, episodes, handling
from app.screening.after_closing import ROWS_LOOKED_AT, CoveredEvents, judged_rows
from app.screening.episodes import (
    RECENT,
    Ending,
    Episode,
    EpisodeChange,
    StoredEpisode,
    severity_of,
)
from app.screening.scorer import Row, Stream
from app.store import acts, alarms, covered_events, rows, streams, subjects
from app.store.alarms import Alarm
from app.store.audit import add_changes
from app.store.stream_events import BEGINNING
from app.store.streams import StoredStream
from app.workflows.service import Transaction


class AlarmUpdate(NamedTuple):
    stream: StreamKey
    rules: Rules
    known: Sequence[Alarm]
    """The stream's open alarm before scoring, and those that could come back."""
    change: EpisodeChange

    @property
    def was_open(self) -> Alarm | None:
        return next((alarm for alarm in self.known if not alarm.ended_at), None)


def update_after_scoring(
    transaction: Transaction,
    key: StreamKey,
    stored: StoredStream,
    stream: Stream,
    new_rows: Sequence[Row],
    changed_at: datetime | None,
) -> bool:
    """Bring one stream's alarm up to date. `changed_at` is None where rows were only appended.

    Return whether anything changed that calls for `hand_over`.
    """
    is_flagged = any(row.level != "normal" for row in new_rows)
    if not (changed_at or is_flagged or stored.open_alarm_id):
        return False
    known = _known_alarms(transaction, key.scope, [key.subject_id])[key]
    candidates = [_as_stored(alarm) for alarm in known]
    # An event that was cancelled and is restored looks like an append.
    seen_before = {
        id_ for each in known for id_ in (*each.episode.event_ids, *each.former_event_ids)
    }
    if changed_at or any(row.event_id in seen_before for row in new_rows):
        starts = [min(each.since, each.episode.first_at) for each in candidates]
        starts += [changed_at or new_rows[0].at, transaction.now - RECENT]
        start = min(starts)
        earlier = rows.last_rows(transaction.connection, stored.series, before=start)
        recent = rows.rows_since(transaction.connection, stored.series, start)
        judged = _judged(transaction, key, stored, stream, earlier, recent)
        change = episodes.after_rescoring(candidates, judged, transaction.now)
    else:
        judged = _judged(transaction, key, stored, stream, stream.earlier, new_rows)
        current = next((each for each in candidates if each.is_open), None)
        change = episodes.after_append(current, judged, transaction.now)
    update = AlarmUpdate(key, stream.rules, known, change)
    store_updates(transaction, [update])
    return bool(changed_at) or change.episode != (update.was_open and update.was_open.episode)


def updates_afresh(
    transaction: Transaction,
    chunk: Mapping[StreamKey, Stream],
    scored: Mapping[StreamKey, Sequence[Row]],
    arriving: Mapping[StreamKey, Sequence[StoredEpisode]],
) -> list[AlarmUpdate]:
    """What the alarms of whole streams, all of one scope, should be. Nothing is written."""
    scope, ids = next(iter(chunk)).scope, {key.subject_id for key in chunk}
    known = _known_alarms(transaction, scope, ids)
    covered = covered_by_stream(transaction, scope, ids)
    updates = []
    for key, stream in chunk.items():
        judged = judged_rows(scored[key], stream, covered.get(key, {}))
        candidates = [*map(_as_stored, known[key]), *arriving.get(key, ())]
        change = episodes.after_rescoring(candidates, judged, transaction.now)
        updates.append(AlarmUpdate(key, stream.rules, known[key], change))
    return updates


def arriving_alarms(transaction: Transaction) -> dict[StreamKey, list[StoredEpisode]]:
    """The open alarms that a join or a change of modes has emptied, by where their failures are."""
    moved = alarms.with_moved_events(transaction.connection, transaction.now)
    ids = {id_ for each in moved for id_ in (*each.episode.event_ids, *each.former_event_ids)}
    failures = acts.failures_by_id(transaction.connection, "asset", ids)
    arriving = defaultdict(list)
    for alarm in moved:
        stored = _as_stored(alarm)._replace(is_open=False, was_alarm=True, is_elsewhere=True)
        for key in handling.streams_gone_to(alarm, failures):
            arriving[key].append(stored)
    return arriving


def covered_by_stream(
    transaction: Transaction, scope: Scope, ids: Collection[str], since: datetime = BEGINNING
) -> Mapping[StreamKey, CoveredEvents]:
    asset_ids = ids if scope == "asset" else subjects.member_ids(transaction.connection, ids)
    found = covered_events.covered_since(transaction.connection, scope, asset_ids, since)
    return closings.covered_by_stream(found)


def _known_alarms(
    transaction: Transaction, scope: Scope, ids: Collection[str]
) -> dict[StreamKey, list[Alarm]]:
    now, known = transaction.now, defaultdict(list)
    for alarm in alarms.open_or_revivable(transaction.connection, scope, ids, now - RECENT, now):
        known[alarm.stream].append(alarm)
    return known


def _as_stored(alarm: Alarm) -> StoredEpisode:
    return StoredEpisode(
        alarm.id,
        alarm.episode,
        alarm.opened_at,
        not alarm.ended_at,
        alarm.was_alarm,
        alarm.former_event_ids,
        watch_event_ids=alarm.watch_event_ids,
        goes_on=bool(alarm.continued_in),
    )


def _judged(
    transaction: Transaction,
    key: StreamKey,
    stored: StoredStream,
    stream: Stream,
    earlier: Sequence[Row],
    later: Sequence[Row],
) -> Sequence[Row]:
    def covered_from(first: Row) -> CoveredEvents:
        return covered_by_stream(transaction, key.scope, [key.subject_id], first.at).get(key, {})

    if all(row.level == "normal" for row in later) or not covered_from([*earlier, *later][0]):
        return later
    before = rows.rows_page(
        transaction.connection, stored.series, ROWS_LOOKED_AT, later[0].position
    )
    both = [*before, *later]
    return judged_rows(both, stream, covered_from(both[0]), len(before))


def store_updates(transaction: Transaction, updates: Iterable[AlarmUpdate]) -> None:
    new: dict[StreamKey, dict[str, object]] = {}
    changed, ended, logged, revived = [], [], [], {}
    lapsed = []
    for update in updates:
        episode, alarm_id, ending, opened_at, _ = update.change
        for each, watch in _lapsed(update):
            lapsed.append((each.id, _as_cleared(each, watch, update.rules, transaction.now)))
            logged += [(each.id, "cleared")] if each.ended_at else []
        if ending and update.was_open:
            ended.append((update.was_open, ending))
            logged.append((update.was_open.id, str(ending)))
        if not episode:
            continue
        columns = episode_columns(episode, update.rules, transaction.now)
        alarm = next((each for each in update.known if each.id == alarm_id), None)
        if not alarm:
            new[update.stream] = columns | ({"opened_at": opened_at} if opened_at else {})
        elif alarm.ended_at or _differs(alarm, episode, update.rules):
            is_renewed = bool(alarm.seen and alarm.seen.is_outgrown_by(episode, update.rules.prior))
            renewed_at = (alarm.renewed_at or transaction.now) if is_renewed else None
            columns |= {"renewed_at": renewed_at, "ended_at": None, "ending": None}
            columns["was_alarm"] = alarm.was_alarm or episode.level == "alarm"
            columns["continued_in"] = None
            columns["former_event_ids"] = episodes.formerly_flagged(
                alarm.former_event_ids, alarm.episode, episode
            )
            is_raised = (alarm.episode.level, episode.level) == ("watch", "alarm")
            watch_ids = alarm.episode.event_ids if is_raised else alarm.watch_event_ids
            changed.append((alarm.id, columns | {"watch_event_ids": list(watch_ids)}))
            if alarm.ended_at:
                revived[update.stream] = alarm.id
                logged.append((alarm.id, "restored"))
            elif is_raised:
                logged.append((alarm.id, "raised"))
            elif is_renewed and not alarm.renewed_at:
                logged.append((alarm.id, "renewed"))
    # Endings come first, since a stream has room for one open alarm.
    end_alarms(transaction, ended)
    alarms.update_alarms(transaction.connection, lapsed)
    alarms.update_alarms(transaction.connection, changed)
    add_changes(transaction.connection, [transaction.change("alarm", *each) for each in logged])
    opened = alarms.open_alarms(transaction.connection, new, transaction.now)
    streams.set_open_alarms(transaction.connection, opened | revived)


def _lapsed(update: AlarmUpdate) -> list[tuple[Alarm, Episode]]:
    watches = dict(update.change.lapsed)
    return [(alarm, watches[alarm.id]) for alarm in update.known if alarm.id in watches]


def _as_cleared(alarm: Alarm, watch: Episode, rules: Rules, now: datetime) -> dict[str, object]:
    """It keeps what it needs to come back, if the change is made again."""
    return episode_columns(watch, rules, now) | {
        "ending": "cleared",
        "continued_in": None,
        "was_alarm": alarm.was_alarm,
        "former_event_ids": episodes.formerly_flagged(alarm.former_event_ids, alarm.episode, watch),
    }


def episode_columns(episode: Episode, rules: Rules, now: datetime) -> dict[str, object]:
    values = {field.name: getattr(episode, field.name) for field in fields(Episode)}
    return values | {
        "event_ids": list(episode.event_ids),
        "strongest": episode.strongest._asdict(),
        "unit": rules.unit,
        "prior": rules.prior,
        "severity": severity_of(episode.strongest, rules.prior),
        "was_alarm": episode.level == "alarm",
        "changed_at": now,
    }


def _differs(alarm: Alarm, episode: Episode, rules: Rules) -> bool:
    return (alarm.episode, alarm.unit, alarm.prior) != (episode, rules.unit, rules.prior)


def end_alarms(transaction: Transaction, endings: Sequence[tuple[Alarm, Ending]]) -> None:
    when: dict[str, object] = {"ended_at": transaction.now, "changed_at": transaction.now}
    connection = transaction.connection
    alarms.update_alarms(connection, [(a.id, when | {"ending": how}) for a, how in endings])
    streams.set_open_alarms(connection, {alarm.stream: None for alarm, _ in endings})
