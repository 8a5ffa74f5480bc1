"""Requests to one vendor's API: to one address only, and bounded in size and time."""

import base64
import logging
import re
import ssl
import threading
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, Self
from urllib.parse import parse_qs, quote, urlencode, urlsplit

import httpx2

from app import VERSION
from app.errors import InputError
from app.intake.validation import read_json
from app.intake.webhooks.bodies import text_of
from app.intake.webhooks.expressions import evaluate
from app.intake.webhooks.vendor_api import Parameters, PullError, VendorApi
from app.network import is_loopback, network_cause, quoted

MOST_BYTES = 5 * 2**20
SECONDS_OF_SILENCE = 30.0
SECONDS_A_REPLY = 60.0
_TRIES = 4
_LONGEST_PAUSE, _USUAL_PAUSE, _LONGEST_WAIT = 65.0, 60.0, 86_400.0
_SECRET_PARAMETER = re.compile("key|token|secret|passw", re.IGNORECASE)
_VENDORS_MESSAGE = "Error.message || error.message.value || error.message || message || error"

# It would log the address of every page.
logging.getLogger("httpx2").setLevel(logging.WARNING)


class RateLimitError(PullError):
    def __init__(self, server: str, seconds: float) -> None:
        super().__init__(f"{server} asks for fewer requests (HTTP 429). The pull goes on later.")
        self.seconds = seconds


def check_url(api: VendorApi, url: str) -> None:
    """The errors leave the address out, since a password may have been typed into it."""
    try:
        parts, parsed = urlsplit(url), httpx2.URL(url)
        is_whole = parts.scheme in ("http", "https") and parsed.host and parts.port != 0
    except (ValueError, httpx2.InvalidURL):
        is_whole = False
    if not is_whole or not re.fullmatch(r"[!-\[\]-~]+", url):
        raise InputError("must be an address that starts with https://", "pull.url")
    if "@" in parts.netloc or any(map(_SECRET_PARAMETER.search, parse_qs(parts.query))):
        raise InputError("must not hold a credential; give that as the secret", "pull.url")
    if ours := parse_qs(parts.query).keys() & api.queries[0].parameters.keys():
        raise InputError(f"must not set {min(ours)}, which the pull sets itself", "pull.url")
    if parts.scheme == "http" and not is_loopback(parsed.host):
        raise InputError("would send the credential unencrypted; use https://", "pull.url")


def origin_of(url: str) -> tuple[str, str, int | None]:
    parsed = httpx2.URL(url)
    return parsed.scheme, parsed.host, parsed.port


def credential_header(api: VendorApi, secret: str) -> dict[str, str]:
    if not secret.isprintable() or not (secret.isascii() or api.auth == "basic"):
        raise InputError("must be one line of printable ASCII", "pull.secret")
    if api.auth == "apikey":
        return {"apikey": secret}
    if api.auth == "bearer":
        return {"Authorization": f"Bearer {secret}"}
    if ":" not in secret:
        raise InputError(f"must be given as {api.secret_label}", "pull.secret")
    return {"Authorization": f"Basic {base64.b64encode(secret.encode()).decode()}"}


class VendorClient:
    def __init__(self, api: VendorApi, url: str, secret: str, tls: ssl.SSLContext) -> None:
        parts, credential = urlsplit(url), credential_header(api, secret)
        self._api, self._server = api, parts.netloc
        self._address = f"{parts.scheme}://{parts.netloc}{api.list_path(parts.path)}"
        self._parameters = api.parameters | parse_qs(parts.query)
        sent = [value.rpartition(" ")[2] for value in credential.values()]
        self._secrets = [secret, secret.partition(":")[2], *sent]
        try:
            self._http = httpx2.Client(
                headers={"Accept": "application/json", "User-Agent": f"eipwatch/{VERSION}"}
                | credential,
                verify=tls,
                timeout=SECONDS_OF_SILENCE,
                follow_redirects=False,
                # Plain HTTP stays on this machine, and must not pass through the plant's proxy.
                trust_env=parts.scheme == "https",
            )
        except (ValueError, ImportError, httpx2.InvalidURL):
            raise PullError("HTTPS_PROXY must be an address such as http://proxy:8080.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def fetch(self, parameters: Parameters) -> Any:
        """One page, as JSON. A short wait that the vendor asks for is waited out."""
        # A space is sent as %20, since not every OData server takes a plus for one.
        query = urlencode({**self._parameters, **parameters}, True, safe="$", quote_via=quote)
        tries = 1
        response, body = self._get(query)
        while response.status_code == 429:
            seconds = self._seconds_to_wait(response.headers)
            if seconds > _LONGEST_PAUSE or tries == _TRIES:
                raise RateLimitError(self._server, seconds)
            time.sleep(seconds)
            tries += 1
            response, body = self._get(query)
        if response.status_code != 200:
            raise PullError(self._refusal(response, body))
        try:
            return read_json(text_of(body, response.headers.get("content-type", "")).encode())
        except InputError:
            advice = "Check the address: this may be a sign-in page."
            raise PullError(f"{self._server} did not answer with JSON. {advice}") from None

    def _get(self, query: str) -> tuple[httpx2.Response, bytes]:
        # The client's time-out is for each read, so it would not end a reply that trickles in.
        cut_off = threading.Timer(SECONDS_A_REPLY, self._http.close)
        cut_off.daemon = True
        cut_off.start()
        try:
            with self._http.stream("GET", f"{self._address}?{query}") as response:
                body = bytearray()
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MOST_BYTES:
                        size = f"{MOST_BYTES // 2**20} MB"
                        raise PullError(f"{self._server} sent a page of more than {size}.")
                return response, bytes(body)
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            raise PullError(self._network_fault(error)) from None
        finally:
            cut_off.cancel()

    def _network_fault(self, error: BaseException) -> str:
        if self._http.is_closed or isinstance(error, httpx2.TimeoutException):
            return network_cause(TimeoutError(), self._server)
        if isinstance(error, httpx2.ProxyError):
            return f"The proxy would not connect to {self._server} ({quoted(str(error), [])})."
        cause: BaseException | None = error
        while cause and not isinstance(cause, OSError):
            cause = cause.__cause__ or cause.__context__
        return network_cause(cause or error, self._server)

    def _seconds_to_wait(self, headers: httpx2.Headers) -> float:
        text = headers.get("Retry-After") or headers.get(self._api.wait_header, "")
        seconds = _USUAL_PAUSE
        with suppress(ValueError):
            seconds = parsedate_to_datetime(text).timestamp() - time.time()
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
            # Limble's spec does not say whether its figure is a length or a Unix time.
            seconds = float(text) - (time.time() if float(text) > 1e9 else 0)
        return min(max(seconds, 0), _LONGEST_WAIT)

    def _refusal(self, response: httpx2.Response, body: bytes) -> str:
        code = response.status_code
        if code in (401, 403):
            advice = "Check it, and that its user may read work orders."
            return f"{self._server} refused the credential (HTTP {code}). {advice}"
        if 300 <= code < 400:
            target = quoted(response.headers.get("location", "").partition("?")[0], self._secrets)
            advice = "A redirect is never followed; give the API's own address."
            return f"{self._server} redirects to {target or 'another address'}. {advice}"
        said = None
        with suppress(InputError):
            said = evaluate(_VENDORS_MESSAGE, read_json(body), "body")
        detail = f": {quoted(said, self._secrets).rstrip('.')}" if isinstance(said, str) else ""
        advice = " Check the address." if code == 404 else ""
        return f"{self._server} answered HTTP {code}{detail}.{advice}"
