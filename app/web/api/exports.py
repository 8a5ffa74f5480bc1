"""The alarms and the events as CSV or xlsx. A map is exported by its own route."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from app.domain.dates import instant_of
from app.domain.fields import AssetId, Id, Kind
from app.domain.locations import Location
from app.domain.settings import Day
from app.domain.streams import Subject
from app.store import locations, stream_events, subjects
from app.web.api.alarms import AlarmQuery
from app.web.middleware.access import Running, Viewer
from app.web.views.downloads import DOWNLOAD_TYPES, DownloadFormat
from app.web.views.exports import (
    MAX_EXPORTED_EVENTS,
    alarms_download,
    check_export_size,
    events_download,
)
from app.workflows.alarms.descriptions import by_stake, describe
from app.workflows.alarms.lists import worst_first
from app.workflows.scoring.load_streams import assets_behind, known_profile

router = APIRouter(tags=["exports"], default_response_class=Response)
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {kind: {} for kind in DOWNLOAD_TYPES.values()}}
}


class AlarmExport(AlarmQuery):
    format: DownloadFormat = "csv"


@router.get("/exports/alarms", responses=_FILES)
def export_alarms(
    service: Running, caller: Viewer, query: Annotated[AlarmExport, Query()]
) -> Response:
    """Worst first, or with the greatest stake first."""
    with service.reading() as transaction:
        listed = worst_first(transaction, query.wanted(caller, transaction.today))
        found = describe(transaction, [each.alarm for each in listed], with_forecasts=True)
    if query.sort == "stake":
        found = by_stake(found)
    return alarms_download(found, service.zone, query.format)


@router.get("/exports/events", responses=_FILES)
def export_events(
    service: Running,
    _: Viewer,
    asset_id: AssetId | None = None,
    group: Id | None = None,
    location: Location | None = None,
    kind: Kind | None = None,
    since: Day | None = None,
    format: DownloadFormat = "csv",
) -> Response:
    """The events of an asset, a group, a location or the whole plant, oldest first."""
    with service.reading() as transaction:
        asset_ids = None
        if name := asset_id or group:
            subject = known_profile(
                transaction, Subject("asset" if asset_id else "group", name)
            ).subject
            asset_ids = assets_behind(transaction, subject)
        if location:
            there = locations.asset_ids_within(transaction.connection, location)
            asset_ids = there if asset_ids is None else [*{*asset_ids} & {*there}]
        start = instant_of(since, transaction.zone) if since else stream_events.BEGINNING
        limit = MAX_EXPORTED_EVENTS + 1
        found = stream_events.events_page(
            transaction.connection, asset_ids, kind, limit, since=start
        )
        check_export_size(len(found), "since")
        profiles = subjects.asset_profiles(transaction.connection, {e.asset_id for e in found})
    title = f"{name or (location or 'plant')[:100]} events"
    return events_download(title, found[::-1], profiles, service.zone, format)
