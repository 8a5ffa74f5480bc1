"""Finds the burst of each of many stored alarms."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

from app.analysis.bursts import Burst, against, burst_of
from app.domain.streams import StreamKey
from app.screening.episodes import REPEAT_WITHIN
from app.screening.scorer import Row
from app.store import acts, alarms, rows, streams, subjects
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter
from app.workflows.scoring.load_streams import baselines_of, define_streams
from app.workflows.service import Transaction

# An alarm opens on recent rows only, so a long burst may have begun this far before it.
_ROWS_BEFORE = 100


def present_keys(transaction: Transaction, found: Collection[Alarm]) -> dict[int, StreamKey]:
    """By alarm id, the stream that holds its failures now.

    A closed alarm moves with its failures. If its mode has been dropped or is not screened, that
    is the stream of all the asset's failures. Another ended alarm's may have gone with a join.
    """
    connection, keys = transaction.connection, {alarm.id: alarm.stream for alarm in found}
    ended = {alarm.stream.subject_id for alarm in found if alarm.ended_at}
    joined = subjects.joined_ids(connection, ended) if ended else {}
    for alarm_id, key in keys.items():
        if key.asset_id in joined:
            keys[alarm_id] = key._replace(subject_id=joined[key.subject_id])
    if of_modes := [each for each in found if each.ending == "closed" and each.stream.mode]:
        defined = define_streams(transaction, {keys[alarm.id] for alarm in of_modes})
        ids = {id_ for alarm in of_modes for id_ in alarm.episode.event_ids}
        failures = acts.failures_by_id(connection, "asset", ids)
        for alarm in of_modes:
            key, modes = keys[alarm.id], {failures[id_].mode for id_ in alarm.episode.event_ids}
            if key.mode not in modes or not defined[key].is_screened:
                keys[alarm.id] = key._replace(mode="")
    return keys


def bursts_of(transaction: Transaction, found: Collection[Alarm]) -> dict[int, Burst]:
    """By alarm id. An ended alarm whose rows a correction has taken away has none."""
    if not (known := {alarm.id: alarm for alarm in found}):
        return {}
    closed = defaultdict(list)
    subject_ids = {alarm.stream.subject_id for alarm in found}
    for alarm in alarms.closed_alarms(transaction.connection, subject_ids, transaction.now):
        closed[alarm.stream.subject].append(alarm)
    known |= {each.id: each for its in closed.values() for each in its if each.fixed_at}
    keys = present_keys(transaction, known.values())
    its_rows = _rows_of(transaction, [*known.values()], keys)
    baselines = baselines_of(transaction, define_streams(transaction, {*keys.values()}).values())
    bursts: dict[int, Burst] = {}
    for id_ in sorted(its_rows):
        alarm, key = known[id_], keys[id_]
        closed_at = _closed_before(alarm, closed[alarm.stream.subject])
        in_force = baselines[key].at(alarm.episode.strongest_at)
        if burst := burst_of(alarm.episode, its_rows[id_], in_force, closed_at):
            bursts[id_] = _after_fix(
                burst, bursts.get(_fixed_before(alarm, closed[alarm.stream.subject]))
            )
    return {alarm.id: bursts[alarm.id] for alarm in found if alarm.id in bursts}


def current_burst(transaction: Transaction, key: StreamKey, since: datetime) -> Burst | None:
    """That of the stream's open alarm, else of its last closed one if that was flagged `since`."""
    wanted = AlarmFilter((*NOT_ENDED, "closed"), subject=key.subject, kind=key.kind)
    found = [
        alarm
        for alarm in alarms.find_alarms(transaction.connection, wanted, transaction.now)
        if alarm.stream == key and (not alarm.ended_at or alarm.episode.last_at >= since)
    ]
    latest = max(found, key=lambda alarm: (not alarm.ended_at, alarm.id), default=None)
    return bursts_of(transaction, [latest]).get(latest.id) if latest else None


def _rows_of(
    transaction: Transaction, found: Sequence[Alarm], keys: Mapping[int, StreamKey]
) -> dict[int, list[Row]]:
    connection = transaction.connection
    series = streams.series_of(connection, keys.values())
    spans = {
        alarm.id: (series[keys[alarm.id]], alarm.episode.first_at, alarm.episode.last_at)
        for alarm in found
        if keys[alarm.id] in series
    }
    before = rows.rows_before(connection, [(*each[:2], _ROWS_BEFORE) for each in spans.values()])
    within = rows.rows_between(connection, [*spans.values()])
    return {id_: a + b for id_, a, b in zip(spans, before, within, strict=True)}


def _closed_before(alarm: Alarm, closed: Collection[Alarm]) -> datetime | None:
    """The last failure of the closed alarms of its subject that share failures with its stream."""
    key = alarm.stream
    ends = (
        each.episode.last_at
        for each in closed
        if each.stream in (key, key._replace(mode="")) or each.stream._replace(mode="") == key
    )
    return max((at for at in ends if at < alarm.episode.first_at), default=None)


def _fixed_before(alarm: Alarm, closed: Collection[Alarm]) -> int:
    """The id of its stream's last alarm to be fixed in the year before it began, else 0."""
    since = alarm.episode.first_at - REPEAT_WITHIN
    earlier = (each for each in closed if each.stream == alarm.stream and each.id < alarm.id)
    return max((each.id for each in earlier if each.fixed_at and each.fixed_at > since), default=0)


def _after_fix(burst: Burst, earlier: Burst | None) -> Burst:
    """It is set against the same usual MTBF as the burst that was thought to be fixed."""
    if earlier and len({row.position - row.n for row in (*earlier.rows, *burst.rows)}) == 1:
        return against(burst, earlier.usual_mtbf)
    return burst
