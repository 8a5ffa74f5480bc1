"""The backtest of the stored history, and applying its budget."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app.domain.settings import FAILURE, PlantSettings, Probability, StrictModel, resolve_rules
from app.errors import InputError
from app.intake.validation import validated
from app.store import backtest, subjects
from app.web.api.backtest import BacktestQuery
from app.web.forms.fields import Filters, FormFields
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.backtest import report_values, standalone_report
from app.web.views.rendering import page, see_other, url_of
from app.wording.links import map_path
from app.workflows.admin.configure import configure_plant

router = APIRouter()


class _Applied(StrictModel):
    alarm_chance: Probability


@router.get("/ui/backtest")
def backtest_page(request: Request, service: Running, caller: Viewer, filters: Filters) -> Response:
    with service.reading() as transaction:
        form: dict[str, Any] = {
            "filters": {name: filters.get(name) for name in BacktestQuery.model_fields},
            "caller_may_change": caller.may("change"),
            "groups": subjects.all_ids(transaction.connection, "group"),
            "kinds": backtest.kinds(transaction.connection),
            "in_force": resolve_rules(
                [subjects.plant_settings(transaction.connection)]
            ).alarm_chance,
        }
    try:
        query = validated(BacktestQuery, filters)
    except InputError as error:
        return page(request, "backtest.html", status=422, report=None, error=str(error), **form)
    report = query.run(service)
    paths = (map_path("asset", each.asset_id, report.kind) for each in report.worst_episodes)
    return page(
        request,
        "backtest.html",
        links=[url_of(request, path) for path in paths],
        is_whole_plant=query.kind == FAILURE and not query.group,
        error=None,
        **report_values(report),
        **form,
    )


@router.get("/ui/backtest/report")
def saved_report(service: Running, _: Viewer, filters: Filters) -> Response:
    query = validated(BacktestQuery, filters)
    source = f"the group {query.group}" if query.group else "the stored history"
    headers = {"Content-Disposition": 'attachment; filename="backtest.html"'}
    return HTMLResponse(standalone_report(query.run(service), source), headers=headers)


@router.post("/ui/backtest/apply")
def apply_budget(
    request: Request, service: Running, caller: Engineer, fields: FormFields
) -> Response:
    kept = {name: fields.pop(name, None) for name in ("budget", "since")}
    threshold = validated(_Applied, fields).alarm_chance
    with service.long_work(caller.name) as transaction:
        configure_plant(transaction, PlantSettings(alarm_chance=threshold), patch=True)
    notice = f"The plant's alarm_chance is now {threshold:g}, and every asset has been rescored."
    return see_other(request, "/ui/backtest", notice, **kept)
