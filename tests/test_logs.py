import json
import logging

import pytest

from app.environment import Settings
from app.logs import configure_logs
from app.workflows.admin.access import new_secret

log = logging.getLogger("app.tested")


@pytest.fixture
def written(capsys, monkeypatch):
    """Set the log up with some settings, and get a function that reads it."""
    monkeypatch.setattr(logging.root, "handlers", [])

    def configure(**settings):
        configure_logs(Settings(**settings))
        return lambda: capsys.readouterr().err

    yield configure
    logging.getLogger("app").setLevel(logging.NOTSET)
    logging.captureWarnings(False)


def test_a_record_is_one_line_of_json_with_its_fields(written):
    read = written()
    log.info("two\nlines", extra={"fields": {"status": 200, "caller": None}})
    (line,) = read().splitlines()
    record = json.loads(line)
    assert record.pop("time").endswith("+00:00")
    assert record == {"level": "info", "logger": log.name, "message": "two\nlines", "status": 200}


def test_text_cannot_forge_a_line_or_steer_the_terminal(written):
    read = written(log_format="text")
    log.warning("asset A\nerror \x1b[2J", extra={"fields": {"caller": "B\rC"}})
    assert read().partition(" ")[2] == "warning asset A error  [2J caller=B C\n"


@pytest.mark.parametrize("log_format", ["json", "text"])
def test_secrets_are_masked_in_messages_fields_and_tracebacks(written, log_format):
    read = written(
        log_format=log_format,
        admin_token='the "admin" token',
        database_url="postgres://plant:data%2Fword@127.0.0.1/plant",
        smtp_url="smtps://plant%40example.com:mail-wörd@127.0.0.1",
        smtp_oauth_client_secret="oauth-word",
    )
    secrets = ['the "admin" token', "data%2Fword", "data/word", "mail-wörd", "oauth-word"]
    for secret in [*secrets, new_secret()]:
        log.error(
            "<%s>", secret, exc_info=ValueError(f"<{secret}>"), extra={"fields": {"a": secret}}
        )
        text = read()
        assert (text.count("<***>"), text.count("***")) == (2, 3), text
    log.error("https://someone:unknown@example.com/a failed")
    assert "https://***@example.com/a failed" in read()


def test_debug_shows_our_records_and_not_the_libraries(written):
    read = written(log_level="debug")
    log.debug("ours")
    logging.getLogger("urllib3").info("POST /a-chat-url")
    assert [json.loads(line)["message"] for line in read().splitlines()] == ["ours"]
