"""The review's tables by location and by group."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from app.analysis.reliability.changes import real_changes
from app.analysis.reliability.figures import Observed, can_compare_sums
from app.analysis.reliability.missing_time import missing_in_part
from app.analysis.reliability.stretches import Stretch
from app.analysis.reliability.tally import Tally
from app.analysis.review_period import Period
from app.domain.locations import next_level
from app.workflows.review.record import Record, ReviewedAsset
from app.workflows.review.shapes import PartOfPlant, ReliabilityFigures


@dataclass(frozen=True, slots=True)
class Tables:
    record: Record
    period: Stretch
    before: Stretch
    may_mark: bool

    @classmethod
    def of(cls, record: Record, period: Period, before: Period) -> "Tables":
        """No line is marked where the review as a whole says that it does not compare."""
        tables = cls(record, record.stretch_of(period), record.stretch_of(before), may_mark=False)
        in_service = [each.in_service for each in record.assets.values()]
        has_before = bool(record.span and record.span.first <= before.last)
        is_even = can_compare_sums(*tables._observed(record.tally, in_service))
        return replace(tables, may_mark=has_before and is_even)

    def overall(self) -> PartOfPlant:
        in_service = [each.in_service for each in self.record.assets.values()]
        return self._line(None, self.record.tally, in_service, lines=1)

    def by_location(self, within: str | None) -> list[PartOfPlant]:
        below = cache(lambda location: next_level(location, within))
        return self._table(lambda asset: below(asset.location))

    def by_group(self) -> list[PartOfPlant]:
        return self._table(lambda asset: asset.group_id)

    def _table(self, name_of: Callable[[ReviewedAsset], str | None]) -> list[PartOfPlant]:
        """Most failures first. The assets that have no name here make the last line."""
        names = {id_: name_of(asset) for id_, asset in self.record.assets.items()}
        if not any(names.values()):
            return []
        in_service = defaultdict(list)
        for id_, asset in self.record.assets.items():
            in_service[names[id_]].append(asset.in_service)
        tallies = self.record.tally.split(names.__getitem__)
        lines = [
            self._line(name, tallies[name], its_own, len(in_service))
            for name, its_own in in_service.items()
        ]
        return sorted(lines, key=lambda e: (e.name is None, -e.failures, -e.cost, e.name))

    def _line(
        self, name: str | None, tally: Tally, in_service: list[Stretch], lines: int
    ) -> PartOfPlant:
        now, before = self._observed(tally, in_service)
        return PartOfPlant.of(
            now.tally,
            **self._ratios(now),
            name=name,
            assets=len(in_service),
            before=ReliabilityFigures.of(before.tally, **self._ratios(before)),
            is_comparable=can_compare_sums(now, before),
            changes=real_changes(now, before, lines) if self.may_mark else {},
        )

    def _observed(self, tally: Tally, in_service: list[Stretch]) -> list[Observed]:
        """In the period, and in the one before."""
        its_own = missing_in_part([each.at for each in tally.failures], self.record.covered)
        return [
            Observed.of(tally, each, self.record.missing + its_own, in_service)
            for each in (self.period, self.before)
        ]

    def _ratios(self, observed: Observed) -> dict[str, float | None]:
        # Where no downtime is recorded at all, a part with no failure is not known to be 100% up.
        availability = observed.availability if self.record.tally.outages else None
        return {"mtbf": observed.mtbf, "mttr": observed.mttr, "availability": availability}
