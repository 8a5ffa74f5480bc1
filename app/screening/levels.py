"""The level of a row."""

from typing import Literal

from app.domain.settings import Rules

Level = Literal["normal", "watch", "alarm"]
IMPROVEMENT_P = 0.99


def level_of(least_p: float, chance: float | None, rules: Rules) -> Level:
    """Judge a row by its least cell (of the first six) and its chance, each times the prior."""
    adjusted_chance = 1.0 if chance is None else chance * rules.prior
    if adjusted_chance <= rules.alarm_chance:
        return "alarm"
    return "watch" if min(least_p * rules.prior, adjusted_chance) <= rules.watch_p else "normal"
