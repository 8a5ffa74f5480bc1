"""Each way of reaching a mail server, and the cause that is named when it fails."""

import json
import socket
from base64 import b64decode
from datetime import UTC, datetime
from urllib.parse import parse_qs

import pytest
from aiosmtpd.smtp import AuthResult
from pydantic import SecretStr

from app.environment import Settings
from app.errors import SetupError
from app.notify.channels import smtp
from app.notify.channels.errors import SendError
from app.notify.channels.mail import send_mail
from app.notify.channels.mail_settings import check_mail_settings
from app.store.digests import DigestContent
from app.store.recipients import Recipient
from tests.notify.servers import server_tls, web_server

PASSWORD = "p@ss:w/rd#ä"
pytestmark = pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")


@pytest.fixture
def settings(mail, ca_file):
    return Settings(smtp_url=mail.url(), smtp_ca_file=ca_file, digest_from="eip@plant.test")


@pytest.fixture
def tls(authority):
    return server_tls(authority)


def send(settings):
    check_mail_settings(settings)
    content = DigestContent("Hello", "Hello", None, datetime(2025, 1, 22, tzinfo=UTC))
    send_mail(settings, Recipient(email="ann@plant.test"), content, "<1@plant.test>")


def cause(settings):
    with pytest.raises(SendError) as raised:
        send(settings)
    return str(raised.value)


def knows_ann(server, session, envelope, mechanism, given):
    if (given.login, given.password) == (b"ann@plant.test", PASSWORD.encode()):
        return AuthResult(success=True)
    echo = f"535 5.7.8 {given.password.decode()} is wrong"
    return AuthResult(success=False, handled=False, message=echo)


@pytest.mark.parametrize(
    ("scheme", "excluded"),
    [("smtp+starttls", "LOGIN"), ("smtp+starttls", "PLAIN"), ("smtps", "LOGIN"), ("smtp", "LOGIN")],
)
def test_signs_in_over_tls(settings, mail, tls, scheme, excluded):
    # aiosmtpd does not count implicit TLS as TLS.
    mode = {"ssl_context": tls, "auth_require_tls": False} if scheme == "smtps" else {}
    mail.start(
        authenticator=knows_ann,
        auth_required=True,
        auth_exclude_mechanism=[excluded],
        **mode or {"tls_context": tls, "require_starttls": True},
    )
    settings.smtp_url = mail.url(f"{scheme}://ann%40plant.test:{PASSWORD}@")
    send(settings)
    assert len(mail.take()) == 1


@pytest.mark.parametrize("scheme", ["smtp", "smtp+starttls"])
def test_a_password_is_never_sent_in_the_clear(settings, mail, scheme):
    heard = []
    mail.start(authenticator=lambda *given: heard.append(given), auth_require_tls=False)
    settings.smtp_url = mail.url(f"{scheme}://ann:secret@")
    assert "does not offer STARTTLS" in cause(settings)
    assert heard == mail.take() == []


def test_a_wrong_password_is_named_but_not_shown(settings, mail, tls):
    mail.start(tls_context=tls, authenticator=knows_ann)
    settings.smtp_url = mail.url("smtp+starttls://ann@plant.test:hunter2@")
    said = cause(settings)
    assert said.startswith("Authentication failed")
    assert "535 5.7.8 *** is wrong" in said


@pytest.mark.parametrize(("scheme", "option"), [("smtps", "ssl"), ("smtp+starttls", "tls")])
@pytest.mark.parametrize("fault", ["authority", "name"])
def test_certificates_are_checked(settings, mail, authority, scheme, option, fault):
    name = "other.test" if fault == "name" else "127.0.0.1"
    mail.start(**{f"{option}_context": server_tls(authority, name)})
    settings.smtp_url = mail.url(f"{scheme}://")
    if fault == "authority":
        settings.smtp_ca_file = None
    said = cause(settings)
    assert said.startswith("The certificate of 127.0.0.1")
    assert ("EIPWATCH_CA_FILE" in said) == (fault == "authority")
    assert mail.take() == []


def test_each_tls_mode_mismatch_says_which_scheme_to_use(settings, mail, tls, monkeypatch):
    settings.smtp_url = mail.url("smtps://")
    assert "does not begin with TLS. Use smtp+starttls://" in cause(settings)
    settings.smtp_url = mail.url()
    mail.start(tls_context=tls, require_starttls=True)
    assert "TLS mode mismatch: use smtp+starttls://" in cause(settings)
    mail.start(ssl_context=tls)
    monkeypatch.setattr(smtp, "TIMEOUT", 0.3)
    assert "use smtps://" in cause(settings)


@pytest.mark.parametrize(
    ("place", "reply", "words"),
    [
        ("ann@plant.test", "554 5.7.1 Relay access denied", "Relay denied"),
        ("ann@plant.test", "450 4.2.0 Greylisted", "is temporary"),
        ("ann@plant.test", "550 5.1.1 Unknown", "refused the recipient ann@plant.test"),
        ("eip@plant.test", "530 5.7.57 Client not authenticated", "Authentication is needed"),
        ("eip@plant.test", "553 5.7.1 Not yours", "refused the sender eip@plant.test"),
        ("DATA", "554 5.7.1 Spam", "refused the message"),
    ],
)
def test_a_refusal_is_named_and_quoted(settings, mail, place, reply, words):
    mail.refusals[place] = reply
    said = cause(settings)
    assert words in said
    assert reply in said


@pytest.mark.parametrize(
    ("public_url", "machine", "domain"),
    [
        ("https://eip.works.test/watch", "3f2a9c", "eip.works.test"),
        ("http://192.0.2.1:8000", "srv1.works.test", "srv1.works.test"),
        ("http://srv1:8000", "srv1.local", "plant.test"),
        (None, "3f2a9c", "plant.test"),
    ],
)
def test_the_default_sender_has_a_domain(mail, monkeypatch, public_url, machine, domain):
    monkeypatch.setattr(socket, "gethostname", lambda: machine)
    monkeypatch.setattr(socket, "getfqdn", lambda: machine)
    send(Settings(smtp_url=mail.url(), public_url=public_url))
    assert mail.envelopes[0].mail_from == f"eipwatch@{domain}"
    assert mail.take()[0]["From"] == f"eipwatch <eipwatch@{domain}>"


def test_a_name_that_is_not_found(settings, monkeypatch):
    def no_such_name(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    settings.smtp_url = SecretStr("smtp://mail.plant.test")
    assert cause(settings).startswith("The name of mail.plant.test:25 was not found")


@pytest.fixture
def token_server(settings, mail, tls):
    """Stands in for Microsoft 365: its token endpoint, and XOAUTH2 on the mail server."""

    async def xoauth2(server, arguments):
        given = b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        if given == b"user=eip@plant.test\x01auth=Bearer good-token\x01\x01":
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=False, handled=False)

    mail.auth_XOAUTH2 = xoauth2
    mail.start(tls_context=tls, auth_required=True)
    with web_server(tls) as server:
        settings.smtp_url = mail.url("smtp+starttls://eip@plant.test@")
        settings.smtp_oauth_token_url = f"https://{server.address}/tenant/oauth2/v2.0/token"
        settings.smtp_oauth_client_id = "the-app"
        settings.smtp_oauth_client_secret = SecretStr("s3cr+t~")
        yield server


def test_xoauth2_by_client_credentials(settings, mail, token_server):
    token_server.answer = 200, b'{"access_token": "good-token", "expires_in": 3599}'
    send(settings)
    assert len(mail.take()) == 1
    [(path, form)] = token_server.posts
    assert path == "/tenant/oauth2/v2.0/token"
    assert parse_qs(form.decode()) == {
        "grant_type": ["client_credentials"],
        "client_id": ["the-app"],
        "client_secret": ["s3cr+t~"],
        "scope": ["https://outlook.office365.com/.default"],
    }


@pytest.mark.parametrize(
    ("status", "answer", "words"),
    [
        (401, {"error_description": "AADSTS7000215: s3cr+t~\r\nis bad"}, "AADSTS7000215: *** is"),
        (200, ["not", "a", "token"], "no token in its answer"),
        (200, {"access_token": "stale-token"}, "did not accept eip@plant.test (535"),
    ],
)
def test_an_oauth_failure_is_named(settings, token_server, status, answer, words):
    token_server.answer = status, json.dumps(answer).encode()
    said = cause(settings)
    assert words in said
    assert "s3cr" not in said


OAUTH = {"smtp_oauth_client_id": "a", "smtp_oauth_client_secret": "hunter2"}


@pytest.mark.parametrize(
    ("given", "variable"),
    [
        ({"smtp_url": "mail.plant.test"}, "SMTP_URL"),
        ({"smtp_url": "https://ann:hunter2@mail.plant.test"}, "SMTP_URL"),
        ({"smtp_url": "smtp://ann:hunter2"}, "SMTP_URL"),
        ({"smtp_url": "smtps://ann:hunter2@mail.plant.test:70000"}, "SMTP_URL"),
        ({"smtp_url": "smtps://ann@mail.plant.test"}, "SMTP_URL"),
        ({"smtp_ca_file": "no-such.pem"}, "SMTP_CA_FILE"),
        ({"smtp_ca_file": __file__}, "SMTP_CA_FILE"),
        ({"digest_to": "ann@plant.test, slack://hunter2"}, "DIGEST_TO, entry 2"),
        ({"digest_from": "a@plant.test\nBcc: b@plant.test"}, "DIGEST_FROM"),
        (OAUTH, "SMTP_OAUTH_TOKEN_URL"),
        (OAUTH | {"smtp_oauth_token_url": "http://login.test"}, "SMTP_OAUTH_TOKEN_URL"),
        (OAUTH | {"smtp_oauth_token_url": "https://login.test"}, "SMTP_URL"),
    ],
)
def test_a_wrong_setting_is_one_line_that_names_it(given, variable):
    with pytest.raises(SetupError, match=f"^EIPWATCH_{variable}: .*$") as raised:
        check_mail_settings(Settings(**given))
    assert "hunter2" not in str(raised.value)
