"""What one cell says of a day and a time, before its column's order of day and month is known."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from app.intake.files.columns.names import NOTHING, plain


class Unordered(NamedTuple):
    """The three numbers of a date such as 03/04/2024 or 03/04/24."""

    first: int
    second: int
    third: int


class Clock(NamedTuple):
    time: time
    days: int = 0
    """1 for 24:00, the end of a day."""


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
_ODATA_CLOCK = re.compile(r"PT([0-9]{1,2})H([0-9]{1,2})M([0-9]{1,2})S")
_FRACTION = re.compile(r"0(?:[.,][0-9]+)?")
_SERIAL = re.compile(r"[1-7][0-9]{4}(?:[.,][0-9]+)?")
_UNIX_TIME = re.compile(r"(1[0-9]{9})(?:[0-9]{3}|\.[0-9]+)?|/Date\(([0-9]{9,10})[0-9]{3}\S*\)/")
_PACKED = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})(?:[T ]?([0-9]{4}|[0-9]{6})(Z?))?")
# What databases and spreadsheets write where there is no date.
_NO_DATE = re.compile(r"[0./: -]+$|(1899-12-3[01]|1900-01-0[01]|0001-01-01|1753-01-01|9999-12-31)")
_NO_DAYS = {
    Unordered(*either, year)
    for day, month, year in ((1, 1, 1900), (0, 1, 1900), (30, 12, 1899), (31, 12, 9999))
    for either in ((day, month), (month, day))
}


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
        return _UNIX_EPOCH + timedelta(seconds=int(found[1] or found[2]))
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
