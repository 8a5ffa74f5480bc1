"""Signs that a file, though it can be read, would mislead."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import pairwise

from app.intake.files.columns.type_columns import type_column_of
from app.intake.files.formats.document import quoted
from app.intake.files.report import FileReport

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
_LONGEST_GAP_DAYS = 20 * 365
_SPELLING = re.compile(r"^0+|(?<![0-9])[ _-]+|[ _-]+(?![0-9])|\.$")


def about_nothing_counted(report: FileReport, *, is_by_type: bool) -> str:
    reasons = "; ".join(f"{reason} ({lines:,})" for reason, lines in report.skipped_for.items())
    said = f"No line counts as a failure: {reasons or 'none could be read'}."
    column = type_column_of(report)
    if is_by_type and report.values.get(column):
        only = shlex.quote(f"{column}={report.values[column][0].value}")
        return f"{said} If they are failures, pass --only {only}, or --all-types."
    if "no asset" in report.skipped_for:
        return f"{said} Pass --asset with the column of assets."
    return f"{said} Choose the lines with --only or --skip."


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
