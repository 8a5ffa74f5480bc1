"""Queues what is due and sends the outbox.

A message is stored before it is sent, and what it says counts as reported only once it is accepted.
"""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from typing import Literal, NamedTuple

from app.domain.dates import day_of
from app.environment import Settings
from app.errors import OUR_FAULT, UnavailableError
from app.notify.channels.chat import send_to_channel
from app.notify.channels.errors import SendError
from app.notify.channels.mail import new_message_id, send_mail
from app.notify.cluster_news import cluster_news
from app.notify.gather import gather, mentions_for
from app.notify.recipients import all_recipients
from app.notify.render import write_digest, write_test
from app.notify.review_mail import write_review
from app.notify.what_is_news import is_digest_time, is_retry_time
from app.store import alarms, digests
from app.store.digests import DigestContent, Occasion, OutboxEntry, Reported
from app.store.postgres import locks
from app.store.postgres.database import LostRaceError
from app.store.recipients import Recipient
from app.workflows.clusters.looking import look_for_clusters
from app.workflows.service import SYSTEM, Service, Transaction

log = logging.getLogger(__name__)
SendOutcome = Literal["sent", "failed", "nothing_new", "busy"]
Haste = Literal["when_due", "retry_now", "send_now"]
_ALL_CLEAR_AFTER = timedelta(days=7)
_CHANNELS_AT_A_TIME = 3


class SendResult(NamedTuple):
    recipient: str
    outcome: SendOutcome
    subject: str | None = None
    error: str | None = None


class Preview(NamedTuple):
    content: DigestContent
    has_news: bool


def preview(service: Service, recipient: Recipient) -> Preview:
    """What a digest written now would say. Nothing counts as told."""
    _look_for_clusters(service)
    with service.reading() as transaction:
        digest = gather(transaction, recipient)
        return Preview(
            write_digest(transaction, service.settings, recipient, digest), digest.has_news
        )


def _look_for_clusters(service: Service) -> None:
    """A digest does not wait out an import, which looks for them itself."""
    with suppress(LostRaceError):
        service.run(look_for_clusters)


def send_test(service: Service, recipient: Recipient) -> SendResult:
    """Try once, outside the outbox, since someone is waiting for the answer."""
    content = service.read(write_test, service.settings, recipient)
    try:
        _transmit(
            service.settings, recipient, content, new_message_id(service.settings, recipient.email)
        )
    except SendError as error:
        return SendResult(recipient.label, "failed", content.subject, str(error))
    return SendResult(recipient.label, "sent", content.subject)


def drop_orphans(transaction: Transaction, settings: Settings) -> None:
    """Give up on messages to those who are no longer recipients."""
    digests.drop_waiting(
        transaction.connection, [r.destination for r in all_recipients(transaction, settings)]
    )


def deliver(service: Service, recipients: Sequence[Recipient], haste: Haste) -> list[SendResult]:
    """Mail goes in turn, since servers allow few connections, and channels side by side."""
    this_round = _Round(service, haste)
    with ThreadPoolExecutor(_CHANNELS_AT_A_TIME) as pool:
        to_channels = pool.map(this_round.serve, [r for r in recipients if r.url])
        by_mail = [this_round.serve(recipient) for recipient in recipients if recipient.email]
        return [result for made in (*by_mail, *to_channels) for result in made]


def _transmit(
    settings: Settings, recipient: Recipient, content: DigestContent, message_id: str
) -> None:
    if recipient.url:
        send_to_channel(recipient.url, content)
    else:
        send_mail(settings, recipient, content, message_id)


class _Round:
    """One round of the recipients."""

    def __init__(self, service: Service, haste: Haste) -> None:
        self._service, self._haste = service, haste
        self._server_fault: SendError | None = None
        self._has_looked = False

    def serve(self, recipient: Recipient) -> list[SendResult]:
        try:
            with self._service.database.transaction() as connection:
                if not locks.become_sender(connection, recipient.destination):
                    return [SendResult(recipient.label, "busy")]
                return self._serve_alone(recipient)
        except UnavailableError:
            raise
        except Exception:
            log.exception("The digest for %s failed", recipient.label)
            self._service.run_as(SYSTEM, _note_our_fault, recipient)
            return [SendResult(recipient.label, "failed", error=OUR_FAULT)]

    def _serve_alone(self, recipient: Recipient) -> list[SendResult]:
        made = []
        with self._service.reading() as transaction:
            waiting = digests.waiting_for(transaction.connection, recipient.destination)
        if waiting:
            is_time = is_retry_time(transaction.now, waiting.attempts, waiting.attempted_at)
            if self._haste == "when_due" and not is_time:
                return []
            made.append(self._attempt(recipient, waiting))
            if made[0].outcome == "failed":
                return made
        if entry := self._service.run_as(SYSTEM, self._queue_what_is_due, recipient):
            made.append(self._attempt(recipient, entry))
        news = [result for result in made if result.outcome != "nothing_new"]
        return news or made[:1]

    def _queue_what_is_due(
        self, transaction: Transaction, recipient: Recipient
    ) -> OutboxEntry | None:
        if not (occasion := self._occasion(transaction, recipient)):
            return None
        message_id = new_message_id(self._service.settings, recipient.email)
        today, now = transaction.today, transaction.now
        return digests.queue(transaction.connection, recipient, occasion, message_id, today, now)

    def _occasion(self, transaction: Transaction, recipient: Recipient) -> Occasion | None:
        if self._haste == "send_now":
            return "asked"
        connection, today = transaction.connection, transaction.today
        is_time = is_digest_time(
            transaction.now, transaction.zone, self._service.settings.digest_at
        )
        if is_time and not digests.has_daily(connection, recipient.destination, today):
            return "daily"
        owners = alarms.owners(connection, transaction.now)
        may_be_urgent = recipient.at_once or any(map(recipient.owns, owners))
        if may_be_urgent and any(
            news(transaction, recipient, urgent_only=True) for news in (mentions_for, cluster_news)
        ):
            return "at_once"
        if is_time and _is_review_due(transaction, recipient):
            return "review"
        return None

    def _attempt(self, recipient: Recipient, entry: OutboxEntry) -> SendResult:
        # Counted first, so that a fault in writing it is retried no faster than one in sending.
        entry = self._amend(entry, attempts=entry.attempts + 1, attempted_at=self._service.clock())
        if not (content := self._content(recipient, entry)):
            return SendResult(recipient.label, "nothing_new")
        try:
            self._send(recipient, content, entry.message_id)
        except SendError as error:
            self._amend(entry, last_error=str(error), in_doubt=entry.in_doubt or error.in_doubt)
            log.warning("The digest for %s will be tried again: %s", recipient.label, error)
            return SendResult(recipient.label, "failed", content.subject, str(error))
        self._service.run_as(SYSTEM, _record_sent, recipient, entry)
        log.info("Sent digest %d to %s", entry.id, recipient.label)
        return SendResult(recipient.label, "sent", content.subject)

    def _content(self, recipient: Recipient, entry: OutboxEntry) -> DigestContent | None:
        """Write and store the message afresh, unless an earlier attempt may have arrived.

        A mailbox may drop a second message of one Message-ID, and with it anything that we added.
        """
        if entry.occasion != "at_once" and not (entry.attempts > 1 or self._has_looked):
            self._has_looked = True
            _look_for_clusters(self._service)
        with self._service.reading() as transaction:
            if entry.in_doubt:
                return digests.content_of(transaction.connection, entry.id)
            settings = self._service.settings
            if entry.occasion == "review":
                content = write_review(transaction, settings, recipient, entry.day)
                reported, is_wanted = Reported(), True
            else:
                digest = gather(transaction, recipient, urgent_only=entry.occasion == "at_once")
                content = write_digest(transaction, settings, recipient, digest)
                reported = digest.reported
                is_wanted = digest.has_news or _is_all_clear_due(transaction, recipient, entry)
        if not is_wanted:
            blank = dict.fromkeys(("subject", "text", "html", "tells"))
            self._amend(entry, state="nothing_new", written_at=transaction.now, **blank)
            return None
        self._amend(
            entry, in_doubt=True, tells=reported.model_dump(mode="json"), **content._asdict()
        )
        return content

    def _send(self, recipient: Recipient, content: DigestContent, message_id: str) -> None:
        # A dead server costs one timeout a round, and a wrong password one failed sign-in.
        if recipient.email and self._server_fault:
            raise self._server_fault
        try:
            _transmit(self._service.settings, recipient, content, message_id)
        except SendError as error:
            if error.server_down:
                self._server_fault = error
            raise

    def _amend(self, entry: OutboxEntry, **columns: object) -> OutboxEntry:
        return self._service.run(
            lambda transaction: digests.amend(transaction.connection, entry.id, **columns)
        )


def _is_all_clear_due(transaction: Transaction, recipient: Recipient, entry: OutboxEntry) -> bool:
    if not (recipient.all_clear and entry.occasion == "daily"):
        return False
    last = digests.last_written_at(transaction.connection, recipient.destination, ["sent"])
    return transaction.today - day_of(last or transaction.now, transaction.zone) >= _ALL_CLEAR_AFTER


def _is_review_due(transaction: Transaction, recipient: Recipient) -> bool:
    return recipient.monthly_review and not digests.has_review(
        transaction.connection, recipient.destination, transaction.today.replace(day=1)
    )


def _note_our_fault(transaction: Transaction, recipient: Recipient) -> None:
    if entry := digests.waiting_for(transaction.connection, recipient.destination):
        digests.amend(transaction.connection, entry.id, last_error=OUR_FAULT)


def _record_sent(transaction: Transaction, recipient: Recipient, entry: OutboxEntry) -> None:
    reported = Reported.model_validate(digests.reported_by(transaction.connection, entry.id))
    digests.save_reported(transaction.connection, recipient.destination, reported)
    sent = {"state": "sent", "sent_at": transaction.now, "in_doubt": False, "tells": None}
    digests.amend(transaction.connection, entry.id, **sent)
