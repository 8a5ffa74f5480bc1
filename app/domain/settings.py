"""The settings stated for the plant, a group or an asset, and the rules that a stream inherits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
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
from app.domain.locations import Location
from app.domain.modes import folded, phrase_of
from app.domain.setting_fields import Setting, settings_of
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
AlarmsAYear = Annotated[
    float, Field(gt=0, le=1_000_000, allow_inf_nan=False), BeforeValidator(_refuse_boolean)
]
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
    baseline: Annotated[
        Literal["auto", Baseline] | None,
        Setting(
            "Compare its failures with",
            "choice",
            choices={
                "auto": "Best available",
                "running": "Its own MTBF",
                "peer": "The peer MTBF",
                "blend": "Its own and its group's MTBF",
            },
            only_for_failures=True,
            can_be_tried=True,
        ),
    ] = None
    # A mean between failures says nothing of how often the same asset trips.
    peer_mean: Annotated[
        PeerMean | None,
        Setting(
            "Peer MTBF",
            "means",
            "A handbook or contract figure, in its unit.",
            only_for_failures=True,
            can_be_tried=True,
        ),
    ] = None
    criticality: Annotated[
        Criticality | None,
        Setting(
            "Criticality",
            "choice",
            "High alarms at a threshold of 0.05 or more, and low at 0.002 or less.",
            choices={"high": "High", "normal": "Normal", "low": "Low"},
        ),
    ] = None
    alarm_test: Annotated[
        AlarmTest | None,
        Setting(
            "Alarm on",
            "choice",
            "A lasting speed-up counts a run of failures for more, and one quick repeat for less.",
            choices={"any_cell": "Any quick failures", "speed_up": "A lasting speed-up"},
            can_be_tried=True,
        ),
    ] = None
    alarm_chance: Annotated[
        Probability | None,
        Setting(
            "Alarm threshold",
            "number",
            "At 0.01, 1 in 100 of a healthy asset's failures raises an alarm. Lower gives fewer.",
            can_be_tried=True,
        ),
    ] = None
    watch_p: Annotated[
        Probability | None,
        Setting(
            "Watch threshold",
            "number",
            "A looser limit, for an early look. A watch is not an alarm.",
            can_be_tried=True,
        ),
    ] = None
    merge_hours: Annotated[
        Annotated[Number, Field(ge=0, le=24 * 366)] | None,
        Setting(
            "Merge within",
            "number",
            "Orders this close count as one breakdown.",
            unit="hours",
            can_be_tried=True,
        ),
    ] = None
    unit: Annotated[
        Id | None,
        Setting(
            "Unit",
            "text",
            "Days, or what its meter counts. A meter needs readings, or a usage per day.",
        ),
    ] = None
    usage_per_day: Annotated[
        Positive | None,
        Setting("Usage per day", "number", "Estimates an interval that has no meter value."),
    ] = None
    consequence: Annotated[
        Amount | None,
        Setting(
            "Consequence of one failure",
            "number",
            "A cost or a loss. Risk is this times the probability.",
            only_for_failures=True,
        ),
    ] = None
    prior: Annotated[
        Prior | None,
        Setting(
            "Prior trust",
            "number",
            "How sure you are that it is sound, up to 1. At 0.5 it alarms twice as readily.",
            only_for_failures=True,
        ),
    ] = None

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

    kinds: Annotated[
        Annotated[dict[Kind, StreamSettings | None], Field(max_length=100)] | None,
        Setting("Kinds", "json", "The settings of each precursor."),
    ] = None
    screen_modes: Annotated[
        bool | None,
        Setting(
            "Screen by failure mode",
            "yes_no",
            "Each mode also gets its own map and alarms. Best for assets that fail often.",
            can_be_tried=True,
        ),
    ] = None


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


class ModeCode(StrictModel):
    """A code that orders carry, and the mode that it counts as."""

    code: Id
    mode: Id | None = Field(None, description="Null drops the code, so that the words decide.")


class PlantSettings(InheritedSettings):
    modes: Annotated[
        Annotated[list[ModeWords], Field(max_length=500)] | None,
        Setting(
            "Modes",
            "json",
            "Gives a mode to an event that has none. The first match wins.",
            rescores=False,
        ),
    ] = None
    mode_codes: Annotated[
        Annotated[list[ModeCode], Field(max_length=5000)] | None,
        Setting("Mode codes", "json", "Merges or drops the codes of orders.", rescores=False),
    ] = None
    currency: Annotated[
        Annotated[Id, Field(max_length=12)] | None,
        Setting(
            "Currency",
            "text",
            "Shown beside money. Nothing is converted.",
            example="EUR or $",
            rescores=False,
        ),
    ] = None
    alarm_budget: Annotated[
        AlarmsAYear | None,
        Setting(
            "Alarm budget",
            "number",
            "As last given to Tune. It changes no threshold; the digest says when it is overrun.",
            unit="alarms a year",
            rescores=False,
        ),
    ] = None

    @field_validator("modes")
    @classmethod
    def _each_named_once(cls, modes: list[ModeWords] | None) -> list[ModeWords] | None:
        _refuse_repeats("mode", [mode.name for mode in modes or ()])
        return modes

    @field_validator("mode_codes")
    @classmethod
    def _each_code_once(cls, codes: list[ModeCode] | None) -> list[ModeCode] | None:
        _refuse_repeats("code", [each.code for each in codes or ()])
        return codes


def _refuse_repeats(noun: str, names: list[str]) -> None:
    counts = Counter(map(folded, names))
    if repeated := next((name for name in names if counts[folded(name)] > 1), None):
        raise InputError(f"names the {noun} {repeated!r} twice")


_ItsName = Annotated[Name | None, Setting("Name", "text")]
_InServiceAt = Annotated[
    IsoMoment | None,
    Setting("In service from", "date", "Without it, the first failure only starts the clock."),
]
_RetiredAt = Annotated[IsoMoment | None, Setting("Retired on", "date")]


class GroupSettings(InheritedSettings):
    name: _ItsName = None
    fleet: Annotated[
        bool | None,
        Setting(
            "Screen as one fleet",
            "yes_no",
            "The members' events also form one map, with its own alarms.",
        ),
    ] = None
    in_service_at: _InServiceAt = None
    retired_at: _RetiredAt = None


class AssetSettings(InheritedSettings):
    name: _ItsName = None
    group: Annotated[
        Id | None, Setting("Group", "text", "Its peers: assets of the same sort and duty.")
    ] = None
    location: Annotated[
        Location | None,
        Setting(
            "Location",
            "text",
            "Where it stands, with / between the levels.",
            example="North/Crude unit/Desalter",
        ),
    ] = None
    in_service_at: _InServiceAt = None
    retired_at: _RetiredAt = None
    resets: Annotated[
        Annotated[list[IsoMoment], Field(max_length=1000)] | None,
        Setting("Replaced on", "dates", "Its history starts afresh at each date."),
    ] = None


SETTINGS = settings_of(PlantSettings) | settings_of(GroupSettings) | settings_of(AssetSettings)
"""Every setting, by name."""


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
_ONLY_FOR_FAILURES = tuple(name for name, each in SETTINGS.items() if each.only_for_failures)


@dataclass(frozen=True, slots=True)
class Rules:
    """The settings that hold for a stream, each with its default."""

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

    def as_stated(self) -> Stated:
        """Every rule under its setting's name, and in the form in which it would be stated."""
        values = asdict(self)
        dated = [{"from": day.isoformat(), "mean": mean} for day, mean in values.pop("peer_means")]
        is_one_number = [day for day, _ in self.peer_means] == [date.min]
        return values | {
            "peer_mean": self.peer_means[0][1] if is_one_number else dated or None,
            "in_service_at": self.in_service_at and self.in_service_at.isoformat(),
            "retired_at": self.retired_at and self.retired_at.isoformat(),
            "resets": [reset.isoformat() for reset in self.resets],
        }


_NOT_RULES = tuple(SETTINGS.keys() - Rules().as_stated().keys())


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
