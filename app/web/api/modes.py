"""What is failing: searching the events, and their totals by failure mode."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from app.store import order_search
from app.store.order_search import OrderSort
from app.web.api.common import Cursor, Limit, Page, page_of, read_cursor
from app.web.api.shapes import EventOut
from app.web.middleware.access import Running, Viewer
from app.workflows.reports.modes import ModeReport, OrderSearch, mode_report

router = APIRouter(tags=["modes"])
_MOST_WORDS = 100


class PagedOrderSearch(OrderSearch):
    sort: OrderSort = "date"
    limit: Limit = 100
    after: Cursor = None


@router.get("/events")
def search_events(
    service: Running, _: Viewer, query: Annotated[PagedOrderSearch, Query()]
) -> Page[EventOut]:
    """The events that count and match: the newest, the costliest or the longest first."""
    start = read_cursor(query.after, Annotated[int, Field(ge=0, le=10**9)]) or 0
    end = start + query.limit
    with service.reading() as transaction:
        found = order_search.find_orders(
            transaction.connection, query.as_filter(transaction), query.sort, slice(start, end + 1)
        )
    return page_of(found, query.limit, lambda each: EventOut.of(each, service.zone), lambda _: end)


@router.get("/modes")
def list_modes(service: Running, _: Viewer, query: Annotated[OrderSearch, Query()]) -> ModeReport:
    """Failures, cost and downtime by mode, and the words that could name more modes."""
    with service.reading() as transaction:
        return mode_report(transaction, query.as_filter(transaction), _MOST_WORDS)
