"""What the digest says of the feeds that bring orders in."""

from collections import defaultdict
from typing import NamedTuple

from app.domain.addresses import one_line
from app.workflows.service import Transaction
from app.workflows.sources.stoppages import Cause, Stoppage, stoppages

_MOST_SENTENCES = 5
# What the subject says of one, and of several.
_HEADLINES: dict[Cause, tuple[str, str]] = {
    "folder": ("a watched folder cannot be read", "watched folders cannot be read"),
    "pulls": ("a pull is failing", "pulls are failing"),
    "refusals": ("a source's webhooks are refused", "sources' webhooks are refused"),
    "kept files": ("a file is not imported", "files are not imported"),
    "split assets": ("an asset has two ids", "assets have two ids"),
    "silence": ("a feed is silent", "feeds are silent"),
    "held": ("1 message held", "messages held"),
    "import reports": ("an import needs a look", "imports need a look"),
}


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
    """Put the stoppages into the digest's words, with one warning for each cause."""
    by_cause = defaultdict(list)
    for stoppage in stoppages(transaction):
        by_cause[stoppage.cause].append(stoppage)
    return [_warning(cause, found) for cause, found in by_cause.items()]


def _warning(cause: Cause, found: list[Stoppage]) -> FeedWarning:
    text = " ".join(each.sentence for each in found[:_MOST_SENTENCES])
    if more := found[_MOST_SENTENCES:]:
        text += f" So with {len(more):,} more."
    count, (one, many) = sum(each.amount for each in found), _HEADLINES[cause]
    headline, mark = one if count == 1 else f"{count:,} {many}", max(each.mark for each in found)
    return FeedWarning(cause, mark, headline, one_line(text), path=found[0].path)
