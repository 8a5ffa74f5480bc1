"""The monthly review, as JSON or as a workbook."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from app.web.middleware.access import Running, Viewer
from app.web.views.downloads import DOWNLOAD_TYPES
from app.web.views.rendering import see_other, wants_page
from app.web.views.review import review_workbook
from app.workflows.review.assemble import review_of
from app.workflows.review.details import review_in_detail
from app.workflows.review.shapes import Review, ReviewQuery

router = APIRouter(tags=["review"])


class ReviewDownload(ReviewQuery):
    format: Literal["json", "xlsx"] | None = None


@router.get(
    "/review", response_model=Review, responses={200: {"content": {DOWNLOAD_TYPES["xlsx"]: {}}}}
)
def get_review(
    request: Request, service: Running, _: Viewer, query: Annotated[ReviewDownload, Query()]
) -> Review | Response:
    """A period's failures, cost, downtime, alarms and fixes. A browser gets the page."""
    if not query.format and wants_page(request):
        return see_other(request, "/ui/review", **query.model_dump(by_alias=True))
    if query.format != "xlsx":
        return service.read(review_of, query)
    review, details = service.read(review_in_detail, query)
    return review_workbook(review, details, service.zone, service.settings.base_url)
