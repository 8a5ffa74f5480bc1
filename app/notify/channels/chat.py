"""Teams, Slack and plain webhooks, through Apprise. A channel's URL is a secret."""

import logging
import re
from typing import TYPE_CHECKING

from app.errors import InputError
from app.network import is_loopback
from app.notify.channels.errors import SendError
from app.store.digests import DigestContent
from app.stored_secrets import secret_value

if TYPE_CHECKING:
    from apprise import NotifyBase

_NOT_INSTALLED = (
    "needs Apprise, which is not installed; install eipwatch with its chat extra, "
    'or run: pip install "apprise>=2.4"'
)
_NOT_KNOWN = (
    "is not a channel that Apprise knows; paste a Teams workflow or Slack webhook address, "
    "or write jsons://host/path for a plain webhook at https://host/path"
)
_LINK = re.compile(r"https?://[^\s<>]+")
_MARKUP = re.compile(r"[\\`*_~\[\]<>&|]")
_MENTION = re.compile(r"@(?=all|channel|everyone|here)", re.IGNORECASE)

# Both libraries write URLs to their logs.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


def service_of(url: str) -> str:
    """Check a channel's URL, and return the name of its service."""
    name = str(_channel(url).service_name)
    return "Teams" if "MSTeams" in name else name


def send_to_channel(url: str, content: DigestContent) -> None:
    try:
        channel = _channel(url)
    except InputError as error:
        raise SendError(f"This channel {error.reason}.") from None
    from apprise import Apprise, NotifyFormat

    body, form = _MENTION.sub("@\u200b", content.text), NotifyFormat.TEXT
    # Apprise would escape the links too, for a service that takes only Markdown.
    if channel.notify_format == NotifyFormat.MARKDOWN:
        body, form = _as_markdown(body), NotifyFormat.MARKDOWN
    result = Apprise(channel).notify(body, content.subject, body_format=form)
    if not result:
        raise SendError(_cause(" ".join(entry.message for entry in result.logs())))


def _channel(stored_url: str) -> "NotifyBase":
    url = secret_value(stored_url, "url")
    try:
        from apprise import Apprise, AppriseAsset
    except ImportError:
        raise InputError(_NOT_INSTALLED, "url") from None
    # With no image, a card makes its readers fetch nothing from Apprise's site.
    asset = AppriseAsset(app_id="eipwatch", image_url_mask="", http_redirects=False)
    channel = Apprise.instantiate(url, asset=asset)
    if not channel:
        raise InputError(_NOT_KNOWN, "url")
    if url.lower().startswith("mailto"):
        raise InputError("is for mail; give a mail address instead", "url")
    if not channel.verify_certificate:
        raise InputError("must not turn certificate checks off", "url")
    if _is_in_the_clear(channel):
        raise InputError("would send credentials unencrypted; use its TLS form, as jsons://", "url")
    return channel


def _is_in_the_clear(channel: "NotifyBase") -> bool:
    """Some services have no TLS scheme since they always use TLS; the others have one of each."""
    has_choice = bool(getattr(channel, "protocol", None) and channel.secure_protocol)
    has_credentials = bool(channel.user or channel.password or getattr(channel, "headers", None))
    is_exposed = has_choice and not channel.secure and not is_loopback(channel.host or "")
    return is_exposed and has_credentials


def _as_markdown(text: str) -> str:
    """Our links stand on lines of their own, where users' text never does."""
    lines = filter(None, map(str.strip, text.splitlines()))
    return "\n\n".join(
        f"[Open in eipwatch]({line})" if _LINK.fullmatch(line) else _MARKUP.sub(r"\\\g<0>", line)
        for line in lines
    )


def _cause(logged: str) -> str:
    """Only the status is taken from Apprise's words, since the rest may quote the URL."""
    if status := re.search(r"error=(\d{3})\b", logged):
        advice = " Check that its URL is still valid." if status[1] < "429" else ""
        return f"The channel answered HTTP {status[1]}.{advice}"
    if "connection error" in logged.lower():
        return "The channel could not be reached: check its host name, certificate and firewall."
    return "The channel did not accept the message."
