"""Adds to the OpenAPI document what the middleware does for every route."""

from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from app.web.middleware.access import OPEN_PATHS
from app.web.middleware.problems import PROBLEM_TYPE, Problem

_REFERENCE = "#/components/schemas/{model}"
_hand_read_models: dict[str, Any] = {}


def body_read_by_hand(kind: Any) -> dict[str, Any]:
    """`openapi_extra` for a route that parses its own JSON body."""
    schema = TypeAdapter(kind).json_schema(ref_template=_REFERENCE)
    _hand_read_models.update(schema.pop("$defs", {}))
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def describe_errors_and_tokens(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _completed(generate())

    app.openapi = openapi  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    components = document.setdefault("components", {})
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schemas = components.setdefault("schemas", {})
    schemas |= _hand_read_models | {"Problem": Problem.model_json_schema()}
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    content = {PROBLEM_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            responses.pop("422", None)
            responses["4XX"] = {"description": "The request is refused", "content": content}
            responses["503"] = {"description": "The database is down or busy", "content": content}
            if path not in OPEN_PATHS:
                operation.setdefault("security", [{"token": []}])
    return document
