"""Dates and times as plants give them, and the days between two of them."""

import re
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from app.errors import InputError

Moment = date | datetime
"""A calendar day, or a time. A time with no offset is plant time."""

FIRST_YEAR, LAST_YEAR = 1800, 2200
_ISO_START = re.compile(r"\d{4}-\d\d-\d\d($|[Tt ]\d\d:\d\d)")


def parse_moment(value: object) -> Moment:
    """Read an ISO 8601 date or time. Other spellings are refused, since they can be misread."""
    if isinstance(value, str) and _ISO_START.match(text := value.strip().upper()):
        try:
            value = date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
        except ValueError as error:
            raise InputError(f"{text[:40]!r} is not a real date or time") from error
    if not isinstance(value, date):
        raise InputError("must be a date such as 2025-01-21, or a time such as 2025-01-21T08:15")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise InputError(f"the year {value.year} is not from {FIRST_YEAR} to {LAST_YEAR}")
    return value


def instant_of(moment: Moment, zone: ZoneInfo) -> datetime:
    """Return the moment in UTC; a day stands for its start.

    Instants are always held in UTC, since Python subtracts two times of one zone by the wall clock.
    """
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time(), zone)
    elif moment.tzinfo is None:
        # The same as `replace`, which takes several times as long.
        moment = datetime.combine(moment, moment.time(), zone)
    return moment.astimezone(UTC)


def day_of(instant: datetime, zone: ZoneInfo) -> date:
    return instant.astimezone(zone).date()


def moment_of(instant: datetime, has_time: bool, zone: ZoneInfo) -> Moment:
    """Return a stored instant as it was given: a day, or a time in the plant's zone."""
    return instant.astimezone(zone) if has_time else day_of(instant, zone)
