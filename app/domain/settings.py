"""The settings stated for the plant, a group or an asset, and the rules that a stream inherits."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from app.domain.dates import Moment, instant_of, parse_moment
from app.domain.fields import Id, Kind, Name
from app.domain.modes import folded, phrase_of
from app.errors import InputError

FAILURE = "failure"
LARGEST_NUMBER = 1e15

Baseline = Literal["running", "peer", "blend"]
AlarmTest = Literal["any_cell", "speed_up"]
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
Probability = Annotated[Number, Field(gt=0, lt=1)]
Prior = Annotated[Number, Field(gt=0, le=1)]
_MOST_ENTRIES = 1000


class StrictModel(BaseModel):
    """Refuses unknown fields, so that a misspelt one is not silently dropped."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _limit_the_faults(cls, data: object) -> object:
        """Only the first fault is reported, and describing 300,000 more would take seconds."""
        if not isinstance(data, dict):
            return data
        for name, value in data.items():
            if isinstance(value, dict) and len(value) > _MOST_ENTRIES:
                raise ValueError(f"{name[:100]} has more than {_MOST_ENTRIES:,} entries")
        fields = cls.__pydantic_fields__
        if len(data) <= len(fields):
            return data
        known = {*fields, *(field.alias for field in fields.values())}
        first_unknown = next((name for name in data if name not in known), None)
        return {name: data[name] for name in data if name in known or name == first_unknown}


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
    watch_p: Probability | None = None
    alarm_chance: Probability | None = None
    alarm_test: AlarmTest | None = None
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


class InheritedSettings(StreamSettings):
    """What the plant, a group and an asset can each state."""

    kinds: Annotated[dict[Kind, StreamSettings | None], Field(max_length=100)] | None = None
    screen_modes: bool | None = Field(
        None, description="Also screen each of an asset's failure modes as a stream."
    )


class ModeWords(StrictModel):
    """A failure mode, and the words or phrases of a description that stand for it."""

    name: Id
    words: Annotated[list[Id], Field(max_length=200)]

    @field_validator("words")
    @classmethod
    def _each_can_match(cls, words: list[str]) -> list[str]:
        for word in words:
            if not phrase_of(word):
                raise InputError(f"{word!r} holds no letter or digit")
        return words


class PlantSettings(InheritedSettings):
    modes: Annotated[list[ModeWords], Field(max_length=500)] | None = Field(
        None, description="Gives a mode to an event that has none. The first match wins."
    )
    currency: Annotated[Id, Field(max_length=12)] | None = Field(
        None, description="Shown beside money, as in `EUR` or `$`. Nothing is converted."
    )

    @field_validator("modes")
    @classmethod
    def _each_named_once(cls, modes: list[ModeWords] | None) -> list[ModeWords] | None:
        names = [folded(mode.name) for mode in modes or ()]
        for mode in modes or ():
            if names.count(folded(mode.name)) > 1:
                raise InputError(f"names the mode {mode.name!r} twice")
        return modes


class _SubjectSettings(InheritedSettings):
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


DAYS = "days"
_ALARM_CHANCE = 0.01
# Against an inherited threshold, `high` never alarms less readily and `low` never more.
_BY_CRITICALITY = {"high": (max, 0.05), "low": (min, 0.002)}
# A mean between failures says nothing of how often the same asset trips.
_ONLY_FOR_FAILURES = ("baseline", "peer_mean", "prior", "consequence")
_NOT_RULES = ("name", "group", "fleet", "kinds", "modes")


@dataclass(frozen=True, slots=True)
class Rules:
    unit: str = DAYS
    usage_per_day: float | None = None
    baseline: Literal["auto", Baseline] = "auto"
    peer_means: tuple[tuple[date, float], ...] = ()
    """Each stated mean with the day from which it holds, oldest first."""
    prior: float = 1.0
    criticality: Criticality = "normal"
    watch_p: float = 0.05
    alarm_chance: float = _ALARM_CHANCE
    alarm_test: AlarmTest = "any_cell"
    merge_hours: float = 12.0
    consequence: float | None = None
    currency: str | None = None
    screen_modes: bool = False
    in_service_at: Moment | None = None
    retired_at: Moment | None = None
    resets: tuple[Moment, ...] = ()


def resolve_rules(layers: Sequence[Stated], kind: str = FAILURE, mode: str = "") -> Rules:
    """Combine stated settings, given from the most general layer to the most specific."""
    values: Stated = {}
    criticality = None
    applied = _layers_for(layers, kind)
    for _, layer in applied:
        if "criticality" in layer or "alarm_chance" in layer:
            criticality = None if "alarm_chance" in layer else layer["criticality"]
        values |= layer
    if criticality in _BY_CRITICALITY:
        choose, chance = _BY_CRITICALITY[criticality]
        values["alarm_chance"] = choose(chance, values.get("alarm_chance", _ALARM_CHANCE))
    if "unit" in values:
        values = _in_its_unit(values, applied)
    if mode:
        # What is known of the whole asset's rate says nothing of one of its modes.
        values = _without(values, ("peer_mean", "prior")) | {"baseline": "running"}
    return _as_rules(_without(values, _NOT_RULES))


def _layers_for(layers: Sequence[Stated], kind: str) -> list[tuple[int, Stated]]:
    """In the order in which they apply, each with its depth below the plant."""
    own = [layer.get("kinds", {}).get(kind, {}) for layer in layers]
    if kind == FAILURE:
        return [(depth, layer | own[depth]) for depth, layer in enumerate(layers)]
    shared = (_without(layer, _ONLY_FOR_FAILURES) for layer in layers)
    return [*enumerate(shared), *enumerate(own)]


def _in_its_unit(values: Stated, applied: list[tuple[int, Stated]]) -> Stated:
    """Drop the amounts that were stated where another unit held."""
    # A usage per day means nothing in days, so there it can only be meant for a later unit.
    unit = _plain_unit(values["unit"])
    fitting = {"peer_mean": (unit,), "usage_per_day": (unit, _plain_unit(DAYS))}
    foreign = (
        name for name in fitting if name in values and _unit_of(name, applied) not in fitting[name]
    )
    return _without(values, tuple(foreign))


def _unit_of(name: str, applied: list[tuple[int, Stated]]) -> str:
    """The unit that held in the last layer to state `name`."""
    last = max(place for place, (_, layer) in enumerate(applied) if name in layer)
    above = (layer for depth, layer in applied[: last + 1] if depth <= applied[last][0])
    return _plain_unit([DAYS, *(layer["unit"] for layer in above if "unit" in layer)][-1])


def _plain_unit(unit: str) -> str:
    return unit.casefold().removesuffix("s")


def _without(values: Stated, names: tuple[str, ...]) -> Stated:
    return {name: value for name, value in values.items() if name not in names}


def _as_rules(values: Stated) -> Rules:
    if "unit" in values and _plain_unit(values["unit"]) == _plain_unit(DAYS):
        values["unit"] = DAYS
    if isinstance(mean := values.pop("peer_mean", None), list):
        dated = ((date.fromisoformat(each["from"]), each["mean"]) for each in mean)
        values["peer_means"] = tuple(sorted(dated))
    elif mean is not None:
        values["peer_means"] = ((date.min, mean),)
    for name in ("in_service_at", "retired_at"):
        if name in values:
            values[name] = parse_moment(values[name])
    values["resets"] = tuple(map(parse_moment, values.get("resets", ())))
    return Rules(**values)


def check_service_dates(stated: Stated, zone: ZoneInfo) -> None:
    start, end = stated.get("in_service_at"), stated.get("retired_at")
    if (
        start
        and end
        and instant_of(parse_moment(end), zone) < instant_of(parse_moment(start), zone)
    ):
        raise InputError("is before in_service_at", "retired_at")
