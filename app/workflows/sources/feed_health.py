"""What is wrong with the feeds: messages that are held, and senders that have gone quiet."""

from datetime import datetime, timedelta
from typing import NamedTuple

from app.analysis.feed_silence import Silence, silence_of
from app.domain.dates import day_of
from app.store import inbox, sources
from app.workflows.service import Transaction

_LOOK_BACK = timedelta(days=365)
# A sender that posts to /events has no source to remove when it is retired.
FORGET_POSTER_AFTER_DAYS = 60


class SilentFeed(NamedTuple):
    source: str
    last_at: datetime
    sentence: str


class FeedHealth(NamedTuple):
    held: dict[str, int]
    """By source; one with none held is left out."""
    newest_held_id: int | None
    silent: list[SilentFeed]


def feed_health(transaction: Transaction) -> FeedHealth:
    held = inbox.held_by_source(transaction.connection)
    return FeedHealth(
        held={source: count for source, (count, _) in held.items()},
        newest_held_id=max((newest for _, newest in held.values()), default=None),
        silent=_silent_feeds(transaction),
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
