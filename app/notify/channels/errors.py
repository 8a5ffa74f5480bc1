"""Why a message did not go out, in words that say what to mend."""

import socket
import ssl
from collections.abc import Iterable

from app.domain.addresses import one_line
from app.errors import EipwatchError


class DeliveryError(EipwatchError):
    """A message was not accepted. Its text holds no secret."""

    def __init__(self, cause: str, *, in_doubt: bool = False, server_down: bool = False) -> None:
        super().__init__(cause)
        self.in_doubt = in_doubt
        """It may have arrived all the same."""
        self.server_down = server_down
        """Mail to anyone else would fail in the same way."""


def network_cause(error: BaseException, server: object) -> str:
    if isinstance(error, socket.gaierror):
        return f"The name of {server} was not found. Check its spelling, and this machine's DNS."
    if isinstance(error, ConnectionRefusedError):
        return f"{server} refused the connection. Check the port, and that the server is running."
    if isinstance(error, TimeoutError):
        return f"{server} did not answer in time. A firewall may be in the way."
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The certificate of {server} was not accepted: {error.verify_message.rstrip('.')}. "
            "Use the name on the certificate, and give a private authority in "
            "EIPWATCH_SMTP_CA_FILE."
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS with {server} failed ({error.reason})."
    reason = getattr(error, "strerror", None) or type(error).__name__
    return f"The connection to {server} failed ({reason})."


def quoted(reply: str, secrets: Iterable[str]) -> str:
    """A server's own words, made safe to show: some repeat what they were sent."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        reply = reply.replace(secret, "***")
    return one_line(reply)[:300]
