"""A column of dates. The order of day and month is decided for the whole column, never a cell."""

from collections.abc import Iterable, Sequence
from datetime import date

from app.domain.dates import FIRST_YEAR, LAST_YEAR, Moment
from app.errors import InputError
from app.intake.dates import MIDNIGHT, Clock, DateOrder, SpelledDay, Unordered, day_in, split_moment
from app.intake.files.formats.document import quoted
from app.intake.files.options import OptionNeededError

_TYPING_ERRORS = 0.01
"""The share of a column's days that may contradict the rest, and be rejected one by one."""
_PASS_ORDER = "Pass --day-first or --month-first."


class DateColumn:
    """`survey` all the cells, `decide`, and then `read` each."""

    def __init__(self, name: str, order: DateOrder | None, unswap: bool | None = None) -> None:
        self.name, self.order, self._unswap = name, order, unswap
        self._examples: dict[SpelledDay, str] = {}
        self._has_times = False
        self._days: dict[SpelledDay, date] = {}

    def survey(self, cells: Iterable[str]) -> None:
        for cell in dict.fromkeys(cells):
            # Once a time has been seen, only new days can tell anything more.
            if (
                self._has_times
                and day_in(cell.partition("T" if cell[10:11] == "T" else " ")[0]) in self._examples
            ):
                continue
            try:
                day, clock = split_moment(cell)
            except ValueError:
                continue
            if day and day not in self._examples:
                self._examples[day] = cell
            if not self._has_times and clock:
                self._has_times = (clock.time.replace(tzinfo=None), clock.days) != (MIDNIGHT, 0)

    def proven_order(self) -> DateOrder | None:
        """The order that the column's own days over 12 show."""
        day_first, month_first = self._only("day-first"), self._only("month-first")
        fewer, more = sorted((len(day_first), len(month_first)))
        if fewer > _TYPING_ERRORS * more:
            raise OptionNeededError(
                f"{self.name} mixes day-first dates such as {self._example(day_first)} with "
                f"month-first ones such as {self._example(month_first)}.",
                f"{_PASS_ORDER} The dates that do not fit will be rejected.",
                "day_first",
            )
        return ("day-first" if len(day_first) == more else "month-first") if more else None

    def decide(
        self,
        today: date,
        order_of_file: DateOrder | None = None,
        usually_swapped: bool | None = None,
    ) -> None:
        """The last two settle what the column's own dates leave open."""
        if not self.order and self._is_year_first(today, order_of_file):
            self.order = "year-first"
        if not self.order:
            self.order = self.proven_order() or (order_of_file if self._unordered() else None)
        if not self.order and (both_ways := [d for d in self._unordered() if _reads_both_ways(d)]):
            cause = (
                f"Every date in {self.name} reads both day-first and month-first, "
                f"such as {self._example(both_ways)}."
            )
            raise OptionNeededError(cause, _PASS_ORDER, "day_first")
        # A column with a converted day over 12 was converted rightly, whatever befell the others.
        if any(day.day > 12 for day in self._converted()):
            self._unswap = False
        if self._unswap is None:
            try:
                self._check_not_half_swapped()
            except OptionNeededError:
                if usually_swapped is None:
                    raise
                self._unswap = usually_swapped

    def read(self, cell: str, clock: Clock | None = None) -> Moment | None:
        """None for an empty cell. `clock` is from a column of its own, for a cell with no time."""
        try:
            day, own_clock = split_moment(cell)
        except ValueError:
            raise InputError(f"{quoted(cell)} is not a date") from None
        if day is None:
            return None
        known = self._days.get(day) or self._settle(day, cell)
        # A column in which every time is midnight holds days.
        if own_clock and self._has_times:
            clock = own_clock
        return clock.on(known) if clock else known

    def _settle(self, day: SpelledDay, cell: str) -> date:
        known = day.in_order(self.order or "day-first") if isinstance(day, Unordered) else day
        if known is None:
            raise InputError(f"{quoted(cell)} is not a real {self.order or 'calendar'} date")
        if not FIRST_YEAR <= known.year <= LAST_YEAR:
            raise InputError(f"the year {known.year} is not from {FIRST_YEAR} to {LAST_YEAR}")
        if known.year == 1900:
            raise InputError(f"{quoted(cell)} is a small number that Excel took for a date")
        if self._unswap and known is day:
            known = date(known.year, known.day, known.month)
        self._days[day] = known
        return known

    def _unordered(self) -> list[Unordered]:
        return [day for day in self._examples if isinstance(day, Unordered)]

    def _converted(self) -> list[date]:
        return [day for day in self._examples if not isinstance(day, Unordered)]

    def _only(self, order: DateOrder) -> list[Unordered]:
        other: DateOrder = "month-first" if order == "day-first" else "day-first"
        return [d for d in self._unordered() if d.in_order(order) and not d.in_order(other)]

    def _example(self, days: Sequence[SpelledDay]) -> str:
        return quoted(self._examples[days[0]])

    def _is_year_first(self, today: date, usual: DateOrder | None) -> bool:
        """25-01-21 passes for 25 January 2021, so see whether the year fits better in front."""
        days = self._unordered()
        as_year_first = [day.in_order("year-first") for day in days]
        if not all(each and each <= today for each in as_year_first):
            return False
        if usual == "year-first":
            return bool(days)
        as_year_last = [d.in_order("day-first") or d.in_order("month-first") for d in days]
        misfits = [
            d for d, each in zip(days, as_year_last, strict=True) if not each or each > today
        ]
        if len(misfits) > _TYPING_ERRORS * len(days):
            cause = f"The dates in {self.name} may have the year first: {self._example(misfits)}."
            raise OptionNeededError(
                cause, "Pass --year-first, --day-first or --month-first.", "day_first"
            )
        return False

    def _check_not_half_swapped(self) -> None:
        """Excel converts what it can read in its own order, and leaves days over 12 as text."""
        texts = self._unordered()
        if (
            texts
            and all(max(day.first, day.second) > 12 for day in texts)
            and (changed := [day for day in self._converted() if day.day != day.month])
        ):
            raise OptionNeededError(
                f"Excel seems to have swapped day and month in {self.name} wherever it could: "
                f"days over 12 are still text, such as {self._example(texts)}, and the rest were "
                f"converted, such as {self._example(changed)}.",
                "Pass --unswap-dates to swap them back, or --no-unswap-dates if they are right.",
                "unswap_dates",
            )


def _reads_both_ways(day: Unordered) -> bool:
    return day.first != day.second and 0 < min(day[:2]) <= max(day[:2]) <= 12
