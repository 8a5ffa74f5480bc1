"""The period of a review, its months, and the period before it."""

from datetime import date, timedelta
from typing import NamedTuple

_DAY = timedelta(days=1)


class Period(NamedTuple):
    """Both days are included."""

    first: date
    last: date

    def includes(self, day: date) -> bool:
        return self.first <= day <= self.last

    def months(self) -> list["Period"]:
        """Each calendar month that it touches, cut to its own days."""
        count = (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1
        whole = (month_of(self.first, later) for later in range(count))
        return [Period(max(first, self.first), min(last, self.last)) for first, last in whole]

    def months_before(self) -> list["Period"]:
        """The days that each of its months is compared with.

        A period that starts with a month is set against as many months before it, and a last month
        that is cut short against the same days of its match. Any other goes back by its own length.
        """
        months = self.months()
        if self.first.day > 1:
            length = self.last - self.first + _DAY
            return [Period(first - length, last - length) for first, last in months]
        *earlier, final = (month_of(month.first, -len(months)) for month in months)
        if self.last < month_of(self.last).last:
            final = Period(final.first, min(final.last, final.first + (self.last.day - 1) * _DAY))
        return [*earlier, final]


def month_of(day: date, later: int = 0) -> Period:
    """The calendar month that has this day, or the one so many months later."""
    index = day.year * 12 + day.month - 1 + later
    first, following = (date(each // 12, each % 12 + 1, 1) for each in (index, index + 1))
    return Period(first, following - _DAY)


def period_to_review(
    first: date | None, last: date | None, newest_order: date | None, today: date
) -> Period:
    """Unless given, it ends with the month of the newest order, and has twelve months."""
    if last is None:
        newest = max(newest_order or today, first or date.min)
        last = min(month_of(newest).last, max(newest, today))
    return Period(first or month_of(last, -11).first, last)
