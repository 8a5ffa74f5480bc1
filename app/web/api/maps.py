"""The probability map of an asset or a fleet."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, Field

from app.domain.dates import Moment, moment_of, parse_moment
from app.domain.fields import AssetId, Id, Kind
from app.domain.settings import FAILURE, Baseline
from app.eip.chance import ALARM_LOOKBACK
from app.eip.probability_map import MAX_LOOKBACK
from app.screening.intervals import EventRole
from app.store.subjects import Subject
from app.web.api.shapes import RowOut
from app.web.middleware.access import Running, Viewer
from app.web.pages.subject import map_page
from app.web.views.downloads import DOWNLOAD_TYPES
from app.web.views.exports import map_download
from app.web.views.rendering import wants_page
from app.workflows.reports.maps import DEFAULT_ROWS, StoredMap, read_map
from app.workflows.service import Service

router = APIRouter(tags=["maps"])
_OTHER_FORMS: dict[int | str, dict[str, object]] = {
    200: {"content": {kind: {} for kind in ("text/html", *DOWNLOAD_TYPES.values())}}
}


def _position_or_moment(text: object) -> object:
    is_position = isinstance(text, str) and text.isdecimal() and len(text) < 10
    return int(str(text)) if is_position else parse_moment(text)


class MapQuery(BaseModel):
    kind: Kind = FAILURE
    lookback: int = Field(ALARM_LOOKBACK, ge=1, le=MAX_LOOKBACK)
    limit: int = Field(DEFAULT_ROWS, ge=1, le=50_000, description="How many of the newest rows.")
    before: Annotated[
        int | Moment | None, BeforeValidator(_position_or_moment, json_schema_input_type=str)
    ] = Field(None, description="A row's `position`, or a date.")
    format: Literal["json", "html", "csv", "xlsx"] | None = None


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
        scope, subject_id = found.profile.subject
        return cls(
            asset_id=subject_id if scope == "asset" else None,
            group_id=found.profile.group_id if scope == "asset" else subject_id,
            name=found.profile.name,
            kind=found.kind,
            kinds=found.kinds,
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
                    reason=step.reason,
                )
                for step in found.without_row
            ],
            next=found.older,
        )


@router.get("/assets/{asset_id:id}/map", response_model=MapOut, responses=_OTHER_FORMS)
def asset_map(
    request: Request,
    service: Running,
    _: Viewer,
    asset_id: AssetId,
    query: Annotated[MapQuery, Query()],
) -> MapOut | Response:
    """An asset's rows, oldest first. A browser gets the page."""
    return _answer(request, service, Subject("asset", asset_id), query)


@router.get("/groups/{group_id:id}/map", response_model=MapOut, responses=_OTHER_FORMS)
def fleet_map(
    request: Request, service: Running, _: Viewer, group_id: Id, query: Annotated[MapQuery, Query()]
) -> MapOut | Response:
    """The rows of a group that is screened as one fleet."""
    return _answer(request, service, Subject("group", group_id), query)


def _answer(
    request: Request, service: Service, subject: Subject, query: MapQuery
) -> MapOut | Response:
    form = query.format or ("html" if wants_page(request) else "json")
    with service.reading() as transaction:
        if form == "html":
            return map_page(request, transaction, subject, query.kind, query.lookback, query.before)
        found = read_map(
            transaction, subject, query.kind, query.lookback, query.limit, query.before
        )
    if form == "json":
        return MapOut.of(found, service.zone)
    return map_download(found, service.zone, form)
