"""The page on which an engineer turns the frequent words of work orders into failure modes."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from app.domain.settings import PlantSettings
from app.errors import InputError
from app.store import subjects
from app.store.order_search import OrderFilter
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import page, see_other
from app.workflows.admin import mode_list
from app.workflows.admin.configure import configure_plant
from app.workflows.reports.modes import mode_report

router = APIRouter()
_PATH = "/ui/modes"
_MOST_WORDS = 60
_FormText = Annotated[str, Form()]


def _typed_words(text: str) -> list[str]:
    return [word.strip() for word in re.split(r"[,;\n]", text) if word.strip()]


@router.get(_PATH)
def modes_page(request: Request, service: Running, _: Viewer) -> Response:
    with service.reading() as transaction:
        stated = subjects.plant_settings(transaction.connection)
        report = mode_report(transaction, OrderFilter(), _MOST_WORDS)
    return page(
        request,
        "modes.html",
        report=report,
        listed={mode["name"]: mode["words"] for mode in stated.get("modes", [])},
        totals={total.mode: total for total in report.items if total.mode},
        is_screened=stated.get("screen_modes", False),
    )


@router.post(_PATH)
def name_mode(
    request: Request,
    service: Running,
    caller: Engineer,
    ticked: Annotated[list[str], Form(default_factory=list)],
    name: _FormText = "",
    words: _FormText = "",
) -> Response:
    all_words = [*ticked, *_typed_words(words)]
    if not all_words:
        raise InputError("Tick or type at least one word.")
    name = name.strip() or all_words[0]
    with service.long_work(caller.name) as transaction:
        mode_list.add_words(transaction, name, all_words)
    return see_other(request, _PATH, f"Orders that say {', '.join(all_words)} are now “{name}”.")


@router.post(f"{_PATH}/screen")
def screen_by_mode(
    request: Request, service: Running, caller: Engineer, wanted: Annotated[bool, Form()]
) -> Response:
    with service.long_work(caller.name) as transaction:
        configure_plant(transaction, PlantSettings(screen_modes=wanted or None), patch=True)
    said = "Each mode now has its own map and alarms." if wanted else "Modes are not screened."
    return see_other(request, _PATH, said)


@router.post(_PATH + "/{action}")
def edit_mode(
    request: Request,
    service: Running,
    caller: Engineer,
    action: Literal["change", "up", "remove"],
    mode: _FormText,
    name: _FormText = "",
    words: _FormText = "",
) -> Response:
    with service.long_work(caller.name) as transaction:
        if action == "change":
            mode_list.change_mode(transaction, mode, name.strip() or mode, _typed_words(words))
        elif action == "up":
            mode_list.move_up(transaction, mode)
        else:
            mode_list.remove_mode(transaction, mode)
    return see_other(request, _PATH, "The modes are saved, and the orders sorted into them again.")
