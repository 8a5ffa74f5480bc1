"""Finds the events that a file's lines were stored as, when an earlier import read them otherwise.

An order with no number is known by its asset, date, text and cost. If another column is now chosen
for one of those, the same line would be stored again. So the file is also read as each earlier
import read its own, and the two readings are paired line by line.
"""

import heapq
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from itertools import groupby
from operator import itemgetter

from app.domain.dates import instant_of
from app.domain.events import StoredEvent, key_of, with_date
from app.domain.orders import ASSET_MARK, DEFAULT_SOURCE, Order
from app.domain.versions import is_copy_of, is_on
from app.errors import InputError
from app.intake.files import OrderFile
from app.intake.files.columns.vocabulary import STATUS_ROLES, TYPE_ROLES
from app.intake.files.formats.document import printable
from app.intake.files.options import Precedent
from app.intake.files.report import Header, Place
from app.store import events
from app.workflows.events.ingest import EventWriter, in_chunks
from app.workflows.imports.remembered_choices import EarlierImport, FileChoices
from app.workflows.imports.report import ImportOptions
from app.workflows.imports.row_numbers import may_be_row_number
from app.workflows.imports.unnumbered import conflicts, reads_as
from app.workflows.service import Transaction

_NOT_REREAD = (*TYPE_ROLES, *STATUS_ROLES, "updated", "name")
_NO_FILTERS = {"only": [], "skip": [], "all_types": True, "sheet": [], "count_identical": True}
_LineOrder = tuple[Place, Order, bool]
"""The order on a line, and whether that is as it is read now."""
_Stored = dict[str, list[StoredEvent]]
_Fits = Callable[[Order, StoredEvent], bool]


@dataclass(slots=True)
class _Pairing:
    olds: list[Order]
    new: Order | None
    former: list[StoredEvent]
    """The events that the line may have been stored as."""
    event: StoredEvent | None = None


@dataclass
class Rereading:
    transaction: Transaction
    choices: FileChoices
    drops_numbers: bool = False
    """An earlier import of such a file used its order numbers, and this one uses none."""
    _stored_as: dict[Hashable, list[StoredEvent]] = field(default_factory=dict)
    """By the line's order as it is read now. Lines with no number may read alike."""
    _claimed: set[int] = field(default_factory=set)
    _found: dict[int, StoredEvent] = field(default_factory=dict)
    _numbered: dict[str, int] = field(default_factory=dict)
    """The events that were stored with no number, or another, by the number that they have now."""

    def compare(self, headers: Sequence[Header], earlier: Sequence[EarlierImport]) -> None:
        """`headers` are the file's, with the columns that are chosen now."""
        alike = [each for each in earlier if self._read_it_otherwise(each, headers)]
        if not alike:
            return
        had_numbers = any("id" in old.used for each in alike for old in each.report.headers)
        self.drops_numbers = had_numbers and not any("id" in each.used for each in headers)
        now = self._opened(self.choices.options, self.choices.precedent).by_line()
        readings = [((place, order, True) for place, order in now), *map(self._as_read_by, alike)]
        sheets = [each.name and printable(each.name) for each in self.choices.document.sheets]
        merged = heapq.merge(*readings, key=lambda line: (sheets.index(line[0][0]), line[0][1]))
        lines = (_old_and_new([*same]) for _, same in groupby(merged, key=itemgetter(0)))
        for chunk in in_chunks(line for line in lines if line[0]):
            self._pair(chunk)

    def as_stored(self, orders: list[Order]) -> list[Order]:
        """The orders, each with the identity of the event that its line is already stored as."""
        return list(map(self._as_stored, orders)) if self._stored_as else orders

    def take_numbers_as_keys(self) -> None:
        """Key the paired events by their order numbers, so that a feed's copies will find them."""
        writer = EventWriter(self.transaction)
        found = events.events_by_id(self.transaction.connection, self._numbered.values())
        for number, event_id in self._numbered.items():
            writer.revise(found[event_id], replace(found[event_id], key=number), "resent")
        writer.save()

    def paired_ids(self) -> set[int]:
        return {event.id for found in self._stored_as.values() for event in found}

    def no_longer_counted(self, taken: Collection[int]) -> list[StoredEvent]:
        """The events that count, though their lines are now left out or stored as another."""
        unclaimed = self._found.keys() - self._claimed - {*taken}
        return [each for each in self._found.values() if each.counts and each.id in unclaimed]

    def _as_stored(self, order: Order) -> Order:
        if not (found := self._stored_as.get(self._as_read(order))):
            return order
        event = found[0] if order.work_order_id else found.pop()
        return order._replace(stored_key=event.key, source=event.source, site=event.site)

    def _as_read(self, order: Order) -> Hashable:
        details = None if order.work_order_id else (order.mode, order.downtime_hours)
        return self._key(order), order.asset_id, details

    def _read_it_otherwise(self, earlier: EarlierImport, headers: Sequence[Header]) -> bool:
        then, now = earlier.options, self.choices.options
        if then.assets or (then.kind, then.asset_id) != (now.kind, now.asset_id):
            return False
        if earlier.source not in (DEFAULT_SOURCE, now.source):
            return False
        passed_over = {each.name for each in self.choices.document.sheets} - {
            h.sheet for h in headers
        }
        if any(old.sheet in passed_over for old in earlier.report.headers):
            return True
        pairs = [(old, new) for new in headers if (old := earlier.header_like(new.columns))]
        is_same = earlier.judged_values and _reading(then) == _reading(now)
        return any(not is_same or old.used != new.used for old, new in pairs)

    def _as_read_by(self, earlier: EarlierImport) -> Iterator[_LineOrder]:
        """The file's orders as that import would read them, but with no line filtered out."""
        units = set(earlier.report.downtime_unit.values())
        unit = {"downtime_unit": units.pop()} if len(units) == 1 else {}
        options = earlier.options.model_copy(update=_NO_FILTERS | unit)
        precedent = earlier.precedent()._replace(
            columns=partial(_columns_of, earlier), takes_every_sheet=True
        )
        # A file that cannot be read in that import's way holds none of its orders.
        with suppress(InputError):
            for place, order in self._opened(options, precedent).by_line():
                # The order that was stored under a row number may be any line's.
                if not (self.drops_numbers and may_be_row_number(place, order)):
                    yield from ((place, each, False) for each in self._with_old_times(order))

    def _opened(self, options: ImportOptions, precedent: Precedent) -> OrderFile:
        zone, now = self.transaction.zone, self.transaction.now
        return OrderFile(self.choices.document, options, zone, now, precedent)

    def _pair(self, lines: list[tuple[list[Order], Order | None]]) -> None:
        """Each line is given as it was read before, and as it is read now, if it still counts."""
        stored = self._stored_under([each for olds, new in lines for each in (*olds, new) if each])
        pairings = [
            _Pairing(olds, new, [*self._events_of(olds, new, stored)]) for olds, new in lines
        ]
        # Twins share a key, so each event goes first to a line that reads just as it does.
        for fits in (reads_as, _agrees):
            for line in pairings:
                self._find_own(line, stored, fits)
        for fits_or_not in (reads_as, _agrees, None):
            for line in pairings:
                self._find_former(line, stored, fits_or_not)

    def _stored_under(self, orders: list[Order]) -> dict[str, list[StoredEvent]]:
        numbers = {each.work_order_id for each in orders if each.work_order_id}
        digests = {self._key(each) for each in orders if not each.work_order_id}
        connection = self.transaction.connection
        return events.events_by_key(connection, numbers) | events.twins_by_digest(
            connection, digests
        )

    def _find_own(self, line: _Pairing, stored: _Stored, fits: _Fits) -> None:
        """The event that has the key of the line as it is read now."""
        if line.event or not (new := line.new):
            return
        for event in stored.get(self._key(new), ()):
            is_free = new.work_order_id or (event.id not in self._claimed and fits(new, event))
            if is_free and self._is_its_own(event, new):
                line.event = event
                self._claimed.add(event.id)
                if event in line.former and not self._shows(event, new):
                    self._claim(line, event, stored)
                return

    def _find_former(self, line: _Pairing, stored: _Stored, fits: _Fits | None) -> None:
        """With no `fits`, a line that has been edited since takes what no other line fits."""
        new = line.new
        versions = [*line.olds, new] if new else line.olds
        for event in line.former:
            if fits is None:
                is_rekeyed = new and not event.key.startswith(self._key(new))
                if not is_rekeyed or line.event or event.id in self._found:
                    continue
            elif not (event.work_order_id or any(fits(each, event) for each in versions)):
                continue
            self._found[event.id] = event
            if new and not line.event and event.id not in self._claimed:
                self._claim(line, event, stored)

    def _claim(self, line: _Pairing, event: StoredEvent, stored: _Stored) -> None:
        assert line.new
        number, found = (
            line.new.work_order_id,
            self._stored_as.setdefault(self._as_read(line.new), []),
        )
        line.event = event
        if not (number and found):
            found.append(event)
            self._claimed.add(event.id)
            if number and number not in stored:
                self._numbered.setdefault(number, event.id)

    def _events_of(
        self, olds: list[Order], new: Order | None, stored: _Stored
    ) -> Iterator[StoredEvent]:
        """The events that a line was stored as: with an old reading's key, and any one's date."""
        versions = [*olds, new] if new else olds
        for old in olds:
            for event in stored.get(self._key(old), ()):
                place = event.source, event.site.partition(ASSET_MARK)[0]
                # Under a source of its own, a line that is read otherwise is a second order.
                is_meant = not new or old.source == new.source or event.key == self._key(new)
                if (
                    is_meant
                    and (event.origin, event.withdrawn) == ("file", False)
                    and place == (old.source, old.site)
                    and any(self._shows(event, each) for each in versions)
                ):
                    yield event

    def _is_its_own(self, event: StoredEvent, order: Order) -> bool:
        """Whether an event with the order's key is that order, with no need of this pairing."""
        if order.work_order_id:
            return is_copy_of(event, order)
        return event.source == order.source and not event.withdrawn and self._shows(event, order)

    def _shows(self, event: StoredEvent, order: Order) -> bool:
        """Whether it has the order's asset and date, a person's corrections aside."""
        sent_at = (event.as_sent or {}).get("occurred_at")
        dated = with_date(event, sent_at, self.transaction.zone) if sent_at else event
        return is_on(event, order.asset_id) and dated.occurred_at == self._instant(order)

    def _with_old_times(self, order: Order) -> Iterator[Order]:
        """Release 0.1.0 dropped the milliseconds of Unix times, and took OData's times for UTC."""
        yield order
        if isinstance(at := order.occurred_at, datetime):
            times = {at}
            if self.choices.document.format.startswith("json"):
                times.add(at.astimezone(self.transaction.zone).replace(tzinfo=UTC))
            for each in {time.replace(microsecond=0) for time in times} - {at}:
                yield order._replace(occurred_at=each)

    def _instant(self, order: Order) -> datetime:
        return instant_of(order.occurred_at, self.transaction.zone)

    def _key(self, order: Order) -> str:
        return key_of(order, self._instant(order))


def _agrees(order: Order, event: StoredEvent) -> bool:
    return not conflicts(order, event)


def _old_and_new(same_line: list[_LineOrder]) -> tuple[list[Order], Order | None]:
    olds = [order for _, order, is_new in same_line if not is_new]
    return olds, next((order for _, order, is_new in same_line if is_new), None)


def _reading(options: ImportOptions) -> dict[str, object]:
    return options.model_dump(exclude={"fresh", "repeats"})


def _columns_of(earlier: EarlierImport, columns: list[str]) -> dict[str, list[str]]:
    if not (header := earlier.header_like(columns)):
        raise InputError("The earlier import had no such header.")
    return {r: [] if r in _NOT_REREAD else header.used.get(r, []) for r in OrderFile.roles}
