"""An access token for SMTP, by OAuth client credentials (RFC 6749, section 4.4)."""

import json
import ssl
from http.client import HTTPException
from typing import Any
from urllib import request
from urllib.parse import quote_plus, urlencode, urlsplit

from app.environment import Settings
from app.network import network_cause, quoted
from app.notify.channels.errors import SendError

_LONGEST_ANSWER = 2**16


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
        status, answer = _post(url, urlencode(form).encode(), tls, timeout)
    except (OSError, HTTPException) as error:
        inner = error.args[0] if error.args and isinstance(error.args[0], OSError) else error
        cause = network_cause(inner, server)
        raise SendError(cause[0].upper() + cause[1:], server_down=True) from None
    if status == 200 and isinstance(token := answer.get("access_token"), str):
        return token
    said = answer.get("error_description") or answer.get("error") or "no token in its answer"
    raise SendError(
        f"Authentication failed at {server} "
        f"(HTTP {status}: {quoted(str(said), [secret, quote_plus(secret)])}). "
        "Check the EIPWATCH_SMTP_OAUTH_ variables, and that the secret has not expired.",
        server_down=True,
    )


def _post(url: str, form: bytes, tls: ssl.SSLContext, timeout: float) -> tuple[int, dict[str, Any]]:
    # Put together by hand, so that it follows no redirect and returns an error's body.
    opener = request.OpenerDirector()
    opener.add_handler(request.ProxyHandler())
    opener.add_handler(request.HTTPSHandler(context=tls))
    with opener.open(url, form, timeout) as response:
        try:
            answer = json.loads(response.read(_LONGEST_ANSWER))
        except ValueError:
            answer = None
        return response.status, answer if isinstance(answer, dict) else {}
