"""Stores meter readings and replacements, and rescores what they measure.

Call these through `Service.run`. They take the locks that they need.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from app.domain.dates import Moment, day_of, instant_of, moment_of
from app.domain.fields import AssetId, Id
from app.domain.orders import check_past
from app.domain.settings import DAYS, FAILURE, Amount, IsoMoment, StrictModel, resolve_rules
from app.domain.streams import Profile, Subject
from app.errors import InputError, NotFoundError
from app.screening.exposure import Reading
from app.store import readings, streams, subjects
from app.store.postgres import locks
from app.store.stream_events import BEGINNING
from app.workflows.scoring.incremental import rescore_subject
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction

ReadingStatus = Literal["created", "updated", "duplicate"]


class PostedReading(StrictModel):
    asset_id: AssetId
    read_at: IsoMoment = Field(description="A date stands for the start of that day.")
    value: Amount = Field(description="What the meter shows: a running total.")
    unit: Id | None = Field(None, description="The asset's own, unless given.")
    new_meter: bool = Field(False, description="This is the first reading of a new meter.")
    old_meter_value: Amount | None = Field(
        None, description="What the replaced meter showed last, so that intervals can span it."
    )

    def as_reading(self, zone: ZoneInfo) -> Reading:
        is_new = self.new_meter or self.old_meter_value is not None
        return Reading(instant_of(self.read_at, zone), self.value, is_new, self.old_meter_value)


class ReadingOut(BaseModel):
    unit: str
    read_at: str
    value: float
    new_meter: bool
    old_meter_value: float | None

    @classmethod
    def of(cls, unit: str, reading: Reading, zone: ZoneInfo, **more: Any) -> Self:
        has_time = reading.at != instant_of(day_of(reading.at, zone), zone)
        read_at = moment_of(reading.at, has_time, zone).isoformat()
        return cls(unit=unit, read_at=read_at, **reading._asdict(), **more)


class ReadingReceipt(ReadingOut):
    status: ReadingStatus
    asset_id: str
    warning: str | None = Field(description="It is stored, but looks wrong or is not in use.")


class _Meter(NamedTuple):
    asset_id: str
    unit: str


def record_readings(
    transaction: Transaction, posted: Sequence[PostedReading]
) -> list[ReadingReceipt]:
    """Store them all or none. A second reading of one meter at one time replaces the first."""
    profiles = _claim(transaction, [each.asset_id for each in posted])
    by_meter: dict[_Meter, dict[int, Reading]] = defaultdict(dict)
    for index, each in enumerate(posted):
        place, profile = f"[{index}]." if len(posted) > 1 else "", profiles[each.asset_id]
        check_past(each.read_at, transaction.zone, transaction.now, f"{place}read_at")
        meter = _Meter(profile.subject.id, _unit_for(profile, each.unit, f"{place}unit"))
        by_meter[meter][index] = each.as_reading(transaction.zone)
    subjects.add_missing(transaction.connection, "asset", {meter.asset_id for meter in by_meter})
    receipts: dict[int, ReadingReceipt] = {}
    for meter, given in by_meter.items():
        sent_as = {reading: posted[index].asset_id for index, reading in given.items()}
        its_receipts = _record(
            transaction, profiles[meter.asset_id], meter, list(given.values()), sent_as
        )
        receipts |= zip(given, its_receipts, strict=True)
    return [receipts[index] for index in range(len(posted))]


def withdraw_reading(
    transaction: Transaction, asset_id: str, read_at: Moment, unit: str | None, reason: str
) -> ReadingOut:
    """Take away a reading that should not be there. The asset's audit log keeps it."""
    known_profile(transaction, Subject("asset", asset_id))
    profile, at = _claim(transaction, [asset_id])[asset_id], instant_of(read_at, transaction.zone)
    meter = _Meter(profile.subject.id, _unit_for(profile, unit, "unit"))
    if not (removed := readings.remove_reading(transaction.connection, *meter, at)):
        raise NotFoundError(
            f"{asset_id!r} has no reading of {meter.unit} at {read_at.isoformat()}."
        )
    former = ReadingOut.of(meter.unit, removed, transaction.zone)
    transaction.log(
        *profile.subject, "reading withdrawn", reason=reason, before=former.model_dump()
    )
    _rescore_from(transaction, meter, at)
    return former


def _claim(transaction: Transaction, asset_ids: Sequence[str]) -> dict[str, Profile]:
    """Lock the assets, and return their profiles under their own ids and those joined to them."""
    locks.begin_short_work(transaction.connection)
    joined = subjects.joined_ids(transaction.connection, asset_ids)
    targets = sorted({joined.get(asset_id, asset_id) for asset_id in asset_ids})
    for asset_id in targets:
        streams.claim_subject(transaction.connection, Subject("asset", asset_id))
    profiles = subjects.asset_profiles(transaction.connection, targets)
    return profiles | {alias: profiles[target] for alias, target in joined.items()}


def _units_of(profile: Profile) -> list[str]:
    """The units of an asset's metered streams, that of its failures first."""
    kinds = [FAILURE, *(kind for layer in profile.layers for kind in layer.get("kinds", ()))]
    units = dict.fromkeys(resolve_rules(profile.layers, kind).unit for kind in kinds)
    return [unit for unit in units if unit != DAYS]


def _unit_for(profile: Profile, given: str | None, field: str) -> str:
    units = _units_of(profile)
    if given and resolve_rules([{"unit": given}]).unit == DAYS:
        raise InputError("must be a meter's unit; days come from the calendar", field)
    if given:
        alike = (unit for unit in units if unit.casefold() == given.casefold())
        return given if given in units else next(alike, given)
    if len(units) == 1 or resolve_rules(profile.layers).unit != DAYS:
        return units[0]
    why = f"has meters for {' and '.join(units)}" if units else "has no unit but days"
    raise InputError(f"is required, since {profile.subject.id!r} {why}", field)


def _record(
    transaction: Transaction,
    profile: Profile,
    meter: _Meter,
    given: list[Reading],
    sent_as: dict[Reading, str],
) -> list[ReadingReceipt]:
    earliest = min(reading.at for reading in given)
    connection = transaction.connection
    (stored,) = readings.readings_since(connection, [(*meter, earliest)])
    known = {each.at: each for each in stored}
    statuses: list[ReadingStatus] = []
    changed = {}
    for reading in given:
        former = known.get(reading.at)
        statuses.append("duplicate" if former == reading else "updated" if former else "created")
        if former != reading:
            known[reading.at] = changed[reading.at] = reading
            _log(transaction, meter, former, reading)
    if changed:
        readings.save_readings(
            connection, *meter, {each: sent_as[each] for each in changed.values()}
        )
        _rescore_from(transaction, meter, min(changed))
    warnings = _falls(sorted(known.values(), key=lambda each: each.at), transaction.zone)
    unused = None
    if meter.unit not in _units_of(profile):
        unused = f"This has no effect until the asset's unit is set to {meter.unit}."
    return [
        ReadingReceipt.of(
            meter.unit,
            reading,
            transaction.zone,
            status=status,
            asset_id=meter.asset_id,
            warning=warnings.get(reading.at, unused),
        )
        for reading, status in zip(given, statuses, strict=True)
    ]


def _log(transaction: Transaction, meter: _Meter, former: Reading | None, reading: Reading) -> None:
    """Only a change or a new meter is logged, since every reading would bury the audit log."""
    if former or reading.new_meter:
        before, after = (
            ReadingOut.of(meter.unit, each, transaction.zone).model_dump() if each else None
            for each in (former, reading)
        )
        action = "reading changed" if former else "meter replaced"
        transaction.log("asset", meter.asset_id, action, before=before, after=after)


def _falls(in_order: list[Reading], zone: ZoneInfo) -> dict[datetime, str]:
    """Either of two readings may be the wrong one, so both get the warning."""
    warnings = {}
    for earlier, later in pairwise(in_order):
        reached = later.old_meter_value if later.new_meter else later.value
        if reached is not None and reached < earlier.value:
            warnings[earlier.at] = warnings[later.at] = (
                f"The meter falls from {earlier.value:,.10g} on {day_of(earlier.at, zone)} to "
                f"{reached:,.10g} on {day_of(later.at, zone)}. Correct a reading, or record a "
                "meter replacement."
            )
    return warnings


def _rescore_from(transaction: Transaction, meter: _Meter, at: datetime) -> None:
    """Rescore from the last reading before that day, since usage is interpolated from there."""
    day_start = instant_of(day_of(at, transaction.zone), transaction.zone)
    since = readings.last_reading_time(transaction.connection, *meter, day_start) or BEGINNING
    rescore_subject(transaction, Subject("asset", meter.asset_id), since)
