"""Each way in is broken as a plant would break it. The pages and the digest must say so."""

import errno
import html
import shutil
import threading
from pathlib import Path

import pytest

from app.scheduler import jobs_of
from app.workflows.imports import folder as folder_module
from app.workflows.imports.folder import FolderWatch
from app.workflows.service import Service
from app.workflows.sources import pulling
from tests.files import imported, stored_events
from tests.senders import MAINTAINX, ODOO, Sender
from tests.support import ok, post, post_pump
from tests.vendors import Maximo, Sap, serving_vendor

PAGES = ("/", "/ui/admin/sources")
ORDER = ODOO | {"request_date": "2025-01-20"}


@pytest.fixture
def settings(settings):
    settings.digest_to = ["ann@plant.test"]
    return settings


@pytest.fixture(autouse=True)
def _a_quiet_plant(client):
    post(client, "Q-1", "2025-01-20")


def digest(client):
    return ok(client.get("/digests/preview"))


def assert_told(client, subject, *words, is_news=True):
    mail, pages = digest(client), [html.unescape(client.get(path).text) for path in PAGES]
    assert (mail["subject"], mail["has_news"]) == (f"eipwatch: {subject}", is_news)
    for text in (mail["text"], html.unescape(mail["html"]), *pages):
        assert [each for each in words if each not in text] == []
        assert "No alarm needs someone" not in text


def assert_all_clear(client):
    assert digest(client)["subject"] == "eipwatch: all clear"
    assert "No alarm needs someone" in client.get("/").text


@pytest.fixture
def folder(tmp_path, service, monkeypatch):
    """Root can list any folder, so a folder's rights are enforced here."""
    iterdir = Path.iterdir

    def if_allowed(path):
        if not path.stat().st_mode & 0o400:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", if_allowed)
    service.settings.import_dir = tmp_path / "drop"
    (tmp_path / "drop" / "north").mkdir(parents=True)
    return tmp_path / "drop"


@pytest.fixture
def look(service, folder):
    watch = FolderWatch(service, folder, settle=0)
    return lambda: (watch.look(), watch.look())


def drop(folder, asset="A"):
    (folder / "a.csv").write_text(f"Work order,Asset,Date,Type\n{asset}1,{asset},2025-01-20,CM\n")


def test_an_unreadable_subfolder_is_told_and_stops_no_other(client, folder, look):
    (folder / "System Volume Information").mkdir(0)
    look()
    assert_all_clear(client)
    (folder / "east").mkdir(0)
    drop(folder / "north")
    look()
    assert len(stored_events(client)) == 2
    assert_told(client, "a watched folder cannot be read", "“east”", "Permission denied")
    assert "Permission denied" in client.get("/ui/import").text
    (folder / "east").chmod(0o700)
    look()
    assert_all_clear(client)


def test_a_share_that_has_vanished_is_told_until_it_is_back_or_given_up(
    client, service, folder, look
):
    shutil.rmtree(folder)
    look()
    assert_told(client, "a watched folder cannot be read", "since 2025-01-22", "No such file")
    service.settings.import_dir = None
    next(job for job in jobs_of(service) if "folder" in job.name).run()
    assert_all_clear(client)


@pytest.mark.parametrize("mounted", [".", "north"])
def test_a_share_that_leaves_its_empty_mount_point_is_told(client, folder, look, mounted):
    look()
    assert_all_clear(client)
    drop(folder / "north")
    look()
    shutil.rmtree(folder / mounted)
    (folder / mounted).mkdir()
    look()
    assert_told(client, "a watched folder cannot be read", "may not be mounted")
    drop(folder / mounted, "B")
    look()
    assert_all_clear(client)


def test_a_share_that_hangs_is_told_while_it_does(client, folder, look, monkeypatch):
    noted, answered = threading.Event(), threading.Event()
    note_faults, list_folder = folder_module.note_faults, folder_module.list_folder
    monkeypatch.setattr(folder_module, "SECONDS_TO_LIST", 0)

    def hang(*arguments):
        answered.wait(60)
        return list_folder(*arguments)

    run = Service.run_as

    def run_as(service, actor, step, *arguments):
        result = run(service, actor, step, *arguments)
        if step is note_faults:
            noted.set()
        return result

    monkeypatch.setattr(folder_module, "list_folder", hang)
    monkeypatch.setattr(Service, "run_as", run_as)
    (looking := threading.Thread(target=look)).start()
    try:
        assert noted.wait(60)
        assert_told(client, "a watched folder cannot be read", "It does not answer")
    finally:
        monkeypatch.setattr(folder_module, "SECONDS_TO_LIST", 60)
        answered.set()
        looking.join()
    assert_all_clear(client)


def test_an_export_that_is_no_longer_a_table_is_told(client, folder, look):
    (folder / "orders.csv").write_bytes(b"%PDF-1.7 ")
    look()
    assert_told(client, "a file is not imported", "“orders.csv” is kept")


def pull_for(service, clock, times):
    for _ in range(times):
        clock.advance(minutes=15)
        pulling.pull_all_due(service)


def test_a_changed_sap_password_is_news_at_once(client, service, clock):
    with serving_vendor(Sap()) as sap:
        sap.connect(client)
        pull_for(service, clock, 1)
        sap.secret = "reader:another"
        pull_for(service, clock, 1)
        assert_told(client, "a pull is failing", "last worked on 2025-01-22", "HTTP 401", "paused")
        sap.connect(client)
        pull_for(service, clock, 1)
    assert_all_clear(client)


def test_a_server_that_is_down_is_shown_at_once_and_is_news_if_it_lasts(client, service, clock):
    with serving_vendor(Maximo()) as maximo:
        maximo.connect(client)
    pull_for(service, clock, 1)
    assert_told(client, "a pull is failing", "refused the connection", is_news=False)
    pull_for(service, clock, 2)
    assert_told(client, "a pull is failing", "3 times in a row, and has never worked")


def test_a_sign_in_page_before_the_api_is_told(client, service, clock):
    with serving_vendor(Maximo()) as maximo:
        maximo.connect(client)
        maximo.replies = [(200, {}, b"<html>Sign in</html>")] * 3
        pull_for(service, clock, 3)
        assert_told(client, "a pull is failing", "may be a sign-in page")
        pull_for(service, clock, 1)
    assert_all_clear(client)


def test_a_token_that_was_replaced_on_one_side_is_told(client, clock):
    odoo = Sender(client, "odoo")
    odoo.send(ORDER)
    new = ok(client.post("/sources/cmms/secret"))["secret"]
    clock.advance(minutes=1)
    assert [odoo.post(ORDER).status_code for _ in range(2)] == [401, 401]
    assert_told(client, "a source's webhooks are refused", "2 webhooks refused", "token is wrong")
    clock.advance(minutes=1)
    odoo.send(ORDER, secret=new)
    assert_all_clear(client)
    assert odoo.stranger.post("/webhooks/unknown", json=ORDER).status_code == 401
    assert_all_clear(client)


def test_one_webhook_with_a_wrong_secret_is_told_though_the_others_get_in(client, clock):
    sender = Sender(client, "maintainx")
    for secret in ("not-the-secret", None) * 2:
        clock.advance(hours=1)
        sender.post(MAINTAINX | {"occurredAt": clock.now.isoformat()}, secret=secret)
    assert_told(client, "a source's webhooks are refused", "2 webhooks refused", "signature")
    clock.advance(days=2)
    assert_all_clear(client)


def test_a_field_that_is_no_longer_sent_is_told(client):
    odoo = Sender(client, "odoo")
    for _ in range(4):
        odoo.send(ORDER | {"equipment_id": False})
    assert_told(client, "1 message held", "1 from cmms")


def test_a_rule_that_was_switched_off_is_told(client, clock):
    odoo = Sender(client, "odoo")
    for _ in range(15):
        clock.advance(days=1)
        odoo.send(ORDER)
    clock.advance(days=3)
    assert_told(client, "a feed is silent", "Nothing has come from the source “cmms” for 3 days")


def test_an_asset_with_two_ids_is_told(client):
    imported(client, "ID,Equipment,Request Date\n77,Cooling pump,2025-01-20\n")
    Sender(client, "odoo").send(ORDER)
    mail = digest(client)
    assert mail["subject"] == "eipwatch: an asset has two ids"
    for text in (mail["text"], client.get("/").text):
        assert "Order 77 is on “Cooling pump” in a file, but on “5”" in text


def test_a_stoppage_stands_above_the_alarms(client):
    post_pump(client)
    Sender(client, "odoo").post(ORDER, secret="the-wrong-token")
    page = client.get("/").text
    assert 0 < page.index("1 webhook refused") < page.index("P-101")


def test_the_subject_gives_the_name_of_an_asset_whose_id_is_a_serial_number(client):
    for order, asset_id in enumerate(("61", "62", "P-101")):
        post_pump(client, asset_id, first_order=1000 * (order + 1))
    for asset_id in ("62", "P-101"):
        ok(client.patch(f"/assets/{asset_id}", json={"name": "Cooling pump"}))
    named = digest(client)["subject"].partition("(")[2].partition(")")[0]
    assert set(named.split(", ")) == {"asset 61", "Cooling pump", "P-101"}
