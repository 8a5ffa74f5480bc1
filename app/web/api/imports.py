"""Importing files, and undoing an import."""

from typing import Annotated, NamedTuple

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field
from starlette.datastructures import UploadFile

from app.domain.fields import Name
from app.errors import InputError, NotFoundError
from app.intake.validation import validated
from app.store import imports as stored_imports
from app.web.api.common import (
    LARGEST_ID,
    Cursor,
    Limit,
    Page,
    RecordId,
    page_of,
    read_cursor,
)
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.import_tables import rejections_download
from app.workflows.imports import importing
from app.workflows.imports.report import ImportOptions, ImportOut, ImportReport
from app.workflows.imports.undo import Undone, undo_import

router = APIRouter(tags=["imports"])
_FILE = {"type": "string", "format": "binary"}
_WITH_FILE = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
_FILE_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": _WITH_FILE},
        "application/octet-stream": {"schema": _FILE},
    },
}


class ImportRequest(ImportOptions):
    dry_run: bool = Field(False, description="Say what would happen, and store nothing.")
    name: Name | None = Field(None, description="For the list of imports.")


class Upload(NamedTuple):
    name: str
    content: bytes
    fields: dict[str, object]
    """A form's other fields."""


async def _upload(request: Request, _: Engineer) -> Upload:
    """The role is checked here, so that a large body is not read only to be refused."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Upload("upload", await request.body(), {})
    async with request.form(max_files=1, max_fields=200) as form:
        if not isinstance(file := form.get("file"), UploadFile):
            raise InputError("is required, and must be a file", "file")
        lists = {name for name, each in ImportRequest.model_fields.items() if each.default == []}
        fields = {n: form.getlist(n) if n in lists else form[n] for n in form if n != "file"}
        return Upload(file.filename or "upload", await file.read(), dict(fields))


Uploaded = Annotated[Upload, Depends(_upload)]


@router.post("/imports", openapi_extra={"requestBody": _FILE_BODY})
def import_file(
    service: Running, caller: Engineer, upload: Uploaded, query: Annotated[ImportRequest, Query()]
) -> ImportReport:
    """Import a file, sent as the form field `file` or as the body. Options may be fields too."""
    asked = validated(ImportRequest, query.model_dump() | upload.fields)
    options = ImportOptions(**asked.model_dump(exclude={"dry_run", "name"}))
    if asked.dry_run:
        return importing.preview(service, upload.content, options).report
    name = asked.name or upload.name
    return importing.import_file(service, name, upload.content, options, caller.name).report


@router.get("/imports")
def list_imports(
    service: Running, _: Viewer, limit: Limit = 100, after: Cursor = None
) -> Page[ImportOut]:
    """Newest first."""
    before = read_cursor(after, Annotated[int, Field(ge=1, le=LARGEST_ID)])
    found = service.read(importing.newest_imports, limit + 1, before)
    return page_of(found, limit, lambda each: each, lambda each: each.id)


@router.get("/imports/{import_id}")
def get_import(service: Running, _: Viewer, import_id: RecordId) -> ImportOut:
    """Its progress while it runs, and its report afterwards."""
    return ImportOut.of(service.read(importing.known_import, import_id))


@router.get(
    "/imports/{import_id}/rejected",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def rejected_rows(service: Running, _: Viewer, import_id: RecordId) -> Response:
    """The rows that could not be read, as CSV, each after its line and reason."""
    with service.reading() as transaction:
        found = ImportOut.of(importing.known_import(transaction, import_id))
        if not found.report:
            raise NotFoundError(f"Import {import_id} is {found.state}, and has no report.")
        rows = stored_imports.rejections_of(transaction.connection, import_id)
    return rejections_download(found.name, found.report, rows)


@router.post("/imports/{import_id}/undo")
def undo(service: Running, caller: Engineer, import_id: RecordId) -> Undone:
    """Withdraw the events that it brought, and put back what it changed."""
    with service.long_work(caller.name) as transaction:
        return undo_import(transaction, import_id)
