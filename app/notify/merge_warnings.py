"""What the digest says where many orders count as one failure, and so raise no alarm."""

from collections.abc import Mapping
from datetime import timedelta

from app.analysis.merged_orders import MANY_ORDERS, newest_merged_orders
from app.domain.addresses import one_line
from app.domain.streams import StreamKey
from app.notify.feed_warnings import FeedWarning
from app.store import rows, stream_events, streams
from app.store.recipients import Recipient
from app.workflows.scoring.load_streams import define_streams, load_streams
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
    keys = [StreamKey("asset", *each) for each in busy]
    wanted = [
        each
        for each in define_streams(transaction, keys).values()
        if recipient.covers(each.profile.group_id, each.profile.location)
    ]
    series = streams.series_of(connection, keys)
    earlier = rows.rows_before(connection, [(series[each.key], since, 1) for each in wanted])
    loaded = load_streams(transaction, list(zip(wanted, earlier, strict=True)))
    warnings = []
    for each, stream in zip(wanted, loaded, strict=True):
        asset_id, kind, steps = each.key.subject_id, each.key.kind, stream.steps()
        if not (merged := newest_merged_orders(steps)) or merged.last.at < since:
            continue
        topic, mark = f"merged {kind} {asset_id}", int(merged.first.at.timestamp())
        if mark > marks.get(topic, 0):
            text = one_line(f"{asset_id}: {merged.in_words(kind, transaction.zone)}")
            warnings.append(
                FeedWarning(topic, mark, "many orders merged", text, "Check the orders")
            )
    return warnings[:_MOST_SHOWN]
