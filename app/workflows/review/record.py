"""The assets that a review covers, with all their failures and the time that has no orders."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cache
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.analysis.reliability.missing_time import missing_in_plant
from app.analysis.reliability.stretches import Stretch
from app.analysis.reliability.tally import Tally
from app.analysis.review_period import Period, month_of
from app.domain.dates import day_of, instant_of, parse_moment
from app.screening.exposure import in_days
from app.store import locations, order_search
from app.store.order_search import OrderFilter
from app.workflows.service import Transaction

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class ReviewedAsset(NamedTuple):
    group_id: str | None
    location: str | None
    in_service: Stretch


@dataclass(frozen=True, slots=True)
class Record:
    zone: ZoneInfo
    assets: dict[str, ReviewedAsset]
    tally: Tally
    """It has no outages until `with_outages`."""
    covered: Stretch
    """From the month of the plant's first order up to today, less whole months after its last."""
    missing: list[Stretch]
    """For the whole plant."""

    @property
    def span(self) -> Period | None:
        """The days of the oldest failure and of the newest."""
        found = self.tally.failures
        return Period(self.day_at(found[0].at), self.day_at(found[-1].at)) if found else None

    def with_outages(self, since: date) -> "Record":
        start, _ = self.stretch_of(Period(since, since))
        return replace(self, tally=Tally.of(self.tally.failures, start))

    def day_at(self, days: float) -> date:
        return _day_at(days, self.zone)

    def stretch_of(self, period: Period) -> Stretch:
        return _stretch_of(period, self.zone)

    def in_parts(self, parts: list[Period]) -> list[Tally]:
        """For periods that follow one another."""
        starts = [self.stretch_of(part)[0] for part in parts]
        return self.tally.cut([*starts, self.stretch_of(parts[-1])[1]])


def load_record(transaction: Transaction, group: str | None, location: str | None) -> Record:
    connection, zone = transaction.connection, transaction.zone
    failures = order_search.failures_of(connection, OrderFilter(group_id=group, location=location))
    is_whole = not (group or location)
    times = [each.at for each in failures] if is_whole else order_search.failure_times(connection)
    covered = _covered(times, transaction.today, zone)
    first = {each.asset_id: each.at for each in reversed(failures)}
    last = {each.asset_id: each.at for each in failures}

    @cache
    def days_of(stated: str) -> float:
        return in_days(instant_of(parse_moment(stated), zone))

    assets = dict.fromkeys(first, ReviewedAsset(None, None, (-inf, inf)))
    for id_, group_id, its_location, start, end in locations.placed_assets(
        connection, group, location
    ):
        # An asset that has an order was there, whatever its dates say.
        since = min(days_of(start) if start else -inf, first.get(id_, inf))
        until = max(days_of(end) if end else inf, last.get(id_, -inf))
        assets[id_] = ReviewedAsset(group_id, its_location, (since, max(since, until)))
    return Record(zone, assets, Tally(failures, []), covered, missing_in_plant(times, covered))


def _covered(times: list[float], today: date, zone: ZoneInfo) -> Stretch:
    if not times:
        return 0.0, 0.0
    first, last = (_day_at(each, zone) for each in (min(times), max(times)))
    end = month_of(last).last if last < month_of(today, -1).first else max(today, last)
    return _stretch_of(Period(month_of(first).first, end), zone)


def _day_at(days: float, zone: ZoneInfo) -> date:
    # A float of days is off by some microseconds, which must not move midnight to the day before.
    return day_of(_EPOCH + timedelta(days=days, milliseconds=0.1), zone)


def _stretch_of(period: Period, zone: ZoneInfo) -> Stretch:
    start, end = (instant_of(day, zone) for day in (period.first, period.last + timedelta(1)))
    return in_days(start), in_days(end)
