"""Hands one message to the mail server, and names the cause when that fails."""

import smtplib
import ssl
from base64 import b64encode
from contextlib import closing, suppress

from app.environment import Settings
from app.network import network_cause, quoted, tls_context
from app.notify.channels.errors import SendError
from app.notify.channels.mail_settings import MailServer, sender
from app.notify.channels.oauth import access_token

TIMEOUT = 20.0
"""Seconds to wait for each answer."""
# Servers scan a message before they accept it, and giving up then risks sending it twice.
_ACCEPTANCE_TIMEOUT = 120.0
_ACCEPTED = (250, 251)


def send_by_smtp(settings: Settings, server: MailServer, to: str, message: bytes) -> None:
    session = _Session(settings, server)
    with closing(session.open()) as smtp:
        session.hand_over(smtp, to, message)
        # The message is accepted, however the goodbye goes.
        with suppress(OSError):
            smtp.quit()


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


class _Session:
    def __init__(self, settings: Settings, server: MailServer) -> None:
        self._settings, self._server = settings, server
        self._secrets = [server.password]
        # A password never travels in the clear, so smtp:// with one means STARTTLS too.
        is_plain = server.scheme == "smtp" and not server.user
        self._tls = None if is_plain else tls_context(settings)

    def open(self) -> smtplib.SMTP:
        smtp = self._connect()
        try:
            smtp.ehlo_or_helo_if_needed()
            if self._tls and self._server.scheme != "smtps":
                self._start_tls(smtp)
            if self._server.user:
                self._sign_in(smtp)
        except (OSError, SendError) as error:
            smtp.close()
            raise SendError(self._cause(error), server_down=True) from None
        return smtp

    def hand_over(self, smtp: smtplib.SMTP, to: str, message: bytes) -> None:
        origin, has_left = sender(self._settings, to).addr_spec, False
        try:
            if (reply := smtp.mail(origin))[0] not in _ACCEPTED:
                raise self._refusal(f"the sender {origin} (EIPWATCH_DIGEST_FROM)", *reply)
            if (reply := smtp.rcpt(to))[0] not in _ACCEPTED:
                raise self._refusal(f"the recipient {to}", *reply)
            has_left = True
            if smtp.sock:
                smtp.sock.settimeout(_ACCEPTANCE_TIMEOUT)
            if (reply := smtp.data(message))[0] not in _ACCEPTED:
                raise self._refusal("the message", *reply)
        except smtplib.SMTPDataError as error:
            raise self._refusal("the message", error.smtp_code, error.smtp_error) from None
        except OSError as error:
            raise SendError(self._cause(error), in_doubt=has_left) from None
        if smtp.sock:
            smtp.sock.settimeout(1)

    def _connect(self) -> smtplib.SMTP:
        server = self._server
        try:
            if server.scheme == "smtps":
                return smtplib.SMTP_SSL(
                    server.host, server.port, timeout=TIMEOUT, context=self._tls
                )
            return smtplib.SMTP(server.host, server.port, timeout=TIMEOUT)
        except OSError as error:
            cause = self._wrong_mode(error) or self._cause(error)
            raise SendError(cause, server_down=True) from None

    def _wrong_mode(self, error: OSError) -> str | None:
        server = self._server
        if getattr(error, "reason", None) in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
            return (
                f"TLS mode mismatch: {server} does not begin with TLS. "
                "Use smtp+starttls:// or smtp:// in EIPWATCH_SMTP_URL."
            )
        if server.scheme != "smtps" and isinstance(error, smtplib.SMTPServerDisconnected):
            return (
                f"{server} took the connection but sent no greeting. This may be a TLS mode "
                "mismatch: if the port expects TLS from the start, use smtps:// in "
                "EIPWATCH_SMTP_URL."
            )
        return None

    def _start_tls(self, smtp: smtplib.SMTP) -> None:
        if not smtp.has_extn("starttls"):
            raise SendError(
                f"TLS mode mismatch: {self._server} does not offer STARTTLS, so nothing was sent. "
                "For a plain relay, use smtp:// with no user or password in EIPWATCH_SMTP_URL."
            )
        smtp.starttls(context=self._tls)
        smtp.ehlo()

    def _sign_in(self, smtp: smtplib.SMTP) -> None:
        mechanism, answers = self._credentials(smtp.esmtp_features.get("auth", "").upper().split())
        # Not `smtp.login`, which takes only ASCII and tries a wrong password once per mechanism.
        encoded = [_base64(answer) for answer in answers]
        self._secrets += encoded
        code, said = smtp.docmd("AUTH", mechanism)
        for answer in encoded:
            if code == 334:
                code, said = smtp.docmd(answer)
        if code != 235:
            raise SendError(
                f"Authentication failed: {self._server} did not accept {self._server.user} "
                f"({self._quote(code, said)}). Check the credentials, and that SMTP AUTH is "
                "enabled for the mailbox."
            )

    def _credentials(self, offered: list[str]) -> tuple[str, list[str]]:
        """The mechanism, and our answers to its challenges."""
        user, password = self._server.user, self._server.password
        if not self._settings.smtp_oauth_token_url:
            if "PLAIN" in offered:
                return "PLAIN", [f"\0{user}\0{password}"]
            if "LOGIN" in offered:
                return "LOGIN", [user, password]
        elif "XOAUTH2" in offered and self._tls:
            token = access_token(self._settings, self._tls, TIMEOUT)
            self._secrets.append(token)
            # A server that refuses the token says why, and waits for an empty line.
            return "XOAUTH2", [f"user={user}\1auth=Bearer {token}\1\1", ""]
        needed = "XOAUTH2" if self._settings.smtp_oauth_token_url else "PLAIN or LOGIN"
        raise SendError(
            f"Authentication failed: {self._server} does not offer {needed} "
            f"(it offers {quoted(' '.join(offered), []) or 'no sign-in at all'})."
        )

    def _refusal(self, what: str, code: int, said: bytes | str) -> SendError:
        reply = self._quote(code, said)
        if "starttls" in reply.lower():
            cause = "TLS mode mismatch: use smtp+starttls:// in EIPWATCH_SMTP_URL."
        elif code == 530:
            cause = "Authentication is needed: put a user and password in EIPWATCH_SMTP_URL."
        elif "relay" in reply.lower():
            cause = "Relay denied: have the server allow this machine, or sign in to it."
        else:
            cause = "The refusal is temporary." if code < 500 else ""
        return SendError(f"{self._server} refused {what} ({reply}). {cause}".strip())

    def _cause(self, error: Exception) -> str:
        if isinstance(error, SendError):
            return str(error)
        if isinstance(error, smtplib.SMTPResponseException):
            return str(self._refusal("the session", error.smtp_code, error.smtp_error))
        if isinstance(error, smtplib.SMTPServerDisconnected):
            # smtplib hides a timeout or a TLS alert behind this error.
            if isinstance(error.__context__, TimeoutError | ssl.SSLError):
                return network_cause(error.__context__, self._server)
            return f"{self._server} closed the connection."
        return network_cause(error, self._server)

    def _quote(self, code: int, said: bytes | str) -> str:
        text = said.decode(errors="replace") if isinstance(said, bytes) else said
        return quoted(f"{code} {text}", self._secrets)
