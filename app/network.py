"""What every outgoing connection shares: whom it trusts, and the words for its failures."""

import socket
import ssl
from collections.abc import Iterable
from ipaddress import ip_address
from pathlib import Path

from app.domain.addresses import one_line
from app.environment import Settings
from app.errors import SetupError

# By OpenSSL's X509_V_ERR codes.
_CERTIFICATE_ADVICE = {
    **dict.fromkeys(
        (2, 18, 19, 20, 21),
        "The authority that signed it is not trusted: EIPWATCH_CA_FILE must name a file that "
        "holds that authority's certificate.",
    ),
    **dict.fromkeys((9, 10), "Check its dates, and this machine's clock."),
    **dict.fromkeys((62, 64), "Use the name that is on the certificate."),
}


def tls_context(settings: Settings) -> ssl.SSLContext:
    """Trusts the system's authorities, and the plant's own where one is given."""
    context = ssl.create_default_context()
    # The same on every Python. The strict check of 3.13 refuses an authority made by a plain
    # `openssl req -x509`; without partial chains, an intermediate authority alone is not trusted.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    for name, path in (("CA_FILE", settings.ca_file), ("SMTP_CA_FILE", settings.smtp_ca_file)):
        try:
            if path:
                _trust(context, path)
        except OSError as error:
            is_unreadable = not isinstance(error, ssl.SSLError)
            reason = error.strerror if is_unreadable else "it holds no certificate"
            raise SetupError(f"EIPWATCH_{name}: cannot use {path}: {reason}") from None
    return context


def _trust(context: ssl.SSLContext, path: Path) -> None:
    content = path.read_bytes()
    # Windows exports a certificate in binary (DER) unless told otherwise.
    if content.startswith(b"\x30\x82"):
        context.load_verify_locations(cadata=content)
    else:
        context.load_verify_locations(path)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def network_cause(error: BaseException, server: object) -> str:
    """Why a connection failed, in words that say what to mend."""
    if isinstance(error, socket.gaierror):
        return f"The name of {server} was not found. Check its spelling, and this machine's DNS."
    if isinstance(error, ConnectionRefusedError):
        return f"{server} refused the connection. Check the port, and that the server is running."
    if isinstance(error, TimeoutError):
        return f"{server} did not answer in time. A firewall may be in the way."
    if isinstance(error, ssl.SSLCertVerificationError):
        reason = error.verify_message.rstrip(".")
        advice = _CERTIFICATE_ADVICE.get(error.verify_code, "")
        return f"The certificate of {server} was not accepted: {reason}. {advice}".strip()
    if isinstance(error, ssl.SSLError):
        return f"TLS with {server} failed ({error.reason})."
    reason = getattr(error, "strerror", None) or type(error).__name__
    return f"The connection to {server} failed ({reason})."


def quoted(reply: str, secrets: Iterable[str]) -> str:
    """A server's own words, made safe to show: some repeat what they were sent."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        reply = reply.replace(secret, "***")
    return one_line(reply)[:300]
