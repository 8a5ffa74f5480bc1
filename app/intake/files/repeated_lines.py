"""Makes one order of the lines that repeat it in one file. For stored orders see `versions`."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.dates import Moment, instant_of
from app.domain.orders import ASSET_MARK, Order

_WEEKEND_DAYS = 3
_NOT_ITS_CONTENT: dict[str, Any] = dict.fromkeys(
    ("cancelled", "updated_at", "mode", "downtime_hours")
)


def _in_time(moment: Moment) -> datetime:
    return instant_of(moment, ZoneInfo("UTC"))


class Repeats:
    """Holds back the orders that may be repeated, until the whole file is read.

    A line's *mark* is its order number, else its asset and date. `survey` all marks, and `decide`.
    Then `hold` each order whose mark `is_suspect`, and in the end `release` them.
    """

    def __init__(self) -> None:
        self._hashes = array("q")
        self._suspects: set[int] = set()
        self._held: dict[Hashable, dict[str, Order]] = defaultdict(dict)
        self.duplicates = 0
        self.with_another_date = 0
        self.carried_over = 0
        """Of those, the lines that list an order again on the next working day."""
        self._last_day: dict[Hashable, int] = {}

    def survey(self, marks: Iterable[Hashable]) -> None:
        self._hashes.extend(map(hash, marks))

    def decide(self) -> None:
        hashes, counts = np.unique(np.asarray(self._hashes), return_counts=True)
        self._suspects, self._hashes = set(hashes[counts > 1].tolist()), array("q")

    def is_suspect(self, mark: Hashable) -> bool:
        return hash(mark) in self._suspects

    def hold(self, order: Order) -> None:
        """The line that was changed last wins. Else the last line does, with the earliest date."""
        identity = order.work_order_id or order._replace(**_NOT_ITS_CONTENT)
        by_asset = self._held[identity, order.source, order.site]
        if earlier := by_asset.get(order.asset_id):
            self.duplicates += 1
            if earlier.occurred_at != order.occurred_at:
                self._note_other_date(earlier, order)
            if earlier.updated_at and order.updated_at and order.updated_at != earlier.updated_at:
                order = order if order.updated_at > earlier.updated_at else earlier
            else:
                first = min(order.occurred_at, earlier.occurred_at, key=_in_time)
                order = order._replace(occurred_at=first)
        by_asset[order.asset_id] = order

    def _note_other_date(self, earlier: Order, order: Order) -> None:
        key, day = (order.work_order_id, order.asset_id), order.occurred_at.toordinal()
        before = self._last_day.get(key, earlier.occurred_at.toordinal())
        self._last_day[key] = day
        self.with_another_date += 1
        self.carried_over += abs(day - before) <= _WEEKEND_DAYS

    def release(self) -> Iterator[Order]:
        """One order for each identity and asset: an order on two assets counts for both."""
        for by_asset in self._held.values():
            for order in by_asset.values():
                own_site = f"{order.site}{ASSET_MARK}{order.asset_id}"
                yield order._replace(site=own_site) if len(by_asset) > 1 else order
        self._held.clear()
