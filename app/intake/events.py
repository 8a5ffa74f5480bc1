"""Our own JSON event."""

from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from app.domain.dates import instant_of
from app.domain.fields import AssetId, Id, Kind, Name, Text
from app.domain.locations import Location
from app.domain.orders import DEFAULT_SOURCE, Order, check_past
from app.domain.settings import FAILURE, LARGEST_NUMBER, Amount, IsoMoment, Number, StrictModel
from app.intake.validation import validated

_FILLS_IN = "Fills in the asset's, unless a person or a register has set it."


class PostedEvent(StrictModel):
    asset_id: AssetId
    occurred_at: IsoMoment = Field(description="A date or a time; with no offset, plant time.")
    work_order_id: Id | None = None
    kind: Kind | None = Field(None, description="`failure` unless given; any other is a precursor.")
    source: Id | None = None
    site: Id | None = Field(None, description="For a source whose numbers repeat between sites.")
    description: Text | None = None
    cost: Annotated[Number, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)] | None = None
    meter: Amount | None = None
    mode: Id | None = Field(None, description="What failed, as in `seal`.")
    downtime_hours: Amount | None = None
    asset_name: Name | None = Field(None, description=_FILLS_IN)
    location: Location | None = Field(None, description=f"As in `North/Crude unit`. {_FILLS_IN}")
    cancelled: bool | None = None
    updated_at: IsoMoment | None = None

    @field_validator("work_order_id", "site", "mode", "asset_name", "location", mode="before")
    @classmethod
    def _blank_is_absent(cls, value: object) -> object:
        return None if isinstance(value, str) and not value.strip() else value


def read_event(data: object, zone: ZoneInfo, now: datetime, place: str = "") -> Order:
    """Check one event, whose times with no offset are in `zone`."""
    event = validated(PostedEvent, data, place)
    occurred_at = event.occurred_at
    check_past(occurred_at, zone, now, f"{place}.occurred_at" if place else "occurred_at")
    return Order(
        asset_id=event.asset_id,
        occurred_at=(
            instant_of(occurred_at, zone) if isinstance(occurred_at, datetime) else occurred_at
        ),
        work_order_id=event.work_order_id,
        kind=event.kind or FAILURE,
        source=event.source or DEFAULT_SOURCE,
        site=event.site or "",
        description=event.description or None,
        cost=event.cost,
        meter=event.meter,
        mode=event.mode,
        downtime_hours=event.downtime_hours,
        asset_name=event.asset_name and event.asset_name.strip(),
        location=event.location,
        cancelled=bool(event.cancelled),
        updated_at=instant_of(event.updated_at, zone) if event.updated_at else None,
    )
