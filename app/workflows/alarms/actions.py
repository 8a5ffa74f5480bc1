"""What people and the clock do to alarms."""

from datetime import date, datetime
from typing import Any

from app.domain.dates import instant_of
from app.errors import ConflictError, InputError
from app.screening.closings import date_leeway
from app.screening.episodes import RECENT, Outcome
from app.store import alarms, closings, locks, streams
from app.store.alarms import Alarm, AlarmFilter
from app.workflows.alarms.episodes import covered_events, end_alarms
from app.workflows.scoring.load_streams import assets_behind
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


def close(
    transaction: Transaction, alarm_id: int, outcome: Outcome, note: str | None = None
) -> Alarm:
    alarm = _claim(transaction, alarm_id)
    key = alarm.stream
    already = covered_events(transaction, key.scope, [key.subject_id]).get(key, {})
    assets = assets_behind(transaction, key.subject)
    closings.cover(
        transaction.connection, alarm.id, assets, key.kind, date_leeway(outcome), already
    )
    end_alarms(transaction, [(alarm, "closed")])
    return _handle(transaction, alarm, "closed", note, {"outcome": outcome}, outcome=outcome)


def clear_quiet_watches(transaction: Transaction) -> int:
    """End each watch that has had no flagged row for 90 days, and say how many."""
    since = transaction.now - RECENT
    locks.begin_short_work(transaction.connection)
    quiet = []
    for key in alarms.quiet_watches(transaction.connection, since):
        streams.claim_subject(transaction.connection, key.subject)
        its_watch = AlarmFilter(level="watch", subject=key.subject, kind=key.kind)
        found = alarms.find_alarms(transaction.connection, its_watch, transaction.now)
        quiet += [alarm for alarm in found if alarm.episode.last_at < since]
    end_alarms(transaction, [(alarm, "cleared") for alarm in quiet])
    for alarm in quiet:
        transaction.log("alarm", alarm.id, "cleared")
    return len(quiet)


def _claim(transaction: Transaction, alarm_id: int) -> Alarm:
    locks.begin_short_work(transaction.connection)
    subject = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now).stream.subject
    streams.claim_subject(transaction.connection, subject)
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    if alarm.ended_at:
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
