"""The page of a group: its bad actors, its fleet and its growth."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from app.domain.fields import Id
from app.domain.settings import FAILURE, Day, resolve_rules
from app.domain.streams import StreamKey, Subject
from app.intake.validation import validated
from app.store.alarms import AlarmFilter, find_alarms
from app.web.forms.fields import Filters, PageNumber, Pages
from app.web.middleware.access import Running, Viewer
from app.web.views import method_charts
from app.web.views.rendering import page
from app.workflows.alarms.descriptions import describe
from app.workflows.reports import groups
from app.workflows.reports.maps import read_map
from app.workflows.scoring import fits
from app.workflows.scoring.load_streams import known_profile

router = APIRouter()


class _Asked(BaseModel):
    since: Day | None = None


@router.get("/ui/groups/{group_id:id}")
def group_page(
    request: Request,
    service: Running,
    _: Viewer,
    group_id: Id,
    filters: Filters,
    page_number: PageNumber = 1,
) -> Response:
    subject, since = Subject("group", group_id), validated(_Asked, filters).since
    with service.reading() as transaction:
        profile = known_profile(transaction, subject)
        rates = groups.relative_rates_of(transaction, group_id, since=since)
        growth = groups.growth_of(transaction, StreamKey(*subject))
        peer_fit = fits.fit_in_words(transaction, group_id)
        fleet = (
            read_map(transaction, StreamKey(*subject), limit=1)
            if profile.own.get("fleet")
            else None
        )
        its_own = AlarmFilter(subject=subject, kind=FAILURE)
        fleet_alarms = describe(
            transaction, find_alarms(transaction.connection, its_own, transaction.now)
        )
    return page(
        request,
        "group.html",
        profile=profile,
        inherited=resolve_rules([profile.plant]),
        rates=rates,
        since=since,
        pages=Pages(page_number, len(rates.items)),
        peer_fit=peer_fit,
        fleet=fleet,
        fleet_alarms=fleet_alarms,
        growth=growth,
        growth_chart=method_charts.growth_chart(growth),
    )
