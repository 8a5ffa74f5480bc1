"""What is news to a reader, and when a message is due. No I/O and no clock."""

from datetime import datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from app.domain.dates import day_of, instant_of
from app.store.digests import AlarmSnapshot, Comparison
from app.store.recipients import LeastLevel, Recipient

Development = Literal[
    "new",
    "raised",
    "renewed",
    "reopened",
    "assigned",
    "further",
    "overdue",
    "woke",
    "same",
    "lowered",
    "ended",
    "fix_changed",
    "fix_failed",
]
"""How an alarm has changed since the last digest that named it to this reader."""
AS_NEW: tuple[Development, ...] = ("new", "raised", "renewed", "reopened")

_FIRST_RETRY, _LONGEST_RETRY = timedelta(seconds=30), timedelta(minutes=15)


def development_of(compared: Comparison, reader: Recipient, now: datetime) -> Development | None:
    """None where the alarm has no place in this reader's digest."""
    current, reported = compared.current, compared.reported
    is_owner = reader.owns(current.owner)
    least = "watch" if is_owner else reader.level
    if current.ending:
        return _after_ending(compared, least)
    if is_owner and not (reported and reported.owner == current.owner):
        return "assigned"
    is_asleep = is_snoozed(current, now)
    if not is_asleep and reported and (reported.level, current.level) == ("alarm", "watch"):
        return "reopened" if reported.ending else "lowered"
    if (current.level, least) == ("watch", "alarm") or (is_asleep and not current.missed):
        return None
    if not is_asleep and (development := _from_scoring(current, reported)):
        return development
    if current.missed and current.missed != (reported and reported.missed):
        return "overdue"
    has_woken = current.snoozed_until not in (None, reported and reported.snoozed_until)
    return "woke" if has_woken and not is_asleep else "same"


def is_snoozed(snapshot: AlarmSnapshot, now: datetime) -> bool:
    return bool(snapshot.snoozed_until and snapshot.snoozed_until > now)


def _from_scoring(current: AlarmSnapshot, reported: AlarmSnapshot | None) -> Development | None:
    if not reported:
        return "new"
    if reported.ending:
        return "reopened"
    if reported.level != current.level:
        return "raised"
    events = set(current.event_ids)
    is_new_burst = current.level == "alarm" and events.isdisjoint(reported.event_ids)
    if is_new_burst or current.renewed_at not in (None, reported.renewed_at):
        return "renewed"
    return None if events <= set(reported.event_ids) else "further"


def _after_ending(compared: Comparison, least: LeastLevel) -> Development | None:
    current, reported = compared.current, compared.reported
    is_wanted = least == "watch" or "alarm" in (current.level, reported and reported.level)
    last_fix = (reported and reported.fix) or "too_early"
    if is_wanted and current.fix == "failing_again" != last_fix:
        return "fix_failed"
    if reported and not reported.ending:
        return "ended" if is_wanted else None
    # A colleague dealt with it between two digests. One that was retracted before any digest
    # named it is not worth a mention.
    is_closed_alarm = (current.level, current.ending) == ("alarm", "closed")
    if is_closed_alarm and not (reported or compared.ended_long_ago):
        return "ended"
    return "fix_changed" if is_wanted and current.fix not in (None, last_fix) else None


def is_news(development: Development, compared: Comparison) -> bool:
    """Whether this alone is worth a message."""
    current, reported = compared.current, compared.reported
    if development == "ended":
        was_alarm = "alarm" in (current.level, reported and reported.level)
        return was_alarm or current.fix not in (None, "too_early")
    return development != "same"


def is_urgent(development: Development, current: AlarmSnapshot, reader: Recipient) -> bool:
    """Whether it goes out at once, and not with the day's digest."""
    if development == "assigned":
        return True
    return reader.at_once and current.level == "alarm" and development in (*AS_NEW, "further")


def is_digest_time(now: datetime, zone: ZoneInfo, digest_at: time) -> bool:
    """Whether today's hour has come. Instants are compared, since a wall clock can go back."""
    return now >= instant_of(datetime.combine(day_of(now, zone), digest_at), zone)


def is_retry_time(now: datetime, attempts: int, attempted_at: datetime | None) -> bool:
    """The wait doubles up to a limit. A clock that was set back ends it."""
    if not attempted_at or now < attempted_at:
        return True
    wait: timedelta = _FIRST_RETRY * 2 ** min(attempts - 1, 10)
    return now - attempted_at >= min(wait, _LONGEST_RETRY)
