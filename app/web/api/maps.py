"""The probability map of an asset or a fleet."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator, Field

from app.domain.dates import Moment, parse_moment
from app.domain.fields import AssetId, Id
from app.domain.streams import Subject
from app.eip.chance import ALARM_LOOKBACK
from app.eip.probability_map import MAX_LOOKBACK
from app.web.middleware.access import Running, Viewer
from app.web.views.downloads import DOWNLOAD_TYPES
from app.web.views.exports import map_download
from app.web.views.rendering import wants_page
from app.web.views.subject_page import map_page
from app.workflows.reports.forecasts import StreamQuery
from app.workflows.reports.map_json import MapOut
from app.workflows.reports.maps import DEFAULT_ROWS, read_map
from app.workflows.service import Service

router = APIRouter(tags=["maps"])
_OTHER_FORMS: dict[int | str, dict[str, object]] = {
    200: {"content": {kind: {} for kind in ("text/html", *DOWNLOAD_TYPES.values())}}
}


def _position_or_moment(text: object) -> object:
    is_position = isinstance(text, str) and text.isdecimal() and len(text) < 10
    return int(str(text)) if is_position else parse_moment(text)


class MapQuery(StreamQuery):
    lookback: int = Field(ALARM_LOOKBACK, ge=1, le=MAX_LOOKBACK)
    limit: int = Field(DEFAULT_ROWS, ge=1, le=50_000, description="How many of the newest rows.")
    before: Annotated[
        int | Moment | None, BeforeValidator(_position_or_moment, json_schema_input_type=str)
    ] = Field(None, description="A row's `position`, or a date.")
    format: Literal["json", "html", "csv", "xlsx"] | None = None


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
    key = query.key_of(subject)
    with service.reading() as transaction:
        if form == "html":
            return map_page(request, transaction, key, query.lookback, query.before)
        found = read_map(transaction, key, query.lookback, query.limit, query.before)
    if form == "json":
        return MapOut.of(found, service.zone)
    return map_download(found, service.zone, form)
