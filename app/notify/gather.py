"""Gathers what one recipient should be told."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from app.notify.feed_warnings import FeedWarning, feed_warnings
from app.notify.merge_warnings import merge_warnings
from app.notify.what_is_news import (
    AS_NEW,
    Development,
    development_of,
    is_news,
    is_snoozed,
    is_urgent,
)
from app.store import alarms, digests
from app.store.alarms import Alarm
from app.store.digests import AlarmSnapshot, Comparison, Reported
from app.store.recipients import Owner, Recipient
from app.workflows.alarms.descriptions import AlarmDescription, describe
from app.workflows.alarms.fixes import follow_ups
from app.workflows.reports.forecasts import RiskWithin
from app.workflows.service import Transaction

Part = Literal["assigned", "new", "overdue", "continuing", "fixes", "watch", "cleared"]
MOST_SHOWN: dict[Part, int] = {
    "assigned": 20,
    "new": 20,
    "overdue": 10,
    "continuing": 10,
    "fixes": 10,
    "watch": 5,
    "cleared": 10,
}
_PART_OF: dict[Development, Part] = {
    "assigned": "assigned",
    "fix_changed": "fixes",
    "ended": "cleared",
    "lowered": "cleared",
}
_ENDED = ("fixes", "cleared")
MOST_SHOWN_IN_CHAT = 5
# Covers a closing that was under way while the last digest was written, and a first digest.
_OVERLAP = timedelta(days=1)


class Mention(NamedTuple):
    alarm_id: int
    about: tuple[str, str, str]
    development: Development
    snapshot: AlarmSnapshot
    is_news: bool

    @property
    def part(self) -> Part:
        if self.development in _PART_OF:
            return _PART_OF[self.development]
        if self.development in AS_NEW and self.snapshot.level == "alarm":
            return "new"
        if self.snapshot.missed:
            return "overdue"
        return "watch" if self.snapshot.level == "watch" else "continuing"


class DigestAlarm(NamedTuple):
    details: AlarmDescription
    part: Part
    development: Development

    @property
    def alarm(self) -> Alarm:
        return self.details.alarm

    @property
    def forecast(self) -> RiskWithin | None:
        return None if self.part in ("watch", *_ENDED) else self.details.forecast


class Section(NamedTuple):
    part: Part
    entries: list[list[DigestAlarm]]
    """One for each asset: the alarm that puts it here, then those of its other modes."""
    total: int


@dataclass(frozen=True, slots=True)
class Digest:
    sections: list[Section]
    warnings: list[FeedWarning]
    news: Counter[tuple[Part, Development]]
    """How many entries are news, by where they stand and why."""
    has_news: bool
    reported: Reported


def mentions_for(
    transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False
) -> list[Mention]:
    """News first, and worst first within that."""
    connection = transaction.connection
    last = digests.last_written_at(connection, recipient.destination, ("sent", "nothing_new"))
    ended_since = (last or transaction.now) - _OVERLAP
    compared = digests.compare_alarms(connection, recipient, ended_since, transaction.today)
    if not urgent_only:
        compared = _with_fixes(transaction, compared)
    mentions = [
        Mention(
            each.alarm_id,
            each.about,
            development,
            _to_report(each, transaction.now),
            is_news(development, each),
        )
        for each in compared
        if (development := development_of(each, recipient, transaction.now))
        and (not urgent_only or is_urgent(development, each.current, recipient))
    ]
    return sorted(mentions, key=lambda mention: not mention.is_news)


def _with_fixes(transaction: Transaction, compared: Sequence[Comparison]) -> list[Comparison]:
    ids = [each.alarm_id for each in compared if each.current.fix]
    fixed = alarms.alarms_by_id(transaction.connection, ids, transaction.now).values()
    states = {id_: each.fix.state for id_, each in follow_ups(transaction, [*fixed]).items()}
    return [
        each._replace(current=each.current._replace(fix=states.get(each.alarm_id)))
        for each in compared
    ]


def _to_report(compared: Comparison, now: datetime) -> AlarmSnapshot:
    """A snoozed alarm may be named as assigned or overdue. Its waking is still news."""
    current = compared.current
    return current._replace(snoozed_until=None) if is_snoozed(current, now) else current


def gather(transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False) -> Digest:
    mentions = mentions_for(transaction, recipient, urgent_only=urgent_only)
    marks = digests.reported_warnings(transaction.connection, recipient.destination)
    warnings = []
    if not (urgent_only or isinstance(recipient, Owner)):
        warnings = [*merge_warnings(transaction, recipient, marks), *feed_warnings(transaction)]
    entries = _by_asset(mentions)
    leading_news = (next((each for each in entry if each.is_news), None) for entry in entries)
    news = Counter((each.part, each.development) for each in leading_news if each)
    return Digest(
        sections=_sections(transaction, entries, is_chat=bool(recipient.url)),
        warnings=warnings,
        news=news,
        has_news=bool(news) or any(n.mark > marks.get(n.topic, 0) for n in warnings),
        # Those behind "and 12 more" count as reported: the message says where to find them.
        reported=Reported(
            alarms={m.alarm_id: m.snapshot for m in mentions if m.development != "same"},
            notices={warning.topic: warning.mark for warning in warnings},
        ),
    )


def _by_asset(mentions: Sequence[Mention]) -> list[list[Mention]]:
    """An asset's open alarms make one entry, led by the one whose section comes first."""
    entries = defaultdict(list)
    for mention in mentions:
        entries[mention.about, mention.part in _ENDED and mention.part].append(mention)
    order = list(MOST_SHOWN)
    return [sorted(entry, key=lambda each: order.index(each.part)) for entry in entries.values()]


def _sections(
    transaction: Transaction, entries: Sequence[list[Mention]], *, is_chat: bool
) -> list[Section]:
    by_part = {part: [each for each in entries if each[0].part == part] for part in MOST_SHOWN}
    shown = {
        part: its_own[: MOST_SHOWN_IN_CHAT if is_chat else MOST_SHOWN[part]]
        for part, its_own in by_part.items()
        if its_own
    }
    ids = [mention.alarm_id for its_own in shown.values() for entry in its_own for mention in entry]
    found = alarms.alarms_by_id(transaction.connection, ids, transaction.now).values()
    by_id = {each.alarm.id: each for each in describe(transaction, [*found], with_forecasts=True)}

    def described(entry: Sequence[Mention]) -> list[DigestAlarm]:
        return [DigestAlarm(by_id[each.alarm_id], each.part, each.development) for each in entry]

    return [
        Section(part, [*map(described, its_own)], len(by_part[part]))
        for part, its_own in shown.items()
    ]
