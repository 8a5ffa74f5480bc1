"""What the digest says of the feeds that bring orders in."""

from typing import NamedTuple

from app.domain.addresses import one_line
from app.wording.numbers import amount
from app.workflows.service import Transaction
from app.workflows.sources.feed_health import FeedHealth, feed_health

_MOST_SOURCES = 5


class FeedWarning(NamedTuple):
    topic: str
    mark: int
    """Rises when there is more to say, so the warning is news if it is above the last reported."""
    headline: str
    text: str


def feed_warnings(transaction: Transaction) -> list[FeedWarning]:
    health = feed_health(transaction)
    return [warning for warning in (_silence(transaction, health), _held(health)) if warning]


def _silence(transaction: Transaction, health: FeedHealth) -> FeedWarning | None:
    """News once on every day that it lasts, since with no orders no alarm can be raised."""
    if not (count := len(health.silent)):
        return None
    sentences = [feed.sentence for feed in health.silent[:_MOST_SOURCES]]
    if count > _MOST_SOURCES:
        sentences.append(f"So with {count - _MOST_SOURCES:,} more.")
    headline = "a feed is silent" if count == 1 else f"{count:,} feeds are silent"
    return FeedWarning(
        "silence", transaction.today.toordinal(), headline, one_line(" ".join(sentences))
    )


def _held(health: FeedHealth) -> FeedWarning | None:
    """Counted in every digest, but news only when another has been held."""
    if not health.newest_held_id:
        return None
    total = sum(health.held.values())
    counts = [f"{count:,} from {source}" for source, count in sorted(health.held.items())]
    if len(counts) > _MOST_SOURCES:
        counts[_MOST_SOURCES:] = ["and more"]
    headline = f"{amount(total, 'messages')} held"
    text = (
        f"{headline} ({', '.join(counts)}). An order in a held message is not screened until an "
        "admin replays it, under Administration, Sources."
    )
    return FeedWarning("held", health.newest_held_id, headline, one_line(text))
