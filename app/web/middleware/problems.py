"""Errors as RFC 9457 problem documents, or as a page for a browser."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app import errors
from app.intake.validation import input_error
from app.web.views.rendering import page, wants_page

log = logging.getLogger(__name__)
PROBLEM_TYPE = "application/problem+json"
_RETRY_AFTER = {"Retry-After": "5"}
_STATUS_OF = {
    errors.TooLargeError: 413,
    errors.InputError: 422,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    field: str | None = None


def problem(
    request: Request,
    status: int,
    detail: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, field=field)
    if wants_page(request):
        response = page(request, "problem.html", status=status, problem=body)
        response.headers.update(headers or {})
        return response
    return JSONResponse(body.model_dump(exclude_none=True), status, headers, PROBLEM_TYPE)


def problem_of(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = _as_input_error(error)
    if isinstance(error, HTTPException):
        return problem(request, error.status_code, error.detail, headers=error.headers)
    for kind, status in _STATUS_OF.items():
        if isinstance(error, kind):
            return problem(request, status, str(error), getattr(error, "field", None))
    if isinstance(error, errors.UnavailableError | errors.SetupError):
        # The cause names the database's address, which is not for every caller.
        log.warning("%s", error)
        detail = "The database is down, busy or full. Send the same request again shortly."
        return problem(request, 503, detail, headers=_RETRY_AFTER)
    return problem(request, 500, errors.OUR_FAULT)


def _as_input_error(error: RequestValidationError) -> errors.InputError:
    fault = error.errors()[0]
    if fault["type"] == "json_invalid":
        return errors.InputError(f"is not valid JSON: {fault['ctx']['error']}", "body")
    return input_error(fault | {"loc": fault["loc"][1:]})


def answer_errors_as_problems(app: FastAPI) -> None:
    for kind in (errors.EipwatchError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, problem_of)
