"""Puts a digest into words, as text and as HTML."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.domain.settings import FAILURE
from app.environment import Settings
from app.notify.cluster_news import ClusterNews
from app.notify.gather import MOST_SHOWN, Digest, DigestAlarm, Part, Section
from app.notify.what_is_news import AS_NEW, Development
from app.screening.episodes import RECENT
from app.store.alarms import Alarm
from app.store.clusters import StoredCluster
from app.store.digests import DigestContent
from app.store.recipients import Owner, Recipient
from app.wording import numbers, sentences
from app.wording.links import map_path
from app.wording.numbers import percent
from app.workflows.alarms.descriptions import DAYS_AHEAD
from app.workflows.alarms.sentences import (
    FIX_STATES,
    OUTCOMES,
    alarm_path,
    shortened,
)
from app.workflows.reports.orders import end_of_old_record
from app.workflows.service import Transaction

templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=select_autoescape(["html"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_HEADINGS: dict[Part, str] = {
    "failing": "Failing again",
    "assigned": "Assigned to you",
    "new": "New alarms",
    "overdue": "Overdue",
    "continuing": "Continuing alarms",
    "fixes": "Fixes",
    "watch": "Watch list",
    "cleared": "Cleared",
}
_QUERY_OF_REST: dict[Part, dict[str, str]] = {
    "failing": {},
    "assigned": {"owner": "me"},
    "new": {"level": "alarm"},
    "overdue": {"overdue": "true"},
    "continuing": {"level": "alarm"},
    "fixes": {"outcome": "cause_found"},
    "watch": {"level": "watch"},
    "cleared": {"state": "ended"},
}
_TAGS: dict[Development, str] = {
    "raised": "raised from watch",
    "renewed": "new burst",
    "reopened": "open again",
    "further": "flagged again",
    "woke": "back from snooze",
}
# What the subject counts, in order: where the news stands, why, and its words for one and for more.
_COUNTED: list[tuple[Part, tuple[Development, ...], str, str]] = [
    ("failing", ("fix_failed",), "fix failing again", "fixes failing again"),
    ("assigned", ("assigned",), "alarm assigned to you", "alarms assigned to you"),
    ("new", AS_NEW, "new alarm", "new alarms"),
    ("overdue", (*AS_NEW, "overdue", "further", "woke"), "alarm overdue", "alarms overdue"),
    ("continuing", ("further",), "alarm flagged again", "alarms flagged again"),
    ("continuing", ("woke",), "alarm back from snooze", "alarms back from snooze"),
    ("fixes", ("fix_changed",), "fix followed up", "fixes followed up"),
    ("watch", (*AS_NEW, "further", "woke"), "asset to watch", "assets to watch"),
    ("cleared", ("ended", "lowered"), "alarm ended", "alarms ended"),
]
# A cluster's tag, and how the subject counts it.
_CLUSTER_NEWS: dict[Development, tuple[str | None, str]] = {
    "new": ("new", "{} new cluster{}"),
    "reopened": ("open again", "{} cluster{} open again"),
    "assigned": ("assigned to you", "{} cluster{} assigned to you"),
    "overdue": ("overdue", "{} cluster{} overdue"),
    "woke": ("back from snooze", "{} cluster{} back from snooze"),
    "ended": (None, "{} cluster{} ended"),
}
_STILL: dict[Part, str] = {"overdue": "overdue", "continuing": "in alarm", "watch": "on watch"}
_NAMED_IN_SUBJECT = 3
_NAMED_UNCHANGED = 8


class _Entry(NamedTuple):
    title: str
    tag: str | None
    lines: list[str]
    footnote: str
    link: str


class _Block(NamedTuple):
    part: Part
    heading: str
    entries: list[_Entry]
    more: int
    link: str


def write_digest(
    transaction: Transaction, settings: Settings, recipient: Recipient, digest: Digest
) -> DigestContent:
    blocks = [_block(transaction, settings, section) for section in digest.sections]
    blocks = _with_clusters(transaction, settings, digest, blocks)
    summary = _summary(digest, with_ids=not recipient.url) or _when_quiet(transaction)
    opening = None if digest.has_news else "Nothing is new since your last digest."
    warnings = digest.warnings
    return _content(
        transaction,
        settings,
        recipient,
        summary,
        opening=opening,
        warnings=warnings,
        blocks=blocks,
        unchanged=_unchanged(digest),
    )


def write_test(transaction: Transaction, settings: Settings, recipient: Recipient) -> DigestContent:
    opening = (
        "This is a test, and it reached you. The digest comes this way at "
        f"{settings.digest_at:%H:%M} ({transaction.zone.key}) on days when something is new."
    )
    return _content(
        transaction,
        settings,
        recipient,
        "a test",
        opening=opening,
        warnings=[],
        blocks=[],
        unchanged=None,
    )


def _content(
    transaction: Transaction,
    settings: Settings,
    recipient: Recipient,
    summary: str,
    **values: object,
) -> DigestContent:
    values |= {
        "summary": summary,
        "day": f"{transaction.today:%A} {transaction.today.day} {transaction.today:%B %Y}",
        "covers": _coverage(recipient),
        "home": f"{settings.base_url}/",
    }
    return fill_templates("digest", values, summary, recipient, transaction.now)


def fill_templates(
    name: str, values: Mapping[str, object], subject: str, recipient: Recipient, now: datetime
) -> DigestContent:
    """A channel gets only the text."""
    text = templates.get_template(f"{name}.txt").render(values)
    html = None if recipient.url else templates.get_template(f"{name}.html").render(values)
    return DigestContent(f"eipwatch: {subject}", text, html, now)


def _summary(digest: Digest, *, with_ids: bool) -> str:
    phrases = []
    for part, developments, one, many in _COUNTED:
        if count := sum(digest.news[part, development] for development in developments):
            is_named = with_ids and part in ("failing", "new", "assigned")
            named = "".join(
                _ids(each) for each in digest.sections if is_named and each.part == part
            )
            phrases.append(f"{count:,} {one if count == 1 else many}{named}")
    clusters = Counter(_cluster_news(each)[1] for each in digest.clusters if each.is_news)
    phrases += (words.format(count, "s" * (count > 1)) for words, count in clusters.items())
    phrases += dict.fromkeys(warning.headline for warning in digest.warnings)
    if phrases:
        return ", ".join(phrases)
    still_open = sum(len(digest.unchanged.get(part, ())) for part in ("continuing", "overdue"))
    if still_open:
        return f"nothing new, {numbers.amount(still_open, 'alarms')} still open"
    if digest.clusters:
        return f"nothing new, {numbers.counted(len(digest.clusters), 'cluster')} still open"
    return ""


def _unchanged(digest: Digest) -> str | None:
    """As in "2 in alarm (P-101, F-2010), 5 on watch"."""
    phrases = []
    for part, words in _STILL.items():
        if alarms := digest.unchanged.get(part):
            ids = [*map(_known_as, alarms)]
            named = "" if part == "watch" else _named(ids[:_NAMED_UNCHANGED], len(ids))
            phrases.append(f"{len(ids):,} {words}{named}")
    if same := sum(not each.is_news for each in digest.clusters):
        phrases.append(numbers.counted(same, "cluster"))
    return ", ".join(phrases) or None


def _when_quiet(transaction: Transaction) -> str:
    """Orders too old to open an alarm cannot show that all is clear."""
    if ended := end_of_old_record(transaction):
        return f"no failure recorded since {day_of(ended, transaction.zone)}"
    return "all clear"


def _ids(section: Section) -> str:
    first = section.entries[:_NAMED_IN_SUBJECT]
    return _named([_known_as(item.alarm) for item, *_ in first], section.total)


def _known_as(alarm: Alarm) -> str:
    """People know a tag such as P-101. For a serial number such as 61 or A000061, give the name."""
    subject_id = alarm.stream.subject_id
    is_tag = any(map(str.isalpha, subject_id)) and not re.search(r"\d{5}", subject_id)
    if is_tag or not alarm.stream.asset_id:
        return subject_id
    return alarm.name or (f"asset {subject_id}" if subject_id.isdigit() else subject_id)


def _named(ids: Sequence[str], total: int) -> str:
    names = ", ".join(shortened(each, 32) for each in ids)
    return f" ({names}{', ...' if total > len(ids) else ''})"


def _coverage(recipient: Recipient) -> str:
    if isinstance(recipient, Owner):
        return "You get the alarms that are assigned to you."
    what = "alarms" if recipient.level == "alarm" else "alarms and watches"
    where = shortened(recipient.part_of_plant, 200)
    return f"You get {what} for {where}."


def _block(transaction: Transaction, settings: Settings, section: Section) -> _Block:
    return _Block(
        section.part,
        f"{_HEADINGS[section.part]} ({section.total:,})",
        [_entry(transaction, settings, items) for items in section.entries],
        section.total - len(section.entries),
        f"{settings.base_url}/?{urlencode(_QUERY_OF_REST[section.part])}",
    )


def _with_clusters(
    transaction: Transaction, settings: Settings, digest: Digest, blocks: list[_Block]
) -> list[_Block]:
    """Open clusters come first, since each may explain several of the alarms below it."""

    def block(part: Part, heading: str, news: list[ClusterNews]) -> list[_Block]:
        entries = [_cluster_entry(transaction, settings, each) for each in news[: MOST_SHOWN[part]]]
        link = f"{settings.base_url}/?{urlencode(_QUERY_OF_REST[part])}"
        whole = _Block(part, f"{heading} ({len(news):,})", entries, len(news) - len(entries), link)
        return [whole] if news else []

    news = [each for each in digest.clusters if each.is_news]
    ended = [each for each in news if each.development == "ended"]
    going = [each for each in news if each.development != "ended"]
    return [*block("new", "Clusters", going), *blocks, *block("cleared", "Ended clusters", ended)]


def _cluster_news(news: ClusterNews) -> tuple[str | None, str]:
    return _CLUSTER_NEWS.get(news.development, _CLUSTER_NEWS["new"])


def _cluster_entry(transaction: Transaction, settings: Settings, news: ClusterNews) -> _Entry:
    described, cluster = news.described, news.described.cluster
    lines: list[str | None] = [f"{described.how_many}."]
    if cluster.ended_at:
        lines.insert(0, _ending(cluster, "cluster"))
    else:
        lines += [described.in_common, described.caution]
        lines += [f"Also: {part}" for part in described.parts_in_words[:3]]
    return _Entry(
        shortened(described.title, 200),
        _cluster_news(news)[0],
        [line for line in lines if line],
        " · ".join([described.stretch, *_handling(transaction, cluster)]),
        settings.base_url + described.path,
    )


def _entry(transaction: Transaction, settings: Settings, items: Sequence[DigestAlarm]) -> _Entry:
    item, *others = items
    lines = _lines(item)
    # The new alarm that a failed fix has raised is told in full, and is the one to work on.
    if item.part == "failing" and (raised := [each for each in others if each.alarm.repeat_of]):
        lines += _lines(raised[0])
        others.remove(raised[0])
        alarm = raised[0].alarm
    else:
        alarm = item.alarm
    lines += [_also(transaction, each, item.alarm) for each in others]
    has_work = item.part in ("failing", "assigned", "overdue", "fixes")
    return _Entry(
        _title(item),
        _tag(item),
        [line for line in lines if line],
        " · ".join([*_when_and_where(transaction, alarm), *_handling(transaction, item.alarm)]),
        settings.base_url + (alarm_path(alarm.id) if has_work else map_path(*alarm.stream)),
    )


def _lines(item: DigestAlarm) -> list[str | None]:
    described = item.described
    if item.part in ("failing", "fixes") and described.fix_in_words:
        return [described.of_its_mode(described.fix_in_words)]
    if item.part == "cleared":
        return [
            _ending(item.alarm),
            f"It showed {described.what_happened}.",
            described.fix_in_words,
        ]
    count = f"{described.count_in_words}. " if described.mtbf_in_words else ""
    return [
        f"{described.headline}.",
        f"{count}{described.how_unusual}.",
        described.how_it_began,
        described.since_then,
        described.orders_in_words,
        _forecast(item),
        described.earlier_cause,
    ]


def _also(transaction: Transaction, item: DigestAlarm, leading: Alarm) -> str:
    """One line for another alarm of the same asset."""
    described, alarm = item.described, item.alarm
    facts = [alarm.episode.level, _tag(item), *_handling(transaction, alarm)]
    is_same_stream = alarm.stream == leading.stream
    whose = described.in_short if is_same_stream else described.beside_another
    said = [f"Also {whose} ({', '.join(filter(None, facts))})."]
    if alarm.ended_at:
        said.append(_ending(alarm) if item.part == "cleared" else described.fix_in_words or "")
    else:
        mtbf = described.mtbf_in_words
        said += filter(None, (mtbf and f"{mtbf}.", described.how_it_began, described.earlier_cause))
    return " ".join(said)


def _tag(item: DigestAlarm) -> str | None:
    alarm, fix, earlier = item.alarm, item.described.fix, item.described.earlier
    if item.part == "failing":
        return FIX_STATES["failing_again"]
    if item.part == "fixes" and fix:
        return FIX_STATES[fix.state]
    if item.development == "new":
        return "repeat" if earlier else "new" if item.part == "watch" else None
    is_same_burst = alarm.seen and alarm.episode.strongest_at - alarm.seen.last_at <= RECENT
    if item.development == "renewed" and alarm.renewed_at and is_same_burst:
        return "far worse"
    return _TAGS.get(item.development)


def _title(item: DigestAlarm) -> str:
    alarm, words = item.alarm, [item.described.title]
    if alarm.name and alarm.name != alarm.stream.subject_id:
        words.append(f"· {shortened(alarm.name, 120)}")
    kind = alarm.stream.kind
    return one_line(" ".join([*words, "" if kind == FAILURE else f"({kind})"]))


def _forecast(item: DigestAlarm) -> str | None:
    if not (ahead := item.forecast) or ahead.probability is None:
        return None
    noun = sentences.events_noun(item.alarm.stream.kind, 1)
    usage = ", on estimated usage" if ahead.estimated else ""
    currency = item.described.stream.rules.currency
    risk = "" if ahead.risk is None else f" Risk: {numbers.money(ahead.risk, currency)}."
    return (
        f"Probability of another {noun} within {DAYS_AHEAD} days: {percent(ahead.probability)}"
        f"{usage}.{risk}"
    )


def _ending(alarm: Alarm | StoredCluster, noun: str = "alarm") -> str:
    if alarm.outcome:
        return f"Closed by {shortened(alarm.handled_by or '', 80)}: {OUTCOMES[alarm.outcome]}."
    if alarm.state == "retracted":
        return f"Retracted: the {noun} no longer holds after a change to the data or settings."
    if alarm.state == "cleared":
        return "Cleared by itself."
    return "Lowered to a watch after a change to the data or settings."


def _when_and_where(transaction: Transaction, alarm: Alarm) -> list[str]:
    facts = [f"Last flagged {day_of(alarm.episode.last_at, transaction.zone)}"]
    if alarm.group_id and alarm.stream.asset_id:
        facts.append(f"group {one_line(alarm.group_id)}")
    return facts


def _handling(transaction: Transaction, alarm: Alarm | StoredCluster) -> list[str]:
    facts = []
    if alarm.owner:
        facts.append(f"owner {shortened(alarm.owner, 80)}")
    if alarm.due and not alarm.ended_at:
        facts.append(f"{'was due' if alarm.is_overdue(transaction.today) else 'due'} {alarm.due}")
    if alarm.fixed_at:
        facts.append(f"fixed {day_of(alarm.fixed_at, transaction.zone)}")
    if alarm.state == "acknowledged":
        facts.append(f"acknowledged by {shortened(alarm.handled_by or '', 80)}")
    if alarm.note:
        facts.append(f"note: {shortened(alarm.note, 200)}")
    return facts
