"""Reads every record that has changed since a time, while people go on editing them.

The list is sorted by time of change, so an edit moves an order to its end and every later order up
by one. Asking for "page 2" would then skip one. So after each page we ask afresh, from the time of
its last record. The vendor's own paging is needed only where a whole page shares one time, and such
a run of pages is read again until it shows nothing new.

A few records may be in order by chance, on a server that does not sort. So after going on from a
short page, we read the list once more by the vendor's paging alone.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from app.errors import InputError
from app.intake.webhooks.expressions import evaluate, utc_instant
from app.intake.webhooks.vendor_api import ChangeQuery, Parameters, PullError, VendorApi

Fetch = Callable[[Parameters], Any]
_MOST_READINGS = 3
_PROOF_OF_SORTING = 50
"""So many records are not in order by chance."""


class PulledRecord(NamedTuple):
    data: Any
    time: datetime | None
    fingerprint: str
    """The same for as long as nothing in the record changes."""


class PulledPage(NamedTuple):
    records: list[PulledRecord]
    since: datetime
    """Every record from before this time has been on an earlier page."""


def pages_since(
    fetch: Fetch, api: VendorApi, query: ChangeQuery, since: datetime
) -> Iterator[PulledPage]:
    known: set[str] = set()
    start, is_in_doubt = since, False
    while True:
        for _ in range(_MOST_READINGS):
            filled_pages, known_before, resume_at = 0, len(known), None
            for records, resume_at in _run_of_pages(fetch, api, query, start):  # noqa: B007
                filled_pages += bool(records)
                known.update(record.fingerprint for record in records)
                yield PulledPage(records, start)
            if filled_pages <= 1 or len(known) == known_before:
                break
        if not resume_at:
            break
        start, is_in_doubt = resume_at, is_in_doubt or len(records) < _PROOF_OF_SORTING
    if is_in_doubt:
        for records, _ in _run_of_pages(fetch, api, query, since, to_the_end=True):
            yield PulledPage(records, start)


def _run_of_pages(
    fetch: Fetch, api: VendorApi, query: ChangeQuery, since: datetime, *, to_the_end: bool = False
) -> Iterator[tuple[list[PulledRecord], datetime | None]]:
    """Follow the vendor's paging to its end, or to a page that gives a later time to ask from."""
    position: Parameters | None = api.first_position()
    earlier: list[list[str]] = []
    newest, is_sorted = None, not to_the_end
    while position is not None:
        page = fetch({**query.parameters_from(since), **position})
        records = [_record(data, query) for data in api.records_in(page)]
        fingerprints = [record.fingerprint for record in records]
        if records and fingerprints in earlier:
            # A server that has given all it has may take no notice of an offset past the end.
            if api.may_be_whole(sum(map(len, earlier))):
                return
            raise PullError("The API gives the same page again and again.")
        for record in records:
            is_sorted = is_sorted and bool(record.time and record.time >= (newest or record.time))
            newest = record.time
        earlier.append(fingerprints)
        position = api.next_position(page, len(earlier), sum(map(len, earlier)))
        # A second earlier, since some filters leave out the time itself.
        later = newest and newest.replace(microsecond=0) - timedelta(seconds=1)
        if position is not None and is_sorted and later and later > since:
            yield records, later
            return
        yield records, None


def _record(data: Any, query: ChangeQuery) -> PulledRecord:
    digest = hashlib.blake2b(json.dumps(data, sort_keys=True).encode(), digest_size=10)
    time = None
    with suppress(InputError):
        time = utc_instant(evaluate(query.time, data, "time"))
    return PulledRecord(data, time, digest.hexdigest())
