"""What the digest says of the feeds that bring orders in."""

from typing import NamedTuple

from app.domain.addresses import one_line
from app.wording.numbers import amount
from app.workflows.imports.folder_health import (
    FolderHealth,
    about_kept,
    folder_health,
)
from app.workflows.service import Transaction
from app.workflows.sources.feed_health import FeedHealth, feed_health

_MOST_SOURCES = 5


class FeedWarning(NamedTuple):
    topic: str
    mark: int
    """Rises when there is more to say, so the warning is news if it is above the last reported."""
    headline: str
    text: str
    advice: str = "Check the feed"
    path: str | None = None
    """The page on which to follow the advice."""


def feed_warnings(transaction: Transaction) -> list[FeedWarning]:
    health = feed_health(transaction)
    silent, failing = [feed.sentence for feed in health.silent], [*health.failing_pulls.values()]
    folder = folder_health(transaction)
    silent += folder.silent
    kept = [about_kept(each) for each in folder.kept]
    warnings = (
        _daily(transaction, "kept files", kept, "a file is not imported", "files are not imported"),
        _import_reports(folder),
        _daily(transaction, "pulls", failing, "a pull keeps failing", "pulls keep failing"),
        _daily(transaction, "silence", silent, "a feed is silent", "feeds are silent"),
        _held(health),
    )
    return [warning for warning in warnings if warning]


def _daily(
    transaction: Transaction, topic: str, sentences: list[str], one: str, many: str
) -> FeedWarning | None:
    """News once on every day that it lasts, since with no orders no alarm can be raised."""
    if not (count := len(sentences)):
        return None
    text = " ".join(sentences[:_MOST_SOURCES])
    if count > _MOST_SOURCES:
        text += f" So with {count - _MOST_SOURCES:,} more."
    headline = one if count == 1 else f"{count:,} {many}"
    return FeedWarning(topic, transaction.today.toordinal(), headline, one_line(text))


def _import_reports(folder: FolderHealth) -> FeedWarning | None:
    """Nobody reads the report of an import that ran by itself."""
    if not folder.to_read:
        return None
    text = one_line(" ".join([*folder.to_read.values()][:_MOST_SOURCES]))
    return FeedWarning("import reports", max(folder.to_read), "an import needs a look", text)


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
        "admin replays it, under Settings, Sources."
    )
    return FeedWarning("held", health.newest_held_id, headline, one_line(text))
