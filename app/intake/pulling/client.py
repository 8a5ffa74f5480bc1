"""Requests to one vendor's API: to one address only, and bounded in size and time."""

import base64
import re
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, Self
from urllib.parse import parse_qs, quote, urlencode, urlsplit

import httpx2

from app.errors import InputError
from app.http_client import HttpClient, NoReplyError, Reply
from app.intake.validation import read_json
from app.intake.webhooks.bodies import read_body, text_of
from app.intake.webhooks.expressions import evaluate
from app.intake.webhooks.vendor_api import Parameters, PullError, VendorApi
from app.network import is_loopback, quoted
from app.stored_secrets import secret_value, tie_of

SECONDS_A_REPLY = 60.0
_TRIES = 4
_LONGEST_PAUSE, _USUAL_PAUSE, _LONGEST_WAIT = 65.0, 60.0, 86_400.0
_SECRET_PARAMETER = re.compile("key|token|secret|passw", re.IGNORECASE)
_VENDORS_MESSAGE = "Error.message || error.message.value || error.message || message || error"


class RateLimitError(PullError):
    def __init__(self, server: str, seconds: float) -> None:
        super().__init__(f"{server} asks for fewer requests (HTTP 429). The pull goes on later.")
        self.seconds = seconds


class WrongCredentialError(PullError):
    """HTTP 401."""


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


def pull_secret(stored: str, url: str) -> str:
    """The secret to send to `url`, unless its variable is tied to another origin."""
    if tie := tie_of(stored):
        with suppress(httpx2.InvalidURL):
            if origin_of(tie.origin) == origin_of(url):
                return secret_value(stored, "pull.secret")
        reason = f"names the variable {stored}, which {tie.variable} does not allow at this address"
        raise InputError(reason, "pull.secret")
    return secret_value(stored, "pull.secret")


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
        address = f"{parts.scheme}://{parts.netloc}{api.list_path(parts.path)}"
        self._parameters = api.parameters | parse_qs(parts.query)
        sent = [value.rpartition(" ")[2] for value in credential.values()]
        self._secrets = [secret, secret.partition(":")[2], *sent]
        try:
            self._http = HttpClient(address, self._server, tls, SECONDS_A_REPLY, credential)
        except NoReplyError as error:
            raise PullError(str(error)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def fetch(self, parameters: Parameters) -> Any:
        """One page, as JSON. A short wait that the vendor asks for is waited out."""
        # A space is sent as %20, since not every OData server takes a plus for one.
        query = urlencode({**self._parameters, **parameters}, True, safe="$", quote_via=quote)
        tries = 1
        reply = self._get(query)
        while reply.status == 429:
            seconds = self._seconds_to_wait(reply.headers)
            if seconds > _LONGEST_PAUSE or tries == _TRIES:
                raise RateLimitError(self._server, seconds)
            time.sleep(seconds)
            tries += 1
            reply = self._get(query)
        if reply.status != 200:
            raise self._refusal(reply)
        try:
            return read_json(text_of(reply.body, reply.headers.get("content-type", "")).encode())
        except InputError:
            advice = "Check the address: this may be a sign-in page."
            raise PullError(f"{self._server} did not answer with JSON. {advice}") from None

    def _get(self, query: str) -> Reply:
        try:
            return self._http.get(query)
        except NoReplyError as error:
            raise PullError(str(error)) from None

    def _seconds_to_wait(self, headers: Mapping[str, str]) -> float:
        text = headers.get("Retry-After") or headers.get(self._api.wait_header, "")
        seconds = _USUAL_PAUSE
        with suppress(ValueError):
            seconds = parsedate_to_datetime(text).timestamp() - time.time()
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
            # Limble's spec does not say whether its figure is a length or a Unix time.
            seconds = float(text) - (time.time() if float(text) > 1e9 else 0)
        return min(max(seconds, 0), _LONGEST_WAIT)

    def _refusal(self, reply: Reply) -> PullError:
        code, server = reply.status, self._server
        if code == 401:
            # Its body is left out, since it may repeat a part of the credential.
            return WrongCredentialError(f"{server} refused the credential (HTTP 401). Check it.")
        if 300 <= code < 400:
            target = quoted(reply.headers.get("location", "").partition("?")[0], self._secrets)
            advice = "A redirect is never followed; give the API's own address."
            return PullError(f"{server} redirects to {target or 'another address'}. {advice}")
        said = None
        with suppress(InputError):
            said = evaluate(_VENDORS_MESSAGE, read_body(reply.body), "body")
        detail = f": {quoted(said, self._secrets).rstrip('.')}" if isinstance(said, str) else ""
        advice = {403: self._api.advice_if_forbidden, 404: "Check the address."}.get(code, "")
        return PullError(f"{server} answered HTTP {code}{detail}. {advice}".strip())
