"""A group's dated fits, and making those that it lacks."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.domain.fields import Id, Kind
from app.domain.settings import StrictModel
from app.web.api.common import Cursor, Limit, Page, next_cursor, read_cursor
from app.web.middleware.access import Engineer, Running, Viewer
from app.workflows.scoring import fits
from app.workflows.scoring.fits import FitSummary

router = APIRouter(tags=["peers"])


class Backfill(StrictModel):
    groups: list[Id] | None = Field(None, max_length=10_000, description="All, unless given.")
    replace: bool = Field(False, description="Drop their fits first, and make them all afresh.")


class Backfilled(BaseModel):
    changed: list[str] = Field(description="The groups whose fits changed.")


@router.get("/groups/{group_id:id}/fits")
def list_fits(
    service: Running, _: Viewer, group_id: Id, limit: Limit = 100, after: Cursor = None
) -> Page[FitSummary]:
    """Newest first. A group that is too thin to fit has none."""
    place = read_cursor(after, tuple[date, Kind, Id])
    found = service.read(fits.fits_of_group, group_id, limit + 1, place)
    following = next_cursor(found, limit, lambda fit: (fit.valid_from, fit.kind, fit.unit))
    return Page[FitSummary](items=found[:limit], next=following)


@router.post("/fits/backfill")
def backfill(service: Running, caller: Engineer, body: Backfill | None = None) -> Backfilled:
    """Fit each past year that has no fit, and this month, and rescore the members' past rows."""
    body = body or Backfill()
    with service.long_work(caller.name) as transaction:
        changed = fits.backfill_groups(transaction, body.groups, replace=body.replace)
    return Backfilled(changed=sorted(changed))
