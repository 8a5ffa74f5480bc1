"""What people and the clock do to alarms."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any

from app.domain.dates import day_of
from app.domain.streams import StreamKey
from app.errors import ConflictError
from app.screening import closings
from app.screening.episodes import RECENT, Outcome
from app.screening.handling import Act, Handling
from app.store import acts, alarms, covered_events, rows, stream_events, streams, subjects
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter
from app.store.postgres import locks
from app.store.stream_events import BEGINNING
from app.workflows.alarms import handling
from app.workflows.alarms.fixes import follow_ups
from app.workflows.alarms.handling import Action
from app.workflows.scoring.episodes import end_alarms, update_after_scoring
from app.workflows.scoring.handover import hand_over
from app.workflows.scoring.load_streams import assets_behind, define_stream, load_stream
from app.workflows.service import Transaction

# Orders that merge into the last flagged failure come just after it.
_SAME_FAILURE = timedelta(days=1)


def acknowledge(transaction: Transaction, alarm_id: int, note: str | None = None) -> Alarm:
    """Of closed alarms, only one whose fix has failed can be acknowledged."""
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    followed = follow_ups(transaction, [alarm]).get(alarm.id)
    relapsed_at = followed.relapsed_at if followed else None
    alarm = _claim(transaction, alarm_id, closed=bool(relapsed_at))
    action = handling.acknowledgement(transaction, alarm, note)
    if relapsed_at:
        # The closing's note and name stay, since they say what the fix was.
        action.sets.pop("note", None)
        action.sets.pop("handled_by")
    return _do(transaction, alarm, _having_seen(action, alarm, relapsed_at), renewed_at=None)


def snooze(transaction: Transaction, alarm_id: int, until: date, note: str | None = None) -> Alarm:
    """Set an alarm aside until that day begins."""
    alarm = _claim(transaction, alarm_id)
    action = handling.snoozing(transaction, alarm, until, note)
    return _do(transaction, alarm, _having_seen(action, alarm), renewed_at=None)


def _having_seen(action: Action, alarm: Alarm, until: datetime | None = None) -> Action:
    seen = Handling(
        seen_level=alarm.episode.level,
        seen_severity=alarm.severity,
        seen_last_at=until or alarm.episode.last_at,
    )
    return action._replace(sets=action.sets | seen)


def assign(transaction: Transaction, alarm_id: int, given: dict[str, Any]) -> Alarm:
    """Set `owner`, `due` or both. None takes one away."""
    alarm = _claim(transaction, alarm_id)
    action = handling.assignment(alarm, given)
    return _do(transaction, alarm, action) if action else alarm


def comment(transaction: Transaction, alarm_id: int, text: str) -> Alarm:
    """An old link may lead to a retracted alarm. The comment then goes on with its failures."""
    connection = transaction.connection
    locks.begin_short_work(connection)
    alarm = alarms.alarm_by_id(connection, alarm_id, transaction.now)
    scope, ids = alarm.stream.scope, {alarm.stream.subject_id}
    if alarm.stream.asset_id:
        failures = acts.failures_by_id(connection, scope, alarm.episode.event_ids)
        ids |= {each.asset_id for each in failures.values()}
    for subject_id in sorted(ids):
        streams.claim_subject(connection, alarm.stream.subject._replace(id=subject_id))
    alarm = alarms.alarm_by_id(connection, alarm_id, transaction.now)
    _do(transaction, alarm, handling.comment(text), ids)
    hand_over(transaction, scope, ids)
    return alarm


def close(
    transaction: Transaction,
    alarm_id: int,
    outcome: Outcome,
    note: str | None = None,
    fixed_at: date | None = None,
) -> Alarm:
    """Also close the asset's alarms that show the same burst under another mode."""
    alarm = _claim(transaction, alarm_id)
    flagged_on = day_of(alarm.episode.first_at, transaction.zone)
    fixed, after = handling.closing(transaction, flagged_on, outcome, fixed_at)
    known = _of_same_kind(transaction, alarm)
    others = [other for other in known if other.id != alarm.id and not other.ended_at]
    same_burst = closings.closed_together(alarm, _cover(transaction, alarm, outcome), others)
    for other in same_burst:
        _cover(transaction, other, outcome)
    for each in (alarm, *same_burst):
        _keep_apart(transaction, each, closings.modes_apart(each, [alarm, *others]))
        end_alarms(transaction, [(each, "closed")])
        closed_with = None if each is alarm else alarm.id
        logged = after | ({"with": str(closed_with)} if closed_with else {})
        action = handling.change_of_state(transaction, each, "closed", note, after=logged)
        _do(transaction, each, action, outcome=outcome, fixed_at=fixed, closed_with=closed_with)
    if outcome == "data_error":
        _forget_relapses(transaction, known, alarm)
    watches = [other.stream for other in others if other.episode.level == "watch"]
    return _judge_again(transaction, alarm, watches)


def _forget_relapses(transaction: Transaction, known: Collection[Alarm], mistaken: Alarm) -> None:
    """Failures that were a data error show nothing about an earlier fix."""
    ids = set(mistaken.episode.event_ids)
    cleared = [each.id for each in known if not ids.isdisjoint(each.relapse_event_ids)]
    alarms.update_alarms(
        transaction.connection, [(id_, {"relapse_event_ids": []}) for id_ in cleared]
    )


def _of_same_kind(transaction: Transaction, alarm: Alarm) -> list[Alarm]:
    """The open and closed alarms of its subject and kind, under every mode."""
    wanted = AlarmFilter(
        (*NOT_ENDED, "closed"), subject=alarm.stream.subject, kind=alarm.stream.kind
    )
    return alarms.find_alarms(transaction.connection, wanted, transaction.now)


def _burst_span(transaction: Transaction, alarm: Alarm) -> tuple[datetime, datetime]:
    connection, episode = transaction.connection, alarm.episode
    series = streams.claim(connection, alarm.stream).series
    lead_in = rows.rows_page(connection, series, episode.strongest.burst - 1, episode.strongest_at)
    return closings.burst_span(episode, lead_in)


def _cover(transaction: Transaction, alarm: Alarm, outcome: Outcome) -> Collection[int]:
    """Cover its stream's events, and return those of its burst. A watch has no burst."""
    connection, key = transaction.connection, alarm.stream
    assets = assets_behind(transaction, key.subject)
    burst = _burst_span(transaction, alarm) if alarm.episode.level == "alarm" else None
    covered = covered_events.covered_since(connection, key.scope, assets, BEGINNING)
    already = closings.covered_by_stream(covered, across_modes=False).get(key, {})
    leeway = closings.date_leeway(outcome)
    covered_events.cover(connection, alarm.id, assets, key, leeway, already, burst)
    return covered_events.covered_across_modes(connection, alarm.id)


def _keep_apart(transaction: Transaction, closed: Alarm, modes: Collection[str]) -> None:
    burst = covered_events.covered_across_modes(transaction.connection, closed.id)
    apart = closings.events_apart(closed, burst, modes)
    covered_events.keep_to_own_stream(transaction.connection, closed.id, apart)


def _judge_again(transaction: Transaction, alarm: Alarm, keys: Collection[StreamKey]) -> Alarm:
    """Bring these streams of its subject up to date with what is covered, and read it again."""
    connection = transaction.connection
    for key in keys:
        stored = streams.claim(connection, key)
        earlier = rows.last_rows(connection, stored.series)
        stream = load_stream(transaction, define_stream(transaction, key), earlier)
        update_after_scoring(transaction, key, stored, stream, [], changed_at=transaction.now)
    hand_over(transaction, alarm.stream.scope, [alarm.stream.subject_id])
    return alarms.alarm_by_id(connection, alarm.id, transaction.now)


def reopen(transaction: Transaction, alarm_id: int, note: str | None = None) -> Alarm:
    """Undo a closing. The alarm takes in the rows since, and ends if none is flagged any more."""
    alarm = _claim(transaction, alarm_id, closed=True)
    connection, key = transaction.connection, alarm.stream
    if joined_to := subjects.profile_of(connection, key.subject).joined_to:
        raise ConflictError(f"{key.subject_id!r} is now joined to {joined_to!r}.")
    known = _of_same_kind(transaction, alarm)
    if other := closings.successor_of(alarm, known):
        later = f"Alarm {other.id} on {key.subject_id} came later, and is {other.state}"
        raise ConflictError(f"{later}; only the latest can be reopened.")
    reopened = closings.reopened_together(alarm, known)
    modes = {each.stream.mode for each in reopened}
    for other in known:
        if other in reopened:
            continue
        if not other.ended_at and other.stream.mode in modes:
            end_alarms(transaction, [(other, "retracted")])
            transaction.log("alarm", other.id, "retracted")
        elif other.ended_at and alarm.ended_at and other.ended_at >= alarm.ended_at:
            # But for the closing that is undone, these would have been open at that later one.
            _keep_apart(transaction, other, modes)
    blank = dict.fromkeys(("ended_at", "ending", "outcome", "fixed_at", "closed_with"))
    for each in reopened:
        covered_events.uncover(connection, each.id)
        streams.claim(connection, each.stream)
        streams.set_open_alarms(connection, {each.stream: each.id})
        action = handling.change_of_state(transaction, each, "reopened", note, {"note": None})
        _do(transaction, each, action, relapse_event_ids=[], **blank)
    its_streams = streams.streams_of(connection, key.scope, [key.subject_id])
    return _judge_again(transaction, alarm, [each for each in its_streams if each.kind == key.kind])


def clear_quiet_watches(transaction: Transaction) -> int:
    """End each watch that has had no flagged row for 90 days, and say how many."""
    since = transaction.now - RECENT
    locks.begin_short_work(transaction.connection)
    quiet = []
    for key in alarms.quiet_watches(transaction.connection, since):
        streams.claim_subject(transaction.connection, key.subject)
        its_watch = AlarmFilter(level="watch", subject=key.subject, kind=key.kind)
        found = alarms.find_alarms(transaction.connection, its_watch, transaction.now)
        quiet += [alarm for alarm in found if alarm.stream == key and alarm.episode.last_at < since]
    end_alarms(transaction, [(alarm, "cleared") for alarm in quiet])
    for alarm in quiet:
        transaction.log("alarm", alarm.id, "cleared")
    return len(quiet)


def _claim(transaction: Transaction, alarm_id: int, *, closed: bool = False) -> Alarm:
    """Lock an alarm's stream. The alarm must not have ended or, if so asked, be closed."""
    locks.begin_short_work(transaction.connection)
    subject = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now).stream.subject
    streams.claim_subject(transaction.connection, subject)
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    if alarm.continued_in and not closed:
        raise ConflictError(f"Alarm {alarm_id} goes on as alarm {alarm.continued_in}.")
    handling.check_state("Alarm", alarm, closed=closed)
    return alarm


def _do(
    transaction: Transaction,
    alarm: Alarm,
    action: Action,
    subject_ids: Collection[str] = (),
    /,
    **columns: object,
) -> Alarm:
    """Apply an action, and keep it as an act on the failures that the alarm holds."""
    connection = transaction.connection
    if columns := columns | dict(action.sets):
        alarms.update_alarms(connection, [(alarm.id, columns)])
    act = Act(
        id=handling.log_action(transaction, alarm, action),
        alarm_id=alarm.id,
        event_ids=sorted(_failures_of(transaction, alarm)),
        subject_ids=sorted({alarm.stream.subject_id, *subject_ids}),
        sets=action.sets,
        inherited=alarm.inherited,
    )
    acts.add_act(connection, act)
    return alarms.alarm_by_id(connection, alarm.id, transaction.now)


def _failures_of(transaction: Transaction, alarm: Alarm) -> set[int]:
    """The orders of its burst. An alarm that has ended has only the ones that it had flagged."""
    if alarm.ended_at:
        return set(alarm.episode.event_ids)
    first, last = _burst_span(transaction, alarm)
    selection = define_stream(transaction, alarm.stream).events
    [events] = stream_events.counted_since(transaction.connection, [(selection, first)])
    return {event.id for event in events if event.at < last + _SAME_FAILURE}
