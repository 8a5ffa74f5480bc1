"""What people and the clock do to alarms."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from app.domain.addresses import parse_address
from app.domain.dates import day_of, instant_of
from app.domain.streams import StreamKey, Subject
from app.errors import ConflictError, InputError
from app.screening import closings
from app.screening.episodes import RECENT, Outcome
from app.store import alarms, covered_events, digests, rows, streams, subjects
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter
from app.store.postgres import locks
from app.store.stream_events import BEGINNING
from app.workflows.alarms.fixes import follow_ups
from app.workflows.scoring.episodes import end_alarms, update_after_scoring
from app.workflows.scoring.load_streams import assets_behind, define_stream, load_stream
from app.workflows.service import Transaction


def acknowledge(transaction: Transaction, alarm_id: int, note: str | None = None) -> Alarm:
    """Of closed alarms, only one whose fix has failed can be acknowledged."""
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    followed = follow_ups(transaction, [alarm]).get(alarm.id)
    relapsed_at = followed.relapsed_at if followed else None
    alarm = _claim(transaction, alarm_id, closed=bool(relapsed_at))
    seen = _seen(alarm, transaction.now, None)
    if relapsed_at:
        # The closing's note and name stay, since they say what the fix was.
        alarms.update_alarms(
            transaction.connection, [(alarm.id, seen | {"seen_last_at": relapsed_at})]
        )
        transaction.log("alarm", alarm.id, "acknowledged", reason=note)
        return alarms.alarm_by_id(transaction.connection, alarm.id, transaction.now)
    return _handle(transaction, alarm, "acknowledged", note, **seen)


def snooze(transaction: Transaction, alarm_id: int, until: date, note: str | None = None) -> Alarm:
    """Set an alarm aside until that day begins."""
    if until <= transaction.today:
        raise InputError("must be after today", "until")
    alarm = _claim(transaction, alarm_id)
    wakes = instant_of(until, transaction.zone)
    seen = _seen(alarm, alarm.acknowledged_at, wakes)
    return _handle(transaction, alarm, "snoozed", note, {"until": until.isoformat()}, **seen)


def _seen(
    alarm: Alarm, acknowledged_at: datetime | None, snoozed_until: datetime | None
) -> dict[str, Any]:
    return {
        "acknowledged_at": acknowledged_at,
        "snoozed_until": snoozed_until,
        "seen_level": alarm.episode.level,
        "seen_severity": alarm.severity,
        "seen_last_at": alarm.episode.last_at,
        "renewed_at": None,
    }


def assign(transaction: Transaction, alarm_id: int, given: dict[str, Any]) -> Alarm:
    """Set `owner`, `due` or both. None takes one away."""
    alarm = _claim(transaction, alarm_id)
    # An address that is pasted from a mail program comes as "Ann <ann@example.com>".
    with suppress(InputError):
        given = given | {"owner": parse_address(given.get("owner") or "").addr_spec}
    if changed := {name: new for name, new in given.items() if new != getattr(alarm, name)}:
        alarms.update_alarms(transaction.connection, [(alarm.id, changed)])
        if "owner" in changed:
            digests.forget_owner(transaction.connection, alarm.id)
        before = {name: (old := getattr(alarm, name)) and str(old) for name in changed}
        after = {name: new and str(new) for name, new in changed.items()}
        transaction.log("alarm", alarm.id, "assigned", before=before, after=after)
    return alarms.alarm_by_id(transaction.connection, alarm.id, transaction.now)


def hand_over(transaction: Transaction, before: Collection[Alarm], target: Subject) -> None:
    """After a join: an alarm that it opened on `target` takes the owner of the one that it ended.

    `before` holds the alarms that were open on either asset.
    """
    wanted, known = AlarmFilter(subject=target), {alarm.id for alarm in before}
    for heir in alarms.find_alarms(transaction.connection, wanted, transaction.now):
        for former in before:
            is_heir = former.stream._replace(subject_id=target.id) == heir.stream
            if is_heir and heir.id not in known and not (heir.owner or heir.due):
                assign(transaction, heir.id, {"owner": former.owner, "due": former.due})


def comment(transaction: Transaction, alarm_id: int, text: str) -> Alarm:
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    transaction.log("alarm", alarm.id, "commented", reason=text)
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
    after, fixed = {"outcome": str(outcome)}, None
    if outcome == "cause_found":
        first = min(day_of(alarm.episode.first_at, transaction.zone), transaction.today)
        if fixed_at and not first <= fixed_at <= transaction.today:
            raise InputError(f"must be from {first}, when it was flagged, to today", "fixed_at")
        after["fixed_at"] = str(fixed_at or transaction.today)
        fixed = instant_of(fixed_at or transaction.today, transaction.zone)
    elif fixed_at:
        raise InputError("goes only with the outcome cause_found", "fixed_at")
    others = [
        other
        for other in _of_same_kind(transaction, alarm)
        if other.id != alarm.id and not other.ended_at
    ]
    same_burst = closings.closed_together(alarm, _cover(transaction, alarm, outcome), others)
    for other in same_burst:
        _cover(transaction, other, outcome)
    for each in (alarm, *same_burst):
        end_alarms(transaction, [(each, "closed")])
        closed_with = None if each is alarm else alarm.id
        logged = after | ({"with": str(closed_with)} if closed_with else {})
        columns = {"outcome": outcome, "fixed_at": fixed, "closed_with": closed_with}
        apart = sorted(closings.modes_apart(each, [alarm, *others]))
        _handle(transaction, each, "closed", note, logged, modes_apart=apart, **columns)
    _judge_again(transaction, [other.stream for other in others if other.episode.level == "watch"])
    return alarms.alarm_by_id(transaction.connection, alarm.id, transaction.now)


def _of_same_kind(transaction: Transaction, alarm: Alarm) -> list[Alarm]:
    """The open and closed alarms of its subject and kind, under every mode."""
    wanted = AlarmFilter(
        (*NOT_ENDED, "closed"), subject=alarm.stream.subject, kind=alarm.stream.kind
    )
    return alarms.find_alarms(transaction.connection, wanted, transaction.now)


def _cover(transaction: Transaction, alarm: Alarm, outcome: Outcome) -> set[int]:
    """Cover its stream's events, and return those of its burst. A watch has no burst."""
    connection, key, episode = transaction.connection, alarm.stream, alarm.episode
    assets = assets_behind(transaction, key.subject)
    burst = None
    if episode.level == "alarm":
        series = streams.claim(connection, key).series
        lead_in = rows.rows_page(
            connection, series, episode.strongest.burst - 1, episode.strongest_at
        )
        burst = closings.burst_span(episode, lead_in)
    covered = covered_events.covered_since(connection, key.scope, assets, BEGINNING)
    already = closings.covered_by_stream(covered, across_modes=False).get(key, {})
    leeway = closings.date_leeway(outcome)
    return covered_events.cover(connection, alarm.id, assets, key, leeway, already, burst)


def _judge_again(transaction: Transaction, keys: Collection[StreamKey]) -> None:
    """Bring these streams' alarms up to date with what is covered."""
    connection = transaction.connection
    for key in keys:
        stored = streams.claim(connection, key)
        earlier = rows.last_rows(connection, stored.series)
        stream = load_stream(transaction, define_stream(transaction, key), earlier)
        update_after_scoring(transaction, key, stored, stream, [], changed_at=transaction.now)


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
            apart = sorted({*(other.modes_apart or ()), *modes})
            alarms.update_alarms(connection, [(other.id, {"modes_apart": apart})])
    blank = dict.fromkeys(
        ("ended_at", "ending", "outcome", "fixed_at", "modes_apart", "closed_with")
    )
    for each in reopened:
        covered_events.uncover(connection, each.id)
        streams.set_open_alarms(connection, {each.stream: each.id})
        _handle(transaction, replace(each, note=None), "reopened", note, None, **blank)
    its_streams = streams.streams_of(connection, key.scope, [key.subject_id])
    _judge_again(transaction, [each for each in its_streams if each.kind == key.kind])
    return alarms.alarm_by_id(connection, alarm.id, transaction.now)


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
    if closed and alarm.state != "closed":
        raise ConflictError(f"Alarm {alarm_id} is {alarm.state}, not closed.")
    if alarm.ended_at and not closed:
        raise ConflictError(f"Alarm {alarm_id} is already {alarm.state}.")
    return alarm


def _handle(
    transaction: Transaction,
    alarm: Alarm,
    action: str,
    note: str | None,
    after: dict[str, str] | None = None,
    **columns: object,
) -> Alarm:
    columns |= {"note": note or alarm.note, "handled_by": transaction.actor}
    alarms.update_alarms(transaction.connection, [(alarm.id, columns)])
    transaction.log(
        "alarm", alarm.id, action, reason=note, before={"state": alarm.state}, after=after
    )
    return alarms.alarm_by_id(transaction.connection, alarm.id, transaction.now)
