"""The API's reference, drawn from the OpenAPI document with no script from elsewhere."""

from collections import defaultdict
from typing import Any

from fastapi import APIRouter, Request, Response

from app.web.middleware.access import Viewer
from app.web.views.rendering import page

router = APIRouter()


@router.get("/docs")
def api_docs(request: Request, _: Viewer) -> Response:
    document = request.app.openapi()
    by_tag: dict[str, list[tuple[str, str, dict[str, Any]]]] = defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            by_tag[operation.get("tags", ["other"])[0]].append((method.upper(), path, operation))
    return page(request, "api_docs.html", by_tag=by_tag, schemas=document["components"]["schemas"])
