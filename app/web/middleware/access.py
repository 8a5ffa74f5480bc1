"""Who is calling, and what they may do. Every path is closed unless it is listed here."""

import base64
from collections.abc import Callable, Coroutine
from ipaddress import ip_address
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from app.environment import Settings
from app.errors import EipwatchError
from app.web.middleware.limits_and_headers import route_path
from app.web.middleware.problems import problem, problem_of
from app.web.views.rendering import path_and_query, see_other, wants_page
from app.workflows.admin import access
from app.workflows.admin.access import Caller, Right
from app.workflows.service import SYSTEM, Service

COOKIE = "eipwatch"
OPEN_PATHS = ("/healthz", "/readyz", "/signin", "/signin/mail", "/signin/link")
# A webhook is checked against its source's own credential, by its route.
OPEN_PREFIXES = ("/static/", "/webhooks/")
_EXPORTS = "/exports/"


class Gatekeeper:
    """Refuses a stranger before the body is read."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            request = Request(scope)
            try:
                refusal = await self._admit(request)
            except EipwatchError as error:
                refusal = problem_of(request, error)
            if refusal:
                return await refusal(scope, receive, send)
        return await self._app(scope, receive, send)

    async def _admit(self, request: Request) -> Response | None:
        path = route_path(request.scope)
        if path in OPEN_PATHS or path.startswith(OPEN_PREFIXES):
            return None
        if secret := bearer_token(request):
            caller = await self._caller_with_token(secret)
        else:
            password = _basic_password(request) if _takes_basic(request) else None
            caller = await self._caller_with_token(password) if password else None
            # A password that is no token may be meant for a proxy that names the user.
            caller = caller or await self._browser_caller(request)
            changes_things = request.method not in ("GET", "HEAD")
            if caller and changes_things and is_cross_site(request, self._service.settings):
                return problem(request, 403, "This form was posted from another site.")
        if caller is None:
            return _stranger_refusal(request)
        request.state.caller = caller
        return None

    async def _caller_with_token(self, secret: str) -> Caller | None:
        if access.is_admin_token(self._service.settings, secret):
            return access.ADMIN

        def look_up() -> Caller | None:
            with self._service.database.connected() as connection:
                return access.caller_with_token(connection, secret)

        return await run_in_threadpool(look_up)

    async def _browser_caller(self, request: Request) -> Caller | None:
        settings, caller = self._service.settings, None
        if key := request.cookies.get(COOKIE):
            caller = await run_in_threadpool(
                self._service.run_as, SYSTEM, access.caller_signed_in, settings, key
            )
        return caller or _named_by_proxy(request, settings)


def bearer_token(request: Request) -> str | None:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


def _takes_basic(request: Request) -> bool:
    """Power BI and Excel can keep a password, but no Bearer token.

    Never from a browser: it would show a password box, and then send the answer unasked, also
    with another site's requests. Over plain HTTP, only its name gives a browser away.
    """
    headers = request.headers
    is_browser = "sec-fetch-site" in headers or "Gecko" in headers.get("user-agent", "")
    reads_export = request.method == "GET" and route_path(request.scope).startswith(_EXPORTS)
    return reads_export and not is_browser


def _basic_password(request: Request) -> str | None:
    """The user name is never taken for a token, since proxies write it to their logs."""
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        return base64.b64decode(encoded).partition(b":")[2].decode().strip()
    except ValueError:
        return None


def _is_trusted_proxy(address: str, settings: Settings) -> bool:
    try:
        parsed = ip_address(address)
    except ValueError:
        return False
    parsed = getattr(parsed, "ipv4_mapped", None) or parsed
    return any(parsed in network for network in settings.trusted_proxies)


def _peer(request: Request) -> str:
    return request.client.host if request.client else ""


def client_address(request: Request, settings: Settings) -> str:
    """The nearest address that is not one of our proxies; what lies beyond it can be forged."""
    forwarded = ",".join(request.headers.getlist("x-forwarded-for")).split(",")
    hops = [_peer(request), *(hop.strip() for hop in reversed(forwarded) if hop.strip())]
    return next((hop for hop in hops if not _is_trusted_proxy(hop, settings)), hops[-1])[:100]


def _named_by_proxy(request: Request, settings: Settings) -> Caller | None:
    if not (settings.identity_header and _is_trusted_proxy(_peer(request), settings)):
        return None
    names = request.headers.getlist(settings.identity_header)
    # Two values mean that the proxy let the client's own through.
    if len(names) != 1 or not (name := names[0].strip()):
        return None
    if name.casefold() in map(str.casefold, settings.identity_admins):
        return Caller(name, "admin")
    is_engineer = name.casefold() in map(str.casefold, settings.identity_engineers)
    return Caller(name, "engineer" if is_engineer else settings.identity_role)


def is_cross_site(request: Request, settings: Settings) -> bool:
    """Browsers say where a post came from, and a page cannot alter what they say."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    if origin := request.headers.get("origin"):
        ours = (request.headers.get("host"), urlsplit(settings.base_url).netloc)
        return origin.partition("://")[2] not in ours
    return False


def _stranger_refusal(request: Request) -> Response:
    if _takes_basic(request):
        detail = "Send a valid token as a Basic password, or as `Authorization: Bearer <token>`."
        challenge = 'Basic realm="eipwatch", Bearer'
        return problem(request, 401, detail, headers={"WWW-Authenticate": challenge})
    if wants_page(request) and "authorization" not in request.headers:
        wanted = path_and_query(request) if request.method == "GET" else None
        return see_other(request, "/signin", next=wanted)
    detail = "Send a valid token as `Authorization: Bearer <token>`."
    return problem(request, 401, detail, headers={"WWW-Authenticate": "Bearer"})


def _needs(right: Right) -> Callable[[Request], Coroutine[Any, Any, Caller]]:
    async def allowed(request: Request) -> Caller:
        caller: Caller = request.state.caller
        if not caller.may(right):
            roles = " or ".join(access.roles_that_may(right))
            raise HTTPException(403, f"This needs the role {roles}; yours is {caller.role}.")
        return caller

    return allowed


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Running = Annotated[Service, Depends(_service)]
Poster = Annotated[Caller, Depends(_needs("post"))]
Viewer = Annotated[Caller, Depends(_needs("read"))]
Engineer = Annotated[Caller, Depends(_needs("change"))]
Admin = Annotated[Caller, Depends(_needs("administer"))]
