"""Pulls a source's changed orders into the inbox, from where they go the same way as pushed ones.

Each of the vendor's queries has a *mark*: the time from which the next pull asks. It moves only
after the orders before it are stored, so a pull can be cut off at any point.
"""

import json
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from pydantic import BaseModel, Field

from app.domain.orders import MappedRecord
from app.errors import ConflictError, EipwatchError, UnavailableError
from app.intake.pulling.client import (
    RateLimitError,
    VendorClient,
    WrongCredentialError,
    pull_secret,
)
from app.intake.pulling.paging import PulledRecord, pages_since
from app.intake.webhooks.vendor_api import ChangeQuery, PullError
from app.network import tls_context
from app.store.feeds import inbox as stored_inbox
from app.store.feeds import pulls
from app.store.feeds.inbox import MessageContent
from app.store.feeds.pulls import Pull
from app.store.postgres import locks
from app.wording.numbers import counted
from app.workflows.service import Service, Transaction
from app.workflows.sources import inbox
from app.workflows.sources.manage import known_source, reader_of
from app.workflows.sources.pull_settings import api_of

log = logging.getLogger(__name__)
MOST_PAGES = 500
SECONDS_A_PULL = 300.0
# Covers a change that is saved late, and the hour that repeats when a server's summer time ends.
OVERLAP = timedelta(hours=2)
_ALL_TIME = datetime(1971, 1, 1, tzinfo=UTC)
_RETRY_MINUTES = 15
_RECORDS_A_MESSAGE = 200
_HEADERS = {"content-type": "application/json", "user-agent": "eipwatch pull"}
_PAUSED = (
    "More tries would lock the user, so pulling is paused until an admin saves the secret again "
    "or presses Pull now."
)


class PullResult(BaseModel):
    at: datetime
    error: str | None = Field(None, description="Null if the pull worked.")
    received: int = Field(0, description="Orders that were new or had changed, of any type.")
    counted: int = Field(0, description="Those of them that are failures or precursors.")
    held: int = Field(0, description="Those of them that wait in the inbox for a person.")
    has_more: bool = Field(False, description="It reached its limit; the next goes on from there.")
    failures_in_a_row: int = 0
    last_worked_at: datetime | None = None
    wait_until: datetime | None = Field(None, description="The vendor wants no request till then.")
    is_paused: bool = Field(
        False, description="The password was refused, and is sent again only when someone asks."
    )

    @property
    def summary(self) -> str:
        if self.error:
            return self.error
        orders = counted(self.received, "new or changed order")
        text = f"{orders}: {self.counted:,} counted" if self.received else "Nothing new"
        if ignored := self.received - self.counted - self.held:
            text += f", {ignored:,} ignored or cancelled"
        if self.held:
            text += f", {self.held:,} held for a person"
        return f"{text}. More remain for the next pull." if self.has_more else f"{text}."


class _Progress(BaseModel):
    marks: dict[str, datetime] = {}
    stored: dict[str, datetime] = {}
    """The fingerprint and time of each record that the overlap may bring again."""


def last_result(pull: Pull) -> PullResult | None:
    return PullResult.model_validate(pull.last_result) if pull.last_result else None


def is_due(pull: Pull, now: datetime) -> bool:
    if not (last := last_result(pull)):
        return True
    if last.is_paused:
        return False
    if last.wait_until:
        return now >= last.wait_until
    minutes = min(pull.every_minutes, _RETRY_MINUTES) if last.error else pull.every_minutes
    return last.has_more or now >= last.at + timedelta(minutes=minutes)


def pull_all_due(service: Service) -> None:
    with service.reading() as transaction:
        names = [pull.source for pull in pulls.all_pulls(transaction.connection)]
    for name in names:
        with _turn_to_pull(service, name) as is_our_turn:
            with service.reading() as transaction:
                pull = pulls.pull_of(transaction.connection, name)
            if is_our_turn and pull and is_due(pull, service.clock()):
                _Puller(service, pull).run()


def pull_now(service: Service, name: str, *, even_if_paused: bool = True) -> PullResult:
    """Wait for any pull of this source that is under way, then pull."""
    deadline = time.monotonic() + 2 * SECONDS_A_PULL
    while time.monotonic() < deadline:
        with _turn_to_pull(service, name) as is_our_turn:
            if is_our_turn:
                pull = service.read(_known_pull, name)
                if (last := last_result(pull)) and last.is_paused and not even_if_paused:
                    return last
                return _Puller(service, pull).run()
        time.sleep(0.2)
    raise UnavailableError(f"Another pull of {name} is still under way; try again later.")


def try_pull(service: Service, name: str) -> list[MappedRecord]:
    """Ask for the first page, and say what its orders would become. Nothing is stored."""
    with service.reading() as transaction:
        pull, source = _known_pull(transaction, name), known_source(transaction, name)
        api, reader = api_of(source), reader_of(transaction, source)
    secret = pull_secret(pull.secret, pull.url)
    with VendorClient(api, pull.url, secret, tls_context(service.settings)) as client:
        page = next(pages_since(client.fetch, api, api.queries[0], pull.since or _ALL_TIME))
    return reader.read(_as_body(page.records[:_RECORDS_A_MESSAGE]), _HEADERS)


def _known_pull(transaction: Transaction, name: str) -> Pull:
    known_source(transaction, name)
    if not (pull := pulls.pull_of(transaction.connection, name)):
        raise ConflictError(f"The source {name!r} is not set up to pull.")
    return pull


@contextmanager
def _turn_to_pull(service: Service, name: str) -> Iterator[bool]:
    """False while another worker pulls the source. Postgres frees the turn of one that dies."""
    with service.database.transaction() as connection:
        yield locks.try_hold_pull(connection, name)


def _as_body(records: Sequence[PulledRecord]) -> bytes:
    return json.dumps([record.data for record in records], ensure_ascii=False).encode()


class _Puller:
    """One pull of one source."""

    def __init__(self, service: Service, pull: Pull) -> None:
        self._service, self._pull = service, pull
        self._progress = _Progress.model_validate(pull.progress or {})
        self._since = pull.since or _ALL_TIME
        self._result = PullResult(at=service.clock())
        self._pages, self._deadline = 0, time.monotonic() + SECONDS_A_PULL
        self._unapplied: list[int] = []
        with service.reading() as transaction:
            source = known_source(transaction, pull.source)
            self._api, self._reader = api_of(source), reader_of(transaction, source)

    def run(self) -> PullResult:
        result = self._result
        last = last_result(self._pull) or PullResult(at=result.at)
        if last.wait_until and result.at < last.wait_until:
            return last
        try:
            self._read_all()
        except UnavailableError:
            raise
        except EipwatchError as error:
            log.warning("The pull of the source %r failed: %s", self._pull.source, error)
            result.error = str(error)
            if isinstance(error, RateLimitError):
                result.wait_until = self._service.clock() + timedelta(seconds=error.seconds)
            if isinstance(error, WrongCredentialError) and self._api.locks_user:
                result.error, result.is_paused = f"{error} {_PAUSED}", True
        except Exception:
            log.exception("The pull of the source %r failed.", self._pull.source)
            result.error = "eipwatch failed on this pull; its log has the details."
        result.failures_in_a_row = last.failures_in_a_row + 1 if result.error else 0
        result.last_worked_at = last.last_worked_at if result.error else result.at
        inbox.apply_when_free(self._service, self._unapplied)
        self._forget_old_records()
        self._save(
            progress=self._progress.model_dump(mode="json"),
            last_result=result.model_dump(mode="json"),
        )
        return result

    def _read_all(self) -> None:
        secret = pull_secret(self._pull.secret, self._pull.url)
        marks_before, tls = dict(self._progress.marks), tls_context(self._service.settings)
        with VendorClient(self._api, self._pull.url, secret, tls) as client:
            if all(self._read(client, query) for query in self._api.queries):
                return
        marks = self._progress.marks.items()
        if not any(mark > marks_before.get(name, self._since) for name, mark in marks):
            raise PullError(f"The pull got no further in {self._pages:,} pages, and was stopped.")
        self._result.has_more = True

    def _read(self, client: VendorClient, query: ChangeQuery) -> bool:
        """False if the pull reaches its limit of pages or time first."""
        newest, start = None, self._progress.marks.get(query.time, self._since)
        for page in pages_since(client.fetch, self._api, query, start):
            self._store(page.records)
            self._move_mark(query, page.since)
            newest = max(
                filter(None, [newest, *(each.time for each in page.records)]), default=None
            )
            self._pages += 1
            if self._pages >= MOST_PAGES or time.monotonic() > self._deadline:
                return False
        if newest:
            self._move_mark(query, newest - OVERLAP)
        return True

    def _store(self, records: Sequence[PulledRecord]) -> None:
        """Store only new records. Repeats would fill the inbox, and make a dead feed look alive."""
        stored = self._progress.stored
        new = [record for record in records if record.fingerprint not in stored]
        for first in range(0, len(new), _RECORDS_A_MESSAGE):
            self._add_message(_as_body(new[first : first + _RECORDS_A_MESSAGE]))
        for record in records:
            at = record.time or self._result.at
            stored[record.fingerprint] = max(at, stored.get(record.fingerprint, at))

    def _add_message(self, body: bytes) -> None:
        def add(transaction: Transaction) -> int:
            known_source(transaction, self._pull.source)
            content = MessageContent(body, _HEADERS)
            return stored_inbox.add_message(
                transaction.connection, self._pull.source, content, transaction.now
            ).id

        message_id = self._service.run(add)
        if not inbox.apply(self._service, message_id):
            self._unapplied.append(message_id)
        for record in self._reader.read(body, _HEADERS):
            self._result.received += 1
            self._result.counted += record.meaning == "order" and not record.cancelled
            self._result.held += record.meaning == "held"

    def _move_mark(self, query: ChangeQuery, to: datetime) -> None:
        """An order dated in the future must not carry the mark past the present."""
        marks = self._progress.marks
        marks[query.time] = max(min(to, self._result.at - OVERLAP), self._since)
        # The fingerprints wait for the end: without them a record is merely stored twice.
        if not self._save(progress=_Progress(marks=marks).model_dump(mode="json")):
            raise PullError("The pull was stopped, since its settings have changed.")

    def _forget_old_records(self) -> None:
        # A query by the day reaches back further than its mark.
        oldest = min(self._progress.marks.values(), default=self._since) - timedelta(days=1)
        stored = self._progress.stored.items()
        self._progress.stored = {fingerprint: at for fingerprint, at in stored if at >= oldest}

    def _save(self, **values: object) -> bool:
        return self._service.run(
            lambda transaction: pulls.update_if_unchanged(
                transaction.connection, self._pull, **values
            )
        )
