"""Reads and checks the variables that say how mail is sent."""

import re
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from email.headerregistry import Address
from urllib.parse import unquote, urlsplit

from app.domain.addresses import parse_address
from app.environment import Settings
from app.errors import InputError, SetupError
from app.network import tls_context

_DEFAULT_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
# The credentials run to the last @, so a password needs no escapes but for %.
_SMTP_URL = re.compile(
    r"(?P<scheme>smtp|smtp\+starttls|smtps)://((?P<user>[^:]*)(:(?P<password>.*))?@)?"
    r"(?P<host>[\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-f:.]+\])(:(?P<port>[0-9]{1,5}))?/?",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class MailServer:
    scheme: str
    host: str
    port: int
    user: str
    password: str = field(repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def check_mail_settings(settings: Settings) -> None:
    """Raise `SetupError` for the first mail variable that cannot work. It connects to nothing."""
    server = mail_server(settings)
    _check_sign_in(settings, server)
    sender(settings)
    digest_to_addresses(settings)
    if settings.ca_file or settings.smtp_ca_file:
        tls_context(settings)


def mail_server(settings: Settings) -> MailServer | None:
    if not settings.smtp_url:
        return None
    found = _SMTP_URL.fullmatch(settings.smtp_url.get_secret_value().strip())
    if not found or not 0 < int(found["port"] or 1) < 2**16:
        raise SetupError(
            "EIPWATCH_SMTP_URL: must look like smtp://host, "
            "smtp+starttls://user:password@host:587 or smtps://user:password@host:465"
        )
    scheme = found["scheme"].lower()
    port = int(found["port"] or _DEFAULT_PORTS[scheme])
    user, password = unquote(found["user"] or ""), unquote(found["password"] or "")
    return MailServer(scheme, found["host"].strip("[]"), port, user, password)


def _check_sign_in(settings: Settings, server: MailServer | None) -> None:
    oauth = {
        "TOKEN_URL": settings.smtp_oauth_token_url,
        "CLIENT_ID": settings.smtp_oauth_client_id,
        "CLIENT_SECRET": settings.smtp_oauth_client_secret,
    }
    if not any(oauth.values()):
        if server and bool(server.user) != bool(server.password):
            raise SetupError("EIPWATCH_SMTP_URL: give both a user and a password, or neither")
        return
    if missing := [name for name, value in oauth.items() if not value]:
        raise SetupError(f"EIPWATCH_SMTP_OAUTH_{missing[0]}: is needed to sign in by OAuth")
    if not _is_https(settings.smtp_oauth_token_url or ""):
        raise SetupError("EIPWATCH_SMTP_OAUTH_TOKEN_URL: must be an https:// address")
    if not (server and server.user):
        raise SetupError(
            "EIPWATCH_SMTP_URL: must name the mailbox for OAuth, as in "
            "smtp+starttls://eipwatch@example.com@smtp.office365.com"
        )


def _is_https(url: str) -> bool:
    try:
        parts = urlsplit(url)
        is_whole = bool(parts.hostname) and parts.port != 0 and parts.username is None
    except ValueError:
        return False
    return parts.scheme == "https" and is_whole and bool(re.fullmatch("[!-~]+", url))


def sender(settings: Settings, to: str = "") -> Address:
    """EIPWATCH_DIGEST_FROM; else the mailbox that signs in; else eipwatch at some real domain.

    Relays refuse a sender with no domain, and a machine's name often has none.
    """
    if settings.digest_from:
        return _address_in("DIGEST_FROM", settings.digest_from)
    server = mail_server(settings)
    hosts = (urlsplit(settings.base_url).hostname, socket.gethostname(), to.rpartition("@")[2])
    for guess in (server.user if server else "", *(f"eipwatch@{host}" for host in hosts)):
        with suppress(InputError):
            address = parse_address(f"eipwatch <{guess}>")
            if re.search(r"\.(?!local(domain)?$)[a-z][\w-]*$", address.domain.lower()):
                return address
    return Address("eipwatch", "eipwatch", "localhost.localdomain")


def digest_to_addresses(settings: Settings) -> list[Address]:
    """Those named by EIPWATCH_DIGEST_TO."""
    listed = enumerate(settings.digest_to, 1)
    return [_address_in(f"DIGEST_TO, entry {place}", text) for place, text in listed]


def _address_in(variable: str, text: str) -> Address:
    try:
        return parse_address(text)
    except InputError as error:
        raise SetupError(f"EIPWATCH_{variable}: {error}") from None
