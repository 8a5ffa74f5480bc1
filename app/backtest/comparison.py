"""A history's rows beside those of its steady copies, so that each figure is worked on both."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np

from app.backtest import predictive_value
from app.backtest.episodes import Episodes, episodes_of
from app.backtest.history import History
from app.backtest.null_model import copies_needed, steady_copies
from app.backtest.report import EarlyShare, Yearly
from app.backtest.row_table import Flags, RowTable, tabulate_from
from app.domain.dates import instant_of
from app.domain.settings import Stated
from app.screening.exposure import in_days
from app.screening.record_span import DAYS_A_YEAR

Choice = Callable[[RowTable], Flags]
LATE_YEARS = 3
_LATE_DIFFERENCE = 0.25
_FEWEST_BY_CHANCE = 30


class NullComparison:
    def __init__(self, history: History, since: date | None = None) -> None:
        """Rows before `since` are scored, since later ones stand on them, but not counted."""
        self.history, self.since = history, since
        self.start, self.end = map(float, history.span.times[[0, -1]])
        if since:
            self.start = max(self.start, self.start_of(since))
        self.years = float(history.span.days_between(self.start, self.end)) / DAYS_A_YEAR
        self.real, all_rows = tabulate_from(history, history.screened, self.start)
        self.copies = copies_needed(all_rows)

    def under(self, plant: Stated) -> "NullComparison":
        """The same years, with these settings added to the plant's."""
        history = self.history.under(plant)
        pairs = zip(history.failed, self.history.failed, strict=True)
        is_same = all(new.stream.rules == old.stream.rules for new, old in pairs)
        return self if is_same else NullComparison(history, self.since)

    @cached_property
    def steady(self) -> RowTable:
        return tabulate_from(self.history, steady_copies(self.history, self.copies), self.start)[0]

    def start_of(self, day: date) -> float:
        return in_days(instant_of(day, self.history.zone))

    def yearly(self, count_in: Callable[[RowTable], int]) -> Yearly:
        count = count_in(self.real)
        if not self.years:
            return Yearly(count=count, a_year=None, a_year_by_chance=None)
        by_chance = count_in(self.steady) / self.copies / self.years
        return Yearly(count=count, a_year=count / self.years, a_year_by_chance=by_chance)

    def rows(self, choose: Choice) -> Yearly:
        return self.yearly(lambda table: int(choose(table).sum()))

    def alarms(self, plant_chance: float | None = None) -> Yearly:
        return self.yearly(lambda table: len(alarm_episodes(table, plant_chance).first))

    def alarms_of_late(self, plant_chance: float | None = None) -> float | None:
        """The alarms a year in the last three years, where the average is a poor guide to them."""
        if self.years < LATE_YEARS + 1:
            return None
        days = self.real.day[alarm_episodes(self.real, plant_chance).raised]
        late = (self.history.span.days_between(days, self.end) < LATE_YEARS * DAYS_A_YEAR).sum()
        expected = len(days) * LATE_YEARS / self.years
        differs = abs(late - expected) > max(_LATE_DIFFERENCE * expected, 2 * expected**0.5, 2)
        return float(late) / LATE_YEARS if differs else None

    def early_share(self, choose: Choice) -> EarlyShare:
        by_chance = predictive_value.came_early(self.steady)[self._judged(self.steady, choose)]
        share = _share(by_chance, _FEWEST_BY_CHANCE)
        return self.real_early_share(choose).model_copy(update={"share_by_chance": share})

    def real_early_share(self, choose: Choice) -> EarlyShare:
        judged = self._judged(self.real, choose)
        outcomes = predictive_value.came_early(self.real)[judged]
        low = high = None
        if outcomes.size:
            low, high = predictive_value.share_interval(outcomes, self.real.stream[judged])
        return EarlyShare(
            judged=outcomes.size,
            cut_short=int(choose(self.real).sum()) - outcomes.size,
            early=int(outcomes.sum()),
            share=_share(outcomes),
            low=low,
            high=high,
            share_by_chance=None,
        )

    def _judged(self, table: RowTable, choose: Choice) -> Flags:
        return choose(table) & predictive_value.can_be_judged(table, self.history.span)


def alarm_episodes(table: RowTable, plant_chance: float | None = None) -> Episodes:
    return episodes_of(table, table.alarms(plant_chance), table.suspects()).alarms()


def _share(outcomes: Flags, fewest: int = 1) -> float | None:
    return float(np.mean(outcomes)) if outcomes.size >= fewest else None
