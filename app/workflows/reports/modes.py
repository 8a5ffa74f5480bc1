"""What is failing: the orders that match a search, their modes and their frequent words."""

from datetime import timedelta
from math import inf
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field

from app.analysis.frequent_words import frequent_words
from app.analysis.reliability.stretches import Stretch
from app.analysis.reliability.tally import Tally, by_mode
from app.domain.dates import instant_of
from app.domain.fields import AssetId, Id, Kind, Text
from app.domain.locations import Within
from app.domain.settings import FAILURE, Day
from app.domain.streams import Subject
from app.errors import InputError
from app.screening.exposure import in_days
from app.store import order_search
from app.store.order_search import OrderFilter
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction

# Enough to rank words by, and read in well under a second.
_ORDERS_READ_FOR_WORDS = 30_000
# An outage that began before the days searched may reach into them.
_ANY_TIME: dict[str, Any] = {"since": None, "before": None}


class OrderSearch(BaseModel):
    """Which orders are meant. Cancelled and excluded ones never are."""

    q: Annotated[Text, Field(max_length=200)] = Field(
        "", description="Words that must all be in an order, in any case, with or without accents."
    )
    asset_id: AssetId | None = None
    group: Id | None = None
    location: Within = None
    kind: Kind = FAILURE
    mode: Id | None = None
    no_mode: bool = Field(False, description="Only the orders that have no mode.")
    first_day: Day | None = Field(None, alias="from")
    last_day: Day | None = Field(None, alias="to", description="Included, as `from` is.")

    def as_filter(self, transaction: Transaction) -> OrderFilter:
        first, last, zone = self.first_day, self.last_day, transaction.zone
        if first and last and last < first:
            raise InputError("is before the first day", "to")
        asset = self.asset_id and known_profile(transaction, Subject("asset", self.asset_id))
        return OrderFilter(
            text=self.q,
            asset_id=asset.subject.id if asset else None,
            group_id=self.group,
            location=self.location,
            kind=self.kind,
            mode=self.mode,
            no_mode=self.no_mode,
            since=instant_of(first, zone) if first else None,
            before=instant_of(last + timedelta(days=1), zone) if last else None,
        )


class ModeTotal(BaseModel):
    mode: str | None = Field(description="Null for the orders that have none.")
    failures: int = Field(description="Orders, each counted even where it merges with another.")
    cost: float | None
    downtime_hours: float | None


class WordCount(BaseModel):
    text: str
    orders: int
    example: str


class ModeReport(BaseModel):
    failures: int
    with_mode: int
    items: list[ModeTotal] = Field(description="The most frequent mode first.")
    words: list[WordCount] = Field(description="The frequent words of the orders with no mode.")


class HoursDown(NamedTuple):
    down: float | None
    """The time that the assets were down within the days searched, as the review counts it."""
    stated: float
    """The plain sum over the orders of those days."""


def hours_down(transaction: Transaction, wanted: OrderFilter) -> HoursDown:
    failures = order_search.failures_of(
        transaction.connection, wanted._replace(**_ANY_TIME), only_with_downtime=True
    )
    tally = Tally.of(failures).within(_stretch_of(wanted))
    down = tally.downtime_hours and round(tally.downtime_hours, 6)
    return HoursDown(down, sum(each.downtime_hours or 0 for each in tally.failures))


def _stretch_of(wanted: OrderFilter) -> Stretch:
    since, before = wanted.since, wanted.before
    return in_days(since) if since else -inf, in_days(before) if before else inf


def mode_report(transaction: Transaction, wanted: OrderFilter, most_words: int) -> ModeReport:
    failures = order_search.failures_of(transaction.connection, wanted._replace(**_ANY_TIME))
    items = [
        ModeTotal(
            mode=mode,
            failures=len(tally.failures),
            cost=tally.cost,
            downtime_hours=tally.downtime_hours and round(tally.downtime_hours, 6),
        )
        for mode, tally in by_mode(failures, _stretch_of(wanted)).items()
        if tally.failures
    ]
    texts = order_search.descriptions(
        transaction.connection, wanted._replace(no_mode=True), _ORDERS_READ_FOR_WORDS
    )
    return ModeReport(
        failures=sum(each.failures for each in items),
        with_mode=sum(each.failures for each in items if each.mode),
        items=items,
        words=[WordCount(**word._asdict()) for word in frequent_words(texts, most_words)],
    )
