"""What the review is asked and what it answers. The page, the mail and the workbook show this."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from app.analysis.fixes import FixState
from app.analysis.reliability.changes import Changes
from app.analysis.reliability.tally import Tally
from app.analysis.review_period import Period
from app.domain.fields import Id
from app.domain.locations import Within
from app.domain.settings import Day
from app.screening.episodes import Outcome

TOP = 10


class ReviewQuery(BaseModel):
    first_day: Day | None = Field(None, alias="from", description="12 months back, unless given.")
    last_day: Day | None = Field(
        None, alias="to", description="Included. The newest order's month ends it, unless given."
    )
    group: Id | None = None
    location: Within = None


class Sums(BaseModel):
    failures: int = Field(description="Orders, each counted even where it merges with another.")
    cost: float
    downtime_hours: float = Field(
        description="The hours of the period in which an asset was down. Overlaps count once."
    )
    _unstated: frozenset[str] = PrivateAttr(frozenset())

    @classmethod
    def of(cls, tally: Tally, **more: Any) -> Self:
        return cls._from(len(tally.failures), tally.cost, tally.downtime_hours, more)

    @classmethod
    def added(cls, parts: Iterable["Sums"], **more: Any) -> Self:
        listed = list(parts)

        def total(figure: str) -> float | None:
            found = (each.stated(figure) for each in listed if each.failures or each.stated(figure))
            stated = [each for each in found if each is not None]
            return sum(stated) if stated else None

        failures = sum(each.failures for each in listed)
        return cls._from(failures, total("cost"), total("downtime_hours"), more)

    @classmethod
    def _from(
        cls, failures: int, cost: float | None, hours: float | None, more: dict[str, Any]
    ) -> Self:
        figures = {"cost": cost, "downtime_hours": hours}
        # Rounding takes off only what adding in binary has put on.
        rounded = {name: round(value or 0, 6) for name, value in figures.items()}
        sums = cls(failures=failures, **rounded, **more)
        if failures:
            sums._unstated = frozenset(name for name, value in figures.items() if value is None)
        return sums

    def stated(self, figure: str) -> float | None:
        """None where there are orders and none carries the figure. The JSON has 0 for that."""
        return None if figure in self._unstated else getattr(self, figure)


class PeriodSums(Sums):
    model_config = ConfigDict(populate_by_name=True)

    first_day: date = Field(alias="from")
    last_day: date = Field(alias="to")

    @property
    def period(self) -> Period:
        return Period(self.first_day, self.last_day)


class ComparedSums(PeriodSums):
    before: PeriodSums = Field(description="The matching days of the period before.")

    @classmethod
    def over(cls, parts: Sequence["ComparedSums"], **more: Any) -> Self:
        """Consecutive parts as one."""
        earlier = [part.before for part in parts]
        days = {"first_day": parts[0].first_day, "last_day": parts[-1].last_day}
        before = PeriodSums.added(
            earlier, first_day=earlier[0].first_day, last_day=earlier[-1].last_day
        )
        return cls.added(parts, **days, before=before, **more)


class AssetSums(Sums):
    asset_id: str
    name: str | None


class ModeSums(Sums):
    mode: str


class ReliabilityFigures(Sums):
    mtbf: float | None = Field(description="The days that its assets were up, over its failures.")
    mttr: float | None = Field(description="Hours down over stops. Orders that overlap are one.")
    availability: float | None = Field(description="The share of the time up, from 0 to 1.")


class PartOfPlant(ReliabilityFigures):
    """A location with all that is under it, or a group."""

    name: str | None = Field(description="The whole path, or the group. Null for the other assets.")
    assets: int
    before: ReliabilityFigures
    is_comparable: bool = Field(
        description="False where orders are missing for more of one period than of the other."
    )
    changes: Changes = Field(description="The figures that changed by more than chance explains.")


def _no_assets() -> PartOfPlant:
    nothing = ReliabilityFigures.of(Tally([], []), mtbf=None, mttr=None, availability=None)
    return PartOfPlant(
        **dict(nothing), name=None, assets=0, before=nothing, is_comparable=False, changes={}
    )


class SteadyBadActor(BaseModel):
    asset_id: str
    name: str | None
    group: str
    failures: int = Field(description="As its group's rates count them: quick repeats are one.")
    expected: float | None = Field(description="At its group's rate.")
    relative_rate: float | None


class ReviewedAlarm(BaseModel):
    id: int
    title: str
    map: str
    day: date = Field(description="When it opened, was closed, was due or was fixed, by its list.")
    owner: str | None
    summary: str


class ReviewedAlarms(BaseModel):
    opened: list[ReviewedAlarm] = Field(description="Without watches and retracted alarms.")
    closed: dict[Outcome, list[ReviewedAlarm]]
    overdue: list[ReviewedAlarm] = Field(description="Today.")


class Review(ComparedSums):
    group: str | None
    # Fields added since 0.2.0 have defaults, since the API's required ones must not change.
    location: str | None = None
    currency: str | None
    overall: PartOfPlant = Field(
        default_factory=_no_assets,
        description="All the assets reviewed, as one line of the tables.",
    )
    by_location: list[PartOfPlant] = Field([], description="One level down, most failures first.")
    by_group: list[PartOfPlant] = []
    by_month: list[ComparedSums]
    by_failures: list[AssetSums]
    by_cost: list[AssetSums]
    by_downtime: list[AssetSums]
    by_mode: list[ModeSums]
    no_mode: Sums
    bad_actors: list[SteadyBadActor]
    sudden_changes: list[SteadyBadActor] = Field(
        [],
        description="Those that also failed more than their group, but in a burst or only lately.",
    )
    alarms: ReviewedAlarms
    clusters: list[ReviewedAlarm] = Field(
        [], description="Those with failures in the period. `day` is when each was first flagged."
    )
    fixes: dict[FixState, list[ReviewedAlarm]] = Field(
        description="Those of the period or of its last 12 months, as they stand today."
    )
    notes: list[str] = Field(description="What to know before trusting the sums.")

    @property
    def narrowed_to(self) -> dict[str, str | None]:
        """As a link to the orders or to another period carries it."""
        return {"group": self.group, "location": self.location}
