"""What is news to a reader, and when a message is due. No I/O and no clock."""

from datetime import datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from app.domain.dates import day_of, instant_of
from app.store.digests import AlarmSnapshot
from app.store.recipients import LeastLevel

Development = Literal["new", "raised", "further", "woke", "lowered", "ended", "same"]
"""What an alarm has done since its reader last heard of it."""

_FIRST_RETRY, _LONGEST_RETRY = timedelta(seconds=30), timedelta(minutes=15)


def development_of(
    current: AlarmSnapshot, reported: AlarmSnapshot | None, least: LeastLevel, now: datetime
) -> Development | None:
    """None where the alarm has no place in this reader's digest."""
    if current.ending:
        return "ended" if _ending_matters(current, reported, least) else None
    if current.snoozed_until and current.snoozed_until > now:
        return None
    if reported and (reported.level, current.level) == ("alarm", "watch"):
        return "lowered"
    if (current.level, least) == ("watch", "alarm"):
        return None
    if not reported:
        return "new"
    if reported.level != current.level:
        return "raised"
    if not set(current.event_ids) <= set(reported.event_ids):
        return "further"
    return "woke" if current.snoozed_until not in (None, reported.snoozed_until) else "same"


def _ending_matters(
    current: AlarmSnapshot, reported: AlarmSnapshot | None, least: LeastLevel
) -> bool:
    if reported:
        return not reported.ending and (
            least == "watch" or "alarm" in (reported.level, current.level)
        )
    # A colleague dealt with it between two digests. One that was retracted before
    # any digest named it is not worth a mention.
    return (current.level, current.ending) == ("alarm", "closed")


def is_news(
    development: Development, current: AlarmSnapshot, reported: AlarmSnapshot | None
) -> bool:
    """Whether this alone is worth a message."""
    if development == "ended":
        return "alarm" in (current.level, reported and reported.level)
    return development != "same"


def is_urgent(development: Development, current: AlarmSnapshot) -> bool:
    """Whether it goes out at once, to those who ask for that."""
    return current.level == "alarm" and development in ("new", "raised", "further")


def is_digest_time(now: datetime, zone: ZoneInfo, digest_at: time) -> bool:
    """Whether today's hour has come. Instants are compared, since a wall clock can go back."""
    return now >= instant_of(datetime.combine(day_of(now, zone), digest_at), zone)


def is_retry_time(now: datetime, attempts: int, attempted_at: datetime | None) -> bool:
    """The wait doubles up to a limit. A clock that was set back ends it."""
    if not attempted_at or now < attempted_at:
        return True
    wait: timedelta = _FIRST_RETRY * 2 ** min(attempts - 1, 10)
    return now - attempted_at >= min(wait, _LONGEST_RETRY)
