"""The page of a group: its bad actors, its fleet and its growth."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from app.intake.validation import validated
from app.screening.rules import resolve_rules
from app.screening.settings import Day
from app.screening.text import Id
from app.store.subjects import Subject
from app.web import method_charts
from app.web.access import Running, Viewer
from app.web.forms import Filters, PageNumber, Pages
from app.web.rendering import page
from app.workflows import group_insight, refit
from app.workflows.configure import known_profile
from app.workflows.maps import read_map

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
    with service.reading() as work:
        profile = known_profile(work, subject)
        rates = group_insight.relative_rates_of(work, group_id, since=since)
        growth = group_insight.growth_of(work, subject)
        peer_fit = refit.fit_in_words(work, group_id)
        fleet = read_map(work, subject, limit=1) if profile.own.get("fleet") else None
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
        growth=growth,
        growth_chart=None if growth.reason else method_charts.growth_chart(growth),
    )
