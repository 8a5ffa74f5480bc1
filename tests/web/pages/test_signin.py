"""People, and signing in by a mailed link."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import event, text
from sqlalchemy.engine import Engine

from app.web.pages import signin
from app.workflows.admin import people
from tests.notify.servers import MailServer, text_of
from tests.processes import wait_for
from tests.support import app_of, ok, post_pump, serving

ANN = "ann@plant.test"


@pytest.fixture
def mail(service):
    server = MailServer()
    server.start()
    service.settings.smtp_url = server.url()
    yield server
    server.stop()


@pytest.fixture
def ann(client):
    return ok(client.post("/people", json={"email": "Ann <Ann@Plant.test>", "role": "engineer"}))


@pytest.fixture
def browser(service):
    with TestClient(app_of(service), follow_redirects=False) as browser:
        yield browser


def ask(browser, email=ANN, next="/", **options):
    return browser.post("/signin/mail", data={"email": email, "next": next}, **options)


def new_key(browser, mail, **asked):
    assert ask(browser, **asked).status_code == 200
    [message] = mail.take()
    assert message["To"] == ANN
    return re.search(r"/signin/link\?key=(\S+)", text_of(message))[1]


def use(browser, key, **options):
    return browser.post("/signin/link", data={"key": key}, **options)


def test_a_link_survives_a_scanner_and_then_works_once(client, browser, mail, ann, service):
    post_pump(client)
    key = new_key(browser, mail, email=" ANN@plant.test", next="/assets/P-101/map?kind=trip")
    for method in ("GET", "HEAD", "GET"):
        scanned = browser.request(method, "/signin/link", params={"key": key})
        assert "set-cookie" not in scanned.headers
    assert ANN in scanned.text
    assert use(browser, key).headers["location"] == "/assets/P-101/map?kind=trip"
    assert ok(browser.post("/alarms/1/acknowledge"))["handled_by"] == ANN
    assert browser.get("/people").status_code == 403
    # Opened again from the mail, it only leads to the page.
    again = browser.get("/signin/link", params={"key": key})
    assert (again.status_code, again.headers.get("set-cookie")) == (303, None)
    with service.reading() as transaction:
        everything = text("SELECT * FROM sign_in_links, sign_ins, link_requests, changes")
        stored = str(transaction.connection.execute(everything).all())
    assert "P-101" in stored
    assert key not in stored
    assert browser.cookies["eipwatch"] not in stored
    browser.cookies.clear()
    assert use(browser, key).status_code == 401


def test_a_link_is_no_token_and_no_cookie(browser, mail, ann):
    key = new_key(browser, mail)
    for headers in ({"Authorization": f"Bearer {key}"}, {"Cookie": f"eipwatch={key}"}):
        assert browser.get("/alarms", headers=headers).status_code == 401
    assert browser.get("/signin", params={"token": key}).status_code == 401


def test_of_many_uses_at_once_one_signs_in(browser, mail, ann, service):
    key = new_key(browser, mail)
    with ThreadPoolExecutor(6) as pool:
        keys = pool.map(service.run, [lambda each: people.sign_in_by_link(each, key)] * 6)
        assert sum(map(bool, keys)) == 1


def test_an_old_link_offers_a_new_one_to_the_same_page(browser, mail, ann, clock):
    key = new_key(browser, mail, next="/ui/assets")
    clock.advance(minutes=15)
    for answer in (browser.get("/signin/link", params={"key": key}), use(browser, key)):
        assert answer.status_code == 401
        assert 'name="next" value="/ui/assets"' in answer.text


def test_a_new_role_holds_at_once_and_removal_ends_everything(client, browser, mail, ann):
    use(browser, new_key(browser, mail))
    unused = new_key(browser, mail)
    assert ok(client.post("/people", json={"email": ANN, "role": "admin"}))["id"] == ann["id"]
    assert [each["email"] for each in ok(browser.get("/people"))["items"]] == [ANN]
    ok(client.delete(f"/people/{ann['id']}"))
    assert client.delete(f"/people/{ann['id']}").status_code == 404
    ok(client.post("/people", json={"email": ANN, "role": "admin"}))
    assert browser.get("/alarms").status_code == use(browser, unused).status_code == 401


def test_the_answers_are_the_same_for_an_address_that_is_not_listed(browser, mail, ann, clock):
    def answers(email):
        asked = [ask(browser, email) for _ in range(4)]
        return [(each.status_code, each.headers, each.text.replace(email, "")) for each in asked]

    listed = answers(ANN)
    assert listed == answers("bob@plant.test")
    assert [status for status, *_ in listed] == [200, 200, 200, 429]
    assert [message["To"] for message in mail.take()] == [ANN] * 3
    clock.advance(minutes=15)
    assert new_key(browser, mail)


def test_no_work_before_the_answer_depends_on_who_is_listed(browser, ann, monkeypatch):
    monkeypatch.setattr(signin, "mail_sign_in_link", lambda *_: None)
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    try:
        ask(browser)
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    assert any("link_requests" in each for each in statements)
    assert not any("people" in each for each in statements)


def test_the_answer_does_not_wait_for_the_mail_server(service, mail, ann):
    answered, waits = threading.Event(), []
    mail.on_data = lambda _: waits.append(answered.wait(30))
    with serving(service) as address, httpx2.Client(base_url=address, trust_env=False) as browser:
        assert ask(browser, timeout=60).status_code == 200
        answered.set()
        assert wait_for(lambda: waits) == [True]


def test_a_refusal_by_the_mail_server_is_only_logged(browser, mail, ann, caplog):
    mail.refusals[ANN] = "550 5.1.1 Unknown"
    assert ask(browser).text == ask(browser, "bob@plant.test").text
    assert "550 5.1.1 Unknown" in caplog.text


def test_one_client_cannot_try_many_addresses(browser):
    statuses = [
        ask(browser, f"u{n}@plant.test", headers={"X-Forwarded-For": f"192.0.2.{n}"}).status_code
        for n in range(31)
    ]
    assert statuses == [200] * 30 + [429]


def test_the_link_ignores_the_host_header_and_can_be_copied_from_a_file(browser, ann, service):
    service.settings.public_url = "https://eip.plant.test"
    ask(browser, headers={"Host": "other.test", "X-Forwarded-Host": "other.test"})
    [file] = (service.settings.data_dir / "outbox").iterdir()
    [key] = re.findall(r"^https://eip.plant.test/signin/link\?key=(\S+)$", file.read_text(), re.M)
    assert "other.test" not in file.read_text()
    assert file.stat().st_mode & 0o077 == 0
    assert use(browser, key).status_code == 303


@pytest.mark.parametrize(
    "wanted", ["https://other.test", "//other.test", "/\\x", "/a\0", "/a\r\nb"]
)
def test_a_link_never_leads_to_another_site(browser, mail, ann, wanted):
    assert use(browser, new_key(browser, mail, next=wanted)).headers["location"] == "/"


def test_another_site_can_neither_ask_for_a_link_nor_use_one(browser, mail, ann):
    key, foreign = new_key(browser, mail), {"headers": {"Sec-Fetch-Site": "cross-site"}}
    assert ask(browser, **foreign).status_code == use(browser, key, **foreign).status_code == 403
    assert use(browser, key).status_code == 303


@pytest.mark.parametrize(
    "email", ["", "ann", "ann@plant.test\nBcc: b@plant.test", "a\0@plant.test"]
)
def test_what_is_no_address_is_refused(client, browser, email):
    assert ask(browser, email).status_code == 422
    assert (
        client.post("/people", json={"email": email, "role": "viewer"}).json()["field"] == "email"
    )


def test_the_command_lists_changes_and_removes(eipwatch):
    assert eipwatch("people", "add", "Ann@plant.test")[0] == 0
    eipwatch("people", "add", ANN, "--role", "viewer")
    [listed] = json.loads(eipwatch("people", "list", "--json")[1])
    assert (listed["email"], listed["role"]) == (ANN, "viewer")
    assert eipwatch("people", "remove", ANN)[0] == 0
    assert eipwatch("people", "remove", ANN) == (1, "", f"eipwatch: {ANN} is not listed.\n")
