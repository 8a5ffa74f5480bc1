"""Makes and reads the files that the import tests use."""

import io
from dataclasses import asdict
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from app.intake.files import FileOptions, OrderFile
from app.intake.files.cells.dates import DateColumn
from app.intake.files.formats.document import read_each
from app.store.stream_events import events_page
from tests.published import pump_dates
from tests.support import FIXTURES, ok

EXPORTS = FIXTURES / "exports"
NOW = datetime(2025, 1, 22, 12, tzinfo=UTC)
COUNTS = ("created", "updated", "duplicate", "skipped", "rejected")


def opened(content, reader=OrderFile, zone="UTC", **options):
    content = content.encode() if isinstance(content, str) else content
    return reader(content, FileOptions(**options), ZoneInfo(zone), NOW)


def read(content, **options):
    """The orders and the report, which must account for every row."""
    file = opened(content, **options)
    items, report = list(file), file.report
    assert report.read == len(items) + report.duplicate + report.skipped + report.rejected
    assert (report.read, report.skipped) == (file.line_count, sum(report.skipped_for.values()))
    assert_balances(report.model_dump())
    assert report.balance.lines.counted == len(items)
    return items, report


def pump_csv(asset_id="P-101", first_order=5000, events=slice(None)):
    rows = [f"{first_order + i},{asset_id},{day},Seal leak" for i, day in enumerate(pump_dates())]
    return "\n".join(["work_order_id,asset_id,occurred_at,description", *rows[events]]) + "\n"


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def send(client, content, **options):
    return client.post("/imports", content=content, params=options)


def imported(client, content, **options):
    report = ok(send(client, content, **options))
    assert report["read"] == sum(report[name] for name in COUNTS)
    assert_balances(report)
    return report


def assert_balances(report):
    assert report["balance"]["lines"]["in_file"] == report["read"]
    for figure in filter(None, report["balance"].values()):
        accounted_for = figure["counted"] + sum(figure["left_out"].values())
        assert figure["in_file"] == pytest.approx(accounted_for, abs=1e-4)


def stored_events(client):
    """Those that are not withdrawn, newest first."""
    with client.app.state.service.reading() as transaction:
        return [asdict(each) for each in events_page(transaction.connection, None, None, 1000)]


def counts_of(report):
    return {name: report[name] for name in COUNTS if report[name]}


def read_dates(texts, order=None):
    """One column of dates, as a file's is read. Empty texts are passed over."""
    column = DateColumn("the list", order)
    column.survey(texts)
    column.decide(datetime.now(UTC).date())
    return read_each(texts, column.read)
