"""Stores, scores and flags posted orders in one transaction."""

from collections.abc import Sequence
from typing import NamedTuple

from app.intake.orders import Order, StatusUpdate
from app.screening.rules import resolve_rules
from app.store import rows, streams, subjects
from app.store.events import Origin, StoredEvent
from app.store.streams import StreamKey
from app.workflows.ledger import Filed, Ledger
from app.workflows.rescore import Scored, rescore
from app.workflows.service import Work


class Receipt(NamedTuple):
    filed: Filed
    scored: Scored | None
    """The event's row, if it has one."""


def record(
    work: Work, items: Sequence[Order | StatusUpdate], origin: Origin = "api"
) -> list[Receipt]:
    ledger = Ledger(work, origin)
    all_filed = ledger.file(items)
    new_rows = rescore(work, ledger.touched)
    return [Receipt(filed, _row_of(work, filed.event, new_rows)) for filed in all_filed]


def _row_of(work: Work, event: StoredEvent | None, new_rows: dict[int, Scored]) -> Scored | None:
    if not (event and event.counts):
        return None
    if event.id in new_rows:
        return new_rows[event.id]
    key = StreamKey("asset", event.asset_id, event.kind)
    stored = streams.streams_of(work.connection, "asset", [event.asset_id]).get(key)
    row = stored and rows.row_of_event(work.connection, stored.series, event.id, event.occurred_at)
    if not row:
        return None
    profile = subjects.profile_of(work.connection, key.subject)
    return Scored(row, resolve_rules(profile.layers, event.kind))
