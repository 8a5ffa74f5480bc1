"""Tune: the plant settings that suit the last three years of a history and a budget of alarms.

The merge window, the modes and the test are chosen first. The threshold is chosen last, on the
history scored under those choices, so the count that is shown is the one that they give. A budget
is a ceiling: it is never filled with alarms that chance explains.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
from pydantic import BaseModel, Field

from app.backtest.budget import (
    OVERRUN_SHARE,
    OVERRUN_YEARS,
    USUAL_THRESHOLD,
    WEAK_FROM,
    added_by,
    can_be_budgeted,
    loosest_within,
    opened_lately,
)
from app.backtest.comparison import LATE_YEARS, NullComparison, alarm_episodes
from app.backtest.history import History
from app.backtest.predictive_value import foretold
from app.backtest.report import EarlyShare, Yearly
from app.backtest.sentences import about, decimal, own_thresholds, per_year, yearly_alarms
from app.backtest.warnings import SHORT_RECORD_YEARS, repeats_within, wider_merge_window
from app.domain.settings import Rules, Stated, resolve_rules
from app.screening.record_span import DAYS_A_YEAR
from app.wording.numbers import counted, one_in, quantity

DEFAULT_BUDGET = 24.0
_DEFAULTS = Rules()
_BUSY_A_YEAR, _FEWEST_OF_A_MODE = 12, 5
# Modes add alarms on every asset, so a few busy ones must not switch them on for all.
_BUSY_SHARE = 0.25
# Few, since among hundreds of thresholds one would beat chance by luck.
_LOOSER_STEPS = (0.03, 0.02)

SettingValue = bool | float | str


class Recommendation(BaseModel):
    setting: str
    now: SettingValue
    recommended: SettingValue
    reason: str


class Tuning(BaseModel):
    settings: dict[str, SettingValue] = Field(
        description="To send to `PATCH /settings`. Empty where there is nothing to go by."
    )
    budget: float
    budget_now: float | None = Field(None, description="The plant's `alarm_budget`.")
    first_on: date | None = Field(None, description="With `last_on`, the days that are counted.")
    last_on: date | None = None
    alarms: Yearly | None = Field(None, description="What `settings` would have opened.")
    alarms_a_year_now: float | None = Field(None, description="The same, as the plant is set now.")
    alarms_last_year: int | None = Field(None, description="Of `alarms`, in the last 12 months.")
    recommendations: list[Recommendation] = []
    verdict: list[str]
    notes: list[str] = []

    @property
    def changes_anything(self) -> bool:
        is_new_budget = bool(self.settings) and self.budget != self.budget_now
        return is_new_budget or any(each.now != each.recommended for each in self.recommendations)


def tune(history: History, budget: float = DEFAULT_BUDGET) -> Tuning:
    since = _first_day(history)
    as_set, rules = NullComparison(history, since), resolve_rules([history.plant])
    if not can_be_budgeted(as_set):
        verdict = (
            "There is too little to tune from: no recent failure is judged by the plant's "
            "threshold. Import a few years of work orders first."
        )
        return Tuning(settings={}, budget=budget, verdict=[verdict])
    busy, busy_share = _busy_assets(as_set)
    advice = [_merge_window(as_set, rules.merge_hours)]
    if history.modes:
        advice.append(_modes(rules.screen_modes, busy_share))
    test, trial = _test(as_set, _settings_of(advice), budget, rules)
    threshold = _threshold(trial, as_set, budget, rules.alarm_chance)
    advice, chosen = [test, *advice, threshold], float(threshold.recommended)
    alarms, last_year = trial.alarms(chosen), opened_lately(trial, chosen, 1)
    now = len(alarm_episodes(as_set.real).first) / as_set.years
    return Tuning(
        settings=_settings_of(advice) | {"alarm_budget": budget},
        budget=budget,
        budget_now=history.plant.get("alarm_budget"),
        first_on=since,
        last_on=trial.history.date_of(trial.end),
        alarms=alarms,
        alarms_a_year_now=now,
        alarms_last_year=last_year,
        recommendations=advice,
        verdict=_verdict(alarms, now, advice, last_year if trial.years > 1 else None),
        notes=list(_notes(trial, chosen, busy)),
    )


def _settings_of(advice: list[Recommendation]) -> Stated:
    return {each.setting: each.recommended for each in advice}


def _first_day(history: History) -> date:
    """Three years before the newest order, not counting a gap in the record."""
    span = history.span
    start = span.after(span.times[-1], np.array([-LATE_YEARS * DAYS_A_YEAR]))
    return history.date_of(float(start[0]))


def _merge_window(as_set: NullComparison, now: float) -> Recommendation:
    """Never narrower than now, and judged from the default, so that tuning twice gives the same."""
    hours = now
    reason = "Few orders beyond this window look like a second order for one breakdown."
    for start in sorted({min(now, _DEFAULTS.merge_hours), _DEFAULTS.merge_hours}):
        if hours < start:
            break
        trial = as_set.under({"merge_hours": start})
        if (wider := wider_merge_window(trial, spare_runs=True)) and wider >= hours:
            hours = wider
            reason = f"{repeats_within(trial, wider)} They look like second orders for one fault."
    return Recommendation(setting="merge_hours", now=now, recommended=hours, reason=reason)


def _busy_assets(trial: NullComparison) -> tuple[list[str], float]:
    """Those that fail monthly or more, in several modes, and their share of all the failures."""
    history = trial.history
    rows = np.bincount(trial.real.of_whole_assets().stream.astype(int))
    busy = {}
    for place in np.flatnonzero(rows >= _BUSY_A_YEAR * trial.years).tolist():
        modes = history.modes_of(history.failed[place])
        if sum(len(mode.stream.events) >= _FEWEST_OF_A_MODE for mode in modes) > 1:
            busy[history.failed[place].id] = int(rows[place])
    return sorted(busy, key=lambda id_: -busy[id_]), sum(busy.values()) / max(int(rows.sum()), 1)


def _modes(now: bool, share: float) -> Recommendation:
    if share >= _BUSY_SHARE:
        reason = (
            f"{share:.0%} of the failures are on assets that fail monthly or "
            "more, which can hide one bad component."
        )
    else:
        reason = "Most failures are on assets that fail too seldom to hide a bad component."
        reason += " It stays on, as you chose." * now
    wanted = now or share >= _BUSY_SHARE
    return Recommendation(setting="screen_modes", now=now, recommended=wanted, reason=reason)


def _test(
    as_set: NullComparison, chosen: Stated, budget: float, rules: Rules
) -> tuple[Recommendation, NullComparison]:
    """The speed-up test, unless at the same budget the other foretold clearly more."""

    def early(trial: NullComparison) -> EarlyShare:
        threshold = min(loosest_within(trial, budget) or rules.alarm_chance, WEAK_FROM)
        return trial.real_early_share(lambda table: table.alarms(threshold))

    trials = {
        test: as_set.under(chosen | {"alarm_test": test}) for test in ("any_cell", "speed_up")
    }
    test = "speed_up"
    reason = (
        "On simulated plants it finds more bad repairs for the same false alarms, and your "
        "history does not clearly favour the other."
    )
    if foretold(early(trials["any_cell"]), early(trials["speed_up"])) == "yes":
        test = "any_cell"
        reason = (
            "In your history, its alarms foretold clearly more early failures than the other's."
        )
    advice = Recommendation(
        setting="alarm_test", now=rules.alarm_test, recommended=test, reason=reason
    )
    return advice, trials[test]


def _within_budget(trial: NullComparison, budget: float) -> tuple[float | None, str]:
    """The stricter of the thresholds that all the counted years and the last one ask for."""
    of_all, of_last = loosest_within(trial, budget), loosest_within(trial, budget, 1)
    if of_all and of_last and of_last < of_all:
        return of_last, f"The loosest that keeps the last 12 months to {budget:g} alarms."
    return of_all, f"The loosest that keeps to {budget:g} a year."


def _threshold(
    trial: NullComparison, as_set: NullComparison, budget: float, now: float
) -> Recommendation:
    chosen, reason = _within_budget(trial, budget)
    if chosen is None:
        chosen, reason = now, f"No threshold keeps to {budget:g} a year, so it stays."
    else:
        if (of_late := _for_the_last_months(trial, as_set, budget, chosen, now)) < chosen:
            chosen = of_late
            reason = f"Any looser, and the last six months run further over {budget:g} a year."
        if chosen > USUAL_THRESHOLD:
            chosen, reason = _worth_loosening(trial, budget, chosen, reason)
    reason += f" At {decimal(chosen)}, a healthy asset's failure alarms {one_in(chosen)}."
    return Recommendation(setting="alarm_chance", now=now, recommended=chosen, reason=reason)


def _for_the_last_months(
    trial: NullComparison, as_set: NullComparison, budget: float, wanted: float, now: float
) -> float:
    """Six months are too few to tighten by, unless they overran. They do forbid loosening."""
    theirs = loosest_within(trial, budget, OVERRUN_YEARS) or wanted
    opened = max(
        opened_lately(as_set, None, OVERRUN_YEARS), opened_lately(trial, wanted, OVERRUN_YEARS)
    )
    return theirs if opened > OVERRUN_SHARE * budget else max(theirs, now)


def _worth_loosening(
    trial: NullComparison, budget: float, allowed: float, reason: str
) -> tuple[float, str]:
    """Looser than usual only where chance explains under half of the alarms that this adds."""
    allows_more = f"The budget of {budget:g} a year allows more, but"
    # A short record has few rows, and would pass a threshold that floods the years after it.
    if trial.years < SHORT_RECORD_YEARS:
        return USUAL_THRESHOLD, f"{allows_more} that needs two years of orders."
    if allowed > WEAK_FROM:
        allowed, reason = WEAK_FROM, f"{allows_more} that would alarm on weak evidence."
    for threshold in (allowed, *(step for step in _LOOSER_STEPS if step < allowed)):
        if not (added := added_by(trial, threshold)).is_chance:
            return threshold, f"{reason} {added.in_words()}"
        reason = f"{allows_more} looser alarms would be mostly chance."
    added = added_by(trial, allowed)
    if not added.alarms:
        return USUAL_THRESHOLD, f"{allows_more} {allowed:g} would have added no alarm."
    return USUAL_THRESHOLD, f"{reason} {added.in_words()}"


def _verdict(
    alarms: Yearly, now: float, advice: list[Recommendation], last_year: int | None
) -> list[str]:
    opened = f"would have opened {yearly_alarms(alarms.a_year)}"
    first = f"These settings {opened}, against {per_year(now)} as the plant is set now."
    if all(each.now == each.recommended for each in advice):
        first = f"The plant is tuned: its settings {opened}."
    by_chance = alarms.a_year_by_chance or 0.0
    return [
        first,
        f"Chance alone gives {about(by_chance) if by_chance >= 1 else 'under 1'} a year.",
        *([] if last_year is None else [f"The last 12 months would have had {last_year:,}."]),
    ]


def _notes(trial: NullComparison, threshold: float, busy: list[str]) -> Iterator[str]:
    history = trial.history
    if trial.years < SHORT_RECORD_YEARS:
        yield (
            f"The record covers only {quantity(trial.years * 12)} months, so later years may have "
            "more alarms. Tune again as it grows."
        )
    last_year = opened_lately(trial, threshold, 1)
    average = opened_lately(trial, threshold, trial.years) / trial.years
    if last_year > average + 2 * average**0.5 + 1:
        yield (
            "Alarms are growing, so next year may pass the budget. The digest will say so if it "
            "starts to."
        )
    if own := history.assets_with_own_threshold:
        yield own_thresholds(own)
    by_mode = {asset.id for asset in history.screened if asset.mode}
    if left := [asset_id for asset_id in busy if asset_id not in by_mode]:
        yield (
            f"{counted(len(left), 'asset')} failed monthly or more, such as {', '.join(left[:5])}. "
            "Screen such assets by failure mode in their own settings, and tune again."
        )
    yield (
        "The count takes each alarm as closed once its asset is back to normal. Watches, and the "
        "alarms of fleets and precursors, come on top of it."
    )
