"""Gathers what one recipient should be told."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, NamedTuple

from app.errors import InputError
from app.notify.feed_warnings import FeedWarning, feed_warnings
from app.notify.news import Development, development_of, is_news, is_urgent
from app.store import alarms, digests
from app.store.alarms import Alarm
from app.store.digests import AlarmSnapshot, Reported
from app.store.recipients import Recipient
from app.workflows.reports.forecasts import RiskWithin, risk_within_days
from app.workflows.service import Transaction

Part = Literal["new", "continuing", "watch", "cleared"]
MOST_SHOWN: dict[Part, int] = {"new": 20, "continuing": 10, "watch": 5, "cleared": 10}
MOST_SHOWN_IN_CHAT = 5
DAYS_AHEAD = 30
# Covers a closing that was under way while the last digest was written, and a first digest.
_OVERLAP = timedelta(days=1)


class Mention(NamedTuple):
    alarm_id: int
    development: Development
    snapshot: AlarmSnapshot
    is_news: bool

    @property
    def part(self) -> Part:
        if self.development in ("ended", "lowered"):
            return "cleared"
        if self.snapshot.level == "watch":
            return "watch"
        return "new" if self.development in ("new", "raised") else "continuing"


class DigestAlarm(NamedTuple):
    alarm: Alarm
    development: Development
    forecast: RiskWithin | None


class Section(NamedTuple):
    part: Part
    items: list[DigestAlarm]
    total: int


@dataclass(frozen=True, slots=True)
class Digest:
    sections: list[Section]
    warnings: list[FeedWarning]
    news: Counter[tuple[Part, Development]]
    """How many alarms are news, by where they stand and why."""
    has_news: bool
    reported: Reported


def mentions_for(
    transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False
) -> list[Mention]:
    """News first, and worst first within that."""
    connection = transaction.connection
    last = digests.last_written_at(connection, recipient.destination, ("sent", "nothing_new"))
    compared = digests.compare_alarms(connection, recipient, (last or transaction.now) - _OVERLAP)
    mentions = [
        Mention(alarm_id, development, current, is_news(development, current, was))
        for alarm_id, current, was in compared
        if (development := development_of(current, was, recipient.level, transaction.now))
        and (not urgent_only or is_urgent(development, current))
    ]
    return sorted(mentions, key=lambda mention: not mention.is_news)


def gather(transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False) -> Digest:
    mentions = mentions_for(transaction, recipient, urgent_only=urgent_only)
    warnings = [] if urgent_only else feed_warnings(transaction)
    marks = digests.reported_warnings(transaction.connection, recipient.destination)
    news = Counter((mention.part, mention.development) for mention in mentions if mention.is_news)
    return Digest(
        sections=_sections(transaction, mentions, is_chat=bool(recipient.url)),
        warnings=warnings,
        news=news,
        has_news=bool(news) or any(n.mark > marks.get(n.topic, 0) for n in warnings),
        # Those behind "and 12 more" count as reported: the message says where to find them.
        reported=Reported(
            alarms={m.alarm_id: m.snapshot for m in mentions if m.development != "same"},
            notices={warning.topic: warning.mark for warning in warnings},
        ),
    )


def _sections(
    transaction: Transaction, mentions: Sequence[Mention], *, is_chat: bool
) -> list[Section]:
    sections = []
    for part, most in MOST_SHOWN.items():
        if its_own := [mention for mention in mentions if mention.part == part]:
            shown = its_own[: MOST_SHOWN_IN_CHAT if is_chat else most]
            found = alarms.alarms_by_id(
                transaction.connection, [m.alarm_id for m in shown], transaction.now
            )
            items = [_item(transaction, found[mention.alarm_id], mention) for mention in shown]
            sections.append(Section(part, items, len(its_own)))
    return sections


def _item(transaction: Transaction, alarm: Alarm, mention: Mention) -> DigestAlarm:
    if mention.part in ("new", "continuing"):
        # An alarm must go out even where its forecast cannot be made.
        with suppress(InputError):
            return DigestAlarm(
                alarm, mention.development, risk_within_days(transaction, alarm.stream, DAYS_AHEAD)
            )
    return DigestAlarm(alarm, mention.development, None)
