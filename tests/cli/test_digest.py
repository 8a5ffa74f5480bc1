import json
from datetime import UTC, datetime

import pytest

from tests.processes import free_port
from tests.support import post_pump


@pytest.fixture
def alarm_on(client, clock, monkeypatch):
    """A command reads the real clock."""
    clock.now = datetime.now(UTC)
    monkeypatch.setenv("EIPWATCH_DIGEST_TO", "ann@plant.test")
    monkeypatch.setenv("EIPWATCH_DIGEST_AT", "23:59")
    return lambda asset_id, order: post_pump(client, asset_id, 14, order, last=clock.now.date())


def test_preview_then_send_once_then_send_what_is_new(eipwatch, alarm_on, settings):
    def sent():
        return json.loads(eipwatch("digest", "--send", "--json")[1])["sent"]

    alarm_on("A", 1000)
    code, out, err = eipwatch("digest")
    assert code == 0
    assert "Subject: eipwatch: 1 new alarm (A)" in out
    assert "preview for ann@plant.test" in err
    assert eipwatch("digest", "--html")[1].startswith("<!doctype html>")
    assert [sent(), sent()] == [1, 0]
    alarm_on("B", 2000)
    assert sent() == 1
    assert len(list((settings.data_dir / "outbox").glob("*.eml"))) == 2


def test_a_failure_is_named_and_the_next_send_makes_it_good(eipwatch, alarm_on, monkeypatch):
    alarm_on("A", 1000)
    monkeypatch.setenv("EIPWATCH_SMTP_URL", f"smtps://ann:hunter2@127.0.0.1:{free_port()}")
    for flag in ("--test", "--send"):
        code, out, err = eipwatch("digest", flag)
        assert code == 1
        assert "refused the connection" in out
        assert "hunter2" not in out + err
    monkeypatch.delenv("EIPWATCH_SMTP_URL")
    said = "ann@plant.test: wrote “eipwatch: 1 new alarm (A)” to a file; no mail was sent\n"
    assert eipwatch("digest", "--send")[1] == said
    assert "to a file" in eipwatch("digest", "--test")[1]


def test_with_no_recipient_it_says_how_to_add_one(eipwatch):
    for flags, expected in [((), 0), (("--send",), 1), (("--test",), 1)]:
        code, _, err = eipwatch("digest", *flags)
        assert code == expected
        assert "Set EIPWATCH_DIGEST_TO" in err
    assert eipwatch("digest", "--test", "--to", "bob@plant.test")[0] == 0
