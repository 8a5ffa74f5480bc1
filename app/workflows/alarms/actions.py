"""What people and the clock do to alarms."""

from datetime import date

from app.domain.dates import instant_of
from app.errors import ConflictError, InputError
from app.screening.episodes import RECENT, Outcome, Settled
from app.store import alarms, locks, stream_events, streams
from app.store.alarms import Alarm, AlarmFilter
from app.workflows.alarms.episodes import end_alarms
from app.workflows.scoring.load_streams import assets_behind
from app.workflows.service import Work


def acknowledge(work: Work, alarm_id: int, note: str | None = None) -> Alarm:
    alarm = _claim(work, alarm_id)
    return _handle(work, alarm, "acknowledged", note, acknowledged_at=work.now, snoozed_until=None)


def snooze(work: Work, alarm_id: int, until: date, note: str | None = None) -> Alarm:
    """Set an alarm aside until that day begins."""
    if until <= work.today:
        raise InputError("must be after today", "until")
    alarm = _claim(work, alarm_id)
    wakes = instant_of(until, work.zone)
    return _handle(work, alarm, "snoozed", note, {"until": until.isoformat()}, snoozed_until=wakes)


def close(work: Work, alarm_id: int, outcome: Outcome, note: str | None = None) -> Alarm:
    alarm = _claim(work, alarm_id)
    assets = assets_behind(work, alarm.stream.subject)
    newest = stream_events.newest_time(work.connection, assets, alarm.stream.kind)
    streams.settle(work.connection, alarm.stream, Settled(newest, alarm.evidence.event_ids))
    end_alarms(work, [(alarm, "closed")])
    return _handle(work, alarm, "closed", note, {"outcome": outcome}, outcome=outcome)


def clear_quiet_watches(work: Work) -> int:
    """End each watch that has had no flagged row for 90 days, and say how many."""
    since = work.now - RECENT
    locks.begin_short_work(work.connection)
    quiet = []
    for key in alarms.quiet_watches(work.connection, since):
        streams.claim_subject(work.connection, key.subject)
        its_watch = AlarmFilter(level="watch", subject=key.subject, kind=key.kind)
        found = alarms.find_alarms(work.connection, its_watch, work.now)
        quiet += [alarm for alarm in found if alarm.evidence.last_at < since]
    end_alarms(work, [(alarm, "cleared") for alarm in quiet])
    for alarm in quiet:
        work.log("alarm", alarm.id, "cleared")
    return len(quiet)


def _claim(work: Work, alarm_id: int) -> Alarm:
    locks.begin_short_work(work.connection)
    subject = alarms.alarm_by_id(work.connection, alarm_id, work.now).stream.subject
    streams.claim_subject(work.connection, subject)
    alarm = alarms.alarm_by_id(work.connection, alarm_id, work.now)
    if alarm.ended_at:
        raise ConflictError(f"Alarm {alarm_id} is already {alarm.state}.")
    return alarm


def _handle(
    work: Work,
    alarm: Alarm,
    action: str,
    note: str | None,
    after: dict[str, str] | None = None,
    **columns: object,
) -> Alarm:
    columns |= {"note": note or alarm.note, "handled_by": work.actor}
    alarms.update_alarms(work.connection, [(alarm.id, columns)])
    work.log("alarm", alarm.id, action, reason=note, before={"state": alarm.state}, after=after)
    return alarms.alarm_by_id(work.connection, alarm.id, work.now)
