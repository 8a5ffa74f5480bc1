"""Events and audit log entries as the API gives them. Times are in the plant's zone."""

from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.domain.dates import moment_of
from app.domain.events import Origin, StoredEvent
from app.store.audit import Change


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
    mode: str | None = Field(None, description="As stated, else from the description's words.")
    downtime_hours: float | None = None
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
