import pytest
from markupsafe import escape

from app.errors import InputError
from app.intake.webhooks.mapping import mapping_of, presets
from app.web.forms.mapping import boxes_of, overrides_from
from tests.senders import ATLAS, NOW, Sender
from tests.support import ok

PAGE = "/ui/admin/sources"


def as_posted(mapping):
    """A browser's form leaves out what is blank or not ticked."""
    return {name: str(value) for name, value in boxes_of(mapping).items() if value}


@pytest.mark.parametrize("preset", presets())
def test_saving_an_untouched_form_overrides_nothing(preset):
    assert overrides_from(as_posted(mapping_of(preset, {})), preset) == {}


def test_the_box_for_a_date_takes_an_expression(client):
    Sender(client, "maximo")
    overrides = {"fields": {"occurred_at": "actstart"}}
    client.post(f"{PAGE}/cmms", data=as_posted(mapping_of("maximo", overrides)))
    assert ok(client.get("/sources/cmms"))["overrides"] == overrides


def test_overrides_survive_the_form():
    overrides = {
        "fields": {"asset_id": "assetnum || location", "description": None},
        "failure_types": ["", "Leak, major", '2" pipe', "CM"],
        "ignored_types": [],
        "precursor_types": {"vibration": ["PDM", "VIB"], "trip": ["T:1"]},
        "ignore_when": None,
        "needs_id": False,
    }
    assert overrides_from(as_posted(mapping_of("maximo", overrides)), "maximo") == overrides


def test_a_precursor_line_needs_its_kind():
    with pytest.raises(InputError, match="precursor_types: each line"):
        overrides_from({"precursor_types": "PDM, VIB"}, "maximo")


def test_adding_a_name_again_does_not_replace_the_source(client):
    Sender(client, "maximo")
    assert client.post(PAGE, data={"name": "cmms", "preset": "sap"}).status_code == 409
    assert ok(client.get("/sources/cmms"))["preset"] == "maximo"


def test_pasting_secrets_dismissing_and_removing(client, clock):
    clock.now = NOW
    sender = Sender(client, "atlas")
    saved = client.post(f"{PAGE}/cmms/secret", data={"secret": "whsec_first\r\n\r\nwhsec_second"})
    assert "The secret is saved" in saved.text
    assert "whsec_" not in saved.text
    assert sender.send(ATLAS, secret="whsec_second")["state"] == "applied"
    for _ in range(52):
        sender.send("{", secret="whsec_first")
    assert "before=4" in client.get(PAGE).text
    assert client.get("/ui/admin/inbox?state=held&before=4").text.count(">Message ") == 2
    assert "Message 2 is still held" in client.post("/ui/admin/inbox/2/replay").text
    assert "Message 2 is dismissed" in client.post("/ui/admin/inbox/2/dismiss").text
    assert "Dismissed: 51." in client.post(f"{PAGE}/cmms/dismiss").text
    assert "whsec_" in client.post(f"{PAGE}/cmms/secret").text
    assert "is removed" in client.post(f"{PAGE}/cmms/remove").text


def test_only_an_admin_sees_or_changes_sources(client):
    Sender(client, "maximo").send("{")
    token = ok(client.post("/tokens", json={"name": "e", "role": "engineer"}))["token"]
    client.headers["Authorization"] = f"Bearer {token}"
    read = [PAGE, f"{PAGE}/cmms", "/ui/admin/inbox", "/ui/admin/inbox/1"]
    actions = ["", "/dry-run", "/secret", "/remove", "/replay", "/dismiss"]
    changed = [PAGE, "/ui/admin/inbox/1/replay", *(f"{PAGE}/cmms{each}" for each in actions)]
    answers = [*map(client.get, read), *map(client.post, changed)]
    assert {answer.status_code for answer in answers} == {403}


def test_a_replay_that_fails_says_why(client):
    Sender(client, "maximo").send("{")
    reason = escape(ok(client.get("/inbox/1"))["reason"])
    assert f"Replayed: 1 still held. Message 1: {reason}" in client.post(f"{PAGE}/cmms/replay").text
    assert f"Message 1 is still held: {reason}" in client.post("/ui/admin/inbox/1/replay").text
