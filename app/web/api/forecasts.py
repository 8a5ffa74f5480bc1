"""The forecast, the closer look and the growth fits of an asset or a fleet; a group's rates."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.analysis.bad_actors import GroupRates
from app.analysis.diagnostics import CloserLook
from app.analysis.forecast import Outlook, Simulating
from app.analysis.growth import Growth
from app.domain.fields import AssetId, Id, Kind
from app.domain.settings import FAILURE, IsoMoment
from app.domain.streams import StreamKey, Subject
from app.eip.chance import ALARM_LOOKBACK
from app.eip.probability_map import MAX_LOOKBACK
from app.web.api.common import Cursor, Limit, next_cursor, read_cursor
from app.web.middleware.access import Running, Viewer
from app.workflows.reports import forecasts, groups
from app.workflows.service import Transaction

router = APIRouter(tags=["analysis"])
_Offset = Annotated[int, Field(ge=0)]


class LookQuery(forecasts.StreamQuery, Simulating):
    lookback: int = Field(ALARM_LOOKBACK, ge=1, le=MAX_LOOKBACK)

    def answer(self, transaction: Transaction, subject: Subject) -> CloserLook:
        key = self.key_of(subject)
        return forecasts.closer_look(transaction, key, self.lookback, self.seed_in_use)


class GrowthQuery(BaseModel):
    kind: Kind = FAILURE
    to_last_event: bool = Field(False, description="End the record there, and not now.")

    def answer(self, transaction: Transaction, subject: Subject) -> Growth:
        key = StreamKey(*subject, self.kind)
        return groups.growth_of(transaction, key, to_last_event=self.to_last_event)


class RatesPage(GroupRates):
    next: str | None = Field(description="Pass as `after` for the next page; null on the last.")


_Forecasting = Annotated[forecasts.ForecastQuery, Query()]
_Looking = Annotated[LookQuery, Query()]
_Growing = Annotated[GrowthQuery, Query()]


@router.get("/assets/{asset_id:id}/forecast")
def asset_forecast(service: Running, _: Viewer, asset_id: AssetId, query: _Forecasting) -> Outlook:
    """The headline forecast and the papers', given what has been run since the last event."""
    return service.read(query.answer, Subject("asset", asset_id))


@router.get("/groups/{group_id:id}/forecast")
def fleet_forecast(service: Running, _: Viewer, group_id: Id, query: _Forecasting) -> Outlook:
    """The next event anywhere in a fleet."""
    return service.read(query.answer, Subject("group", group_id))


@router.get("/assets/{asset_id:id}/closer-look")
def asset_closer_look(
    service: Running, _: Viewer, asset_id: AssetId, query: _Looking
) -> CloserLook:
    """Regimes, trends, plot series and an interval for each cell, over the newest 1,000 rows."""
    return service.read(query.answer, Subject("asset", asset_id))


@router.get("/groups/{group_id:id}/closer-look")
def fleet_closer_look(service: Running, _: Viewer, group_id: Id, query: _Looking) -> CloserLook:
    """The same for a group that is screened as one fleet."""
    return service.read(query.answer, Subject("group", group_id))


@router.get("/assets/{asset_id:id}/growth")
def asset_growth(service: Running, _: Viewer, asset_id: AssetId, query: _Growing) -> Growth:
    """The Duane, Crow-AMSAA and Duffey–Saull fits since the last reset."""
    return service.read(query.answer, Subject("asset", asset_id))


@router.get("/groups/{group_id:id}/growth")
def group_growth(service: Running, _: Viewer, group_id: Id, query: _Growing) -> Growth:
    """The same fits with the members taken as one fleet, whether or not it is screened as one."""
    return service.read(query.answer, Subject("group", group_id))


@router.get("/groups/{group_id:id}/rates")
def group_rates(
    service: Running,
    _: Viewer,
    group_id: Id,
    kind: Kind = FAILURE,
    since: IsoMoment | None = None,
    limit: Limit = 100,
    after: Cursor = None,
) -> RatesPage:
    """Each member's rate over the group's, the clearest bad actor first."""
    start = read_cursor(after, _Offset) or 0
    rates = service.read(groups.relative_rates_of, group_id, kind, since)
    rest = rates.items[start:]
    following = next_cursor(rest, limit, lambda _: start + limit)
    return RatesPage(**dict(rates) | {"items": rest[:limit], "next": following})
