"""The backtest of the stored history."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app.domain.dates import day_of
from app.errors import InputError
from app.intake.validation import validated
from app.screening.clusters.sets import SetKey
from app.store import streams, subjects
from app.web.api.backtest import BacktestQuery
from app.web.forms.fields import Filters
from app.web.middleware.access import Running, Viewer
from app.web.views.backtest import report_values, standalone_report
from app.web.views.rendering import page, url_of
from app.wording.clusters import orders_of_set
from app.wording.links import map_path

router = APIRouter()


@router.get("/ui/backtest")
def backtest_page(request: Request, service: Running, caller: Viewer, filters: Filters) -> Response:
    with service.reading() as transaction:
        form: dict[str, Any] = {
            "filters": {name: filters.get(name) for name in BacktestQuery.model_fields},
            "caller_may_change": caller.may("change"),
            "groups": subjects.all_ids(transaction.connection, "group"),
            "kinds": streams.all_kinds(transaction.connection),
        }
    try:
        query = validated(BacktestQuery, filters)
    except InputError as error:
        return page(request, "backtest.html", status=422, report=None, error=str(error), **form)
    report = query.run(service)
    paths = (
        map_path("asset", each.asset_id, report.kind, each.mode or "")
        for each in report.worst_episodes
    )
    of_clusters = (
        orders_of_set(SetKey(each.group_id, each.location, each.mode), each.since, each.until)
        for each in report.clusters
    )
    return page(
        request,
        "backtest.html",
        links=[url_of(request, path) for path in paths],
        cluster_links=[url_of(request, path) for path in of_clusters],
        error=None,
        **report_values(report),
        **form,
    )


@router.get("/ui/backtest/report")
def saved_report(service: Running, _: Viewer, filters: Filters) -> Response:
    query = validated(BacktestQuery, filters)
    source = f"the group {query.group}" if query.group else "the stored history"
    today = day_of(service.clock(), service.zone)
    headers = {"Content-Disposition": f'attachment; filename="backtest-{today}.html"'}
    return HTMLResponse(standalone_report(query.run(service), source, today), headers=headers)
