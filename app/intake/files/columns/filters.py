"""Which rows count: the person's `only` and `skip`, else what type and status columns say."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from app.domain.settings import FAILURE
from app.intake.files.columns import names
from app.intake.files.columns.headers import Batch
from app.intake.files.columns.roles import Layout
from app.intake.files.formats.document import printable, quoted
from app.intake.files.options import FileOptions, OptionNeededError, read_filter
from app.intake.files.report import FileReport, ValueSeen, place_of
from app.intake.words import plain

TYPE_ROLES = ("type", "breakdown", "planned")
STATUS_ROLES = ("status", "cancelled")
_MOST_VALUES = 200
_VALUES_NAMED = 12
_FEW_ROWS = 3
WorkType = Literal["failure", "planned", "unknown"]
FilterCells = tuple[str, ...]


class Verdict(NamedTuple):
    skip: str | None = None
    """Why the row is left out."""
    cancelled: bool | None = None
    """None where the file does not say."""


class _Rules:
    """The columns that rule on the rows of one layout."""

    def __init__(self, layout: Layout, options: FileOptions) -> None:
        self.layout = layout
        self.only, self.skip = _filters(layout, options.only), _filters(layout, options.skip)
        self.types = {i: role for role in TYPE_ROLES for i in layout.roles.get(role, ())}
        self.statuses = {i: role for role in STATUS_ROLES for i in layout.roles.get(role, ())}
        self.indexes = sorted({*self.only, *self.skip, *self.types, *self.statuses})
        if options.all_types or self.types.keys() & {*self.only, *self.skip}:
            self.types = {}
        self.seen: Counter[FilterCells] = Counter()
        self.places: dict[FilterCells, list[str]] = defaultdict(list)
        """Where the rare ones stand, since they are often a row that has slipped."""

    def cells_of(self, row: list[str]) -> FilterCells:
        return tuple([row[index] for index in self.indexes])

    def meaning(self, cells: FilterCells) -> WorkType:
        row = dict(zip(self.indexes, cells, strict=True))
        meanings = {_meaning(role, row[index]) for index, role in self.types.items()}
        return next((each for each in ("failure", "planned") if each in meanings), "unknown")


def _filters(layout: Layout, texts: Iterable[str]) -> dict[int, set[str]]:
    filters: dict[int, set[str]] = defaultdict(set)
    for column, values in map(read_filter, texts):
        index = layout.find(column)
        assert index is not None
        filters[index].update(map(_folded, values))
    return dict(filters)


def _folded(cell: str) -> str:
    return _shown(cell).casefold()


def _shown(cell: str) -> str:
    return printable(unicodedata.normalize("NFC", cell.strip()[:200]))


def _meaning(role: str, cell: str) -> WorkType:
    word = plain(cell)
    if role == "breakdown":
        return "failure" if word in names.YES else "unknown"
    if role == "planned":
        return "planned" if word in names.YES else "failure" if word in names.NO else "unknown"
    # Some exports put the code before its text, as in "CM - Corrective".
    for each in (word, plain(cell.strip().partition(" - ")[0])):
        if each in names.FAILURE_TYPES or each in names.PLANNED_TYPES:
            return "failure" if each in names.FAILURE_TYPES else "planned"
    return "unknown"


def _is_cancelled(role: str, cell: str) -> bool:
    if role == "cancelled":
        return plain(cell) in names.YES
    words = names.status_words(cell)
    # CAN is a code only by itself: "can not reproduce" is no cancellation.
    return words == {"can"} or bool((words - {"can"}) & names.CANCELLED)


class Selection:
    """`survey` all the batches, `decide`, and then ask a layout's `judge` about each row."""

    def __init__(self, options: FileOptions) -> None:
        self._options = options
        self._rules: dict[int, _Rules] = {}
        self._names_failures = False

    def survey(self, batch: Batch) -> None:
        if id(batch.layout) not in self._rules:
            self._rules[id(batch.layout)] = _Rules(batch.layout, self._options)
        rules = self._rules[id(batch.layout)]
        columns = [[row[index] for _, row in batch.lines] for index in rules.indexes]
        found = list(zip(*columns, strict=True))
        rules.seen.update(found)
        if rules.types and (rare := {each for each in set(found) if rules.seen[each] <= _FEW_ROWS}):
            for (line, _), cells in zip(batch.lines, found, strict=True):
                if cells in rare:
                    rules.places[cells].append(place_of(batch.sheet, line))

    def decide(self, report: FileReport) -> None:
        seen = [(rules, cells) for rules in self._rules.values() for cells in rules.seen]
        self._names_failures = self._options.kind in (None, FAILURE) and any(
            rules.types and rules.meaning(cells) == "failure" for rules, cells in seen
        )
        values: dict[str, dict[str, ValueSeen]] = defaultdict(dict)
        unknown: Counter[str] = Counter()
        places: dict[str, list[str]] = defaultdict(list)
        for rules, cells in seen:
            rows, verdict = rules.seen[cells], self._verdict(rules, cells)
            for index, cell in zip(rules.indexes, map(_shown, cells), strict=True):
                column = values[rules.layout.columns[index]]
                value = column.get(cell) or column.setdefault(cell, ValueSeen(value=cell))
                value.rows += rows
                value.counted += 0 if verdict.skip or verdict.cancelled else rows
            if rules.types and rules.meaning(cells) == "unknown" and any(cells):
                unknown[_type_of(rules, cells)] += rows
                places[_type_of(rules, cells)] += rules.places[cells]
        report.values = {
            name: sorted(column.values(), key=lambda each: -each.rows)[:_MOST_VALUES]
            for name, column in values.items()
        }
        self._check_only_matches(report)
        report.warn(self._about_unknown(unknown, places))

    def judge(self, layout: Layout) -> Callable[[list[str]], Verdict]:
        rules = self._rules[id(layout)]
        if not rules.indexes:
            counts = Verdict()
            return lambda _: counts
        verdict = lru_cache(maxsize=None)(lambda cells: self._verdict(rules, cells))
        return lambda row: verdict(rules.cells_of(row))

    def has_only_open_statuses(self) -> bool:
        statuses = [
            names.status_words(cell)
            for rules in self._rules.values()
            for cells in rules.seen
            for index, cell in zip(rules.indexes, cells, strict=True)
            if rules.statuses.get(index) == "status" and cell.strip()
        ]
        closed = {"noco", "teco", "clsd", "mmab", "tabg"}
        return bool(statuses) and all(each & names.OPEN and not each & closed for each in statuses)

    def _verdict(self, rules: _Rules, cells: FilterCells) -> Verdict:
        row, columns = dict(zip(rules.indexes, cells, strict=True)), rules.layout.columns
        for index, wanted in rules.only.items():
            if _folded(row[index]) not in wanted:
                return Verdict(f"{columns[index]} is not one of those asked for")
        for index, unwanted in rules.skip.items():
            if _folded(row[index]) in unwanted:
                return Verdict(f"{columns[index]} is {quoted(row[index])}")
        meaning = rules.meaning(cells) if rules.types else "failure"
        if meaning == "planned":
            return Verdict("planned work, or no breakdown")
        if meaning == "unknown" and self._names_failures:
            return Verdict("not marked as a failure")
        stated = [index for index in rules.statuses if row[index].strip()]
        cancelled = (
            _is_cancelled(rules.statuses[i], row[i]) for i in stated if i not in rules.only
        )
        return Verdict(None, any(cancelled) if stated else None)

    def _check_only_matches(self, report: FileReport) -> None:
        for column, _ in map(read_filter, self._options.only):
            places = [(rules, rules.layout.find(column) or 0) for rules in self._rules.values()]
            if report.values and not any(
                _folded(cells[rules.indexes.index(index)]) in rules.only[index]
                for rules, index in places
                for cells in rules.seen
            ):
                name = places[0][0].layout.columns[places[0][1]]
                listed = _listed(
                    _tally(quoted(v.value), v.rows) for v in report.values.get(name, ())
                )
                cause = f"No row has a value of {name} that was asked for. It holds: {listed}."
                raise OptionNeededError(cause, "Check --only.", "only")

    def _about_unknown(self, unknown: Counter[str], places: dict[str, list[str]]) -> str | None:
        if not unknown or self._options.kind not in (None, FAILURE):
            return None
        fate = "left out" if self._names_failures else "counted"
        types = (_tally(name, rows, places[name]) for name, rows in unknown.most_common())
        return (
            f"These types are not known to be failures or planned work, and were {fate}: "
            f"{_listed(types)}. Choose with --only or --skip."
        )


def _type_of(rules: _Rules, cells: FilterCells) -> str:
    index = next(iter(rules.types))
    return f"{rules.layout.columns[index]} {quoted(cells[rules.indexes.index(index)])}"


def _tally(value: str, rows: int, places: Sequence[str] = ()) -> str:
    where = f": {', '.join(places)}" if places and rows <= _FEW_ROWS else ""
    return f"{value} ({rows:,}{where})"


def _listed(tallies: Iterable[str]) -> str:
    texts = list(tallies)
    return ", ".join(texts[:_VALUES_NAMED]) + ", …" * (len(texts) > _VALUES_NAMED)
