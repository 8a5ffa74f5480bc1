"""An access token for SMTP, by OAuth client credentials (RFC 6749, section 4.4)."""

import ssl
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus, urlsplit

from app.environment import Settings
from app.errors import InputError
from app.http_client import HttpClient, NoReplyError
from app.intake.validation import read_json
from app.network import quoted
from app.notify.channels.errors import SendError


def access_token(settings: Settings, tls: ssl.SSLContext, timeout: float) -> str:
    assert settings.smtp_oauth_token_url
    assert settings.smtp_oauth_client_secret
    url, secret = (
        settings.smtp_oauth_token_url,
        settings.smtp_oauth_client_secret.get_secret_value(),
    )
    form = {
        "grant_type": "client_credentials",
        "client_id": settings.smtp_oauth_client_id,
        "client_secret": secret,
        "scope": settings.smtp_oauth_scope,
    }
    server = f"the OAuth server {urlsplit(url).netloc}"
    try:
        with HttpClient(url, server, tls, timeout) as client:
            status, _, body = client.post(form)
    except NoReplyError as error:
        cause = str(error)
        raise SendError(cause[0].upper() + cause[1:], server_down=True) from None
    answer = _json_object(body)
    if status == 200 and isinstance(token := answer.get("access_token"), str):
        return token
    said = answer.get("error_description") or answer.get("error") or "no token in its answer"
    raise SendError(
        f"Authentication failed at {server} "
        f"(HTTP {status}: {quoted(str(said), [secret, quote_plus(secret)])}). "
        "Check the EIPWATCH_SMTP_OAUTH_ variables, and that the secret has not expired.",
        server_down=True,
    )


def _json_object(body: bytes) -> dict[str, Any]:
    with suppress(InputError):
        if isinstance(answer := read_json(body), dict):
            return answer
    return {}
