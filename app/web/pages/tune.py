"""Tune: the recommended settings, and the button that stores them."""

from fastapi import APIRouter, Request, Response

from app.backtest.text_tables import tuning_sheet
from app.domain.settings import PlantSettings
from app.errors import InputError
from app.intake.validation import validated
from app.web.forms.fields import Filters, FormFields
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import page, see_other
from app.workflows.admin.configure import configure_plant
from app.workflows.admin.tune import TuneQuery, budget_in_force

router = APIRouter()


@router.get("/ui/tune")
def tune_page(request: Request, service: Running, _: Viewer, filters: Filters) -> Response:
    try:
        query = validated(TuneQuery, {"budget": service.read(budget_in_force)} | filters)
    except InputError as error:
        budget = filters.get("budget")
        return page(request, "tune.html", status=422, tuning=None, budget=budget, error=str(error))
    tuning = query.run(service)
    budget, sheet = f"{query.budget:g}", tuning_sheet(tuning)
    return page(request, "tune.html", tuning=tuning, sheet=sheet, budget=budget, error=None)


@router.post("/ui/tune")
def apply_settings(
    request: Request, service: Running, caller: Engineer, fields: FormFields
) -> Response:
    """Store the settings that the page showed, even if orders have come in since."""
    settings = validated(PlantSettings, fields)
    with service.long_work(caller.name) as transaction:
        configure_plant(transaction, settings, patch=True)
    return see_other(request, "/ui/tune", "The settings are saved, and the alarms follow them.")
