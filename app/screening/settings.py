"""The settings that a person can state for the plant, a group or an asset."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
)

from app.errors import InputError
from app.screening.moments import Moment, parse_moment
from app.screening.text import Id, Kind, Name

FAILURE = "failure"
LARGEST_NUMBER = 1e15

Baseline = Literal["running", "peer", "blend"]
Criticality = Literal["high", "normal", "low"]
Stated = dict[str, Any]
"""Settings as stored: the JSON of one of the models below, holding only what was stated."""


def _parse_day(value: object) -> date:
    moment = parse_moment(value)
    return moment.date() if isinstance(moment, datetime) else moment


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("must be a number")
    return value


Day = Annotated[date, BeforeValidator(_parse_day)]
IsoMoment = Annotated[Moment, BeforeValidator(parse_moment)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_refuse_boolean)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[Number, Field(ge=1 / LARGEST_NUMBER, le=LARGEST_NUMBER)]
Threshold = Annotated[Number, Field(gt=0, lt=1)]
Prior = Annotated[Number, Field(gt=0, le=1)]


class StrictModel(BaseModel):
    """Refuses unknown fields, so that a misspelt one is not silently dropped."""

    model_config = ConfigDict(extra="forbid")


class DatedMean(StrictModel):
    start: Day = Field(alias="from")
    mean: Positive


# Tags in brackets are left out of the field that an error names.
PeerMean = Annotated[
    Annotated[Positive, Tag("[number]")]
    | Annotated[list[DatedMean], Field(min_length=1, max_length=1000), Tag("[dated]")],
    Discriminator(lambda value: "[dated]" if isinstance(value, list) else "[number]"),
]


class StreamSettings(StrictModel):
    unit: Id | None = None
    usage_per_day: Positive | None = None
    baseline: Literal["auto", Baseline] | None = None
    peer_mean: PeerMean | None = None
    prior: Prior | None = None
    criticality: Criticality | None = None
    watch_p: Threshold | None = None
    alarm_chance: Threshold | None = None
    merge_hours: Annotated[Number, Field(ge=0, le=24 * 366)] | None = None
    consequence: Amount | None = None

    @field_validator("peer_mean")
    @classmethod
    def _one_mean_a_day(cls, value: PeerMean | None) -> PeerMean | None:
        if isinstance(value, list) and len({dated.start for dated in value}) < len(value):
            raise InputError("gives two means from the same date")
        return value

    def given(self) -> Stated:
        """What the sender set, nulls included."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


class PlantSettings(StreamSettings):
    kinds: Annotated[dict[Kind, StreamSettings | None], Field(max_length=100)] | None = None


class _SubjectSettings(PlantSettings):
    name: Name | None = None
    in_service_at: IsoMoment | None = None
    retired_at: IsoMoment | None = None


class GroupSettings(_SubjectSettings):
    fleet: bool | None = Field(None, description="Also screen the members as one system.")


class AssetSettings(_SubjectSettings):
    group: Id | None = None
    resets: Annotated[list[IsoMoment], Field(max_length=1000)] | None = Field(
        None, description="When the asset was replaced. Its history starts afresh at each."
    )


def merge_patch(stated: Stated, patch: Stated) -> Stated:
    """Apply a JSON merge patch (RFC 7396): null removes, objects merge, the rest replaces."""
    merged = dict(stated)
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        elif isinstance(value, dict):
            merged[name] = merge_patch(merged.get(name, {}), value)
        else:
            merged[name] = value
    return merged
