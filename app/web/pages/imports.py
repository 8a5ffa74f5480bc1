"""Importing a file: choose it, check the preview, confirm, watch, read the report, undo."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import ImmutableMultiDict

from app.errors import InputError
from app.intake.files import OptionNeededError
from app.intake.files.columns.headers import FileTable
from app.intake.files.report import place_of
from app.intake.files.report_text import choices_in, without_flags
from app.web.api.common import RecordId
from app.web.api.imports import Uploaded
from app.web.forms import import_options
from app.web.forms.import_options import Sent
from app.web.middleware.access import Engineer, Running
from app.web.views.rendering import page, see_other
from app.workflows.admin.tune import is_untuned
from app.workflows.imports import importing
from app.workflows.imports.folder import draft_of_kept
from app.workflows.imports.folder_health import folder_health
from app.workflows.imports.report import ImportOptions, ImportOut, reader_for
from app.workflows.imports.undo import undo_import
from app.workflows.service import Service

router = APIRouter()
_PATH = "/ui/import"
_LISTED = 100
_RAW_ROWS = 5
_WORDING: dict[str, Any] = {"place_of": place_of, "for_page": without_flags}


async def _posted(request: Request) -> Sent:
    form = await request.form(max_files=0)
    return ImmutableMultiDict([(name, str(value)) for name, value in form.multi_items()])


@router.get(_PATH)
def import_page(request: Request, service: Running, _: Engineer) -> Response:
    found, health = service.read(importing.newest_imports, _LISTED), service.read(folder_health)
    folder = service.settings.import_dir
    return page(request, "imports.html", imports=found, folder=folder, health=health, **_WORDING)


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
    wording: dict[str, Any] = _WORDING | {"for_page": import_options.for_preview}
    return page(request, "import_preview.html", stored=stored, **found, **wording)


def _previewed(service: Service, content: bytes, sent: Sent) -> dict[str, Any]:
    """A file that cannot be read yet still shows its columns, so that they can be chosen."""
    options, report, error = ImportOptions(assets="assets" in sent), None, None
    try:
        options = import_options.options_from(sent)
        report = importing.preview(service, content, options).report
    except InputError as caught:
        error = caught
    columns: list[str] = []
    rows: list[Any] = []
    if report:
        columns = list(dict.fromkeys(name for each in report.headers for name in each.columns))
    else:
        with suppress(InputError):
            table = FileTable(content, options, reader_for(options).roles)
            columns, rows = table.first_lines(_RAW_ROWS)
    return {
        "sent": sent,
        "report": report,
        "choices": list(choices_in(report)) if report else [],
        "error": import_options.in_words(error) if error else None,
        "needed": error.field if isinstance(error, OptionNeededError) else None,
        "columns": columns,
        "raw_rows": rows,
        "ticks": import_options.ticks_for(report, sent) if report else None,
    }


@router.post(_PATH + "/{import_id}/start")
def start(
    request: Request,
    service: Running,
    caller: Engineer,
    import_id: RecordId,
    sent: Annotated[Sent, Depends(_posted)],
) -> Response:
    importing.import_upload(service, import_id, import_options.options_from(sent), caller.name)
    return see_other(request, f"{_PATH}/{import_id}")


@router.get(_PATH + "/{import_id}")
def report_page(request: Request, service: Running, _: Engineer, import_id: RecordId) -> Response:
    found = ImportOut.of(service.read(importing.known_import, import_id))
    if found.state == "draft":
        return see_other(request, f"{_PATH}/{import_id}/preview")
    choices = list(choices_in(found.report)) if found.report else []
    untuned = service.read(is_untuned)
    return page(
        request, "import_report.html", found=found, choices=choices, untuned=untuned, **_WORDING
    )


@router.post(_PATH + "/{import_id}/undo")
def undo(request: Request, service: Running, caller: Engineer, import_id: RecordId) -> Response:
    with service.long_work(caller.name) as transaction:
        undone = undo_import(transaction, import_id)
    return see_other(request, f"{_PATH}/{import_id}", undone.in_words())
