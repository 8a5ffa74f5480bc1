"""What names a stream: its subject, its kind of event and perhaps one failure mode."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.domain.settings import FAILURE, Stated

Scope = Literal["asset", "group"]


class Subject(NamedTuple):
    """What a stream is about: one asset, or a group screened as a fleet."""

    scope: Scope
    id: str


class StreamKey(NamedTuple):
    scope: Scope
    subject_id: str
    kind: str = FAILURE
    mode: str = ""
    """Empty for all the events of the kind. Only an asset's failures have streams by mode."""

    @property
    def subject(self) -> Subject:
        return Subject(self.scope, self.subject_id)

    @property
    def asset_id(self) -> str | None:
        """None for a fleet."""
        return self.subject_id if self.scope == "asset" else None


class EventSelection(NamedTuple):
    """The events that make up a stream."""

    asset_ids: Sequence[str]
    kind: str
    mode: str = ""
    """Empty for any."""


class Profile(NamedTuple):
    """A subject's settings, layer by layer."""

    subject: Subject
    is_stored: bool
    plant: Stated
    group: Stated
    own: Stated
    joined_to: str | None = None

    @property
    def layers(self) -> tuple[Stated, Stated, Stated]:
        return self.plant, self.group, self.own

    @property
    def name(self) -> str | None:
        return self.own.get("name")

    @property
    def group_id(self) -> str | None:
        return self.own.get("group")

    @property
    def location(self) -> str | None:
        return self.own.get("location")

    @property
    def fleet(self) -> Subject | None:
        """The fleet that an asset is part of."""
        return Subject("group", self.own["group"]) if self.group.get("fleet") else None
