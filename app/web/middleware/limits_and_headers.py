"""What every request meets first: the proxy's sub-path, limits on size, and security headers."""

import re
from urllib.parse import unquote

from fastapi import Request
from starlette.convertors import Convertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import InputError
from app.web.middleware.problems import problem_of

MAX_BODY_BYTES = 5 * 2**20
MAX_UPLOAD_BYTES = 200 * 2**20
_UPLOAD_PATHS = ("/imports", "/ui/import")
_ESCAPES_KEPT = re.compile("(%2F|%25)", re.IGNORECASE)
_HEADERS = {
    # Plotly styles its charts inline, and saves them through a blob.
    "content-security-policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'self'; object-src 'none'"
    ),
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


class _IdConvertor(Convertor[str]):
    """`{name:id}` in a route takes an id with slashes in it, escaped or not."""

    regex = r"[\s\S]+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return value


register_url_convertor("id", _IdConvertor())


def route_path(scope: Scope) -> str:
    """The request's path, without the proxy's sub-path."""
    return str(scope["path"]).removeprefix(scope["root_path"])


class LimitsAndHeaders:
    def __init__(self, app: ASGIApp, root_path: str, https: bool) -> None:
        self._app, self._root_path = app, root_path
        headers = _HEADERS | ({"strict-transport-security": "max-age=31536000"} if https else {})
        self._headers = [(name.encode(), value.encode()) for name, value in headers.items()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        scope["root_path"], scope["path"] = self._root_path, self._full_path(scope)
        limit = MAX_UPLOAD_BYTES if route_path(scope).startswith(_UPLOAD_PATHS) else MAX_BODY_BYTES

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = list(message.get("headers", ()))
                named = {name for name, _ in own}
                message["headers"] = own + [pair for pair in self._headers if pair[0] not in named]
            await send(message)

        request = Request(scope)
        if refusal := _refusal(request, limit):
            return await problem_of(request, refusal)(scope, receive, send_with_headers)
        return await self._app(scope, _limited(receive, limit), send_with_headers)

    def _full_path(self, scope: Scope) -> str:
        """Keep an escaped slash escaped, so that the asset `A/map` is not the map of `A`."""
        parts = _ESCAPES_KEPT.split(scope["raw_path"].decode(errors="replace"))
        path = "".join(part if odd % 2 else unquote(part) for odd, part in enumerate(parts))
        # Some proxies strip the sub-path, and some pass it on.
        if f"{path}/".startswith(f"{self._root_path}/"):
            return path if path != self._root_path else f"{path}/"
        return self._root_path + path


def _refusal(request: Request, limit: int) -> Exception | None:
    if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
        return InputError("holds U+0000, which is not a character of text", "url")
    declared = request.headers.get("content-length", "")
    return _too_large(limit) if declared.isdecimal() and int(declared) > limit else None


def _too_large(limit: int) -> HTTPException:
    # FastAPI lets only this kind of error out of its reading of a body.
    return HTTPException(413, f"body: is larger than the limit of {limit // 2**20} MB")


def _limited(receive: Receive, limit: int) -> Receive:
    received = 0

    async def receive_within_limit() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise _too_large(limit)
        return message

    return receive_within_limit
