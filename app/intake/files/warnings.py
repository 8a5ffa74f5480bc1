"""Signs that a file, though it can be read, would mislead."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise

from app.intake.files.formats.document import printable, quoted
from app.intake.files.report import FileReport
from app.wording.numbers import money

OPEN_ONLY = (
    "This looks like a list of open orders only: {}. Old failures are missing from such a list, so "
    "every asset seems to be getting worse. Export the closed orders too."
)
SEVERAL_SITES = (
    "One asset id is used at several sites, and was taken for one asset. If they differ, pass "
    "--asset twice: the site's column, then the asset's."
)
DOWNTIME_UNIT = (
    "{} does not say its unit, and was read as hours. If that is wrong, pass --downtime-unit."
)
_MOST_WARNINGS = 5
_LONGEST_GAP_DAYS = 20 * 365
_SPELLING = re.compile(r"^0+|(?<![0-9])[ _-]+|[ _-]+(?![0-9])|\.$")


def put_first(report: FileReport, gravest: Iterable[str | None]) -> None:
    """Past a few warnings nobody reads on, so the last of many become notes."""
    ranked = list(dict.fromkeys(filter(None, [*gravest, *report.warnings])))
    report.warnings = ranked[:_MOST_WARNINGS]
    report.notes += ranked[_MOST_WARNINGS:]


def about_currencies(report: FileReport, costs: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    """`costs` has the cost in each currency, by the column that names them."""
    cost_columns = {name for header in report.headers for name in header.used.get("cost", ())}
    for column, by_currency in costs.items():
        if len(named := [each for each in by_currency if each]) > 1:
            sums = ", ".join(money(by_currency[each], printable(each[:20])) for each in named[:5])
            pattern = f"*{named[0]}*" if column in cost_columns else named[0]
            only = shlex.quote(printable(f"{column}={pattern}"))
            yield (
                f"{column} has several currencies, and their amounts were added as they stand: "
                f"{sums}. To import the orders of one currency, pass --only {only}. To import "
                "all orders with no cost, pass --column cost=."
            )


def about_rise(orders_by_day: Counter[int], assets: int) -> str | None:
    """A few assets may really go bad at once, but not a whole plant."""
    total = orders_by_day.total()
    if assets < 5 or total < 30 or (span := max(orders_by_day) - min(orders_by_day)) < 90:
        return None
    last_tenth = max(orders_by_day) - span / 10
    if sum(count for day, count in orders_by_day.items() if day >= last_tenth) <= total / 2:
        return None
    return OPEN_ONLY.format("most of them fall in the last tenth of its span")


def about_stray_date(days: Iterable[int]) -> str | None:
    """One date decades too early makes a huge interval, beside which all later ones look short."""
    for day, following in pairwise(sorted(days)):
        if following - day > _LONGEST_GAP_DAYS:
            start, end = date.fromordinal(day), date.fromordinal(following)
            return (
                f"No order lies between {start} and {end}. Check that the earlier dates are real."
            )
    return None


def about_spellings(asset_ids: Iterable[str]) -> str | None:
    """P-101 and p101 split one asset's history in two. Only a person can say that they are one."""
    spellings = defaultdict(list)
    for asset_id in asset_ids:
        spellings[_SPELLING.sub("", asset_id.casefold())].append(asset_id)
    if not (alike := [each for each in spellings.values() if len(each) > 1]):
        return None
    examples = "; ".join(" and ".join(map(quoted, each[:2])) for each in alike[:3])
    more = f"; and {len(alike) - 3:,} more" if len(alike) > 3 else ""
    return (
        f"Some asset ids differ only in their spelling: {examples}{more}. They were kept apart. "
        "If two are one asset, join them."
    )
