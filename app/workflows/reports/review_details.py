"""What lies behind a review's sums, for its page and its workbook."""

from typing import NamedTuple

from app.analysis.review_period import Period
from app.domain.events import StoredEvent
from app.store import order_search
from app.wording.numbers import counted
from app.workflows.reports.review import TOP, ModeSums, Review, orders_in
from app.workflows.service import Transaction


class ReviewDetails(NamedTuple):
    modes_by_asset: dict[str, list[ModeSums]]
    """For the assets that failed most, their most frequent modes."""
    costliest: list[StoredEvent]
    notes: list[str]
    """The review's own, and more."""


def details_of_review(transaction: Transaction, review: Review) -> ReviewDetails:
    connection = transaction.connection
    wanted = orders_in(transaction, Period(review.first_day, review.last_day), review.group)
    modes_by_asset = {}
    for asset in review.by_failures if review.by_mode else []:
        totals = order_search.totals_by_mode(connection, wanted._replace(asset_id=asset.asset_id))
        if modes := [ModeSums.of([sums], mode=mode) for mode, sums in totals.items() if mode]:
            modes_by_asset[asset.asset_id] = modes[:TOP]
    by_cost = order_search.find_orders(connection, wanted, "cost", slice(0, TOP))
    notes = [*review.notes]
    # An export often writes 0 for a cost that was never booked.
    if review.cost and (zeros := order_search.count_zero_costs(connection, wanted)):
        notes.append(f"The cost is 0 on {zeros:,} of the {counted(review.failures, 'order')}.")
    costliest = [order for order in by_cost if (order.cost or 0) > 0]
    return ReviewDetails(modes_by_asset, costliest, notes)
