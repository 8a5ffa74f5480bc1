"""The rules in force for one stream, inherited from the plant through the group to the asset."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from app.screening.moments import Moment, parse_moment
from app.screening.settings import FAILURE, Baseline, Criticality, Stated

DAYS = "days"
ALARM_CHANCE_BY_CRITICALITY = {"high": 0.05, "low": 0.002}
# A mean between failures says nothing of how often the same asset trips.
_ONLY_FOR_FAILURES = ("baseline", "peer_mean", "prior", "consequence")
_TIED_TO_THE_UNIT = ("peer_mean", "usage_per_day")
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
    alarm_chance: float = 0.01
    merge_hours: float = 12.0
    consequence: float | None = None
    in_service_at: Moment | None = None
    retired_at: Moment | None = None
    resets: tuple[Moment, ...] = ()


def resolve_rules(layers: Sequence[Stated], kind: str = FAILURE) -> Rules:
    """Combine stated settings, given from the most general layer to the most specific."""
    values: Stated = {}
    by_criticality = None
    for layer in _layers_for(layers, kind):
        if "unit" in layer and "unit" in values and layer["unit"] != values["unit"]:
            values = _without(values, _TIED_TO_THE_UNIT)
        if "criticality" in layer or "alarm_chance" in layer:
            wins = "alarm_chance" not in layer
            by_criticality = ALARM_CHANCE_BY_CRITICALITY.get(layer["criticality"]) if wins else None
        values |= layer
    if by_criticality:
        values["alarm_chance"] = by_criticality
    return _as_rules(_without(values, _NOT_RULES))


def _layers_for(layers: Sequence[Stated], kind: str) -> list[Stated]:
    own = [layer.get("kinds", {}).get(kind, {}) for layer in layers]
    if kind == FAILURE:
        return [layer | extra for layer, extra in zip(layers, own, strict=True)]
    return [_without(layer, _ONLY_FOR_FAILURES) for layer in layers] + own


def _without(values: Stated, names: tuple[str, ...]) -> Stated:
    return {name: value for name, value in values.items() if name not in names}


def _as_rules(values: Stated) -> Rules:
    if values.get("unit", DAYS).lower() in ("day", DAYS):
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
