"""The page of an asset or a fleet."""

from fastapi import Request, Response

from app.screening.moments import Moment
from app.store.subjects import Subject
from app.web.rendering import page
from app.workflows.maps import read_map
from app.workflows.service import Work


def map_page(
    request: Request,
    work: Work,
    subject: Subject,
    kind: str,
    lookback: int,
    before: int | Moment | None,
) -> Response:
    return page(request, "subject.html", map=read_map(work, subject, kind, lookback, before=before))
