"""A join can bring a file's copy of an order and a feed's onto one asset. They then count once."""

from collections import defaultdict
from dataclasses import replace

from app.domain import versions
from app.domain.events import StoredEvent
from app.store import events
from app.store.feeds import id_pairs
from app.workflows.events.ingest import EventWriter
from app.workflows.service import Transaction

_DOUBLED = "doubled by a join"


def count_once(transaction: Transaction, asset_ids: list[str]) -> None:
    """After a join or a separation, withdraw the files' doubles, and bring back any that is not."""
    connection, writer = transaction.connection, EventWriter(transaction)
    withdrawn = id_pairs.withdrawn_by(connection, _DOUBLED, asset_ids)
    known = events.events_by_key(connection, {each.key for each in withdrawn})
    for stored in withdrawn:
        back = replace(stored, withdrawn=False)
        if not versions.is_doubled_by_feed(back, known[stored.key]):
            writer.revise(stored, back, "no longer doubled")
    by_key: dict[str, list[StoredEvent]] = defaultdict(list)
    for asset_id in asset_ids:
        for event in id_pairs.sharing_keys(connection, asset_id):
            by_key[event.key].append(event)
    for same_key in by_key.values():
        for stored in same_key:
            if versions.is_doubled_by_feed(stored, same_key):
                writer.revise(stored, replace(stored, withdrawn=True), _DOUBLED)
    writer.save()
