"""Tells a column of order numbers from one that only counts a file's lines.

Both may be called "ID" and run from 1. But row numbers start again on each sheet and in each
export, so that an order would overwrite whichever had its place before.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime

from app.domain.dates import instant_of
from app.domain.orders import Order
from app.domain.versions import is_on
from app.intake.files import OrderFile
from app.intake.files.report import Header, Place
from app.intake.word_matching import plain
from app.store import events
from app.workflows.imports.remembered_choices import EarlierImport, FileChoices
from app.workflows.service import Transaction

_LONGEST_NAME = 3
"""A longer name than ID, No. or Nr. says what is numbered."""
_LINES_COMPARED = 20_000
_Line = tuple[str | None, Order, datetime]
"""Its sheet, its order, and when that occurred."""


def may_be_row_number(place: Place, order: Order) -> bool:
    number = order.work_order_id or ""
    return number.isdecimal() and int(number) <= place[1]


def has_row_numbers(
    transaction: Transaction,
    choices: FileChoices,
    headers: Sequence[Header],
    earlier: Sequence[EarlierImport],
) -> bool:
    """Whether the column that was guessed to hold order numbers is shown to hold none."""
    names = [name for header in headers for name in header.used.get("id", ())]
    is_vague = names and all(len(plain(name)) <= _LONGEST_NAME for name in names)
    if not is_vague or "id" in choices.options.named_columns():
        return False
    is_comparable = any(_dated_alike(each, choices, headers[0]) for each in earlier)
    if not (is_comparable or len(names) > 1):
        return False
    zone, now = transaction.zone, transaction.now
    lines: list[_Line] = []
    for place, order in OrderFile(
        choices.document, choices.options, zone, now, choices.precedent
    ).by_line():
        if order.work_order_id and not may_be_row_number(place, order):
            return False
        if order.work_order_id and len(lines) < _LINES_COMPARED:
            lines.append((place[0], order, instant_of(order.occurred_at, zone)))
    return _restart_on_a_sheet(lines) or (is_comparable and _have_moved(transaction, lines))


def _dated_alike(earlier: EarlierImport, choices: FileChoices, header: Header) -> bool:
    """Else the stored orders may differ from their lines because they were read in another way."""
    then, now, old = earlier.options, choices.options, earlier.header_like(header.columns)
    if not old or (then.source, then.timezone) != (now.source, now.timezone):
        return False
    if now.date_order not in (None, earlier.precedent().date_order):
        return False
    return all(old.used.get(r) == header.used.get(r) for r in ("id", "asset", "date", "time"))


def _restart_on_a_sheet(lines: Iterable[_Line]) -> bool:
    first: dict[str | None, tuple[str | None, tuple[str, datetime]]] = {}
    repeats = []
    for sheet, order, at in lines:
        its_sheet, failure = first.setdefault(order.work_order_id, (sheet, (order.asset_id, at)))
        if its_sheet != sheet:
            repeats.append(failure != (order.asset_id, at))
    return 2 * sum(repeats) > len(repeats)


def _have_moved(transaction: Transaction, lines: list[_Line]) -> bool:
    """Most stored numbers are now another failure's, or two failures have changed their numbers."""
    numbers = {order.work_order_id or "" for _, order, _ in lines}
    stored = events.events_by_key(transaction.connection, numbers)
    ours = {
        number: [
            e
            for e in found
            if (e.origin, e.source) == ("file", lines[0][1].source) and not e.withdrawn
        ]
        for number, found in stored.items()
    }
    known = [(order, at) for _, order, at in lines if ours.get(order.work_order_id or "")]
    moved = [
        (order.asset_id, at)
        for order, at in known
        if not any(
            is_on(each, order.asset_id) and (each.as_sent or each.occurred_at == at)
            for each in ours[order.work_order_id or ""]
        )
    ]
    failures = {(each.asset_id, each.occurred_at) for found in ours.values() for each in found}
    return 2 * len(moved) > max(len(known), 2) or sum(each in failures for each in moved) >= 2
