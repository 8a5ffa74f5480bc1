"""The lists of assets and of groups."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from app.domain.fields import AssetId, Id, Text
from app.domain.locations import Within, to_choose_from
from app.errors import InputError
from app.intake.validation import validated
from app.store import lists, locations, subjects
from app.store.lists import AssetOrder
from app.web.forms.fields import Filters, FormFields, PageNumber, Pages, rows_of_page
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import ask_first, own_path, page, see_other
from app.wording.numbers import counted
from app.workflows.admin import configure

router = APIRouter()


class _Search(BaseModel):
    q: Annotated[Text, Field(max_length=200)] = ""
    group: Id | None = None
    location: Within = None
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
            search.location,
            search.sort,
            search.descending,
            rows_of_page(page_number),
        )
        groups = subjects.all_ids(transaction.connection, "group")
        known = locations.all_locations(transaction.connection)
    return page(
        request,
        "assets.html",
        assets=lines,
        groups=groups,
        locations=to_choose_from(known, search.location),
        search=search,
        pages=Pages(page_number, total),
    )


class _Grouping(_Search):
    """`_Search` holds the list's filters, for `all_found`."""

    ticked: list[AssetId]
    all_found: bool = False
    into: Id | None = None
    ungroup: bool = False


async def _ticked(request: Request) -> list[object]:
    return list((await request.form()).getlist("ticked"))


@router.post("/ui/assets")
def group_assets(
    request: Request,
    service: Running,
    caller: Engineer,
    fields: FormFields,
    ticked: Annotated[list[object], Depends(_ticked)],
) -> Response:
    asked = validated(_Grouping, {**fields, "ticked": ticked})
    if not (asked.ticked or asked.all_found):
        raise InputError("Tick some assets first.")
    if not (asked.into or asked.ungroup):
        raise InputError("needs a name", "into")
    into, asset_ids = None if asked.ungroup else asked.into, asked.ticked
    back = own_path(fields.get("back", "/ui/assets"))
    if asked.all_found:
        with service.reading() as transaction:
            found, _ = lists.find_assets(
                transaction.connection,
                asked.q,
                asked.group,
                asked.location,
                "id",
                False,
                slice(None),
            )
        asset_ids = [line.id for line in found]
        leaving = sum(line.group_id not in (None, into) for line in found)
        if leaving and "confirmed" not in fields:
            question = f"This takes {counted(leaving, 'asset')} out of the present group. Go on?"
            return ask_first(request, question, fields, back)
    with service.long_work(caller.name) as transaction:
        moved = configure.group_assets(transaction, asset_ids, into)
    place = f"moved to the group {into}" if into else "ungrouped"
    return see_other(request, back, f"{counted(moved, 'asset')} {place}.")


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
