"""The rules in force for one stream, inherited from the plant through the group to the asset."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from app.screening.moments import Moment, parse_moment
from app.screening.settings import FAILURE, Baseline, Criticality, Stated

DAYS = "days"
_ALARM_CHANCE = 0.01
# Against an inherited threshold, `high` never alarms less readily and `low` never more.
_BY_CRITICALITY = {"high": (max, 0.05), "low": (min, 0.002)}
# A mean between failures says nothing of how often the same asset trips.
_ONLY_FOR_FAILURES = ("baseline", "peer_mean", "prior", "consequence")
_NOT_RULES = ("name", "group", "fleet", "kinds")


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
    merge_hours: float = 12.0
    consequence: float | None = None
    in_service_at: Moment | None = None
    retired_at: Moment | None = None
    resets: tuple[Moment, ...] = ()


def resolve_rules(layers: Sequence[Stated], kind: str = FAILURE) -> Rules:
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
