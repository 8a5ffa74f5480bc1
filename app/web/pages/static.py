"""Styles and scripts. Nothing is fetched from another host."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

from app.web.views.charts import plotly_script

router = APIRouter()
_OURS = StaticFiles(directory=Path(__file__).parents[1] / "static")
_PLOTLY_SCRIPT = plotly_script()
_PLOTLY = StaticFiles(directory=_PLOTLY_SCRIPT.parent)


@router.get("/static/{name}")
async def static_file(request: Request, name: str) -> Response:
    files = _PLOTLY if name == _PLOTLY_SCRIPT.name else _OURS
    response = await files.get_response(name, request.scope)
    # The browser asks each time, so an upgrade shows at once; an unchanged file is a 304.
    response.headers["cache-control"] = "no-cache"
    if name.endswith(".js"):
        # The Windows registry may call it text/plain, which browsers refuse to run.
        response.headers["content-type"] = "text/javascript; charset=utf-8"
    return response
