"""The words of one entry in a digest: an asset with its alarms, or a cluster."""

from collections.abc import Sequence
from typing import NamedTuple

from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.domain.settings import FAILURE
from app.environment import Settings
from app.notify.cluster_news import ClusterNews
from app.notify.gather import DigestAlarm
from app.notify.what_is_news import Development
from app.screening.episodes import RECENT
from app.store.alarms import Alarm
from app.store.clusters import StoredCluster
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
from app.workflows.service import Transaction

_TAGS: dict[Development, str] = {
    "raised": "raised from watch",
    "renewed": "new burst",
    "reopened": "open again",
    "further": "flagged again",
    "woke": "back from snooze",
}
# A cluster's tag, and how the subject counts it.
_CLUSTER_NEWS: dict[Development, tuple[str | None, str]] = {
    "new": ("new", "{} new cluster{}"),
    "reopened": ("open again", "{} cluster{} open again"),
    "assigned": ("assigned to you", "{} cluster{} assigned to you"),
    "overdue": ("overdue", "{} cluster{} overdue"),
    "woke": ("back from snooze", "{} cluster{} back from snooze"),
    "ended": (None, "{} cluster{} ended"),
}


class Entry(NamedTuple):
    title: str
    tag: str | None
    lines: list[str]
    footnote: str
    link: str


def cluster_news_words(news: ClusterNews) -> tuple[str | None, str]:
    return _CLUSTER_NEWS.get(news.development, _CLUSTER_NEWS["new"])


def cluster_entry(transaction: Transaction, settings: Settings, news: ClusterNews) -> Entry:
    described, cluster = news.described, news.described.cluster
    lines: list[str | None] = [f"{described.how_many}."]
    if cluster.ended_at:
        lines.insert(0, _ending(cluster, "cluster"))
    else:
        lines += [described.in_common, described.caution]
        lines += [f"Also: {part}" for part in described.parts_in_words[:3]]
    return Entry(
        shortened(described.title, 200),
        cluster_news_words(news)[0],
        [line for line in lines if line],
        " · ".join([described.stretch, *_handling(transaction, cluster)]),
        settings.base_url + described.path,
    )


def alarm_entry(
    transaction: Transaction, settings: Settings, items: Sequence[DigestAlarm]
) -> Entry:
    item, *others = items
    lines = _lines(item)
    # The new alarm that a failed fix has raised is told in full, and is the one to work on.
    if item.part == "failing" and (raised := [each for each in others if each.alarm.repeat_of]):
        lines += _lines(raised[0])
        others.remove(raised[0])
        alarm = raised[0].alarm
    else:
        alarm = item.alarm
    # A watch on a fixed stream would only count the failures since the fix a second time.
    if item.part == "failing":
        others = [
            each
            for each in others
            if (each.alarm.stream, each.alarm.episode.level) != (item.alarm.stream, "watch")
        ]
    lines += [_also(transaction, each) for each in others]
    has_work = item.part in ("failing", "assigned", "overdue", "fixes")
    return Entry(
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


def _also(transaction: Transaction, item: DigestAlarm) -> str:
    """One line for another alarm of the same asset."""
    described, alarm = item.described, item.alarm
    facts = [alarm.episode.level, _tag(item), *_handling(transaction, alarm)]
    said = [f"Also {described.beside_another} ({', '.join(filter(None, facts))})."]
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
    if alarm.state == "cleared" and isinstance(alarm, Alarm) and alarm.was_alarm:
        return "Lowered to a watch after a change to the data or settings, and now cleared."
    if alarm.state == "cleared":
        return "Cleared by itself."
    return "Lowered to a watch after a change to the data or settings."


def _when_and_where(transaction: Transaction, alarm: Alarm) -> list[str]:
    last = day_of(alarm.episode.last_at, transaction.zone)
    facts = [] if alarm.fixed_at else [f"Last flagged {last}"]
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
