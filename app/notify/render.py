"""Puts a digest into words, as text and as HTML."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from app.domain.dates import day_of
from app.environment import Settings
from app.notify.cluster_news import ClusterNews
from app.notify.entries import Entry, alarm_entry, cluster_entry, cluster_news_words
from app.notify.gather import MOST_SHOWN, Digest, Part, Section
from app.notify.what_is_news import AS_NEW, Development
from app.store.alarms import Alarm
from app.store.digests import DigestContent
from app.store.recipients import Owner, Recipient
from app.wording import numbers
from app.workflows.alarms.sentences import (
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
    "cleared": "Ended",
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
_STILL: dict[Part, str] = {"overdue": "overdue", "continuing": "in alarm", "watch": "on watch"}
_NAMED_IN_SUBJECT = 3
_NAMED_UNCHANGED = 8


class _Block(NamedTuple):
    part: Part
    heading: str
    entries: list[Entry]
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
    """Render a message as text and as HTML. A chat channel gets only the text."""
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
    clusters = Counter(cluster_news_words(each)[1] for each in digest.clusters if each.is_news)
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
        [alarm_entry(transaction, settings, items) for items in section.entries],
        section.total - len(section.entries),
        f"{settings.base_url}/?{urlencode(_QUERY_OF_REST[section.part])}",
    )


def _with_clusters(
    transaction: Transaction, settings: Settings, digest: Digest, blocks: list[_Block]
) -> list[_Block]:
    """Open clusters come before new alarms, since each may explain several of them."""

    def block(part: Part, heading: str, news: list[ClusterNews]) -> list[_Block]:
        entries = [cluster_entry(transaction, settings, each) for each in news[: MOST_SHOWN[part]]]
        link = f"{settings.base_url}/?{urlencode(_QUERY_OF_REST[part])}"
        whole = _Block(part, f"{heading} ({len(news):,})", entries, len(news) - len(entries), link)
        return [whole] if news else []

    news = [each for each in digest.clusters if each.is_news]
    ended = [each for each in news if each.development == "ended"]
    going = [each for each in news if each.development != "ended"]
    first = sum(each.part in ("failing", "assigned") for each in blocks)
    return [
        *blocks[:first],
        *block("new", "Clusters", going),
        *blocks[first:],
        *block("cleared", "Ended clusters", ended),
    ]
