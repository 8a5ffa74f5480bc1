"""Makes this release's small database of invented data: `python -m tests.releases.make`."""

import json
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from fastapi.testclient import TestClient
from sqlalchemy import text

from app import VERSION
from app.environment import Settings
from app.notify import send
from app.notify.recipients import all_recipients
from app.store.access import tokens
from app.web.main import create_app
from app.workflows.admin.access import hash_of
from app.workflows.admin.backup import back_up
from app.workflows.admin.startup import open_service
from app.workflows.imports.importing import import_file, keep_upload
from app.workflows.imports.report import ImportOptions
from app.workflows.scoring.fits import backfill_groups
from tests.bad_batch import clusters_of, handle, load_batch, load_usual
from tests.files import imported
from tests.support import ADMIN_HEADERS, ADMIN_TOKEN, alarms_of, ok, post, post_pump
from tests.vendors import Limble, serving_vendor

FOLDER = Path(__file__).parent
NOW = datetime(2025, 1, 22, 12, tzinfo=UTC)
VIEWER_TOKEN = "the-viewer-token-of-the-kept-databases"
SOURCE_TOKEN = "the-webhook-token-of-the-kept-databases"
_ASKED = (
    "/assets/P-101",
    "/assets/P-101/map",
    "/assets/F-1/map",
    "/alarms",
    "/events/1",
    "/assets/P-101/map?mode=seal",
    "/alarms?state=closed",
    "/settings",
    "/clusters",
    "/review?from=2024-01-01&to=2024-12-31",
)


def _add_orders(client):
    post_pump(client)
    post_pump(client, "泵/2", first_order=6000)
    for fan in range(8):
        ok(client.put(f"/assets/F-{fan}", json={"group": "fans", "in_service_at": "2019-01-01"}))
        for n in range(9):
            day = date(2019, 3, 1) + timedelta(days=n * 200 + (fan + 1) * (n + 3) * 37 % 150)
            post(client, f"F-{fan}", f"{day}T07:30", f"fan-{fan}-{n}", cost=120.5)
    ok(client.post("/events/30/exclude", json={"reason": "Planned work"}))
    closed = next(alarm for alarm in alarms_of(client) if alarm["asset_id"] == "泵/2")
    ok(
        client.post(
            f"/alarms/{closed['id']}/close", json={"outcome": "cause_found", "note": "Seal"}
        )
    )
    reading = {"asset_id": "C-1", "read_at": "2025-01-01", "value": 1200, "unit": "hours"}
    ok(client.post("/readings", json=reading))
    modes = [{"name": "seal", "words": ["seal", "gland"]}]
    ok(client.patch("/settings", json={"modes": modes, "currency": "EUR"}))
    ok(client.patch("/assets/P-101", json={"screen_modes": True}))
    post(client, "M-2", "2024-05-01", mode="winding", downtime_hours=6.5)
    path = f"/alarms/{alarms_of(client, asset_id='P-101')[0]['id']}"
    ok(client.patch(path, json={"owner": "ann@plant.test", "due": "2025-02-01"}))
    ok(client.post(f"{path}/comments", json={"text": "Seal ordered"}))


def _add_webhooks(client):
    ok(client.put("/sources/cmms", json={"preset": "custom", "secret": SOURCE_TOKEN}))
    for body in (
        {"work_order_id": "1", "asset_id": "C-1", "occurred_at": "2025-01-10"},
        {"work_order_id": "2", "cancelled": True},
        {"work_order_id": "3", "asset_id": "C-1", "occurred_at": "soon"},
    ):
        assert client.post("/webhooks/cmms", params={"token": SOURCE_TOKEN}, json=body).is_success


def _add_broken_feed(client):
    """A file has order 1 on another id than the feed, and the sender's secret has changed."""
    imported(client, "order,asset,date\n1,Compressor 1,2025-01-10\n", source="cmms")
    stale = {"Authorization": "Bearer an-old-secret"}
    assert client.post("/webhooks/cmms", headers=stale, json={}).status_code == 401


def _add_cluster(client):
    load_usual(client)
    load_batch(client)
    ok(client.patch("/assets/P-101", json={"location": "North/Crude unit"}))
    handle(client, clusters_of(client)[0]["id"], "assign", owner="ann@plant.test")


def _add_pull(client):
    with serving_vendor(Limble()) as vendor:
        vendor.add(2)
        vendor.connect(client, "limble")
        assert not ok(client.post("/sources/limble/pull"))["error"]


def _add_imports(service):
    days = ("2024-03-01", "2024-09-15", "some day")
    lines = (f"{order},M-1,{day},motors" for order, day in enumerate(days, 70))
    orders = "\n".join(["order,asset,date,class", *lines]).encode()
    options = ImportOptions(id="order", asset=["asset"], date=["date"], group="class")
    for name in ("orders.csv", "orders again.csv"):
        import_file(service, name, orders, options, "admin")
    service.run(lambda transaction: keep_upload(transaction, "previewed.csv", orders))


def _add_people(client, service):
    digest = hash_of(VIEWER_TOKEN)
    service.run(
        lambda transaction: tokens.add_token(
            transaction.connection, "Reader", "viewer", digest, NOW
        )
    )
    assert client.post("/people", json={"email": "ann@plant.test", "role": "engineer"}).is_success
    assert client.post("/signin/mail", data={"email": "ann@plant.test"}).is_success
    for token in ("a wrong one", VIEWER_TOKEN):
        client.post("/signin", data={"token": token})
    assert client.post("/recipients", json={"email": "reliability@plant.test"}).is_success
    with service.reading() as transaction:
        recipients = all_recipients(transaction, service.settings)
    send.deliver(service, recipients, "send_now")


def _fill(service, client):
    _add_orders(client)
    _add_cluster(client)
    _add_webhooks(client)
    _add_broken_feed(client)
    _add_pull(client)
    _add_imports(service)
    with service.long_work() as transaction:
        backfill_groups(transaction, ["fans"])
    _add_people(client, service)
    # As a crash between a rebuild and its sweep leaves it.
    unswept = text("INSERT INTO stale_series VALUES (nextval('series_ids'))")
    service.run(lambda transaction: transaction.connection.execute(unswept))


def make(folder):
    assert not (FOLDER / f"{VERSION}.zip").exists(), "a release's database is never made again"
    settings = Settings(
        database_url=None,
        data_dir=folder,
        timezone="Europe/Berlin",
        admin_token=ADMIN_TOKEN,
        smtp_url=None,
    )
    with (
        open_service(settings) as service,
        TestClient(create_app(service), headers=ADMIN_HEADERS) as client,
    ):
        service.clock = lambda: NOW
        _fill(service, client)
        path, manifest = back_up(settings, folder)
        answers = {asked: ok(client.get(asked)) for asked in _ASKED}
    empty = [name for name, table in manifest.tables.items() if not table.rows]
    assert not empty, f"put something into {empty}"
    (FOLDER / f"{VERSION}.zip").write_bytes(path.read_bytes())
    (FOLDER / f"{VERSION}.json").write_text(json.dumps(answers) + "\n", "ascii")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        make(Path(name))
