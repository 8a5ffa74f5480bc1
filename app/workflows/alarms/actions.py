"""What people and the clock do to alarms."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any

from app.domain.dates import day_of, instant_of
from app.errors import ConflictError, InputError
from app.screening.after_closing import date_leeway
from app.screening.episodes import RECENT, Outcome
from app.store import alarms, covered_events, digests, locks, rows, streams, subjects
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter
from app.workflows.alarms.episodes import covered_by_stream, end_alarms, update_after_scoring
from app.workflows.scoring.load_streams import assets_behind, load_stream
from app.workflows.service import Transaction


def acknowledge(transaction: Transaction, alarm_id: int, note: str | None = None) -> Alarm:
    alarm = _claim(transaction, alarm_id)
    return _handle(
        transaction,
        alarm,
        "acknowledged",
        note,
        **_seen(alarm, transaction.now, None),
    )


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
    if changed := {name: new for name, new in given.items() if new != getattr(alarm, name)}:
        alarms.update_alarms(transaction.connection, [(alarm.id, changed)])
        if "owner" in changed:
            digests.forget_owner(transaction.connection, alarm.id)
        before = {name: (old := getattr(alarm, name)) and str(old) for name in changed}
        after = {name: new and str(new) for name, new in changed.items()}
        transaction.log("alarm", alarm.id, "assigned", before=before, after=after)
    return alarms.alarm_by_id(transaction.connection, alarm.id, transaction.now)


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
    key = alarm.stream
    already = covered_by_stream(transaction, key.scope, [key.subject_id]).get(key, {})
    assets = assets_behind(transaction, key.subject)
    covered_events.cover(
        transaction.connection, alarm.id, assets, key, date_leeway(outcome), already
    )
    end_alarms(transaction, [(alarm, "closed")])
    return _handle(transaction, alarm, "closed", note, after, outcome=outcome, fixed_at=fixed)


def reopen(transaction: Transaction, alarm_id: int, note: str | None = None) -> Alarm:
    """Undo a closing. The alarm takes in the rows since, and ends if none is flagged any more."""
    alarm = _claim(transaction, alarm_id, closed=True)
    connection, key = transaction.connection, alarm.stream
    profile = subjects.profile_of(connection, key.subject)
    if profile.joined_to:
        raise ConflictError(f"{key.subject_id!r} is now joined to {profile.joined_to!r}.")
    its_alarms = AlarmFilter((*NOT_ENDED, "closed"), subject=key.subject, kind=key.kind)
    for other in alarms.find_alarms(connection, its_alarms, transaction.now):
        if other.stream != key or (other.ended_at and other.id <= alarm.id):
            continue
        if other.ended_at or other.episode.level == "alarm":
            later = f"Alarm {other.id} on {key.subject_id} came later, and is {other.state}"
            raise ConflictError(f"{later}; only the latest can be reopened.")
        end_alarms(transaction, [(other, "retracted")])
        transaction.log("alarm", other.id, "retracted")
    covered_events.uncover(connection, alarm.id)
    streams.set_open_alarms(connection, {key: alarm.id})
    blank = dict.fromkeys(("ended_at", "ending", "outcome", "fixed_at"))
    _handle(transaction, replace(alarm, note=None), "reopened", note, None, **blank)
    stored = streams.claim(connection, key)
    earlier = rows.last_rows(connection, stored.series)
    stream = load_stream(transaction, profile, key.kind, earlier, key.mode)
    update_after_scoring(transaction, key, stored, stream, [], changed_at=transaction.now)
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
