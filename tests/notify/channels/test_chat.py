"""Channels, against stand-ins on loopback."""

import io
import json
import logging
import sys

import pytest
from apprise.plugins.slack import NotifySlack

from tests.notify.servers import server_tls, web_server
from tests.processes import free_port
from tests.support import ok, post_pump

NAME = "[click](http://x.test) *a* <!channel> @everyone"
LINK = "https://eip.plant.test/watch/assets/P-101/map"


@pytest.fixture
def alarm(client):
    ok(client.put("/assets/P-101", json={"name": NAME}))
    post_pump(client)


@pytest.fixture
def log(caplog):
    """All that reaches the root logger. `caplog` also listens to loggers that are cut off."""
    caplog.set_level(logging.DEBUG)
    logging.root.addHandler(handler := logging.StreamHandler(io.StringIO()))
    yield handler.stream
    logging.root.removeHandler(handler)


def add(client, url):
    return ok(client.post("/recipients", json={"name": "Crew", "url": url}))


def test_a_plain_webhook(client, tick, alarm):
    with web_server() as hook:
        add(client, f"json://{hook.address}/hook")
        tick()
        tick(days=1)
    [(path, body)] = hook.posts
    assert path == "/hook"
    assert json.loads(body)["title"] == "eipwatch: 1 new alarm"
    assert LINK in json.loads(body)["message"]


def test_slack_gets_no_markup_of_a_users(client, tick, alarm, monkeypatch):
    with web_server() as slack:
        monkeypatch.setattr(NotifySlack, "webhook_url", f"http://{slack.address}")
        assert add(client, "https://hooks.slack.com/services/T1/B2/c3")["service"] == "Slack"
        tick()
    [(path, body)] = slack.posts
    payload = json.loads(body)
    assert (path, payload["mrkdwn"]) == ("/T1/B2/c3", False)
    assert "&lt;!channel&gt; @\u200beveryone" in payload["attachments"][0]["text"]
    assert LINK in payload["attachments"][0]["text"]
    assert b"github" not in body


def test_teams_gets_our_links_and_no_markup_of_a_users(
    client, tick, alarm, authority, ca_file, monkeypatch
):
    with web_server(server_tls(authority)) as teams:
        assert add(client, f"workflows://{teams.address}/flow/signed")["service"] == "Teams"
        tick()
        assert teams.posts == [], "its certificate is not yet trusted"
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(ca_file))
        tick(minutes=1)
    [(_, body)] = teams.posts
    card = json.loads(body)["attachments"][0]["content"]["body"]
    assert [block["type"] for block in card] == ["TextBlock", "TextBlock"]
    assert f"[Open in eipwatch]({LINK})" in card[1]["text"]
    assert r"\[click\](http://x.test) \*a\* \<!channel\>" in card[1]["text"]


def test_a_dead_channel_holds_up_no_other_and_its_url_is_shown_nowhere(client, tick, alarm, log):
    with web_server() as gone, web_server() as good:
        gone.answer = 404, b"no /hunter2 here"
        hosts = (f"127.0.0.1:{free_port()}", gone.address, good.address)
        ids = [add(client, f"json://{host}/hunter2")["id"] for host in hosts]
        assert len(tick()) == len(good.posts) == 1
        shown = [client.post(f"/recipients/{id_}/test").text for id_ in ids]
    assert "could not be reached" in shown[0]
    assert "HTTP 404" in shown[1]
    shown.append(client.post("/recipients", json={"url": f"json://{hosts[0]}/hunter2"}).text)
    for path in ("/recipients", "/recipients/1", "/digests", "/digests/1", "/digests/preview?to=1"):
        shown += [json.dumps(ok(client.get(path))), client.get(f"/ui/admin{path}").text]
    assert "will be tried again" in log.getvalue()
    assert "hunter2" not in "".join(shown) + log.getvalue()


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("https://plant.test/hunter2", "jsons://host/path"),
        ("hunter2", "not a channel"),
        ("jsons://plant.test/hunter2?verify=no", "certificate checks"),
        ("json://ann:hunter2@plant.test/hook", "unencrypted"),
        ("json://plant.test/hook?+Authorization=hunter2", "unencrypted"),
        ("mailto://ann:hunter2@plant.test", "mail address"),
        ("jsons://plant.test/\nhunter2", "one line"),
    ],
)
def test_a_url_that_cannot_be_used_is_refused_and_not_repeated(client, url, words):
    answer = client.post("/recipients", json={"url": url})
    assert (answer.status_code, answer.json()["field"]) == (422, "url")
    assert words in answer.json()["detail"]
    assert "hunter2" not in answer.text


def test_without_apprise_it_says_how_to_get_it(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    answer = client.post("/recipients", json={"url": "jsons://plant.test/hook"})
    assert "pip install" in answer.json()["detail"]


def test_a_teams_address_is_taken_as_copied(client):
    copied = (
        "https://default1.2a.environment.api.powerplatform.com:443/powerautomate/automations/direct"
        "/workflows/abc123/triggers/manual/paths/invoke"
        "?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=made-up"
    )
    assert add(client, copied)["service"] == "Teams"
