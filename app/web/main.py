"""Puts the web application together."""

import pkgutil
from importlib import import_module
from types import ModuleType

from fastapi import APIRouter, FastAPI

from app import VERSION
from app.web import api, pages
from app.web.middleware.access import Gatekeeper
from app.web.middleware.limits_and_headers import LimitsAndHeaders
from app.web.middleware.problems import answer_errors_as_problems
from app.web.openapi import describe_errors_and_tokens
from app.workflows.service import Service

# Routes are tried in turn. Posting is the busiest, and `/assets/{id}` takes any path below it.
_TURN = {"events": -1, "subjects": 1}


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="eipwatch",
        version=VERSION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
    )
    app.state.service = service
    answer_errors_as_problems(app)
    for router in routers_in(api):
        app.include_router(router)
    for router in routers_in(pages):
        app.include_router(router, include_in_schema=False)
    describe_errors_and_tokens(app)
    settings = service.settings
    app.add_middleware(Gatekeeper, service)
    app.add_middleware(LimitsAndHeaders, settings.root_path, settings.base_url.startswith("https:"))
    return app


def routers_in(package: ModuleType) -> list[APIRouter]:
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    names = sorted((each.name.rpartition(".")[2], each.name) for each in found)
    names.sort(key=lambda name: _TURN.get(name[0], 0))
    modules = (import_module(full_name) for _, full_name in names)
    return [module.router for module in modules if hasattr(module, "router")]
