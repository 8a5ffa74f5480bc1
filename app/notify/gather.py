"""Gathers what one recipient should be told."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from app.domain.streams import Subject
from app.notify.budget_warnings import budget_warnings
from app.notify.cluster_news import ClusterNews, cluster_news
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
from app.workflows.alarms.fixes import follow_ups, needs_someone
from app.workflows.alarms.lists import standings_of
from app.workflows.reports.forecasts import RiskWithin
from app.workflows.service import Transaction

Part = Literal["failing", "assigned", "new", "overdue", "continuing", "fixes", "watch", "cleared"]
MOST_SHOWN: dict[Part, int] = {
    "failing": 20,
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
    "fix_failed": "failing",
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
    about: Subject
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
    described: AlarmDescription
    part: Part
    development: Development

    @property
    def alarm(self) -> Alarm:
        return self.described.alarm

    @property
    def forecast(self) -> RiskWithin | None:
        return None if self.part in ("watch", *_ENDED) else self.described.forecast


class Section(NamedTuple):
    part: Part
    entries: list[list[DigestAlarm]]
    """One for each asset: the alarm that puts it here, then those of its other modes."""
    total: int


@dataclass(frozen=True, slots=True)
class Digest:
    sections: list[Section]
    """The entries that hold news, and the watches that have cleared."""
    unchanged: dict[Part, list[Alarm]]
    """One for each asset whose open alarms hold no news."""
    clusters: list[ClusterNews]
    """The open ones, and those whose end is news."""
    warnings: list[FeedWarning]
    news: Counter[tuple[Part, Development]]
    """How many entries are news, by where they stand and why."""
    has_news: bool
    reported: Reported


def mentions_for(
    transaction: Transaction, recipient: Recipient, *, urgent_only: bool = False
) -> list[Mention]:
    connection = transaction.connection
    last = digests.last_written_at(connection, recipient.destination, ("sent", "nothing_new"))
    ended_since = (last or transaction.now) - _OVERLAP
    compared = digests.compare_alarms(connection, recipient, ended_since, transaction.today)
    if not urgent_only:
        compared = _with_fixes(transaction, compared)
    return [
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


def _with_fixes(transaction: Transaction, compared: Sequence[Comparison]) -> list[Comparison]:
    ids = [each.alarm_id for each in compared if each.current.fix]
    fixed = alarms.alarms_by_id(transaction.connection, ids, transaction.now).values()
    followed = follow_ups(transaction, [*fixed])
    states = {
        alarm.id: "failing_again" if needs_someone(alarm, its) else its.fix.state
        for alarm in fixed
        if (its := followed.get(alarm.id))
    }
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
        warnings += budget_warnings(transaction, marks)
    found = alarms.alarms_by_id(
        transaction.connection, [each.alarm_id for each in mentions], transaction.now
    )
    ranks = {each.alarm.id: each.rank for each in standings_of(transaction, found.values())}
    entries, unchanged = [], defaultdict(list)
    for entry in _by_asset(
        sorted(mentions, key=lambda each: (not each.is_news, ranks[each.alarm_id]))
    ):
        if entry[0].part in _ENDED or any(each.is_news for each in entry):
            entries.append(entry)
        else:
            unchanged[entry[0].part].append(found[entry[0].alarm_id])
    leading_news = (next((each for each in entry if each.is_news), None) for entry in entries)
    news = Counter((each.part, each.development) for each in leading_news if each)
    clusters = cluster_news(transaction, recipient, urgent_only=urgent_only)
    told = {each.described.cluster.id: each.snapshot for each in clusters if each.is_news}
    return Digest(
        sections=_sections(transaction, entries, found, is_chat=bool(recipient.url)),
        unchanged=dict(unchanged),
        clusters=clusters,
        warnings=warnings,
        news=news,
        has_news=bool(news or told) or any(n.mark > marks.get(n.topic, 0) for n in warnings),
        # Those behind "and 12 more" count as reported: the message says where to find them.
        reported=Reported(
            alarms={m.alarm_id: m.snapshot for m in mentions if m.development != "same"} | told,
            notices={warning.topic: warning.mark for warning in warnings},
        ),
    )


def _by_asset(mentions: Sequence[Mention]) -> list[list[Mention]]:
    """An asset's failed fixes and open alarms make one entry, led by the earliest section's."""
    entries = defaultdict(list)
    for mention in mentions:
        entries[mention.about, mention.part in _ENDED and mention.part].append(mention)
    order = list(MOST_SHOWN)
    return [sorted(entry, key=lambda each: order.index(each.part)) for entry in entries.values()]


def _sections(
    transaction: Transaction,
    entries: Sequence[list[Mention]],
    found: Mapping[int, Alarm],
    *,
    is_chat: bool,
) -> list[Section]:
    by_part = {part: [each for each in entries if each[0].part == part] for part in MOST_SHOWN}
    shown = {
        part: its_own[: MOST_SHOWN_IN_CHAT if is_chat else MOST_SHOWN[part]]
        for part, its_own in by_part.items()
        if its_own
    }
    ids = [mention.alarm_id for its_own in shown.values() for entry in its_own for mention in entry]
    by_id = dict(
        zip(
            ids,
            describe(transaction, [found[id_] for id_ in ids], with_forecasts=True),
            strict=True,
        )
    )

    def described(entry: Sequence[Mention]) -> list[DigestAlarm]:
        return [DigestAlarm(by_id[each.alarm_id], each.part, each.development) for each in entry]

    return [
        Section(part, [*map(described, its_own)], len(by_part[part]))
        for part, its_own in shown.items()
    ]
