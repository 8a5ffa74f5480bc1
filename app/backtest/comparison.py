"""A history's rows beside those of its steady copies, so that each figure is worked on both."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta

import numpy as np

from app.backtest import predictive_value
from app.backtest.episodes import Episodes, episodes_of
from app.backtest.history import History
from app.backtest.null_model import copies_needed, steady_copies
from app.backtest.report import EarlyShare, Yearly
from app.backtest.row_table import Flags, RowTable, tabulate
from app.domain.dates import day_of, instant_of
from app.screening.record_span import DAYS_A_YEAR, in_days

Choice = Callable[[RowTable], Flags]
_LATE_YEARS, _LATE_DIFFERENCE = 3, 0.25
_FEWEST_BY_CHANCE = 30
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class NullComparison:
    def __init__(self, history: History, since: date | None = None) -> None:
        """Rows before `since` are scored, since later ones stand on them, but not counted."""
        self.history = history
        self.start, self.end = map(float, history.span.times[[0, -1]])
        if since:
            self.start = max(self.start, self.start_of(since))
        self.years = float(history.span.days_between(self.start, self.end)) / DAYS_A_YEAR
        real = tabulate(history, history.failed)
        self.copies = copies_needed(len(real.day))
        steady = tabulate(history, steady_copies(history, self.copies))
        self.real, self.steady = (each.where(each.day >= self.start) for each in (real, steady))

    def date_of(self, day: float) -> date:
        # Rounding must not take a midnight back into the day before.
        return day_of(_EPOCH + timedelta(day, milliseconds=1), self.history.zone)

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
        if self.years < _LATE_YEARS + 1:
            return None
        days = self.real.day[alarm_episodes(self.real, plant_chance).raised]
        late = (self.history.span.days_between(days, self.end) < _LATE_YEARS * DAYS_A_YEAR).sum()
        expected = len(days) * _LATE_YEARS / self.years
        differs = abs(late - expected) > max(_LATE_DIFFERENCE * expected, 2 * expected**0.5, 2)
        return float(late) / _LATE_YEARS if differs else None

    def early_share(self, choose: Choice) -> EarlyShare:
        judged, by_chance = (self._judged(table, choose) for table in (self.real, self.steady))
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
            share_by_chance=_share(
                predictive_value.came_early(self.steady)[by_chance], _FEWEST_BY_CHANCE
            ),
        )

    def _judged(self, table: RowTable, choose: Choice) -> Flags:
        return choose(table) & predictive_value.can_be_judged(table, self.history.span)


def alarm_episodes(table: RowTable, plant_chance: float | None = None) -> Episodes:
    return episodes_of(table, table.alarms(plant_chance), table.suspects()).alarms()


def _share(outcomes: Flags, fewest: int = 1) -> float | None:
    return float(np.mean(outcomes)) if outcomes.size >= fewest else None
