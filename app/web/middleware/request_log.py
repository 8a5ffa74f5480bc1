"""Logs and times every request, by its route: a path or a query string may hold a token."""

import logging
import time

from fastapi import Request
from prometheus_client import Histogram, disable_created_metrics
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.environment import Settings
from app.web.middleware.access import client_address

log = logging.getLogger(__name__)
disable_created_metrics()  # type: ignore[no-untyped-call]
LATENCY = Histogram(
    "eipwatch_request_duration_seconds",
    "Time taken to answer a request.",
    ["method", "route", "status"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
    registry=None,
)
_NO_ROUTE = "none"
_ROUTINE = ("/healthz", "/readyz", "/metrics", "/static")


class RequestLog:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status, noted = time.perf_counter(), 500, False

        async def send_and_note(message: Message) -> None:
            nonlocal status, noted
            await send(message)
            if message["type"] == "http.response.start":
                status = message["status"]
            elif not message.get("more_body"):
                # Now, since a route's background work may go on for long after its answer.
                noted = True
                self._note(Request(scope), status, time.perf_counter() - began)

        try:
            return await self._app(scope, receive, send_and_note)
        finally:
            if not noted:
                self._note(Request(scope), status, time.perf_counter() - began)

    def _note(self, request: Request, status: int, seconds: float) -> None:
        route: str = getattr(request.scope.get("route"), "path_format", _NO_ROUTE)
        LATENCY.labels(request.method, route, status).observe(seconds)
        level = _level(route, status)
        if log.isEnabledFor(level):
            caller = getattr(request.state, "caller", None)
            fields = {
                "method": request.method,
                "route": route,
                "status": status,
                "ms": round(seconds * 1000, 1),
                "client": client_address(request, self._settings),
                "caller": caller and caller.name,
            }
            log.log(level, "request", extra={"fields": fields})


def _level(route: str, status: int) -> int:
    if status >= 500:
        return logging.WARNING
    return logging.DEBUG if status < 400 and route.startswith(_ROUTINE) else logging.INFO
