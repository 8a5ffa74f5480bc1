"""The one reader of dates, for webhooks, files, forms and the calculator.

`split_moment` knows every spelling, and leaves 03/04/2024 as three numbers. `read_moment` reads a
date that stands alone, and refuses such a one. In a file, the other dates of its column settle it.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, parse_moment
from app.errors import InputError
from app.intake.word_matching import NOTHING, plain

DateOrder = Literal["day-first", "month-first", "year-first"]


class Unordered(NamedTuple):
    """The three numbers of a date such as 03/04/2024 or 03/04/24."""

    first: int
    second: int
    third: int

    def in_order(self, order: DateOrder) -> date | None:
        """None where the numbers make no real date in that order."""
        first, second, third = self
        try:
            if order == "year-first":
                return date(full_year(first), second, third)
            if order == "day-first":
                return date(full_year(third), second, first)
            return date(full_year(third), first, second)
        except ValueError:
            return None


class Clock(NamedTuple):
    time: time
    days: int = 0
    """1 for 24:00, the end of a day."""

    def on(self, day: date) -> datetime:
        moment = datetime.combine(day, self.time)
        return moment + timedelta(days=1) if self.days else moment


SpelledDay = date | Unordered
MIDNIGHT = time()
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST = 80
_MONTH_NAMES = (
    "january januar janner enero janeiro janvier gennaio januari",
    "february februar febrero fevereiro fevrier febbraio februari",
    "march marz maerz mrz marzo marco mars maart mrt",
    "april abril avril aprile",
    "may mai mayo maio maggio mei",
    "june juni junio junho juin giugno",
    "july juli julio julho juillet luglio",
    "august agosto aout augustus",
    "september septiembre setembro septembre settembre",
    "october oktober octubre outubro octobre ottobre",
    "november noviembre novembro novembre",
    "december dezember diciembre dezembro decembre dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|"
    r"(mon|diens|donners|frei|sams|sonn)tag|mittwoch|lunes|martes|miercoles|jueves|viernes|sabado|"
    r"domingo|(lun|mar|mercre|jeu|vendre|same)di|dimanche|st|nd|rd|th|er|of|de|del|at|um|a|t|uhr|"
    r"[年月日]"
)
_TOKENS = re.compile(r"[0-9]+|[^\W\d_]+")
_CLOCK = re.compile(
    r"(?<![0-9:])(?P<hour>[0-9]{1,2})"
    r"(?:[:h](?P<minute>[0-9]{1,2})(?::(?P<second>[0-9]{1,2})(?:[.,:](?P<part>[0-9]+))?)?"
    r"|(?=\s?[ap]\.?\s?m\b))(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    r"(?:\s*(?P<utc>z|utc|gmt)\b)?"
    # A minus straight after the minutes may start the end of a span, as in 09:30-10:30.
    r"(?P<offset>(?:\s*\+|\s-|(?(second)-|(?(utc)-|(?!))))[0-9]{1,2}(?::?[0-5][0-9])?(?![0-9/.-]))?"
    r"(?:\s+(?:[ecmp][sd]t|[cew]es?t|mes?z|[bij]st|ae[sd]t|brt|uhr|hrs?)\b)?",
    re.IGNORECASE,
)
_ISO_CLOCK = re.compile(r"(?!24)[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9]{2}:[0-5][0-9])?")
_DOTTED_CLOCK = re.compile(r"([0-9]{1,2})\.([0-9]{2})(?:\.([0-9]{2})(?:\.[0-9]+)?)?")
_ORACLE_CLOCK = re.compile(r"(?<=[0-9] )([0-9]{2})\.([0-9]{2})\.(?=[0-9]{2}\b)")
_ISO_WEST = re.compile(r"(T[0-9]{2}:[0-9]{2})-")
_PACKED_CLOCK = re.compile(r"([0-9]{1,2}?)([0-9]{2})([0-9]{2})?")
_ODATA_CLOCK = re.compile(
    r"PT(?=.)(?:([0-9]{1,2})H)?(?:([0-9]{1,2})M)?(?:([0-9]{1,2})(?:\.[0-9]+)?S)?"
)
_ODATA_DATE = re.compile(r"/Date\((-?[0-9]{1,13})([+-][0-9]{1,4})?\)/")
_FRACTION = re.compile(r"0(?:[.,][0-9]+)?")
_SERIAL = re.compile(r"[1-7][0-9]{4}(?:[.,][0-9]+)?")
# From 2001 on, so that 20260304 is no time in 1970; and only to 2065, so that few ids pass for one.
_UNIX_TIME = re.compile(r"([12][0-9]{9})(?:([0-9]{3})(?:\.[0-9]+)?|\.([0-9]+))?")
_PACKED = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})(?:[T ]?([0-9]{4}|[0-9]{6})(Z?))?")
# What databases and spreadsheets write where there is no date.
_NO_DATE = re.compile(r"[0./: -]+$|(1899-12-3[01]|1900-01-0[01]|0001-01-01|1753-01-01|9999-12-31)")
_NO_DAYS = {
    Unordered(*either, year)
    for day, month, year in ((1, 1, 1900), (0, 1, 1900), (30, 12, 1899), (31, 12, 9999))
    for either in ((day, month), (month, day))
}


_UTC_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([0-9]{1,2}?)(?::?(00|30|45))?")
# SAP's own names. Its EST and the like keep summer time, unlike the zones of that name elsewhere.
_SAP_ZONES = {
    "EST": "America/New_York",
    "CST": "America/Chicago",
    "MST": "America/Denver",
    "MSTNO": "America/Phoenix",
    "PST": "America/Los_Angeles",
    "BRAZIL": "America/Sao_Paulo",
    "GMTUK": "Europe/London",
    "INDIA": "Asia/Kolkata",
    "JAPAN": "Asia/Tokyo",
    "AUSNSW": "Australia/Sydney",
    "AUSVIC": "Australia/Melbourne",
    "AUSQLD": "Australia/Brisbane",
    "AUSSA": "Australia/Adelaide",
    "AUSWA": "Australia/Perth",
}


def read_moment(value: object) -> Moment:
    """Read one date or time, in any spelling that has one meaning. With no offset it is naive.

    `[day, time]` and `[day, time, zone]` are read too, as SAP sends them. The last two may be null.
    """
    if isinstance(value, list) and len(value) in (2, 3):
        return _from_parts(*value)
    is_unix_time = isinstance(value, int | float) and _UNIX_TIME.fullmatch(str(value))
    if isinstance(value, str) or is_unix_time:
        try:
            day, clock = split_moment(text := str(value).strip())
        except ValueError:
            day = None
        if day:
            known = _only_meaning(day, text) if isinstance(day, Unordered) else day
            # The year is checked first, since the last day of 9999 has no 24:00.
            known = parse_moment(known)
            value = clock.on(known) if clock else known
    return parse_moment(value)


def _only_meaning(day: Unordered, text: str) -> date:
    meanings = {day.in_order("day-first"), day.in_order("month-first")}
    if day.third < 100 and "." not in text[:3]:
        meanings.add(day.in_order("year-first"))
    real = sorted(each for each in meanings if each)
    if not real:
        raise InputError(f"{text[:40]!r} is not a real date or time")
    if len(real) > 1:
        options = " or ".join(f"{each.day} {each:%B %Y}" for each in real)
        raise InputError(f"must be a date such as {real[-1]}, since {text[:40]!r} may be {options}")
    return real[0]


def _from_parts(day: object, time_of_day: object, zone: object = None) -> Moment:
    moment = read_moment(str(day) if isinstance(day, list) else day)
    known = moment.date() if isinstance(moment, datetime) else moment
    clock = read_clock(str(time_of_day or ""))
    if clock is None:
        return known
    at = clock.on(known)
    name = str(zone or "").strip()
    return at.replace(tzinfo=_zone_named(name)) if name and not at.tzinfo else at


def _zone_named(name: str) -> tzinfo:
    with suppress(LookupError, ValueError, OSError):
        if found := _UTC_OFFSET.fullmatch(name.upper()):
            offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return timezone(-offset if found[1] == "-" else offset)
        return ZoneInfo(_SAP_ZONES.get(name.upper(), name))
    raise InputError(f"{name[:40]!r} is not a time zone such as CET, UTC+8 or Europe/Berlin")


def read_clock(text: str) -> Clock | None:
    """A time of day that is given apart from its date. SAP writes 00:00:00 where there is none."""
    clock = time_in(text)
    if clock is None and text.strip().lower() not in NOTHING:
        raise InputError(f"{text.strip()[:40]!r} is not a time of day")
    return None if clock == (MIDNIGHT, 0) else clock


def time_in(cell: str) -> Clock | None:
    """The time of day in a cell. Excel may put a date before it: its day zero, or a real one."""
    if clock := clock_of(cell[11:] if cell.startswith(("1899-12-3", "1900-01-0")) else cell):
        return clock
    if is_written_date(cell):
        return split_moment(cell)[1] or Clock(MIDNIGHT)
    return None


def is_written_date(cell: str) -> bool:
    """A bare number may be a date in a column of dates, but does not show that it is one."""
    return not cell.strip().replace(".", "", 1).replace(",", "", 1).isdigit() and is_date(cell)


def split_moment(cell: str) -> tuple[SpelledDay | None, Clock | None]:
    """A cell's day and time, with no day if it is empty. Raises ValueError if it is no date."""
    # A column has few distinct days and times, however many distinct cells.
    day_text, _, clock_text = cell.partition("T" if cell[10:11] == "T" else " ")
    if day := day_in(day_text):
        if not clock_text:
            return day, None
        if clock := clock_of(clock_text):
            return day, clock
    return _split_unusual(cell)


def is_date(cell: str) -> bool:
    try:
        return split_moment(cell)[0] is not None
    except ValueError:
        return False


def _split_unusual(cell: str) -> tuple[SpelledDay | None, Clock | None]:
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    if text.lower() in NOTHING or _NO_DATE.match(text):
        return None, None
    if len(text) > _LONGEST:
        raise ValueError
    if found := _ODATA_DATE.fullmatch(text):
        # With no offset, OData counts the wall clock as if it were UTC, and midnight is a day.
        at = _UNIX_EPOCH + timedelta(milliseconds=int(found[1]))
        clock = Clock(at.timetz() if found[2] else at.time())
        return at.date(), clock if found[2] or at.time() != MIDNIGHT else None
    if moment := _counted_moment(text):
        return moment.date(), Clock(moment.timetz())
    if packed := _PACKED.fullmatch(text):
        day = date(*map(int, packed.group(1, 2, 3)))
        return day, _packed_clock(packed[4], packed[5]) if packed[4] else None
    text = _ISO_WEST.sub(r"\1:00-", text) if ":" in text else _ORACLE_CLOCK.sub(r"\1:\2:", text)
    found = _CLOCK.search(text)
    rest = f"{text[: found.start()]} {text[found.end() :]}" if found else text
    if (parts := _parts_of(rest)) in _NO_DAYS:
        return None, None
    return parts, _clock_from(found) if found else None


def _counted_moment(text: str) -> datetime | None:
    """Excel's days since 1900, or the seconds or milliseconds since 1970."""
    if _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        return (_EXCEL_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=None)
    if found := _UNIX_TIME.fullmatch(text):
        microseconds = int((found[2] or found[3] or "").ljust(6, "0")[:6])
        return _UNIX_EPOCH + timedelta(seconds=int(found[1]), microseconds=microseconds)
    return None


def _packed_clock(digits: str, zone: str) -> Clock:
    return Clock(time.fromisoformat(digits + zone))


@lru_cache(maxsize=2**15)
def day_in(text: str) -> SpelledDay | None:
    """The day in a text that holds nothing else, or None."""
    try:
        day = None if len(text) > _LONGEST or _NO_DATE.match(text) else _parts_of(text)
    except ValueError:
        return None
    return None if day in _NO_DAYS else day


def _parts_of(text: str) -> SpelledDay:
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [word for token in tokens if token not in numbers and (word := plain(token))]
    words = [word for word in words if not _FILLER.fullmatch(word)]
    if ":" in text or any(len(number) not in (1, 2, 4) for number in numbers):
        raise ValueError
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _named_month_day(int(day), _MONTHS[words[0]], year)
    if words or len(numbers) != 3:
        raise ValueError
    if len(numbers[0]) == 4:
        return date(*map(int, numbers))
    if len(numbers[2]) == 1 or (len(numbers[2]) == 4 and numbers[2] < "1"):
        raise ValueError
    return Unordered(*map(int, numbers))


def _named_month_day(day: int, month: int, year: str) -> date:
    if len(year) == 1:
        raise ValueError
    return date(full_year(int(year)) if len(year) == 2 else int(year), month, day)


def full_year(year: int) -> int:
    """Two digits stand for a year from 1950 to 2049, as in current versions of Windows."""
    return year if year >= 100 else year + (2000 if year < 50 else 1900)


@lru_cache(maxsize=2**17)
def clock_of(cell: str) -> Clock | None:
    """The time of day in a cell that holds nothing else, or None."""
    text = cell.strip()
    try:
        if _ISO_CLOCK.fullmatch(text):
            return Clock(time.fromisoformat(text))
        if found := _CLOCK.fullmatch(text):
            return _clock_from(found)
        if _FRACTION.fullmatch(text):
            days, seconds = divmod(round(float(text.replace(",", ".")) * 86_400), 86_400)
            return Clock(time(seconds // 3600, seconds // 60 % 60, seconds % 60), days)
        for pattern in (_DOTTED_CLOCK, _PACKED_CLOCK, _ODATA_CLOCK):
            if found := pattern.fullmatch(text):
                hour, minute, second = (int(part or 0) for part in found.groups())
                if pattern is _ODATA_CLOCK and (hour, minute, second) == (24, 0, 0):
                    return Clock(MIDNIGHT, 1)
                return Clock(time(hour, minute, second))
    except ValueError:
        pass
    return None


def _clock_from(found: re.Match[str]) -> Clock:
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] in "pP" else 0)
    days = int((hour, minute, second) == (24, 0, 0))
    microsecond = int((found["part"] or "").ljust(6, "0")[:6])
    return Clock(time(hour - 24 * days, minute, second, microsecond, _zone_from(found)), days)


def _zone_from(found: re.Match[str]) -> timezone | None:
    if not found["offset"]:
        return UTC if found["utc"] else None
    signed = found["offset"].strip().replace(":", "")
    hours, minutes = divmod(int(signed[1:]), 100) if len(signed) > 3 else (int(signed[1:]), 0)
    offset = timedelta(hours=hours, minutes=minutes)
    return timezone(-offset if signed[0] == "-" else offset)
