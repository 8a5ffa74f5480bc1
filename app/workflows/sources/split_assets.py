"""Assets that files know by one id and a feed by another, which splits their history in two.

The evidence is the same order number on both ids. An order that was merely moved to another asset
looks alike, so a pair is offered only if no file uses the feed's id.
"""

from collections.abc import Collection
from functools import cache, partial

from app.store.feeds import id_pairs
from app.store.feeds.id_pairs import PairedIds
from app.workflows.events.corrections import join_assets
from app.workflows.service import Service, Transaction


def split_assets(transaction: Transaction) -> list[PairedIds]:
    """Each id is in one pair at most: that which the most orders show."""
    shares_ids = cache(partial(id_pairs.shares_ids_with_files, transaction.connection))
    offered: list[PairedIds] = []
    taken: set[str] = set()
    for pair in id_pairs.open_pairs(transaction.connection):
        # Where the ids agree elsewhere, one order alone has more likely been moved.
        is_doubtful = pair.orders == 1 and (pair.feed_uses_both or shares_ids(pair.source))
        if not is_doubtful and taken.isdisjoint((pair.in_file, pair.in_feed)):
            offered.append(pair)
            taken |= {pair.in_file, pair.in_feed}
    return offered


def join_split(service: Service, feed_ids: Collection[str], actor: str) -> int:
    """Join each to the file's id, which has the history and the settings. Says how many."""
    pairs = [pair for pair in service.read(split_assets) if pair.in_feed in feed_ids]
    for pair in pairs:
        reason = f"Order {pair.example} is on both: in a file, and from the source {pair.source}."
        # One at a time, since every post waits while a join is made.
        with service.long_work(actor) as transaction:
            join_assets(transaction, pair.in_feed, pair.in_file, reason)
    return len(pairs)


def keep_apart(transaction: Transaction, feed_ids: Collection[str]) -> int:
    """Offer these joins no more. Says how many."""
    pairs = [pair for pair in split_assets(transaction) if pair.in_feed in feed_ids]
    for pair in pairs:
        id_pairs.dismiss_pair(transaction.connection, pair.in_file, pair.in_feed)
        transaction.log("asset", pair.in_feed, "kept apart", after={"from": pair.in_file})
    return len(pairs)
