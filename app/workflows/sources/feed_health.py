"""What is wrong with the feeds: held messages, senders that have gone quiet, failing pulls."""

from datetime import datetime, timedelta
from typing import NamedTuple

from app.analysis.feed_silence import Silence, silence_of
from app.domain.dates import day_of
from app.store.feeds import inbox, pulls, sources
from app.workflows.service import Transaction
from app.workflows.sources.pulling import PullResult, last_result

_LOOK_BACK = timedelta(days=365)
# A sender that posts to /events has no source to remove when it is retired.
FORGET_POSTER_AFTER_DAYS = 60
_FAILURES_TO_REPORT = 3


class SilentFeed(NamedTuple):
    source: str
    last_at: datetime
    sentence: str


class FeedHealth(NamedTuple):
    held: dict[str, int]
    """By source; one with none held is left out."""
    newest_held_id: int | None
    silent: list[SilentFeed]
    failing_pulls: dict[str, str]
    """By source, a sentence on each pull that keeps failing."""


def feed_health(transaction: Transaction) -> FeedHealth:
    held = inbox.held_by_source(transaction.connection)
    failing = {
        pull.source: _pull_sentence(transaction, pull.source, last)
        for pull in pulls.all_pulls(transaction.connection)
        if (last := last_result(pull)) and last.failures_in_a_row >= _FAILURES_TO_REPORT
    }
    return FeedHealth(
        held={source: count for source, (count, _) in held.items()},
        newest_held_id=max((newest for _, newest in held.values()), default=None),
        silent=[feed for feed in _silent_feeds(transaction) if feed.source not in failing],
        failing_pulls=failing,
    )


def _pull_sentence(transaction: Transaction, source: str, last: PullResult) -> str:
    worked = last.last_worked_at and day_of(last.last_worked_at, transaction.zone)
    before = f"last worked on {worked}" if worked else "has never worked"
    return (
        f"Pulling orders from the source “{source}” has failed {last.failures_in_a_row:,} times "
        f"in a row, and {before}. {last.error}"
    )


def _silent_feeds(transaction: Transaction) -> list[SilentFeed]:
    configured = {source.name for source in sources.live_sources(transaction.connection)}
    arrivals = sources.arrivals_since(transaction.connection, transaction.now - _LOOK_BACK)
    gaps = {
        name: silence_of(arrivals[name], transaction.now, transaction.zone)
        for name in sorted(arrivals)
    }
    return [
        SilentFeed(name, gap.last_at, _sentence(transaction, name, gap))
        for name, gap in gaps.items()
        if gap.is_improbable and (name in configured or gap.quiet_days <= FORGET_POSTER_AFTER_DAYS)
    ]


def _sentence(transaction: Transaction, source: str, gap: Silence) -> str:
    return (
        f"Nothing has come from the source “{source}” for {gap.quiet_days} days, since "
        f"{day_of(gap.last_at, transaction.zone)}. "
        f"It sent on {gap.busy_days} of the {gap.known_days} "
        "days before that. Unless the plant was shut, check the sender, and import a file to "
        "fill the gap."
    )
