"""The monthly review's page."""

from fastapi import APIRouter, Request, Response

from app.analysis.review_period import month_of
from app.domain.locations import to_choose_from
from app.intake.validation import validated
from app.store import locations, subjects
from app.web.forms.fields import Filters
from app.web.middleware.access import Running, Viewer
from app.web.views.rendering import page
from app.web.views.review import FIX_HEADINGS, parts_shown
from app.wording import periods
from app.wording.links import orders_path, review_path
from app.workflows.review import wording
from app.workflows.review.details import review_in_detail
from app.workflows.review.shapes import ReviewQuery

router = APIRouter()


@router.get("/ui/review")
def review_page(request: Request, service: Running, _: Viewer, filters: Filters) -> Response:
    with service.reading() as transaction:
        review, details = review_in_detail(transaction, validated(ReviewQuery, filters))
        groups = subjects.all_ids(transaction.connection, "group")
        known = locations.all_locations(transaction.connection)
    return page(
        request,
        "review.html",
        review=review,
        details=details,
        parts=parts_shown(review),
        groups=groups,
        locations=to_choose_from(known, review.location),
        last_month=month_of(transaction.today, -1),
        periods=periods,
        words=wording,
        orders_path=orders_path,
        review_path=review_path,
        fix_states=FIX_HEADINGS,
    )
