"""The plant-wide threshold at which a history would have opened so many alarms a year."""

import math
from bisect import bisect_right
from functools import cache
from typing import NamedTuple

import numpy as np

from app.backtest.comparison import NullComparison, alarm_episodes
from app.backtest.report import Budget, Yearly
from app.backtest.sentences import about, lately, own_thresholds, yearly_alarms
from app.domain.settings import Rules
from app.screening.record_span import DAYS_A_YEAR
from app.wording.numbers import one_in

LOOSEST = 0.2
WEAK_FROM = 0.05
USUAL_THRESHOLD = Rules().alarm_chance
OVERRUN_YEARS, OVERRUN_SHARE = 0.5, 0.75
"""A budget is overrun where so short a time opens over this share of a year's alarms."""


@cache
def _thresholds() -> list[float]:
    """Every value of three figures from 1e-9 up, so that the one shown is the one tried."""
    values = (float(f"{digits}e{power}") for power in range(-11, -2) for digits in range(100, 1000))
    return [value for value in values if value <= LOOSEST]


def find_budget(trial: NullComparison, alarms_a_year: float) -> Budget:
    """Find the loosest threshold that keeps within the budget."""
    own = trial.history.assets_with_own_threshold
    threshold = alarms = None
    if not can_be_budgeted(trial):
        verdict = "This history has no failures under the plant's threshold to set a budget from."
    elif threshold := loosest_within(trial, alarms_a_year):
        alarms = trial.alarms(threshold)
        verdict = _verdict(alarms_a_year, threshold, alarms)
        if threshold > USUAL_THRESHOLD and (added := added_by(trial, threshold)).is_chance:
            verdict += f" {added.in_words()} Tune would not go so loose."
        if (of_late := trial.alarms_of_late(threshold)) is not None:
            verdict += f"{lately(of_late)} To budget for those, count from a later date."
    else:
        strictest = _thresholds()[0]
        verdict = (
            f"No threshold keeps to {alarms_a_year:g} a year: even at {strictest:g}, this history "
            f"opens {yearly_alarms(trial.alarms(strictest).a_year)}."
        )
    if own:
        verdict += f" {own_thresholds(own)}"
    return Budget(
        alarms_a_year=alarms_a_year,
        alarm_chance=threshold,
        alarms=alarms,
        assets_with_own_threshold=own,
        verdict=verdict,
    )


def can_be_budgeted(trial: NullComparison) -> bool:
    """Whether the plant's threshold decides the level of any row."""
    follows = (trial.real.least_chance < trial.real.most_chance) & ~np.isnan(trial.real.chance)
    return bool(trial.years and follows.any())


def opened_lately(trial: NullComparison, threshold: float | None, years: float) -> int:
    """The alarms of the record's last `years`, under this threshold or as the plant is set."""
    days = trial.real.day[alarm_episodes(trial.real, threshold).raised]
    if years >= trial.years:
        return len(days)
    return int((trial.history.span.days_between(days, trial.end) < years * DAYS_A_YEAR).sum())


def loosest_within(
    trial: NullComparison, alarms_a_year: float, last_years: float = math.inf
) -> float | None:
    years = min(last_years, trial.years)
    within = bisect_right(
        _thresholds(), alarms_a_year * years, key=lambda each: opened_lately(trial, each, years)
    )
    return _thresholds()[within - 1] if within else None


class Added(NamedTuple):
    """The alarms a year that a threshold adds to those of the usual one."""

    threshold: float
    alarms: float
    by_chance: float

    @property
    def is_chance(self) -> bool:
        """Whether chance explains half of them or more."""
        return self.by_chance >= self.alarms / 2

    def in_words(self) -> str:
        return (
            f"Going from {USUAL_THRESHOLD:g} to {self.threshold:g} adds "
            f"{yearly_alarms(self.alarms)}, where chance alone adds {about(self.by_chance)}."
        )


def added_by(trial: NullComparison, threshold: float) -> Added:
    loose, usual = trial.alarms(threshold), trial.alarms(USUAL_THRESHOLD)
    by_chance = (loose.a_year_by_chance or 0.0) - (usual.a_year_by_chance or 0.0)
    return Added(threshold, max(loose.count - usual.count, 0) / trial.years, max(by_chance, 0.0))


def _verdict(asked: float, threshold: float, alarms: Yearly) -> str:
    opens = (
        f"would have opened {yearly_alarms(alarms.a_year)}, where chance alone "
        f"gives {about(alarms.a_year_by_chance)}."
    )
    sentence = (
        f"For a budget of {asked:g} a year, set the alarm threshold to {threshold:g}. It {opens}"
    )
    if threshold == LOOSEST:
        sentence = (
            f"This history does not fill a budget of {asked:g} a year. "
            f"A threshold of {threshold:g}, the loosest that is tried, {opens}"
        )
    if threshold > WEAK_FROM:
        sentence += (
            f" That is weak evidence: a healthy asset meets it {one_in(threshold)}. "
            "A smaller budget suits this history better."
        )
    return sentence
