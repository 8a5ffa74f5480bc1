"""Webhooks that were refused. Their orders are lost unless the sender tries again."""

from datetime import timedelta

from app.store.feeds import faults, inbox, sources
from app.store.feeds.faults import Fault
from app.workflows.service import Transaction

_REMEMBERED = timedelta(days=2)


def note_refusal(transaction: Transaction, source: str, reason: str) -> None:
    """A source has one record, however many are refused, so a stranger cannot fill the disk."""
    connection = transaction.connection
    earlier = faults.faults_of(connection, "webhook").get(source)
    if earlier and not _is_recent(transaction, earlier) and not _stands(transaction, earlier):
        faults.forget_faults(connection, "webhook", [source])
    faults.note_fault(connection, "webhook", source, reason, transaction.now)


def standing_refusals(transaction: Transaction) -> list[Fault]:
    live = {source.name for source in sources.live_sources(transaction.connection)}
    found = faults.faults_of(transaction.connection, "webhook").values()
    return [fault for fault in found if fault.place in live and _stands(transaction, fault)]


def _stands(transaction: Transaction, fault: Fault) -> bool:
    """A message that gets in ends it, unless some get in and others do not.

    That happens where the sender has several webhooks, and one of them has the wrong secret.
    """
    connection, source = transaction.connection, fault.place
    if not inbox.first_message_after(connection, source, fault.last_at):
        return True
    first = inbox.first_message_after(connection, source, fault.since)
    return bool(first and first < fault.last_at) and _is_recent(transaction, fault)


def _is_recent(transaction: Transaction, fault: Fault) -> bool:
    return transaction.now - fault.last_at < _REMEMBERED
