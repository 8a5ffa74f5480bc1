"""Importing a file: choose it, check the preview, confirm, watch, read the report, undo."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import ImmutableMultiDict

from app.errors import InputError
from app.intake.files.report import place_of
from app.intake.files.report_text import choices_in
from app.store.imports import kept_imports
from app.web.api.common import RecordId
from app.web.api.imports import Uploaded
from app.web.forms import import_options
from app.web.forms.import_options import Sent
from app.web.middleware.access import Engineer, Running
from app.web.views.import_advice import advice_in, controls_for
from app.web.views.import_tables import (
    fitting_columns,
    in_menu_order,
    tables_of,
    ticks_of,
    title_of,
)
from app.web.views.rendering import page, see_other
from app.workflows.admin.tune import is_untuned
from app.workflows.imports import importing
from app.workflows.imports.folder import draft_of_kept
from app.workflows.imports.remembered_choices import choices_for, earlier_imports
from app.workflows.imports.report import ImportOptions, ImportOut, reader_for
from app.workflows.imports.undo import undo_import
from app.workflows.service import Service
from app.workflows.sources.stoppages import IMPORT_PAGE, stoppages

router = APIRouter()
_PATH = "/ui/import"
_LISTED = 100
_WORDING: dict[str, Any] = {"place_of": place_of, "title_of": title_of}


async def _posted(request: Request) -> Sent:
    form = await request.form(max_files=0)
    return ImmutableMultiDict([(name, str(value)) for name, value in form.multi_items()])


@router.get(_PATH)
def import_page(request: Request, service: Running, _: Engineer) -> Response:
    with service.reading() as transaction:
        return page(
            request,
            "imports.html",
            imports=importing.newest_imports(transaction, _LISTED),
            folder=service.settings.import_dir,
            kept_files=kept_imports(transaction.connection, transaction.now),
            stoppages=[
                each for each in stoppages(transaction) if each.path.startswith(IMPORT_PAGE)
            ],
            advice_in=advice_in,
        )


@router.post(_PATH + "/{import_id}/answer")
def answer(request: Request, service: Running, caller: Engineer, import_id: RecordId) -> Response:
    """Preview a file that the watched folder has kept."""
    draft, source = draft_of_kept(service, import_id, caller.name)
    return see_other(request, f"{_PATH}/{draft}/preview", source=source)


@router.post(_PATH)
def upload(request: Request, service: Running, caller: Engineer, file: Uploaded) -> Response:
    import_id = service.run_as(caller.name, importing.keep_upload, file.name, file.content)
    is_register = file.fields.get("assets") == "true"
    return see_other(
        request, f"{_PATH}/{import_id}/preview", assets="true" if is_register else None
    )


@router.get(_PATH + "/{import_id}/preview")
def preview(request: Request, service: Running, _: Engineer, import_id: RecordId) -> Response:
    with service.reading() as transaction:
        stored = importing.known_import(transaction, import_id)
        if stored.state != "draft":
            return see_other(request, f"{_PATH}/{import_id}")
        content = importing.uploaded(transaction, import_id)
    found = _previewed(service, content, request.query_params)
    return page(request, "import_preview.html", stored=stored, **found, **_WORDING)


def _previewed(service: Service, content: bytes, sent: Sent) -> dict[str, Any]:
    """A file that cannot be read yet still shows its columns, so that they can be chosen."""
    given, earlier = import_options.given_in(sent), service.read(earlier_imports)
    options, chosen, report, error = ImportOptions(assets="assets" in given), None, None, None
    try:
        options = import_options.options_from(given)
        chosen = choices_for(content, options, earlier)
        report = importing.preview_as_chosen(service, chosen, earlier).report
        import_options.check_ticks(sent)
    except InputError as caught:
        error = caught
    tables = tables_of(chosen, report) if chosen else []
    columns = {name for table in tables for name in table.columns}
    sheets = {name for table in tables for name in table.sheets}
    return {
        "given": given,
        "kept": import_options.packed_filters(chosen.options if chosen else options),
        "controls": controls_for(options),
        "roles": in_menu_order(reader_for(options).roles),
        "tables": tables,
        "report": report,
        "error": str(error) if error else None,
        "advice_in": partial(advice_in, columns=columns, sheets=sheets),
        "choices": list(choices_in(report)) if report else [],
        "ticks": ticks_of(report) if report else [],
        "fitting": fitting_columns(report) if report and not options.assets else {},
    }


@router.post(_PATH + "/{import_id}/start")
def start(
    request: Request,
    service: Running,
    caller: Engineer,
    import_id: RecordId,
    sent: Annotated[Sent, Depends(_posted)],
) -> Response:
    import_options.check_ticks(sent)
    options = import_options.options_from(import_options.given_in(sent))
    importing.import_upload(service, import_id, options, caller.name)
    return see_other(request, f"{_PATH}/{import_id}")


@router.get(_PATH + "/{import_id}")
def report_page(request: Request, service: Running, _: Engineer, import_id: RecordId) -> Response:
    found = ImportOut.of(service.read(importing.known_import, import_id))
    if found.state == "draft":
        return see_other(request, f"{_PATH}/{import_id}/preview")
    choices = list(choices_in(found.report)) if found.report else []
    headers = found.report.headers if found.report else []
    columns = {name for header in headers for name in header.columns}
    return page(
        request,
        "import_report.html",
        found=found,
        choices=choices,
        untuned=service.read(is_untuned),
        advice_in=partial(advice_in, columns=columns),
        **_WORDING,
    )


@router.post(_PATH + "/{import_id}/undo")
def undo(request: Request, service: Running, caller: Engineer, import_id: RecordId) -> Response:
    with service.long_work(caller.name) as transaction:
        undone = undo_import(transaction, import_id)
    return see_other(request, f"{_PATH}/{import_id}", undone.in_words())
