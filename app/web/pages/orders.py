"""The work orders that match a search, with their sums."""

from fastapi import APIRouter, Request, Response

from app.domain.locations import to_choose_from
from app.intake.validation import validated
from app.store import locations, order_search, subjects
from app.store.order_search import OrderSort
from app.web.forms.fields import Filters, PageNumber, Pages, rows_of_page
from app.web.middleware.access import Running, Viewer
from app.web.views.downloads import DownloadFormat
from app.web.views.exports import MAX_EXPORTED_EVENTS, check_export_size, events_download
from app.web.views.rendering import page
from app.workflows.reports.modes import OrderSearch, hours_down

router = APIRouter()


class _SortedSearch(OrderSearch):
    sort: OrderSort = "date"
    format: DownloadFormat | None = None


@router.get("/ui/orders")
def orders_page(
    request: Request, service: Running, _: Viewer, filters: Filters, page_number: PageNumber = 1
) -> Response:
    search = validated(_SortedSearch, filters)
    shown = slice(0, MAX_EXPORTED_EVENTS) if search.format else rows_of_page(page_number)
    with service.reading() as transaction:
        connection, wanted = transaction.connection, search.as_filter(transaction)
        count, cost = order_search.count_and_cost(connection, wanted)
        if search.format:
            check_export_size(count, "from")
        orders = order_search.find_orders(connection, wanted, search.sort, shown)
        if search.format:
            profiles = subjects.asset_profiles(connection, {each.asset_id for each in orders})
            return events_download("work orders", orders, profiles, service.zone, search.format)
        hours = hours_down(transaction, wanted)
        groups = subjects.all_ids(connection, "group")
        places = to_choose_from(locations.all_locations(connection), search.location)
    return page(
        request,
        "orders.html",
        search=search,
        kept=search.model_dump(by_alias=True, exclude_defaults=True),
        orders=orders,
        cost=cost,
        hours=hours,
        groups=groups,
        locations=places,
        pages=Pages(page_number, count),
    )
