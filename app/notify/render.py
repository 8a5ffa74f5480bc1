"""Puts a digest into words, as text and as HTML."""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.domain.settings import FAILURE
from app.notify.gather import DAYS_AHEAD, Digest, DigestAlarm, Part, Section
from app.notify.news import Development
from app.settings import Settings
from app.store.alarms import Alarm
from app.store.digests import DigestContent
from app.store.recipients import Recipient
from app.wording import numbers, sentences
from app.wording.links import map_path
from app.wording.numbers import percent
from app.workflows.alarms.sentences import how_unusual, what_happened
from app.workflows.service import Transaction

templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=select_autoescape(["html"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_HEADINGS: dict[Part, str] = {
    "new": "New alarms",
    "continuing": "Continuing alarms",
    "watch": "Watch list",
    "cleared": "Cleared",
}
_QUERY_OF_REST: dict[Part, dict[str, str]] = {
    "new": {"level": "alarm"},
    "continuing": {"level": "alarm"},
    "watch": {"level": "watch"},
    "cleared": {"state": "ended"},
}
_TAGS: dict[Development, str] = {
    "raised": "raised from watch",
    "further": "flagged again",
    "woke": "back from snooze",
}
_OUTCOMES = {"cause_found": "cause found", "data_error": "data error", "chance": "chance"}
# What the subject counts, in order: where the news stands, why, and its words for one and for more.
_COUNTED: list[tuple[Part, tuple[Development, ...], str, str]] = [
    ("new", ("new", "raised"), "new alarm", "new alarms"),
    ("continuing", ("further",), "alarm flagged again", "alarms flagged again"),
    ("continuing", ("woke",), "alarm back from snooze", "alarms back from snooze"),
    ("watch", ("new", "further", "woke"), "asset to watch", "assets to watch"),
    ("cleared", ("ended", "lowered"), "alarm ended", "alarms ended"),
]
_NAMED_IN_SUBJECT = 3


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
    summary = _summary(digest, with_ids=not recipient.url)
    opening = None if digest.has_news else "Nothing is new since your last digest."
    warnings = [warning.text for warning in digest.warnings]
    return _content(
        transaction, settings, recipient, summary, opening=opening, warnings=warnings, blocks=blocks
    )


def write_test(transaction: Transaction, settings: Settings, recipient: Recipient) -> DigestContent:
    opening = (
        "This is a test, and it reached you. The digest comes this way at "
        f"{settings.digest_at:%H:%M} ({transaction.zone.key}) on days when something is new."
    )
    return _content(
        transaction, settings, recipient, "a test", opening=opening, warnings=[], blocks=[]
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
    text = templates.get_template("digest.txt").render(values)
    html = None if recipient.url else templates.get_template("digest.html").render(values)
    return DigestContent(f"eipwatch: {summary}", text, html, transaction.now)


def _summary(digest: Digest, *, with_ids: bool) -> str:
    phrases = []
    for part, developments, one, many in _COUNTED:
        if count := sum(digest.news[part, development] for development in developments):
            named = _ids(digest.sections[0]) if with_ids and part == "new" else ""
            phrases.append(f"{count:,} {one if count == 1 else many}{named}")
    phrases += [warning.headline for warning in digest.warnings]
    if phrases:
        return ", ".join(phrases)
    still_open = sum(section.total for section in digest.sections if section.part == "continuing")
    if still_open:
        return f"nothing new, {numbers.amount(still_open, 'alarms')} still open"
    return "all clear"


def _ids(section: Section) -> str:
    ids = [_short(item.alarm.stream.subject_id, 24) for item in section.items[:_NAMED_IN_SUBJECT]]
    return f" ({', '.join(ids)}{', ...' if section.total > len(ids) else ''})"


def _coverage(recipient: Recipient) -> str:
    what = "alarms" if recipient.level == "alarm" else "alarms and watches"
    where = _short(", ".join(recipient.groups), 200) or "the whole plant"
    return f"You get {what} for {where}."


def _block(transaction: Transaction, settings: Settings, section: Section) -> _Block:
    return _Block(
        section.part,
        f"{_HEADINGS[section.part]} ({section.total:,})",
        [_entry(transaction, settings, section.part, item) for item in section.items],
        section.total - len(section.items),
        f"{settings.base_url}/?{urlencode(_QUERY_OF_REST[section.part])}",
    )


def _entry(transaction: Transaction, settings: Settings, part: Part, item: DigestAlarm) -> _Entry:
    alarm = item.alarm
    lines = [f"{what_happened(alarm)}.", f"{how_unusual(alarm)}.", _forecast(item)]
    if part == "cleared":
        lines = [_ending(alarm), f"It showed {what_happened(alarm)}."]
    return _Entry(
        _title(alarm),
        "new" if (part, item.development) == ("watch", "new") else _TAGS.get(item.development),
        [line for line in lines if line],
        _footnote(transaction, alarm),
        settings.base_url + map_path(*alarm.stream),
    )


def _title(alarm: Alarm) -> str:
    scope, subject_id, kind, _ = alarm.stream
    words = ["Fleet" if scope == "group" else "", subject_id]
    if alarm.name and alarm.name != subject_id:
        words.append(f"· {_short(alarm.name, 120)}")
    return one_line(" ".join([*words, "" if kind == FAILURE else f"({kind})"]))


def _forecast(item: DigestAlarm) -> str | None:
    if not (ahead := item.forecast):
        return None
    noun = sentences.events_noun(item.alarm.stream.kind, 1)
    usage = ", on estimated usage" if ahead.estimated else ""
    risk = "" if ahead.risk is None else f" Risk: {numbers.quantity(ahead.risk)}."
    return (
        f"Probability of another {noun} within {DAYS_AHEAD} days: {percent(ahead.probability)}"
        f"{usage}.{risk}"
    )


def _ending(alarm: Alarm) -> str:
    if alarm.state == "closed":
        return f"Closed by {_short(alarm.handled_by or '', 80)}: {_OUTCOMES[alarm.outcome or '']}."
    if alarm.state == "retracted":
        return "Retracted: its evidence no longer stands after a change to the data or settings."
    if alarm.state == "cleared":
        return "Cleared by itself."
    return "Lowered to a watch after a change to the data or settings."


def _footnote(transaction: Transaction, alarm: Alarm) -> str:
    facts = [f"Last flagged {day_of(alarm.episode.last_at, transaction.zone)}"]
    if alarm.group_id and alarm.stream.scope == "asset":
        facts.append(f"group {one_line(alarm.group_id)}")
    if alarm.state == "acknowledged":
        facts.append(f"acknowledged by {_short(alarm.handled_by or '', 80)}")
    if alarm.note:
        facts.append(f"note: {_short(alarm.note, 200)}")
    return " · ".join(facts)


def _short(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
