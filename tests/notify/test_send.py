"""Nothing is lost and nothing is doubled."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.notify import send
from app.notify.what_is_news import is_digest_time, is_retry_time
from app.store.digests import last_digest_sent_at
from app.store.recipients import Recipient
from app.workflows.admin.startup import open_service
from tests.notify.servers import read_mail, text_of
from tests.support import ok, post_pump

ANN = Recipient(email="ann@plant.test")


def digests(client, **query):
    return ok(client.get("/digests", params=query))["items"]


def last_sent(service):
    return service.run(lambda transaction: last_digest_sent_at(transaction.connection))


def test_the_digest_waits_for_its_hour_in_plant_time(service, client, clock, tick):
    service.zone = ZoneInfo("America/Los_Angeles")
    post_pump(client)
    assert tick(hours=1, minutes=59) == []
    assert len(tick(minutes=1)) == 1
    assert last_sent(service) == datetime(2025, 1, 22, 14, tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "first"),
    [("2025-03-30", "01:30"), ("2025-10-26", "00:30")],
    ids=["02:30 is skipped", "02:30 comes twice"],
)
def test_a_clock_change_leaves_one_moment_from_which_the_digest_is_due(day, first):
    midnight = datetime.fromisoformat(f"{day}T00:00Z")
    moments = [midnight + timedelta(minutes=10 * step) for step in range(120)]
    due = [at for at in moments if is_digest_time(at, ZoneInfo("Europe/Berlin"), time(2, 30))]
    assert due == [at for at in moments if at >= datetime.fromisoformat(f"{day}T{first}Z")]


def test_a_clock_that_is_set_back_doubles_nothing_and_loses_nothing(client, tick):
    post_pump(client)
    assert len(tick()) == 1
    assert tick(days=-1) == tick(days=1) == []
    post_pump(client, "B", first_order=6000)
    assert len(tick(days=1)) == 1


@pytest.mark.parametrize(
    ("attempts", "seconds"), [(1, 30), (2, 60), (5, 480), (6, 900), (9999, 900)]
)
def test_the_wait_between_tries_doubles_up_to_a_quarter_of_an_hour(attempts, seconds):
    then = datetime(2025, 1, 1, tzinfo=UTC)
    waits = (seconds - 1, seconds, -1)
    answers = [is_retry_time(then + timedelta(seconds=wait), attempts, then) for wait in waits]
    assert answers == [False, True, True]


def test_a_server_that_is_down_for_days_ends_in_one_whole_message(service, client, mail, tick):
    post_pump(client, "A")
    mail.stop()
    tick()
    tick(seconds=15)
    [waiting] = digests(client)
    assert (waiting["state"], waiting["attempts"]) == ("waiting", 1)
    assert "refused the connection" in waiting["last_error"]
    tick(days=1)
    post_pump(client, "B", first_order=6000)
    tick(days=1)
    assert last_sent(service) is None
    mail.start()

    [message] = tick(days=1)

    assert message["Subject"] == "eipwatch: 2 new alarms (A, B)"
    assert message["Message-ID"] == waiting["message_id"]
    assert tick(minutes=1) == tick(days=1) == []


def test_a_message_that_may_have_arrived_is_repeated_unchanged(client, mail, tick):
    post_pump(client, "A")
    mail.on_data = lambda server: server.transport.abort()
    [first] = tick()
    post_pump(client, "B", first_order=6000)
    mail.stop()
    tick(hours=1)
    mail.on_data = lambda server: None
    mail.start()

    again, later = tick(days=1)

    assert (again["Message-ID"], text_of(again)) == (first["Message-ID"], text_of(first))
    assert later["Subject"] == "eipwatch: 1 new alarm (B)"
    assert later["Message-ID"] != first["Message-ID"]


def test_a_crash_between_sending_and_recording_keeps_the_message_id(
    client, tick, mail, monkeypatch
):
    def crash(*_):
        raise SystemExit

    post_pump(client)
    with monkeypatch.context() as patch:
        patch.setattr(send, "_record_sent", crash)
        with pytest.raises(SystemExit):
            tick()
    first, again = tick(minutes=1)
    assert again["Message-ID"] == first["Message-ID"]
    assert tick(days=1) == []


def test_a_second_replica_stands_back_while_the_first_sends(settings, service, client, clock, mail):
    post_pump(client)
    seen = []
    with open_service(settings) as other:
        other.clock = clock
        mail.on_data = lambda _: seen.extend(send.deliver(other, [ANN], "send_now"))
        send.deliver(service, [ANN], "when_due")
    assert [delivery.outcome for delivery in seen] == ["busy"]
    assert len(mail.take()) == 1


def test_eight_workers_at_once_send_one_digest_to_each(service, client, mail):
    post_pump(client)
    everyone = [Recipient(email=f"{name}@plant.test") for name in "abc"]
    together = threading.Barrier(8)

    def send_once(_):
        together.wait()
        return send.deliver(service, everyone, "retry_now")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(send_once, range(8)))
    assert sorted(message["To"] for message in mail.take()) == [r.email for r in everyone]


def test_a_refused_recipient_holds_up_no_other_and_is_dropped_when_removed(
    service, client, mail, tick
):
    gone = ok(client.post("/recipients", json={"email": "gone@plant.test"}))
    ok(client.post("/recipients", json={"email": "zoe@plant.test"}))
    mail.refusals["gone@plant.test"] = "550 5.1.1 No such user"
    post_pump(client)
    assert [message["To"] for message in tick()] == ["ann@plant.test", "zoe@plant.test"]
    assert "No such user" in digests(client, state="waiting")[0]["last_error"]
    ok(client.delete(f"/recipients/{gone['id']}"))
    service.run(lambda transaction: send.drop_orphans(transaction, service.settings))
    assert [digest["state"] for digest in digests(client)] == ["sent", "dropped", "sent"]


def test_a_fault_in_one_digest_holds_up_no_other(client, tick, monkeypatch):
    def write(transaction, settings, recipient, digest, real=send.write_digest):
        assert recipient.email != "ann@plant.test"
        return real(transaction, settings, recipient, digest)

    monkeypatch.setattr(send, "write_digest", write)
    ok(client.post("/recipients", json={"email": "zoe@plant.test"}))
    post_pump(client)
    assert [message["To"] for message in tick()] == ["zoe@plant.test"]
    assert "fault in eipwatch" in digests(client, state="waiting")[0]["last_error"]


def test_with_no_server_mail_is_written_to_the_outbox_folder(settings, client, tick):
    settings.smtp_url = None
    post_pump(client)
    assert tick() == tick(days=1) == []
    [path] = (settings.data_dir / "outbox").iterdir()
    assert path.suffix == ".eml"
    assert "4 failures in 103 days" in text_of(read_mail(path.read_bytes()))
