"""The page on which an engineer makes failure modes from words, and merges or drops codes."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from app.domain.mode_list import ModeList
from app.domain.settings import PlantSettings
from app.errors import InputError
from app.store import subjects
from app.store.order_search import OrderFilter
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import page, see_other
from app.workflows.admin.configure import configure_plant
from app.workflows.admin.mode_list import edit_modes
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
        codes=stated.get("mode_codes", []),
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
    changes = edit_modes(
        service, caller.name, lambda modes: modes.add_words(name, all_words), name, all_words
    )
    return see_other(request, _PATH, changes.in_words())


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
    action: Literal["change", "up", "remove", "restore"],
    mode: _FormText,
    name: _FormText = "",
    words: _FormText = "",
) -> Response:
    name, typed = name.strip() or mode, _typed_words(words) if action == "change" else []

    def edit(modes: ModeList) -> None:
        if action == "change":
            modes.change(mode, name, typed)
        else:
            {"up": modes.move_up, "remove": modes.remove, "restore": modes.restore}[action](mode)

    return see_other(request, _PATH, edit_modes(service, caller.name, edit, name, typed).in_words())
