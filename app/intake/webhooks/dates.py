"""Dates as senders spell them: ISO 8601, OData, Unix time, or a day and a time apart."""

import re
from datetime import UTC, datetime, time, timedelta

from app.domain.dates import Moment, parse_moment
from app.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ODATA_DATE = re.compile(r"/Date\((-?[0-9]{1,13})([+-][0-9]{1,4})?\)/")
_ODATA_TIME = re.compile(r"PT(?:(\d\d?)H)?(?:(\d\d?)M)?(?:(\d\d?)(?:\.\d+)?S)?")
_CLOCK_TIME = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?")


def read_moment(value: object) -> Moment:
    if isinstance(value, list) and len(value) == 2:
        return _at_time(parse_moment(_spelled_out(value[0])), value[1])
    return parse_moment(_spelled_out(value))


def _spelled_out(value: object) -> object:
    if isinstance(value, str) and (found := _ODATA_DATE.fullmatch(value.strip())):
        instant = _EPOCH + timedelta(milliseconds=int(found[1]))
        if found[2]:
            return instant
        # With no offset OData counts the wall clock as if it were UTC, and midnight is a day.
        return instant.date() if instant.time() == time() else instant.replace(tzinfo=None)
    # Only from 2001 on, so that 20260304 is not taken for a time in 1970.
    if isinstance(value, int | float) and (1e9 <= value < 1e10 or 1e12 <= value < 1e13):
        return _EPOCH + timedelta(seconds=value if value < 1e10 else value / 1000)
    return value


def _at_time(day: Moment, value: object) -> Moment:
    """A time of zero is how SAP says that there is none."""
    day = day.date() if isinstance(day, datetime) else day
    if not value:
        return day
    text = str(value).strip()
    if not (found := _ODATA_TIME.fullmatch(text) or _CLOCK_TIME.fullmatch(text)):
        raise InputError(f"{text[:40]!r} is not a time such as 07:40:00 or PT07H40M00S")
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    elapsed = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if elapsed > timedelta(days=1):
        raise InputError(f"{text!r} is not a time of day")
    return datetime.combine(day, time()) + elapsed if elapsed else day
