"""An alarm in words, the same in the API, on a page, in a workbook and in the digest."""

from app.store.alarms import Alarm
from app.wording import sentences


def what_happened(alarm: Alarm) -> str:
    return sentences.what_happened(alarm.episode.strongest, alarm.stream.kind, alarm.unit)


def how_unusual(alarm: Alarm) -> str:
    whose = sentences.NOUN_OF_SCOPE[alarm.stream.scope]
    return sentences.how_unusual(alarm.episode.strongest, alarm.prior, whose)
