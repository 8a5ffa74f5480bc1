"""Rows, events and changes as the API gives them. Times are in the plant's zone."""

from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.domain.dates import moment_of
from app.domain.settings import Baseline
from app.screening.row_figures import RowFigures, figures_of
from app.screening.scorer import Row
from app.store.audit import Change
from app.store.events import Origin, StoredEvent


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


class ChangeOut(BaseModel):
    at: str
    actor: str
    action: str
    reason: str | None
    before: dict[str, Any] | None
    after: dict[str, Any] | None

    @classmethod
    def of(cls, change: Change, zone: ZoneInfo) -> Self:
        return cls.model_validate(change._asdict() | {"at": change.at.astimezone(zone).isoformat()})


class EventOut(BaseModel):
    id: int
    asset_id: str
    kind: str
    occurred_at: str
    source: str
    site: str
    work_order_id: str | None
    description: str | None
    cost: float | None
    meter: float | None
    cancelled: bool
    excluded: bool
    withdrawn: bool = Field(description="The import that brought it was undone.")
    as_sent: dict[str, str] | None = Field(description="The sender's values, where corrected.")
    joined_from: str | None
    origin: Origin
    import_id: int | None

    @classmethod
    def of(cls, event: StoredEvent, zone: ZoneInfo) -> Self:
        values = {name: getattr(event, name) for name in EventOut.model_fields}
        occurred_at = moment_of(event.occurred_at, event.has_time, zone).isoformat()
        return cls(**values | {"occurred_at": occurred_at})
