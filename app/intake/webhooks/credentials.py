"""The ways in which a sender proves who it is: a token, or one of four HMAC-SHA256 signatures."""

import base64
import hmac
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from app.errors import InputError

Auth = Literal["token", "maintainx", "atlas", "erpnext", "standard-webhooks"]
Headers = Mapping[str, str]
REPLAY_WINDOW = timedelta(minutes=5)
_TOKEN_HEADERS = ("x-api-key", "apikey")
_TOKEN_PARAMETERS = ("token", "access_token")
_SHORTEST_TOKEN, _SHORTEST_SIGNING_SECRET = 16, 8


def tokens_offered(headers: Headers, query: Mapping[str, str]) -> Iterator[str]:
    """Whatever may be a token: bearer, either half of Basic, a key header, or one in the URL."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        yield value.strip()
    elif scheme.lower() == "basic":
        with suppress(ValueError):
            yield from base64.b64decode(value).decode().split(":", 1)
    yield from (headers[name].strip() for name in _TOKEN_HEADERS if name in headers)
    yield from (query[name] for name in _TOKEN_PARAMETERS if name in query)


class _Claim(NamedTuple):
    signatures: list[str]
    signed_prefix: str = ""
    """What is signed ahead of the body."""
    signed_time: str | None = None


def _maintainx_claim(headers: Headers) -> _Claim:
    header = headers.get("x-maintainx-webhook-body-signature", "")
    parts = [part.strip().partition("=") for part in header.split(",")]
    at = next((value for name, _, value in parts if name == "t"), "")
    return _Claim([value.lower() for name, _, value in parts if name == "v1"], f"{at}.", at)


def _atlas_claim(headers: Headers) -> _Claim:
    return _Claim(headers.get("x-webhook-signature", "").lower().split())


def _erpnext_claim(headers: Headers) -> _Claim:
    return _Claim(headers.get("x-frappe-webhook-signature", "").split())


def _standard_claim(headers: Headers) -> _Claim:
    parts = [part.partition(",") for part in headers.get("webhook-signature", "").split()]
    at = headers.get("webhook-timestamp", "")
    signatures = [value for version, _, value in parts if version == "v1"]
    return _Claim(signatures, f"{headers.get('webhook-id', '')}.{at}.", at)


def _standard_key(secret: str) -> bytes:
    encoded = secret.removeprefix("whsec_").rstrip("=")
    return base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)


def _base64(digest: bytes) -> str:
    return base64.b64encode(digest).decode()


class _Scheme(NamedTuple):
    claim: Callable[[Headers], _Claim]
    spell: Callable[[bytes], str]
    key: Callable[[str], bytes] = str.encode


_SCHEMES = {
    "maintainx": _Scheme(_maintainx_claim, bytes.hex),
    "atlas": _Scheme(_atlas_claim, bytes.hex),
    "erpnext": _Scheme(_erpnext_claim, _base64),
    "standard-webhooks": _Scheme(_standard_claim, _base64, _standard_key),
}


def signature_fault(
    auth: str, signing_secrets: Sequence[str], headers: Headers, body: bytes, now: datetime
) -> str | None:
    """Say why the message is not signed by any of the secrets, or None if it is."""
    scheme = _SCHEMES[auth]
    claim = scheme.claim(headers)
    if not claim.signatures:
        return f"it has no {auth} signature"
    # Headers were decoded as Latin-1, so this gives back the bytes that were signed.
    signed = claim.signed_prefix.encode("latin-1") + body
    right = [scheme.spell(hmac.digest(scheme.key(s), signed, "sha256")) for s in signing_secrets]
    if not any_equal(claim.signatures, right):
        return "its signature does not match the secret"
    if claim.signed_time is not None and not _is_recent(claim.signed_time, now):
        return "its signed time is more than 5 minutes from this machine's clock"
    return None


def any_equal(offered: Sequence[str], right: Sequence[str]) -> bool:
    """Compares in constant time."""
    return any(hmac.compare_digest(one.encode(), it.encode()) for one in offered for it in right)


def _is_recent(seconds: str, now: datetime) -> bool:
    try:
        return abs(now.timestamp() - float(seconds)) <= REPLAY_WINDOW.total_seconds()
    except ValueError:
        return False


def new_signing_secret() -> str:
    """In the form that Standard Webhooks needs; the other schemes take any text."""
    return f"whsec_{_base64(secrets.token_bytes(33))}"


def check_secret(auth: str, secret: str) -> None:
    shortest = _SHORTEST_TOKEN if auth == "token" else _SHORTEST_SIGNING_SECRET
    if len(secret) < shortest:
        raise InputError(f"must have at least {shortest} characters", "secret")
    if not (secret.isascii() and secret.isprintable()):
        raise InputError("must be printable ASCII", "secret")
    with suppress(ValueError):
        if auth == "token" or _SCHEMES[auth].key(secret):
            return
    raise InputError("must be whsec_ followed by base64", "secret")
