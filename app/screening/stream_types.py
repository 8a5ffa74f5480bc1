"""The types of stream: a whole asset, one of its failure modes, and a fleet.

Each knows its events, exposure, rules and title, so that no other code asks which it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import ClassVar
from zoneinfo import ZoneInfo

from app.domain.settings import DAYS, FAILURE, Rules, resolve_rules
from app.domain.streams import EventSelection, Profile, StreamKey
from app.errors import InputError, NotFoundError
from app.screening.exposure import Event, Fleet, Reading, exposure_of_asset
from app.screening.fleets import can_resume
from app.screening.peer_fits import GroupFit
from app.screening.scorer import Stream

GroupFits = Mapping[tuple[str, str, str], Sequence[GroupFit]]
"""By group, kind and unit."""


class StreamDefinition(ABC):
    """One stream under its settings, before any event is read."""

    noun: ClassVar[str]
    has_members: ClassVar[bool] = False
    lead_in: ClassVar[timedelta] = timedelta(0)
    """How far before a row its events must be read, to resume scoring from that row."""

    def __init__(
        self, key: StreamKey, profile: Profile, zone: ZoneInfo, members: Sequence[Profile] = ()
    ) -> None:
        self.key, self.profile, self.zone, self.members = key, profile, zone, members

    @classmethod
    def title(cls, key: StreamKey) -> str:
        """Whose events they are, as in "P-101" or "Fleet Pumps"."""
        return key.subject_id

    @cached_property
    def rules(self) -> Rules:
        return resolve_rules(self.profile.layers, self.key.kind, self.key.mode)

    @property
    def is_screened(self) -> bool:
        """A stream that is switched off has no events, and so no rows."""
        return True

    @property
    def events(self) -> EventSelection:
        asset_ids = self.asset_ids if self.is_screened else []
        return EventSelection(asset_ids, self.key.kind, self.key.mode)

    @property
    def asset_ids(self) -> list[str]:
        return [self.key.subject_id]

    @property
    def meter(self) -> tuple[str, str] | None:
        """The asset and the unit of the readings that it needs."""
        return None

    @property
    def peer_group(self) -> str | None:
        """The group whose fits may be its baseline."""
        return None

    def check_screened(self) -> None:  # noqa: B027
        """Raise where a person asks for a stream that has no map."""

    def can_resume(self, events: Sequence[Event], start: datetime, since: datetime) -> bool:
        """Whether the `events` from `start` on are enough to score from `since` on."""
        return True

    @abstractmethod
    def stream(
        self, events: Sequence[Event], readings: Sequence[Reading], fits: GroupFits
    ) -> Stream:
        """What the scorer takes."""


class AssetStream(StreamDefinition):
    """All of an asset's events of one kind."""

    noun = "asset"

    @property
    def meter(self) -> tuple[str, str] | None:
        return None if self.rules.unit == DAYS else (self.key.subject_id, self.rules.unit)

    @property
    def peer_group(self) -> str | None:
        return self.profile.group_id

    def stream(
        self, events: Sequence[Event], readings: Sequence[Reading], fits: GroupFits
    ) -> Stream:
        of_peers = fits.get((self.peer_group or "", self.key.kind, self.rules.unit), [])
        its_fits = [fit.for_member(self.key.subject_id) for fit in of_peers]
        exposure = exposure_of_asset(self.rules, self.zone, readings)
        return Stream(self.rules, self.zone, exposure, events, its_fits)


class ModeStream(AssetStream):
    """An asset's failures of one mode."""

    @property
    def is_screened(self) -> bool:
        return self.rules.screen_modes

    @property
    def peer_group(self) -> None:
        """What is known of the whole asset's rate says nothing of one of its modes."""

    def check_screened(self) -> None:
        if self.key.asset_id is None or self.key.kind != FAILURE:
            raise InputError("applies only to the failures of an asset", "mode")
        if not self.is_screened:
            raise NotFoundError(
                f"Asset {self.key.subject_id!r} is not screened by failure mode; "
                "set `screen_modes` to true."
            )


class FleetStream(StreamDefinition):
    """The events of a group's members, over the sum of their days in service."""

    noun = "fleet"
    has_members = True
    lead_in = timedelta(days=10)

    @classmethod
    def title(cls, key: StreamKey) -> str:
        return f"Fleet {key.subject_id}"

    @cached_property
    def _fleet(self) -> Fleet:
        members = self.members if self.is_screened else ()
        rules = {each.subject.id: resolve_rules(each.layers, self.key.kind) for each in members}
        return Fleet(self.zone, rules)

    @cached_property
    def rules(self) -> Rules:
        return self._fleet.rules_from(resolve_rules(self.profile.layers, self.key.kind))

    @property
    def is_screened(self) -> bool:
        return bool(self.profile.own.get("fleet"))

    @property
    def asset_ids(self) -> list[str]:
        return [member.subject.id for member in self.members]

    def check_screened(self) -> None:
        if not self.is_screened:
            raise NotFoundError(
                f"Group {self.key.subject_id!r} is not screened as a fleet; set `fleet` to true."
            )

    def can_resume(self, events: Sequence[Event], start: datetime, since: datetime) -> bool:
        return can_resume(self._fleet, events, start, since)

    def stream(
        self, events: Sequence[Event], readings: Sequence[Reading], fits: GroupFits
    ) -> Stream:
        return Stream(self.rules, self.zone, self._fleet, events)


def type_of(key: StreamKey) -> type[StreamDefinition]:
    if key.mode:
        return ModeStream
    return AssetStream if key.scope == "asset" else FleetStream
