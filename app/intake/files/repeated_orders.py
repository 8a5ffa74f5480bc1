"""Orders that a file lists more than once. Settled here, they change nothing in a second import."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from app.domain.orders import ASSET_MARK, Order


class Repeats:
    """`survey` every row's mark, `decide`, `hold` back the orders whose mark is `suspect`."""

    def __init__(self) -> None:
        self._hashes = array("q")
        self._suspects: set[int] = set()
        self._held: dict[Hashable, dict[str, Order]] = defaultdict(dict)
        self.duplicates = 0
        self.with_another_date = 0

    def survey(self, marks: Iterable[Hashable]) -> None:
        self._hashes.extend(map(hash, marks))

    def decide(self) -> None:
        hashes, counts = np.unique(np.asarray(self._hashes), return_counts=True)
        self._suspects, self._hashes = set(hashes[counts > 1].tolist()), array("q")

    def is_suspect(self, mark: Hashable) -> bool:
        return hash(mark) in self._suspects

    def hold(self, order: Order) -> None:
        """The line that was changed last wins, else the last line."""
        identity = order.work_order_id or order._replace(cancelled=None, updated_at=None)
        by_asset = self._held[identity, order.source, order.site]
        if earlier := by_asset.get(order.asset_id):
            self.duplicates += 1
            self.with_another_date += earlier.occurred_at != order.occurred_at
            if earlier.updated_at and order.updated_at and order.updated_at < earlier.updated_at:
                return
        by_asset[order.asset_id] = order

    def release(self) -> Iterator[Order]:
        """One order for each identity and asset: an order on two assets counts for both."""
        for by_asset in self._held.values():
            for order in by_asset.values():
                own_site = f"{order.site}{ASSET_MARK}{order.asset_id}"
                yield order._replace(site=own_site) if len(by_asset) > 1 else order
        self._held.clear()
