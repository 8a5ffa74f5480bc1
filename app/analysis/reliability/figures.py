"""MTBF, MTTR and availability of a set of assets, over the time for which it has orders."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.analysis.reliability.downtime import count_stops
from app.analysis.reliability.missing_time import mostly_down
from app.analysis.reliability.stretches import Stretch, days_in_both, merged, without
from app.analysis.reliability.tally import Tally

# A stray order in a silent year is no ground for a rate.
_LEAST_DAYS, _LEAST_SHARE = 28.0, 0.25
_MOST_UNEVEN = 0.02


@dataclass(frozen=True, slots=True)
class Observed:
    """A set of assets in one period."""

    tally: Tally
    recorded: list[Stretch]
    """The period, less the time for which orders are missing."""
    days: float
    share: float
    """`days`, as a share of the period."""
    asset_days: float
    """The assets' time in service within `recorded`; 0 where too little of it is recorded."""
    days_down: float
    """Within `recorded`."""
    stops: int
    """Those that fall in the period, wholly or in part."""

    @classmethod
    def of(
        cls, whole: Tally, period: Stretch, missing: list[Stretch], in_service: Sequence[Stretch]
    ) -> "Observed":
        """`in_service` has one stretch for each asset, whether or not it ever failed."""
        tally, recorded = whole.within(period), without(period, missing)
        if recorded != [period]:
            recorded = merged(recorded + mostly_down(tally.outages, len(in_service)))
        days = sum(end - start for start, end in recorded)
        share = days / (period[1] - period[0])
        is_enough = days >= _LEAST_DAYS or share >= _LEAST_SHARE
        asset_days = days_in_both(in_service, recorded) if is_enough else 0.0
        down = days_in_both(((start, end) for start, end, _ in tally.outages), recorded)
        stops = count_stops(
            each
            for each in whole.failures
            if each.downtime_hours and period[0] - each.downtime_hours / 24 < each.at < period[1]
        )
        return cls(tally, recorded, days, share, asset_days, min(down, asset_days), stops)

    @property
    def mtbf(self) -> float | None:
        """The days that the assets were up, added together, for each failure."""
        failures = len(self.tally.failures)
        if not (failures and self.asset_days):
            return None
        return (self.asset_days - self.days_down) / failures

    @property
    def mttr(self) -> float | None:
        """The hours down for each stop."""
        return (self.tally.downtime_hours or 0.0) / self.stops if self.stops else None

    @property
    def availability(self) -> float | None:
        if not self.asset_days or (self.tally.failures and self.tally.downtime_hours is None):
            return None
        return 1 - self.days_down / self.asset_days


def can_compare_sums(now: Observed, before: Observed) -> bool:
    """Whether the orders cover as much of one period as of the other."""
    return bool(now.asset_days and before.asset_days) and (
        abs(now.share - before.share) <= _MOST_UNEVEN
    )
