"""Many orders that count as one failure, which hides a burst if they were separate failures."""

from collections.abc import Iterable
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.domain.dates import day_of
from app.screening.exposure import Event
from app.screening.intervals import Step
from app.wording.numbers import amount
from app.wording.sentences import events_noun

MANY_ORDERS = 5
"""One breakdown often raises up to four."""


class MergedOrders(NamedTuple):
    first: Event
    last: Event
    orders: int

    def in_words(self, kind: str, zone: ZoneInfo) -> str:
        hours = (self.last.at - self.first.at).total_seconds() / 3600
        is_timed = self.first.has_time and self.last.has_time and hours
        span = f" in {amount(hours, 'hours')}" if is_timed else ""
        day = f"{'on' if hours < 24 else 'from'} {day_of(self.first.at, zone)}"
        return (
            f"{self.orders:,} orders{span} {day} are merged into one {events_noun(kind, 1)}. "
            "If they were separate, shorten the merge window in its settings."
        )


def newest_merged_orders(steps: Iterable[Step]) -> MergedOrders | None:
    """The last event among one asset's steps that many orders merged into."""
    newest = growing = None
    for step in steps:
        if step.role != "merged":
            growing = MergedOrders(step.event, step.event, 1)
        elif growing:
            growing = MergedOrders(growing.first, step.event, growing.orders + 1)
            newest = growing if growing.orders >= MANY_ORDERS else newest
    return newest
