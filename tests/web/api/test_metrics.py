import pytest
from fastapi import BackgroundTasks
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.notify import send
from app.notify.recipients import all_recipients
from app.store import metrics
from app.web.main import create_app
from app.web.middleware.request_log import RequestLog
from tests.senders import Sender
from tests.support import ADMIN_HEADERS, post_pump


@pytest.fixture
def client(service):
    app = create_app(service)
    app.add_middleware(RequestLog, service.settings)
    with TestClient(app, headers=ADMIN_HEADERS) as client:
        yield client


def scrape(client):
    """{(name, label values...): value}, read by Prometheus's own parser."""
    answer = client.get("/metrics")
    assert answer.headers["content-type"].startswith("text/plain; version=0.0.4")
    return {
        (sample.name.removeprefix("eipwatch_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(answer.text)
        for sample in family.samples
    }


def test_a_new_service_has_zeros_and_no_ages(client):
    found = scrape(client)
    assert found["events",] == found["open_alarms", "watch"] == found["open_alarms", "alarm"] == 0
    assert not [name for name, *_ in found if name.endswith("age_seconds")]


def test_events_and_alarms_are_counted(client, clock):
    post_pump(client)
    post_pump(client, "P-102", first_order=6000)
    clock.advance(minutes=2)
    found = scrape(client)
    assert (found["events",], found["last_event_age_seconds",]) == (28, 120)
    assert (found["open_alarms", "watch"], found["open_alarms", "alarm"]) == (0, 2)


def test_held_messages_and_the_last_digest_are_measured(client, service, clock):
    assert (
        Sender(client, "custom").send({"asset_id": "A", "occurred_at": "soon"})["state"] == "held"
    )
    service.settings.digest_to = ["reliability@plant.test"]
    with service.reading() as transaction:
        recipients = all_recipients(transaction, service.settings)
    post_pump(client)
    send.deliver(service, recipients, "send_now")
    clock.advance(hours=1)
    found = scrape(client)
    assert (found["held_messages",], found["last_digest_age_seconds",]) == (1, 3600)


def test_a_large_record_is_not_read_to_be_counted(client, service, monkeypatch):
    post_pump(client)
    service.run(lambda transaction: transaction.connection.execute(text("ANALYZE events")))
    monkeypatch.setattr("app.store.metrics.COUNTED_EXACTLY", 10)
    with service.database.transaction() as connection:
        connection.execute(text("LOCK TABLE events"))
        with service.reading() as transaction:
            assert metrics.event_count(transaction.connection) >= 14


def test_latency_is_kept_by_route_and_not_by_path(client):
    unknown = ("request_duration_seconds_count", "GET", "/assets/{asset_id}/map", "404")
    before = scrape(client).get(unknown, 0)
    for path in ("/assets/private-1/map", "/assets/private-2/map", "/private-3"):
        client.get(path)
    assert scrape(client)[unknown] == before + 2
    assert "private" not in client.get("/metrics").text


def test_work_after_the_answer_is_not_timed(client):
    counted, seen = ("request_duration_seconds_count", "GET", "/later", "200"), []

    @client.app.get("/later")
    def answer_then_work(afterwards: BackgroundTasks):
        afterwards.add_task(lambda: seen.append(scrape(client).get(counted)))

    client.get("/later")
    assert (seen, scrape(client)[counted]) == ([1], 1)


def test_metrics_need_a_token(client):
    assert client.get("/metrics", headers={"Authorization": ""}).status_code == 401
