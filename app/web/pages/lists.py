"""The lists of assets and of groups."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.domain.fields import Id, Text
from app.intake.validation import validated
from app.store import lists, subjects
from app.store.lists import AssetOrder
from app.web.forms.fields import Filters, PageNumber, Pages, rows_of_page
from app.web.middleware.access import Running, Viewer
from app.web.views.rendering import page

router = APIRouter()


class _Search(BaseModel):
    q: Annotated[Text, Field(max_length=200)] = ""
    group: Id | None = None
    sort: AssetOrder = "id"
    descending: bool = False


@router.get("/ui/assets")
def assets_page(
    request: Request, service: Running, _: Viewer, filters: Filters, page_number: PageNumber = 1
) -> Response:
    search = validated(_Search, filters)
    with service.reading() as transaction:
        lines, total = lists.find_assets(
            transaction.connection,
            search.q,
            search.group,
            search.sort,
            search.descending,
            rows_of_page(page_number),
        )
        groups = subjects.all_ids(transaction.connection, "group")
    pages = Pages(page_number, total)
    return page(request, "assets.html", assets=lines, groups=groups, search=search, pages=pages)


@router.get("/ui/groups")
def groups_page(
    request: Request, service: Running, _: Viewer, filters: Filters, page_number: PageNumber = 1
) -> Response:
    search = validated(_Search, filters)
    with service.reading() as transaction:
        lines, total = lists.find_groups(
            transaction.connection, search.q, rows_of_page(page_number)
        )
    return page(
        request, "groups.html", groups=lines, search=search, pages=Pages(page_number, total)
    )
