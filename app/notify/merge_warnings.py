"""What the digest says where many orders count as one failure, and so raise no alarm."""

from collections.abc import Mapping
from datetime import timedelta

from app.analysis.merged_orders import MANY_ORDERS, newest_merged_orders
from app.domain.addresses import one_line
from app.notify.feed_warnings import FeedWarning
from app.store import rows, stream_events, streams, subjects
from app.store.recipients import Recipient
from app.store.streams import StreamKey
from app.workflows.scoring.load_streams import load_stream
from app.workflows.service import Transaction

# Long enough for a plant that imports once a month.
_LOOK_BACK = timedelta(days=35)
_MOST_SHOWN = 5


def merge_warnings(
    transaction: Transaction, recipient: Recipient, marks: Mapping[str, int]
) -> list[FeedWarning]:
    """Those not yet reported, to a reader of watches. Any past the first few wait for the next."""
    if recipient.level != "watch":
        return []
    connection, since = transaction.connection, transaction.now - _LOOK_BACK
    busy = stream_events.busy_streams(connection, since, MANY_ORDERS)
    ids = {asset_id for asset_id, _ in busy}
    profiles = subjects.asset_profiles(connection, ids) if ids else {}
    stored = streams.streams_of(connection, "asset", ids)
    warnings = []
    for asset_id, kind in busy:
        if recipient.groups and profiles[asset_id].group_id not in recipient.groups:
            continue
        series = stored[StreamKey("asset", asset_id, kind)].series
        earlier = rows.last_rows(connection, series, before=since)
        steps = load_stream(transaction, profiles[asset_id], kind, earlier).steps()
        if not (merged := newest_merged_orders(steps)) or merged.last.at < since:
            continue
        topic, mark = f"merged {kind} {asset_id}", int(merged.first.at.timestamp())
        if mark > marks.get(topic, 0):
            text = one_line(f"{asset_id}: {merged.in_words(kind, transaction.zone)}")
            warnings.append(
                FeedWarning(topic, mark, "many orders merged", text, "Check the orders")
            )
    return warnings[:_MOST_SHOWN]
