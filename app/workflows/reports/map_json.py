"""A map and its rows as JSON, for the API and the commands. Times are in the plant's zone."""

from typing import Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.domain.dates import moment_of
from app.domain.events import StoredEvent
from app.domain.settings import Baseline
from app.screening.intervals import EventRole
from app.screening.row_figures import RowFigures, figures_of
from app.screening.scorer import Row
from app.wording.why_no_row import why_no_row
from app.workflows.reports.maps import StoredMap


class RowOut(RowFigures):
    position: int = Field(description="Like `n`, but it does not start again at a reset.")
    event_id: int
    occurred_at: str
    work_order_id: str | None
    description: str | None
    estimated: bool = Field(description="The interval was not read directly off a meter.")
    baseline: Baseline

    @classmethod
    def of(
        cls,
        row: Row,
        event: StoredEvent,
        prior: float,
        zone: ZoneInfo,
        cells: list[float] | None = None,
    ) -> Self:
        return cls(
            **figures_of(row, cells or list(row.p), prior),
            occurred_at=moment_of(row.at, row.has_time, zone).isoformat(),
            work_order_id=event.work_order_id,
            description=event.description,
        )


class WithoutRow(BaseModel):
    event_id: int
    occurred_at: str
    role: EventRole
    reason: str | None


class MapOut(BaseModel):
    asset_id: str | None
    group_id: str | None = Field(description="The asset's group, or the fleet.")
    name: str | None
    kind: str
    kinds: list[str]
    mode: str | None = None
    modes: list[str] = Field([], description="The failure modes that have a map of their own.")
    unit: str
    baseline: Baseline
    prior: float
    verdict: str
    notes: list[str]
    rows: list[RowOut]
    without_row: list[WithoutRow]
    next: int | None = Field(description="Pass as `before` for older rows; null if there are none.")

    @classmethod
    def of(cls, found: StoredMap, zone: ZoneInfo) -> Self:
        key = found.key
        return cls(
            asset_id=key.asset_id,
            group_id=found.profile.group_id if key.asset_id else key.subject_id,
            name=found.profile.name,
            kind=key.kind,
            kinds=found.kinds,
            mode=key.mode or None,
            modes=found.modes,
            unit=found.rules.unit,
            baseline=found.baseline,
            prior=found.rules.prior,
            verdict=found.verdict,
            notes=found.notes,
            rows=[
                RowOut.of(row, found.events[row.event_id], found.rules.prior, zone, cells)
                for row, cells in zip(found.rows, found.cells, strict=True)
            ],
            without_row=[
                WithoutRow(
                    event_id=step.event.id,
                    occurred_at=moment_of(step.event.at, step.event.has_time, zone).isoformat(),
                    role=step.role,
                    reason=why_no_row(step, found.rules),
                )
                for step in found.without_row
            ],
            next=found.older,
        )
