"""The monthly review's page."""

from fastapi import APIRouter, Request, Response

from app.analysis.review_period import Period, month_of
from app.domain.dates import day_of
from app.intake.validation import validated
from app.store import order_search, subjects
from app.store.order_search import OrderFilter
from app.web.forms.fields import Filters
from app.web.middleware.access import Running, Viewer
from app.web.views.rendering import page
from app.web.views.review import FIX_HEADINGS, parts_shown
from app.wording import periods
from app.wording.links import orders_path
from app.workflows.review import ReviewQuery, details_of_review, review_of

router = APIRouter()


@router.get("/ui/review")
def review_page(request: Request, service: Running, _: Viewer, filters: Filters) -> Response:
    with service.reading() as transaction:
        review = review_of(transaction, validated(ReviewQuery, filters))
        details = details_of_review(transaction, review)
        span = order_search.span_of(transaction.connection, OrderFilter(group_id=review.group))
        groups = subjects.all_ids(transaction.connection, "group")
    return page(
        request,
        "review.html",
        review=review,
        details=details,
        parts=parts_shown(review),
        groups=groups,
        span=span and Period(*(day_of(at, transaction.zone) for at in span)),
        last_month=month_of(transaction.today, -1),
        periods=periods,
        orders_path=orders_path,
        fix_states=FIX_HEADINGS,
    )
