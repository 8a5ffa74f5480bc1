"""Which sheets of a workbook list work orders. A register or a pivot may have assets and dates."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from app.errors import InputError
from app.intake.files import words
from app.intake.files.columns.date_sources import days_in, year_in
from app.intake.files.columns.layout import CloseCallError, Layout
from app.intake.files.columns.vocabulary import TYPE_ROLES, type_meaning
from app.intake.files.formats.document import Sheet
from app.intake.files.options import FileOptions, OptionNeededError, Precedent

_SHEETS_OFFERED = 6
_WORK_ROLES = ("id", "type", "cost", "mode", "downtime")


class Judged(NamedTuple):
    """A sheet with the best guess at its columns."""

    sheet: Sheet
    header_line: int
    layout: Layout
    fault: InputError | None = None
    """Why it cannot be read as it is."""
    lacks_named_column: bool = False


class SheetChoice:
    """Each sheet is judged by itself, so one that holds no orders stops no other."""

    def __init__(
        self, options: FileOptions, precedent: Precedent, line_count: Callable[[Sheet], int]
    ) -> None:
        self._options, self._takes_every_sheet = options, precedent.takes_every_sheet
        self._line_count = cache(line_count)
        self._reasons: dict[Sheet, str] = {}
        self._unreadable: set[Sheet] = set()

    def among(self, sheets: list[Judged]) -> list[Judged]:
        """Those to read. Raises the question of a sheet that is too likely to be left out."""
        if len(sheets) == 1 and (fault := sheets[0].fault):
            raise fault
        self._unreadable = {each.sheet for each in sheets if each.fault}
        are_orders = any("date" in each.layout.roles for each in sheets)
        if are_orders and not (self._options.sheet or self._takes_every_sheet):
            all_types = self._options.all_types
            found = {e.sheet: _why_no_orders(e, sheets, all_types=all_types) for e in sheets}
            if not all(found.values()):
                self._reasons = {sheet: reason for sheet, reason in found.items() if reason}
        wanted = [each for each in sheets if each.sheet not in self._reasons]
        read = [each for each in wanted if not each.fault]
        faulty = [(each, each.fault) for each in wanted if each.fault]
        for each, fault in sorted(faulty, key=lambda pair: -self._line_count(pair[0].sheet)):
            if not read or self._options.sheet or self._is_needed(each, read):
                raise self._question(each.sheet, fault, read)
            self._reasons[each.sheet] = getattr(fault, "cause", str(fault))
        return read

    def about_left_out(self, hidden: list[Sheet], read: list[Judged]) -> str | None:
        reasons = dict.fromkeys(hidden, "It is hidden.") | self._reasons
        said = (f"The sheet {self._sized(s)} was left out. {why}" for s, why in reasons.items())
        others = [sheet for sheet in reasons if sheet not in self._unreadable]
        choices = [_as_options([*(each.sheet for each in read), sheet]) for sheet in others]
        is_short = 0 < len(choices) * len(read) <= _SHEETS_OFFERED
        advice = ", or ".join(choices) if is_short else "--sheet with each name"
        return f"{' '.join(said)} To read more sheets, pass {advice}." if reasons else None

    def _is_needed(self, each: Judged, read: list[Judged]) -> bool:
        """Whether it may hold most of the orders, or only needs a choice between two columns."""
        if self._takes_every_sheet or each.lacks_named_column:
            return False
        lines_read = sum(self._line_count(other.sheet) for other in read)
        is_main = "date" in each.layout.roles and self._line_count(each.sheet) > lines_read
        return is_main or isinstance(each.fault, CloseCallError)

    def _question(self, sheet: Sheet, fault: InputError, read: list[Judged]) -> InputError:
        if not isinstance(fault, OptionNeededError):
            return fault
        advice = str(fault).removeprefix(fault.cause).strip()
        if read:
            advice += f" If it holds no orders, pass {_as_options(each.sheet for each in read)}."
        cause = f"The sheet {self._sized(sheet)} needs a choice. {fault.cause}"
        return type(fault)(cause, advice, fault.field or "sheet")

    def _sized(self, sheet: Sheet) -> str:
        lines = self._line_count(sheet)
        return f"{sheet.name} ({lines:,} line{'s' * (lines != 1)})"


def _as_options(sheets: Iterable[Sheet]) -> str:
    return " ".join(f"--sheet {shlex.quote(sheet.name or '')}" for sheet in sheets)


def _why_no_orders(each: Judged, sheets: Sequence[Judged], *, all_types: bool) -> str | None:
    """None for a sheet that may hold orders, whether or not it can be read."""
    layout, name = each.layout, each.sheet.name or ""
    title = type_meaning(name)
    has_types = any(layout.roles.get(role) for role in TYPE_ROLES)
    if title.work == "planned" and title.is_whole and not (has_types or all_types):
        return "Its name says that it holds planned work."
    others = [other.layout for other in sheets if other.layout.columns != layout.columns]
    if not others:
        return None
    if not layout.roles.get("date"):
        return "It has no column of failure dates."
    if _is_summary(layout, others):
        return "It lists each asset once with a count or a sum, as a summary does."
    if not has_types and _is_days_view(layout, others):
        return "It shows a single day, and lacks the type of work that a longer sheet gives."
    if layout.says(layout.roles["date"][0], "failure"):
        return None
    if words.says_only(name, "other_sheet") and not layout.roles.get("id"):
        return "Its name and columns are not those of work orders."
    return "It lists each asset once, as a register does." if _is_register(layout, others) else None


def _keys(layout: Layout) -> list[int]:
    """The columns that may name each asset once."""
    found = layout.roles.get("asset") or [
        index for index in layout.free() if {"codes", "text"} & {*layout.looks(index)}
    ]
    return [index for index in found if set(layout.values(index).values()) == {1}]


def _lists_of_orders(layouts: list[Layout]) -> list[Layout]:
    return [
        layout
        for layout in layouts
        if layout.roles.get("date")
        and any(map(layout.repeats, layout.roles["asset"] or layout.free()))
    ]


def _is_summary(layout: Layout, others: list[Layout]) -> bool:
    sums = any(
        layout.says(i, "summed") and "numbers" in layout.looks(i)
        for i in range(len(layout.columns))
    )
    has_keys = layout.roles["asset"] and _keys(layout) and not layout.roles.get("id")
    return bool(sums and has_keys and _lists_of_orders(others))


def _is_days_view(layout: Layout, others: list[Layout]) -> bool:
    """A log is often kept beside a page that shows today's lines of it."""
    logs = (other for other in _lists_of_orders(others) if other.roles["type"])
    is_one_day = len(days_in(layout, layout.roles["date"][0])) == 1
    return is_one_day and any(len(log.sample) > len(layout.sample) for log in logs)


def _is_register(layout: Layout, others: list[Layout]) -> bool:
    """Each asset is there once, beside its maker or purchase, or with dates unlike the orders'."""
    if not ((lists := _lists_of_orders(others)) and _keys(layout)):
        return False
    is_work = any(layout.roles.get(role) for role in _WORK_ROLES)
    if not is_work and any(layout.says(i, "maker", "purchase") for i in range(len(layout.columns))):
        return True
    own, theirs = _years(layout), set().union(*map(_years, lists))
    if not (own and theirs):
        return False
    is_wide = max(own) - min(own) > 1 and bool(layout.roles["asset"])
    return is_wide or max(own) < min(theirs) - 1


def _years(layout: Layout) -> set[int]:
    return set(filter(None, map(year_in, layout.values(layout.roles["date"][0]))))
