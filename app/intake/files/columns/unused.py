"""The columns that were not used, and which roles they would fit. `doubts` puts that into words.

A guess rests on words, and may be wrong in any language. What is found here rests on values first.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from app.intake.files.cells.durations import unit_in_name
from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import comes_before, days_of_values
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.profile import VERY_FEW, are_years, counts_lines
from app.intake.files.columns.vocabulary import status_meaning, type_meaning
from app.intake.files.report import UnusedColumn

FIGURES = {"cost": "cost", "downtime": "downtime", "mode": "failure mode"}
"""The roles whose lack leaves a gap in the review, and what people call them."""
NO_FIT, WEAK, GOOD, NAMED = range(4)
"""How well a column fits a role. A weak fit is worth a note, and a better one a warning."""
_OFFERED = 2
_CENTS = re.compile(r"[.,][0-9]{2}\D*$|[$€£¥₹]")


def unused_columns(layouts: Sequence[Layout]) -> list[UnusedColumn]:
    found: dict[str, UnusedColumn] = {}
    # A sheet for each month would give the same twelve times.
    for layout in {tuple(each.columns): each for each in layouts}.values():
        fitting = {role: would_fit(layout, role) for role in _FITS}
        for index in unused(layout):
            found.setdefault(
                layout.columns[index],
                UnusedColumn(
                    name=layout.columns[index],
                    looks_like=layout.looks(index)[0],
                    examples=layout.examples(index),
                    would_fit=[role for role, indexes in fitting.items() if index in indexes],
                ),
            )
    return list(found.values())


def unused(layout: Layout) -> list[int]:
    """Without the unnamed, empty columns that spreadsheets leave at their right."""
    free = (index for index in layout.free() if index not in layout.filtered)
    return [index for index in free if layout.values(index) or layout.columns[index][0] != "#"]


def would_fit(layout: Layout, role: str) -> dict[int, int]:
    """The best few unused columns for a role that lacks one, each with how well it fits."""
    if role not in layout.roles or (role in FIGURES and layout.roles[role]):
        return {}
    return _best({index: _FITS[role](layout, index) for index in unused(layout)})


def might_tell(layout: Layout) -> dict[int, int]:
    """Likewise, the columns by which a person might tell failures from other work."""
    indexes = unused(layout) + layout.roles.get("mode", [])
    return _best({index: _as_kind_of_work(layout, index) for index in indexes})


def _best(fits: dict[int, int]) -> dict[int, int]:
    least = GOOD if max(fits.values(), default=NO_FIT) >= GOOD else WEAK
    ranked = sorted((i for i in fits if fits[i] >= least), key=lambda i: -fits[i])
    return {index: fits[index] for index in ranked[:_OFFERED]}


def _as_cost(layout: Layout, index: int) -> int:
    if not _may_be_amounts(layout, index) or _names_length(layout, index):
        return NO_FIT
    if layout.says(index, "cost", "money"):
        # A cost centre or a cost element has the word too.
        if layout.says(index, "not_a_cost") and _are_of_one_width(layout.values(index)):
            return NO_FIT
        return NAMED if layout.says(index, "cost") else GOOD
    if not _vary_as_amounts(layout, index):
        return NO_FIT
    return GOOD if layout.share(index, _CENTS.search) >= 0.5 else WEAK


def _as_downtime(layout: Layout, index: int) -> int:
    if layout.looks(index)[0] == "durations":
        return NAMED
    if _may_be_end(layout, index):
        # An order is often closed long after the asset runs again.
        return WEAK if layout.roles["id"] else GOOD
    if not _may_be_amounts(layout, index) or layout.says(index, "cost", "money"):
        return NO_FIT
    if _names_length(layout, index):
        is_stop = layout.says(index, "downtime", "duration", "stop")
        return WEAK if layout.says(index, "cost_part") else NAMED if is_stop else GOOD
    return WEAK if _vary_as_amounts(layout, index) else NO_FIT


def _names_length(layout: Layout, index: int) -> bool:
    has_unit = unit_in_name(layout.columns[index]) in ("hours", "minutes")
    return has_unit or layout.says(index, "downtime", "duration", "stop")


def _may_be_end(layout: Layout, index: int) -> bool:
    start = layout.first("date")
    return (
        start is not None
        and "dates" in layout.looks(index)
        and not layout.says(index, "other_date", "start", "report")
        and all(layout.holds(i, lambda cell: ":" in cell) for i in (start, index))
        and comes_before(layout, start, index)
    )


def _may_be_amounts(layout: Layout, index: int) -> bool:
    if "numbers" not in layout.looks(index) or evidence.is_flag(layout, index):
        return False
    if layout.says(index, "code") or layout.is_called(index, "year", "month", "day"):
        return layout.says(index, "hours", "minutes")
    return layout.share(index, lambda value: value[0] in "-−") < 0.2


def _vary_as_amounts(layout: Layout, index: int) -> bool:
    """Whole numbers may be codes, years, ranks or ids. Amounts are round, or range widely."""
    values = layout.values(index)
    if layout.says(index, "not_a_type") or (len(values) > 1 and _describes_assets(layout, index)):
        return False
    whole = Counter({value.removesuffix(".0"): lines for value, lines in values.items()})
    if not all(map(str.isdecimal, whole)):
        return True
    del whole["0"]
    if are_years(whole) or counts_lines(whole) or 2 * whole.total() < values.total():
        return False
    is_round = all(value[-1] in "05" for value in whole) and len(max(whole, key=len)) < 8
    return is_round or (len(whole) > VERY_FEW and not _are_of_one_width(whole))


def _are_of_one_width(values: Counter[str]) -> bool:
    widths = Counter(map(len, values.elements()))
    return all(map(str.isdecimal, values)) and max(widths.values()) >= 0.9 * values.total()


def _describes_assets(layout: Layout, index: int) -> bool:
    """A maker, a hall or a rating is the same for all the orders of an asset."""
    return any(layout.repeats(i) and layout.determines(i, index) for i in layout.roles["asset"])


def _describes_days(layout: Layout, index: int) -> bool:
    """A weekday or a month is the same for all the orders of a day."""
    if len(layout.values(index)) > VERY_FEW:
        return False
    days = Counter(day for each in days_of_values(layout, index).values() for day in each)
    return 0 < 1.5 * len(days) <= len(layout.sample) and days.total() < 1.05 * len(days)


def _sorts_lines(layout: Layout, index: int) -> bool:
    """Whether it divides the lines by something other than their asset, day or place."""
    return not (
        layout.is_called(index, "location", "site")
        or layout.says(index, "status", "not_a_type", "maker")
        or _describes_assets(layout, index)
        or any(layout.repeats(i) and layout.covers(i, index) for i in layout.roles["asset"])
        or _describes_days(layout, index)
    )


def _as_mode(layout: Layout, index: int) -> int:
    values = layout.values(index)
    if not (len(values) > 1 and layout.repeats(index) and evidence.holds_modes(layout, index)):
        return NO_FIT
    if layout.says(index, "problem", "failure", "cause"):
        return NO_FIT if layout.says(index, "status") else NAMED
    is_other = layout.says(index, "type", "name") or telling(layout, index, "status")
    are_words = "text" in layout.looks(index) and len(values) > 2
    return WEAK if are_words and not is_other and _sorts_lines(layout, index) else NO_FIT


def _as_kind_of_work(layout: Layout, index: int) -> int:
    values = layout.values(index)
    if "few values" not in layout.looks(index) or len(values) < 2 or layout.fullness(index) < 0.5:
        return NO_FIT
    if telling(layout, index, "type"):
        return NAMED
    if layout.says(index, "type") and not evidence.is_flag(layout, index):
        return NO_FIT if layout.says(index, "not_a_type") else GOOD
    are_numbers = evidence.holds_numbers(layout, index) and not evidence.is_flag(layout, index)
    if are_numbers or index in layout.roles.get("mode", ()):
        return NO_FIT
    if any(type_meaning(value).work != "unknown" for value in values):
        return WEAK if layout.says(index, "not_a_type", "how_found") else GOOD
    if layout.says(index, "failure", "cause"):
        return GOOD
    return WEAK if len(values) <= VERY_FEW and _sorts_lines(layout, index) else NO_FIT


def telling(layout: Layout, index: int, role: str) -> list[str]:
    """The values that would leave a line out, among the lines that count as it is."""
    others = ("not_a_type", "how_found") if role == "type" else ("other_status",)
    if "few values" not in layout.looks(index) or layout.says(index, *others):
        return []

    def tells(value: str) -> bool:
        if role == "status":
            return status_meaning(value) == "cancelled"
        said = type_meaning(value)
        is_clear = layout.says(index, "type") if said.is_code else said.is_sure or said.is_whole
        return said.work == "planned" and is_clear

    if not (telling := set(filter(tells, layout.values(index)))):
        return []
    counted = (line for line in layout.sample if index < len(line) and _counts(layout, line))
    return sorted(telling.intersection(line[index].strip() for line in counted))


def _counts(layout: Layout, line: list[str]) -> bool:
    return evidence.work_on(layout, line) != "planned" and not any(
        status_meaning(line[i]) == "cancelled" for i in layout.roles["status"] if i < len(line)
    )


_FITS: Mapping[str, Callable[[Layout, int], int]] = {
    "cost": _as_cost,
    "downtime": _as_downtime,
    "mode": _as_mode,
    "type": lambda layout, index: GOOD if telling(layout, index, "type") else NO_FIT,
    "status": lambda layout, index: GOOD if telling(layout, index, "status") else NO_FIT,
}
