"""An alarm in words, the same in the API, on a page, in a workbook and in the digest."""

from zoneinfo import ZoneInfo

from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.screening.episodes import Outcome
from app.store.alarms import Alarm
from app.wording import sentences

OUTCOMES: dict[Outcome, str] = {
    "cause_found": "cause found",
    "data_error": "data error",
    "chance": "nothing wrong",
}


def what_happened(alarm: Alarm) -> str:
    text = sentences.what_happened(alarm.episode.strongest, alarm.stream.kind, alarm.unit)
    return f"{alarm.stream.mode}: {text}" if alarm.stream.mode else text


def how_unusual(alarm: Alarm) -> str:
    whose = sentences.NOUN_OF_SCOPE[alarm.stream.scope]
    return sentences.how_unusual(alarm.episode.strongest, alarm.prior, whose)


def earlier_cause(earlier: Alarm, zone: ZoneInfo) -> str:
    """What to say beside an alarm that repeats `earlier`."""
    fixed = day_of(earlier.fixed_at or earlier.opened_at, zone)
    cause = f"“{shortened(earlier.note, 200)}”" if earlier.note else "no cause was written down"
    return f"A repeat of the alarm fixed on {fixed}: {cause}"


def shortened(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
