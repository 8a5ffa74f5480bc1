"""What a mapping makes of a message: an order, a status or a reason for each record in it."""

import re
from collections import abc
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, instant_of
from app.domain.fields import clean_asset_id, clean_id
from app.domain.locations import clean_location, path_of
from app.domain.orders import MappedRecord, check_past
from app.domain.settings import FAILURE, LARGEST_NUMBER
from app.errors import InputError, in_field
from app.intake.dates import read_moment
from app.intake.events import read_event
from app.intake.webhooks.bodies import read_body
from app.intake.webhooks.envelopes import Payload, unwrap
from app.intake.webhooks.expressions import evaluate
from app.intake.webhooks.mapping import Mapping, as_label

# A message is one transaction, and other orders wait for it.
MAX_RECORDS = 1_000
DELETED = "eipwatch-deleted"
"""Kept among the headers of a webhook that was sent to its address with `?deleted=true`."""
_HOURS = re.compile(r"([0-9]+(?:\.[0-9]*)?(?:e[+-]?[0-9]+)?)\s*(?:h|hrs?|hours?)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class MessageReader:
    source: str
    mapping: Mapping
    plant_zone: ZoneInfo
    now: datetime
    is_pulled: bool = False

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.mapping.timezone) if self.mapping.timezone else self.plant_zone

    def read(self, body: bytes, headers: abc.Mapping[str, str]) -> list[MappedRecord]:
        """A record that cannot be used is `held`, and does not stop the others."""
        try:
            document = read_body(body, headers.get("content-type", ""))
            records = self._records(unwrap(document, self.mapping.envelope, headers))
        except InputError as error:
            return [MappedRecord("held", str(error))]
        return [
            _RecordReader(self, data, DELETED in headers).mapped()._replace(sent_at=at)
            for data, at in records
        ]

    def _records(self, payloads: list[Payload]) -> list[Payload]:
        records: list[Payload] = []
        for payload in payloads:
            found = evaluate(self.mapping.records, _without_prefixes(payload.data), "records")
            for data in found if isinstance(found, list) else [found]:
                if len(records) == MAX_RECORDS:
                    raise InputError(
                        f"has more than {MAX_RECORDS:,} records; import a file", "body"
                    )
                records.append(payload._replace(data=_without_prefixes(data)))
        return records


class _RecordReader:
    def __init__(self, reader: MessageReader, data: Any, is_deleted: bool) -> None:
        self._is_deleted = is_deleted
        self._reader, self._mapping, self._data = reader, reader.mapping, data
        self._left_out: list[str] = []

    def mapped(self) -> MappedRecord:
        known = MappedRecord("held")
        try:
            if not isinstance(self._data, dict):
                raise InputError(
                    f"`{self._mapping.records}` finds no JSON or XML object", "records"
                )
            if self._rule_holds("skip_when"):
                return MappedRecord("skipped", f"skip_when: `{self._mapping.skip_when}` is true")
            order_id = self._read("work_order_id", clean_id, required=self._mapping.needs_id)
            known = known._replace(work_order_id=order_id)
            known = self._as_status(order_id)
            return self._classified(known)
        except InputError as error:
            return known._replace(meaning="held", reason=str(error), cancelled=None)

    def _as_status(self, order_id: str | None) -> MappedRecord:
        statuses = self._labels("status")
        cancelled = (
            self._is_deleted
            or self._rule_holds("cancel_when")
            or _any_listed(statuses, self._mapping.cancelled_statuses)
        )
        return MappedRecord(
            "status",
            work_order_id=order_id,
            site=self._read("site", clean_id) or "",
            asset_id=self._read("asset_id", clean_asset_id),
            cancelled=cancelled if cancelled or statuses else None,
            updated_at=self._read("updated_at", self._past_instant),
            is_guess=self._rule_holds("guess_when"),
        )

    def _classified(self, status: MappedRecord) -> MappedRecord:
        mapping, types = self._mapping, self._labels("type")
        if not (types or self._describes_order()):
            if status.work_order_id and status.cancelled is not None:
                return status
            raise self._missing("asset_id")
        if self._rule_holds("ignore_when"):
            reason = f"ignore_when: `{mapping.ignore_when}` is true"
            return status._replace(meaning="ignored", reason=reason)
        try:
            if kind := self._kind(types):
                return self._as_order(status, kind)
        except InputError as error:
            # To cancel an order, its id is enough.
            if status.work_order_id and status.cancelled:
                return status
            if error.field == "type" and status.is_guess and self._reader.is_pulled:
                left = status._replace(meaning="skipped", reason="type: is left to the next pull")
                return left if status.cancelled is None else status
            raise
        return status._replace(meaning="ignored", reason=f"type: {_shown(types)} is ignored")

    def _describes_order(self) -> bool:
        """Whether it has more than a status. The message's own time does not count."""
        dates = () if self._mapping.keep_earliest else ("occurred_at",)
        return any(self._value(field) is not None for field in ("asset_id", "description", *dates))

    def _kind(self, types: list[str], *, may_fall_back: bool = True) -> str | None:
        """None for an order that does not count. In a list, "" stands for no type."""
        mapping, labels = self._mapping, types or [""]
        if _any_listed(labels, mapping.failure_types):
            return FAILURE
        for kind, listed in mapping.precursor_types.items():
            if _any_listed(labels, listed):
                return kind
        if _any_listed(labels, mapping.ignored_types) or mapping.other_types == "ignore":
            return None
        if mapping.other_types == "failure":
            return FAILURE
        if may_fall_back and (fallback := self._labels("fallback_type")):
            return self._kind(fallback, may_fall_back=False)
        lists = "failure_types, precursor_types and ignored_types"
        raise InputError(f"{_shown(types)} is in none of {lists}", "type")

    def _as_order(self, status: MappedRecord, kind: str) -> MappedRecord:
        event = {
            "work_order_id": status.work_order_id,
            "site": status.site,
            "source": self._reader.source,
            "asset_id": self._value("asset_id", required=True),
            "occurred_at": self._read("occurred_at", self._failure_time, required=True),
            "updated_at": status.updated_at,
            "kind": self._value("kind") or kind,
            **{name: self._value(name) for name in ("description", "cost", "meter")},
        }
        # Where `cancel_when` alone cancels, an order for which it is false is live.
        cancelled = status.cancelled if self._mapping.fields.status else bool(status.cancelled)
        order = read_event(event, self._reader.zone, self._reader.now)._replace(
            cancelled=cancelled,
            keep_earliest=self._mapping.keep_earliest,
            asset_name=self._read_or_leave_out("asset_name", clean_id),
            location=self._read_or_leave_out("location", _location),
            mode=self._read_or_leave_out("mode", clean_id),
            downtime_hours=self._read_or_leave_out("downtime_hours", _hours),
        )
        reason = "; ".join(self._left_out) or None
        return status._replace(meaning="order", reason=reason, cancelled=cancelled, order=order)

    def _failure_time(self, value: object) -> Moment:
        """SAP sites name zones of their own. With an unknown one, the source's zone is taken."""
        try:
            return read_moment(value)
        except InputError as error:
            if not (isinstance(value, list) and len(value) == 3):
                raise
            self._left_out.append(f"occurred_at: {error}, so {self._reader.zone.key} is taken")
            return read_moment(value[:2])

    def _read_or_leave_out(self, field: str, convert: abc.Callable[[Any], Any]) -> Any:
        """Read an optional detail. If it is unreadable, the order is stored without it."""
        try:
            return self._read(field, convert)
        except InputError as error:
            self._left_out.append(f"{error}, so it is left out")
            return None

    def _past_instant(self, value: object) -> datetime:
        """A time far ahead would make every later message look stale."""
        moment: Moment = read_moment(value)
        check_past(moment, self._reader.zone, self._reader.now)
        return instant_of(moment, self._reader.zone)

    def _read(self, field: str, convert: abc.Callable[[Any], Any], required: bool = False) -> Any:
        if (value := self._value(field, required)) is None:
            return None
        with in_field(field):
            return convert(value)

    def _value(self, field: str, required: bool = False) -> Any:
        value = evaluate(getattr(self._mapping.fields, field), self._data, field)
        if required and _is_empty(value):
            raise self._missing(field)
        return None if _is_empty(value) else value

    def _missing(self, field: str) -> InputError:
        expression = getattr(self._mapping.fields, field)
        return InputError(f"`{expression}` finds nothing" if expression else "is not mapped", field)

    def _labels(self, field: str) -> list[str]:
        found = evaluate(getattr(self._mapping.fields, field), self._data, field)
        labels = found if isinstance(found, list) else [found]
        # A status of false says that the order is live, whereas a type of false is empty.
        if field == "status":
            labels = [as_label(label) for label in labels]
        return [str(as_label(label)).strip() for label in labels if not _is_empty(label)]

    def _rule_holds(self, rule: str) -> bool:
        return bool(evaluate(getattr(self._mapping, rule), self._data, rule))


def _without_prefixes(data: Any) -> Any:
    """Unless it is asked for lean JSON, Maximo writes `spi:wonum` and `rdfs:member`."""
    if not isinstance(data, dict):
        return data
    prefixed = (name for name in data if name.startswith(("spi:", "rdfs:")))
    return {name.partition(":")[2]: data[name] for name in prefixed} | data


def _location(value: object) -> str:
    """A path, or a list of its levels in which some may be empty."""
    if not isinstance(value, list):
        return clean_location(value)
    return clean_location(path_of(clean_id(each) for each in value if not _is_empty(each)))


def _hours(value: object) -> float:
    """A number, or text such as ERPNext's "3.5 Hrs"."""
    found = _HOURS.fullmatch(text := str(value).strip())
    if not found or float(found[1]) > LARGEST_NUMBER:
        raise InputError(f"{text[:40]!r} is not a number of hours")
    return float(found[1])


def _is_empty(value: object) -> bool:
    """Odoo sends false for an empty value, and a date and time apart may both be null."""
    if isinstance(value, list):
        return not value or _is_empty(value[0])
    return value is None or value is False or (isinstance(value, str) and not value.strip())


def _any_listed(labels: list[str], listed: list[str]) -> bool:
    wanted = {each.strip().casefold() for each in listed}
    return any(label.casefold() in wanted for label in labels)


def _shown(types: list[str]) -> str:
    return ", ".join(repr(each[:60]) for each in types[:5]) or 'a blank type ("")'
