"""What the orders behind an alarm have in common, and the latest of them."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from app.analysis.frequent_words import in_common
from app.domain.events import StoredEvent
from app.store import events, rows, streams
from app.store.alarms import Alarm
from app.workflows.alarms.sentences import shortened
from app.workflows.service import Transaction

_LONGEST_QUOTE = 140


class AlarmOrders(NamedTuple):
    in_common: str | None
    """As in "3 of the 4 mention seal". It counts the same failures as the alarm's sentence."""
    latest: str | None
    """The description of the newest flagged order, on one line."""

    @property
    def in_words(self) -> str:
        said = (self.in_common and f"{self.in_common}.", self.latest and f"Latest: “{self.latest}”")
        return " ".join(filter(None, said))


def orders_of(transaction: Transaction, alarm: Alarm) -> AlarmOrders:
    connection, key, episode = transaction.connection, alarm.stream, alarm.episode
    stored, burst = streams.stream_at(connection, key), []
    end = episode.strongest_at + timedelta(microseconds=1)
    found = stored and rows.rows_page(connection, stored.series, episode.strongest.burst, end)
    # A correction may have taken the rows of an ended alarm away.
    if found and found[-1].at == episode.strongest_at:
        burst = [row.event_id for row in found]
    by_id = events.events_by_id(connection, [*burst, *episode.event_ids[-1:]])
    latest = by_id.get(episode.event_ids[-1]) if episode.event_ids else None
    return AlarmOrders(
        shared_by([by_id[id_] for id_ in burst], key.mode, alarm.name),
        shortened(latest.description, _LONGEST_QUOTE) if latest and latest.description else None,
    )


def shared_by(orders: Sequence[StoredEvent], mode: str, name: str | None) -> str | None:
    """One sentence with no full stop. `mode` is the stream's, which they share anyway."""
    known = [mode, name or "", *(order.asset_id for order in orders)]
    modes = [None if mode else order.mode for order in orders]
    if not (shared := in_common(modes, [order.description for order in orders], known)):
        return None
    if shared.orders < shared.out_of:
        which = f"{shared.orders} of the {shared.out_of}"
    else:
        which = "Both" if shared.orders == 2 else f"All {shared.orders}"
    said = f"are {shared.text} failures" if shared.is_mode else f"mention {shared.text}"
    return f"{which} {said}"
