"""Mail messages, sent to the server or, where none is set, written to a file."""

from datetime import UTC, datetime
from email import policy
from email.header import Header
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import make_msgid, quote
from pathlib import Path
from typing import Self
from zlib import crc32

from app.domain.addresses import one_line, parse_address
from app.environment import Settings
from app.notify.channels.errors import SendError
from app.notify.channels.mail_settings import mail_server, sender
from app.notify.channels.smtp import send_by_smtp
from app.store.digests import DigestContent
from app.store.recipients import Recipient

# Seven bits pass every relay.
_POLICY = policy.SMTP.clone(cte_type="7bit")
_LONGEST_NAME = 200


class _AddressHeader(str):
    """Python drops the quotes when it folds a long name, so "Doe, Jo" becomes two recipients."""

    name: str
    _folded: str

    def __new__(cls, name: str, address: Address) -> Self:
        header = super().__new__(cls, str(address))
        shown = _header_text(address.display_name)[:_LONGEST_NAME].strip()
        if shown.isascii():
            phrase = shown and f'"{quote(shown)}" '
        else:
            phrase = Header(shown, "utf-8", header_name=name).encode(linesep="\r\n") + "\r\n "
        mailbox = f"{phrase}<{address.addr_spec}>" if phrase else address.addr_spec
        header.name, header._folded = name, f"{name}: {mailbox}\r\n"
        return header

    def fold(self, *, policy: object) -> str:
        return self._folded


def new_message_id(settings: Settings, to: str | None) -> str:
    return make_msgid(domain=sender(settings, to or "").domain)


def outbox_folder(settings: Settings) -> Path:
    return settings.data_dir / "outbox"


def send_mail(
    settings: Settings, recipient: Recipient, content: DigestContent, message_id: str
) -> None:
    to = parse_address(recipient.email or "")
    to = Address(_header_text(recipient.name or ""), to.username, to.domain)
    message = _headed(settings, to, content.subject, content.written_at, message_id)
    message.set_content(content.text, cte="quoted-printable")
    if content.html:
        message.add_alternative(content.html, subtype="html", cte="quoted-printable")
    _send(settings, to, message)


def send_private_mail(
    settings: Settings, email: str, subject: str, text: str, now: datetime
) -> None:
    """Send a text that holds a secret link. Written to a file, only its owner can read it."""
    to = parse_address(email)
    message = _headed(settings, to, subject, now, new_message_id(settings, email))
    # Left unencoded, so that the link can be copied from the file.
    message.set_content(text, cte="7bit" if text.isascii() else "quoted-printable")
    _send(settings, to, message, file_mode=0o600)


def _headed(
    settings: Settings, to: Address, subject: str, written_at: datetime, message_id: str
) -> EmailMessage:
    message = EmailMessage(_POLICY)
    message["From"] = _AddressHeader("From", sender(settings, to.addr_spec))
    message["To"] = _AddressHeader("To", to)
    message["Subject"] = _header_text(subject)
    message["Date"] = written_at
    message["Message-ID"] = message_id
    # These two keep out-of-office replies away; Exchange reads only the second.
    message["Auto-Submitted"] = "auto-generated"
    message["X-Auto-Response-Suppress"] = "All"
    return message


def _send(settings: Settings, to: Address, message: EmailMessage, file_mode: int = 0o666) -> None:
    if server := mail_server(settings):
        send_by_smtp(settings, server, to.addr_spec, message.as_bytes())
    else:
        written = message["Date"].datetime.astimezone(UTC)
        name = f"{written:%Y-%m-%d-%H%M%S}-{crc32(message['Message-ID'].encode()):08x}.eml"
        _write(outbox_folder(settings) / name, message.as_bytes(), file_mode)


def _header_text(text: str) -> str:
    """An encoded word such as `=?utf-8?q?=0A?=` would be decoded back into a line break."""
    return one_line(text).replace("=?", "= ?")


def _write(path: Path, message: bytes, mode: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        partial.touch(mode)
        partial.write_bytes(message)
        partial.replace(path)
    except OSError as error:
        raise SendError(f"Cannot write in {path.parent}: {error.strerror}.") from None
