"""Our one HTTP client: to one server, with no redirect followed, and bounded in size and time."""

import logging
import ssl
import threading
from collections.abc import Mapping
from typing import NamedTuple, Self
from urllib.parse import urlsplit
from urllib.request import proxy_bypass

import httpx2

from app import VERSION
from app.errors import EipwatchError
from app.network import network_cause, quoted

MOST_BYTES = 5 * 2**20

# It would log the address of every request.
logging.getLogger("httpx2").setLevel(logging.WARNING)


class NoReplyError(EipwatchError):
    """No whole reply came. The text says what to mend, and holds no secret."""


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes


class HttpClient:
    def __init__(
        self,
        url: str,
        server: str,
        tls: ssl.SSLContext,
        seconds: float,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        """`server` is what errors call it, and `seconds` is how long each whole reply may take."""
        parts = urlsplit(url)
        self._url, self._server, self._seconds = url, server, seconds
        ours = {"Accept": "application/json", "User-Agent": f"eipwatch/{VERSION}"}
        try:
            self._http = httpx2.Client(
                headers={**ours, **(headers or {})},
                verify=tls,
                timeout=seconds,
                follow_redirects=False,
                # Plain HTTP stays on this machine, and must not pass through the plant's proxy.
                # The library takes the proxy from Windows's settings, but not their exceptions.
                trust_env=parts.scheme == "https" and not proxy_bypass(parts.netloc),
            )
        except (ValueError, ImportError, httpx2.InvalidURL):
            advice = "HTTPS_PROXY must be an address such as http://proxy:8080."
            raise NoReplyError(advice) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def get(self, query: str) -> Reply:
        return self._request("GET", f"{self._url}?{query}")

    def post(self, form: Mapping[str, str | None]) -> Reply:
        return self._request("POST", self._url, form)

    def _request(
        self, method: str, url: str, form: Mapping[str, str | None] | None = None
    ) -> Reply:
        # The client's time-out is for each read, so it would not end a reply that trickles in.
        cut_off = threading.Timer(self._seconds, self.close)
        cut_off.daemon = True
        cut_off.start()
        try:
            with self._http.stream(method, url, data=form) as response:
                body = bytearray()
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MOST_BYTES:
                        size = f"{MOST_BYTES // 2**20} MB"
                        raise NoReplyError(f"{self._server} sent a reply of more than {size}.")
                return Reply(response.status_code, response.headers, bytes(body))
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            raise NoReplyError(self._cause(error)) from None
        finally:
            cut_off.cancel()

    def _cause(self, error: BaseException) -> str:
        if self._http.is_closed or isinstance(error, httpx2.TimeoutException):
            return network_cause(TimeoutError(), self._server)
        if isinstance(error, httpx2.ProxyError):
            return f"The proxy would not connect to {self._server} ({quoted(str(error), [])})."
        cause: BaseException | None = error
        while cause and not isinstance(cause, OSError):
            cause = cause.__cause__ or cause.__context__
        return network_cause(cause or error, self._server)
