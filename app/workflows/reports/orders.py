"""The work orders behind a stretch of a map, and what became of each."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from app.domain.events import StoredEvent
from app.screening.episodes import RECENT
from app.store import audit, order_search, stream_events
from app.store.audit import Change
from app.store.order_search import OrderFilter
from app.wording.why_no_row import why_no_row
from app.workflows.reports.maps import StoredMap
from app.workflows.service import Transaction

MOST_ORDERS = 500


class OrderLine(NamedTuple):
    event: StoredEvent
    n: int | None
    """Its row, if it has one."""
    role: str
    reason: str | None
    audit_log: list[Change]


def orders_behind(transaction: Transaction, found: StoredMap) -> list[OrderLine]:
    """Newest first, with the merged, excluded and cancelled ones; at most `MOST_ORDERS`."""
    connection = transaction.connection
    events = stream_events.events_page(
        connection,
        found.stream.asset_ids,
        found.key.kind,
        MOST_ORDERS,
        before=(found.next_row_at, 0) if found.next_row_at else None,
        since=found.rows[0].at if found.earlier else stream_events.BEGINNING,
        mode=found.key.mode,
    )
    audit_log = defaultdict(list)
    for change in audit.audit_log_of(connection, "event", [str(each.id) for each in events]):
        audit_log[int(change.subject_id)].append(change)
    rows = {row.event_id: row for row in found.rows}
    steps = {step.event.id: step for step in found.without_row}
    lines = []
    for event in events:
        if row := rows.get(event.id):
            lines.append(OrderLine(event, row.n, "row", None, audit_log[event.id]))
        elif step := steps.get(event.id):
            reason = why_no_row(step, found.rules)
            lines.append(OrderLine(event, None, step.role, reason, audit_log[event.id]))
        elif not event.counts:
            role = "excluded" if event.excluded else "cancelled"
            lines.append(OrderLine(event, None, role, None, audit_log[event.id]))
    # On one day, the order that made the row comes above those that joined it.
    return sorted(lines, key=lambda line: (line.event.occurred_at, line.n or 0), reverse=True)


def end_of_old_record(transaction: Transaction) -> datetime | None:
    """When the newest failure was, if that is too long ago to open an alarm."""
    span = order_search.span_of(transaction.connection, OrderFilter())
    return span[1] if span and transaction.now - span[1] > RECENT else None
