"""A file and a feed that bring the same orders, in either order and at the same time."""

from datetime import UTC, date, datetime

import pytest

from app.domain.orders import Order, StatusUpdate
from app.errors import ConflictError
from app.store import imports as stored_imports
from app.workflows.events.ingest import ingest
from app.workflows.imports import importing, storing
from app.workflows.imports.report import ImportOptions
from tests.files import counts_of, imported, pump_csv, stored_events
from tests.support import assert_rows_are_fresh, ok, post, rows_of

FILE = "Work Order,Asset,Reported Date,Description\n5013,P-101,2025-01-21 09:30,Leak\n"
WHEN = datetime(2025, 1, 21, 9, 30, tzinfo=UTC)
ORDER = Order("P-101", WHEN, "5013", source="maximo", site="NORTH", description="Seal leak", cost=8)
CANCEL = StatusUpdate("5013", True, "maximo", "NORTH", asset_id="P-101")


def feed(service, item):
    return service.run(lambda transaction: ingest(transaction, [item], "webhook"))[0].status


def events_of(client, *names):
    items = stored_events(client)
    return sorted(tuple(event[name] for name in names) for event in items)


def at_site(site):
    return FILE.replace("Description", "Site").replace("Leak", site)


@pytest.mark.parametrize("options", [{}, {"source": "maximo"}])
@pytest.mark.parametrize("content", [FILE, at_site("NORTH")], ids=["no site", "site"])
@pytest.mark.parametrize("file_first", [True, False])
def test_the_feeds_copy_stands_and_outlives_an_undo(client, service, file_first, content, options):
    if not file_first:
        assert feed(service, ORDER) == "created"
    report = imported(client, content, **options)
    assert counts_of(report) == {"created" if file_first else "duplicate": 1}
    assert feed(service, ORDER) == ("updated" if file_first else "duplicate")
    assert counts_of(imported(client, content, **options)) == {"duplicate": 1}
    ok(client.post(f"/imports/{report['id']}/undo"))
    assert events_of(client, "source", "description", "cost") == [("maximo", "Seal leak", 8)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (at_site("SOUTH"), {}),
        (FILE, {"source": "sap"}),
        (FILE.replace("P-101,2025", "K-7,2024"), {}),
    ],
    ids=["site", "source", "asset and date"],
)
def test_the_same_number_from_elsewhere_is_another_order(client, service, content, options):
    feed(service, ORDER)
    assert counts_of(imported(client, content, **options)) == {"created": 1}
    assert len(events_of(client, "source")) == 2


def test_the_feed_moves_a_files_order_to_another_asset(client, service):
    imported(client, FILE)
    assert feed(service, ORDER._replace(asset_id="P-102")) == "updated"
    imported(client, FILE)
    assert events_of(client, "asset_id") == [("P-102",)]
    assert_rows_are_fresh(service)


DATED = "Work Order,Asset,Reported Date,Status\n100,A,2025-01-10,CLOSE\n"


@pytest.mark.parametrize("file_first", [True, False])
def test_a_file_knows_an_order_by_an_asset_that_it_was_moved_from(client, file_first):
    if file_first:
        imported(client, DATED)
    for asset_id, day in (("A", "2025-01-10"), ("B", "2025-01-10"), ("C", "2025-01-12")):
        post(client, asset_id, day, "100", source="cmms")
    assert counts_of(imported(client, DATED)) == {"duplicate": 1}
    assert events_of(client, "asset_id") == [("C",)]
    assert post(client, "C", "2025-01-12", "100", source="cmms")["status"] == "duplicate"


def changed_on(day, content=DATED):
    return content.replace("Status\n", "Status,Modified\n").replace("CLOSE\n", f"CLOSE,{day}\n")


@pytest.mark.parametrize("cancelled", [True, False])
def test_a_file_must_be_newer_to_change_what_was_posted_with_a_time(client, cancelled):
    imported(client, DATED)
    post(client, "A", "2025-01-12", "100", cancelled=cancelled, updated_at="2025-01-15T00:00Z")
    for old in (DATED, DATED.replace("CLOSE", "CAN"), changed_on("2025-01-15")):
        assert counts_of(imported(client, old)) == {"duplicate": 1}
    assert counts_of(imported(client, changed_on("2025-01-16"))) == {"updated": 1}
    assert events_of(client, "occurred_at", "cancelled") == [
        (datetime(2025, 1, 10, tzinfo=UTC), cancelled)
    ]


def test_a_file_takes_back_its_own_cancellation_and_not_a_posted_one(client):
    post(client, "A", "2025-01-10", "100")
    cancelling = DATED.replace("CLOSE", "CAN")
    for content, cancelled in ((cancelling, True), (DATED, False), (cancelling, True)):
        report = imported(client, content)
        assert events_of(client, "cancelled") == [(cancelled,)]
    post(client, "A", "2025-01-10", "100", cancelled=True)
    ok(client.post(f"/imports/{report['id']}/undo"))
    assert counts_of(imported(client, DATED)) == {"duplicate": 1}
    assert events_of(client, "cancelled") == [(True,)]


def test_an_undone_order_that_the_feed_then_sends_is_not_revived_beside_it(client, service):
    ok(client.post(f"/imports/{imported(client, FILE)['id']}/undo"))
    feed(service, ORDER)
    assert counts_of(imported(client, FILE)) == {"duplicate": 1}


def test_an_older_message_still_takes_the_order_from_its_import(client, service):
    report = imported(client, FILE.replace("Description", "Modified").replace("Leak", "2025-01-22"))
    assert feed(service, ORDER._replace(updated_at=WHEN)) == "stale"
    ok(client.post(f"/imports/{report['id']}/undo"))
    assert events_of(client, "source") == [("maximo",)]


def test_a_feeds_cancellation_reaches_a_files_order_and_an_old_export_leaves_it(client, service):
    closed = FILE.replace("Description", "Status").replace("Leak", "CLOSE")
    imported(client, closed)
    assert feed(service, CANCEL._replace(asset_id="K-7", wait_for_order=False)) == "unknown"
    assert feed(service, CANCEL) == "updated"
    imported(client, closed)
    assert events_of(client, "cancelled") == [(True,)]
    feed(service, ORDER)
    assert events_of(client, "cancelled") == [(False,)]


def test_a_file_cancels_a_feeds_order(client, service):
    feed(service, ORDER)
    report = imported(client, FILE.replace("Description", "Status").replace("Leak", "CAN"))
    assert (counts_of(report), events_of(client, "cancelled")) == ({"updated": 1}, [(True,)])


def test_a_persons_correction_outlives_an_import(client):
    imported(client, pump_csv())
    newest = stored_events(client)[0]["id"]
    ok(
        client.patch(
            f"/events/{newest}", json={"occurred_at": "2025-01-15", "reason": "Logged late"}
        )
    )
    assert counts_of(imported(client, pump_csv())) == {"duplicate": 14}
    assert rows_of(client)[-1]["occurred_at"] == "2025-01-15"


def before_scoring(monkeypatch, step):
    """Run `step` in the middle of the next import, once its events are written."""
    rebuild = storing.rebuild

    def rebuild_after_step(*arguments):
        step()
        rebuild(*arguments)

    monkeypatch.setattr(storing, "rebuild", rebuild_after_step)


def test_an_order_sent_during_the_import_is_not_doubled(client, service, monkeypatch):
    sent = ORDER._replace(occurred_at=date(2025, 1, 20))
    before_scoring(monkeypatch, lambda: feed(service, sent))
    imported(client, pump_csv())
    assert [row["occurred_at"] for row in rows_of(client)[11:]] == ["2025-01-10", "2025-01-20"]
    assert_rows_are_fresh(service)


def test_a_cancellation_sent_during_the_import_is_applied(client, service, monkeypatch):
    before_scoring(monkeypatch, lambda: feed(service, CANCEL))
    imported(client, pump_csv(), source="maximo")
    assert len(rows_of(client)) == 12
    assert_rows_are_fresh(service)


def test_an_interrupted_import_stores_nothing(client, service, monkeypatch):
    def interrupt():
        assert [each["state"] for each in ok(client.get("/imports"))["items"]] == ["running"]
        raise KeyboardInterrupt

    before_scoring(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        importing.import_file(service, "pump.csv", pump_csv().encode(), ImportOptions(), "test")
    assert events_of(client, "id") == []
    assert [each["state"] for each in ok(client.get("/imports"))["items"]] == ["interrupted"]


def test_an_import_whose_process_died_does_not_run_for_ever(client, service, clock):
    import_id = service.run(lambda transaction: importing.keep_upload(transaction, "pump.csv", b""))
    service.run(lambda w: stored_imports.save_import(w.connection, import_id, state="running"))
    with pytest.raises(ConflictError, match="already running"):
        importing.import_upload(service, import_id, ImportOptions(), "test")
    clock.advance(seconds=31)
    assert ok(client.get(f"/imports/{import_id}"))["state"] == "interrupted"


def test_an_upload_is_kept_for_a_day(client, service, clock):
    old = service.run(lambda transaction: importing.keep_upload(transaction, "old.csv", b""))
    clock.advance(hours=25)
    new = service.run(lambda transaction: importing.keep_upload(transaction, "new.csv", b""))
    assert [client.get(f"/imports/{each}").status_code for each in (old, new)] == [404, 200]
