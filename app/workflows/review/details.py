"""What lies behind a review's sums, for its page and its workbook."""

from datetime import timedelta
from typing import NamedTuple

from app.analysis.reliability.tally import by_mode, grouped
from app.analysis.review_period import Period
from app.domain.dates import instant_of
from app.domain.events import StoredEvent
from app.store import order_search
from app.store.order_search import OrderFilter
from app.wording.numbers import counted
from app.workflows.review.assemble import review_from
from app.workflows.review.record import load_record
from app.workflows.review.shapes import TOP, ModeSums, Review, ReviewQuery
from app.workflows.service import Transaction, collecting_seldom


class ReviewDetails(NamedTuple):
    modes_by_asset: dict[str, list[ModeSums]]
    """For the assets that failed most, their most frequent modes."""
    costliest: list[StoredEvent]
    notes: list[str]
    """The review's own, and more."""
    span: Period | None
    """The days of the oldest order and of the newest, in any period."""


@collecting_seldom()
def review_in_detail(transaction: Transaction, query: ReviewQuery) -> tuple[Review, ReviewDetails]:
    record = load_record(transaction, query.group, query.location)
    review = review_from(transaction, query, record)
    stretch, failures = record.stretch_of(review.period), grouped(record.tally.failures, "asset_id")
    modes_by_asset = {}
    for asset in review.by_failures:
        tallies = by_mode(failures[asset.asset_id], stretch).items()
        if modes := [ModeSums.of(its, mode=mode) for mode, its in tallies if mode and its.failures]:
            modes_by_asset[asset.asset_id] = modes[:TOP]
    wanted = OrderFilter(
        group_id=review.group,
        location=review.location,
        since=instant_of(review.first_day, transaction.zone),
        before=instant_of(review.last_day + timedelta(1), transaction.zone),
    )
    by_cost = order_search.find_orders(transaction.connection, wanted, "cost", slice(0, TOP))
    notes = [*review.notes]
    # An export often writes 0 for a cost that was never booked.
    zeros = sum(each.cost == 0 for each in record.tally.within(stretch).failures)
    if review.cost and zeros:
        notes.append(f"The cost is 0 on {zeros:,} of the {counted(review.failures, 'order')}.")
    costliest = [order for order in by_cost if (order.cost or 0) > 0]
    return review, ReviewDetails(modes_by_asset, costliest, notes, record.span)
