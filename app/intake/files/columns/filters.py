"""Which lines count: the person's `only` and `skip`, else what type and status columns say."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from app.domain.settings import FAILURE
from app.intake.files.columns.doubts import add_lack_of_type
from app.intake.files.columns.filter_patterns import filters_of, shown
from app.intake.files.columns.headers import Batch
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.unused import unused
from app.intake.files.columns.vocabulary import (
    STATUS_ROLES,
    TYPE_ROLES,
    WorkType,
    status_meaning,
    type_meaning,
    work_in,
)
from app.intake.files.formats.document import quoted
from app.intake.files.ledger import CANCELLED
from app.intake.files.options import FileOptions, OptionNeededError, Precedent, write_filter
from app.intake.files.report import FileReport, ValueSeen, place_of
from app.intake.files.words import means
from app.intake.word_matching import plain

PLANNED, UNMARKED = "planned work, or no breakdown", "not marked as a failure"
MOST_VALUES = 200
_VALUES_NAMED = 12
_FEW_LINES = 3
FilterCells = tuple[str, ...]


class Verdict(NamedTuple):
    skip: str | None = None
    """Why the line is left out."""
    cancelled: bool | None = None
    """None where the file does not say."""
    plainly: str | None = None
    """For a line that a filter leaves out: that it is planned or cancelled work anyway."""


class _Rules:
    """The columns that decide which lines of one layout count."""

    def __init__(self, layout: Layout, options: FileOptions) -> None:
        self.layout = layout
        self.only = filters_of(layout, options.only, "only")
        self.skip = filters_of(layout, options.skip, "skip")
        self.types = {i: role for role in TYPE_ROLES for i in layout.roles.get(role, ())}
        self.statuses = {i: role for role in STATUS_ROLES for i in layout.roles.get(role, ())}
        self.indexes = sorted({*self.only, *self.skip, *self.types, *self.statuses})
        self._called_type = layout.called("type", "bare_type")
        is_chosen = bool(options.all_types or self.types.keys() & {*self.only, *self.skip})
        self.is_unguided = not (self.types or is_chosen or self.only)
        if is_chosen:
            self.types = {}
        self.seen: Counter[FilterCells] = Counter()
        self.titles = 0
        """The lines with no type and no date, such as titles and totals."""
        self.places: dict[FilterCells, list[str]] = defaultdict(list)
        """Where the rare ones stand, since they are often a line whose cells have shifted."""

    def cells_of(self, cells: list[str]) -> FilterCells:
        return tuple([cells[index] for index in self.indexes])

    def by_index(self, cells: FilterCells) -> dict[int, str]:
        return dict(zip(self.indexes, cells, strict=True))

    def meaning(self, cells: FilterCells) -> WorkType:
        line = self.by_index(cells)
        return work_in((role, line[index]) for index, role in self.types.items())

    def plainly(self, line: dict[int, str]) -> str | None:
        types = ((role, line[i]) for role in TYPE_ROLES for i in self.layout.roles.get(role, ()))
        if work_in(types) == "planned":
            return PLANNED
        is_cancelled = any(_is_cancelled(role, line[i]) for i, role in self.statuses.items())
        return CANCELLED if is_cancelled else None

    def is_only_described(self, cells: FilterCells) -> bool:
        said = [type_meaning(self.by_index(cells)[index]) for index in self.types]
        is_among_words = any(each.work == "failure" and not each.is_whole for each in said)
        return is_among_words and not self.marks_failure(cells)

    def is_in_doubt(self, cells: FilterCells) -> bool:
        """A blank type is in doubt. A blank under Breakdown is a no."""
        return any(cells) or ("type" in self.types.values() and self.seen[cells] > self.titles)

    def marks_failure(self, cells: FilterCells) -> bool:
        """Whether the line says outright that it is a failure, as CM or a ticked Breakdown does.

        If any line does, those of unknown type are left out. "Pump failure" only describes one.
        """
        line = self.by_index(cells)
        for index, role in self.types.items():
            said = type_meaning(line[index])
            is_mark = said.is_sure or said.is_code or (said.is_whole and index in self._called_type)
            if work_in([(role, line[index])]) == "failure" and (role != "type" or is_mark):
                return True
        return False


def type_column_of(report: FileReport) -> str:
    """The name of the column by which failures were told from other work, if there is one."""
    used = report.headers[0].used
    return next((used[role][0] for role in TYPE_ROLES if role in used), "")


def _is_cancelled(role: str, cell: str) -> bool:
    return means(plain(cell), "yes") if role == "cancelled" else status_meaning(cell) == "cancelled"


class Selection:
    """`survey` all the batches, `decide`, and then ask a layout's `judge` about each line."""

    def __init__(self, options: FileOptions) -> None:
        self._options = options
        self._rules: dict[int, _Rules] = {}
        self._is_of_failures = options.kind in (None, FAILURE)
        self._marks_failures = False

    def survey(self, batch: Batch) -> None:
        if id(batch.layout) not in self._rules:
            self._rules[id(batch.layout)] = _Rules(batch.layout, self._options)
        rules = self._rules[id(batch.layout)]
        columns = [[cells[index] for _, cells in batch.lines] for index in rules.indexes]
        found = list(zip(*columns, strict=True))
        rules.seen.update(found)
        if rules.types and rules.seen[blank := ("",) * len(rules.indexes)]:
            lines = (
                cells for (_, cells), each in zip(batch.lines, found, strict=True) if each == blank
            )
            rules.titles += sum(not any(d.cell_of(c) for d in batch.layout.dates) for c in lines)
        if rules.types and (
            rare := {each for each in set(found) if rules.seen[each] <= _FEW_LINES}
        ):
            for (line, _), cells in zip(batch.lines, found, strict=True):
                if cells in rare:
                    rules.places[cells].append(place_of(batch.sheet, line))

    def decide(self, report: FileReport, precedent: Precedent) -> None:
        report.marks_failures = self._marks_failures = self._is_of_failures and any(
            rules.types and (precedent.marks_failures or rules.marks_failure(cells))
            for rules, cells in self._seen()
        )
        values: dict[str, dict[str, ValueSeen]] = defaultdict(dict)
        unknown: Counter[str] = Counter()
        places: dict[str, list[str]] = defaultdict(list)
        for rules, cells in self._seen():
            lines, verdict = rules.seen[cells], self._verdict(rules, cells)
            for index, cell in zip(rules.indexes, map(shown, cells), strict=True):
                column = values[rules.layout.columns[index]]
                value = column.get(cell) or column.setdefault(cell, ValueSeen(value=cell))
                value.rows += lines
                value.counted += 0 if verdict.skip or verdict.cancelled else lines
            # A line that the person's own filter leaves out is in no doubt.
            is_open = rules.types and verdict.skip in (None, UNMARKED)
            if is_open and rules.meaning(cells) == "unknown" and rules.is_in_doubt(cells):
                unknown[_type_of(rules, cells)] += lines
                places[_type_of(rules, cells)] += rules.places[cells]
        report.values = {
            name: sorted(column.values(), key=lambda each: -each.rows)[:MOST_VALUES]
            for name, column in values.items()
        }
        # A filter that matched in an earlier import is not mistyped, so it need not match now.
        if report.values and not precedent.gave_filters:
            self._check_filters_match(report)
        if precedent.gave_filters and self._options.all_types and self._is_of_failures:
            report.warn(self._about_planned())
        report.warn(self._about_unknown(unknown, places))
        report.warn(self._about_described())

    def judge(self, layout: Layout) -> Callable[[list[str]], Verdict]:
        rules = self._rules[id(layout)]
        if not rules.indexes:
            counts = Verdict()
            return lambda _: counts
        verdict = lru_cache(maxsize=None)(lambda cells: self._verdict(rules, cells))
        return lambda cells: verdict(rules.cells_of(cells))

    def has_only_open_statuses(self) -> bool:
        meanings = {
            status_meaning(cell)
            for rules, cells in self._seen()
            for index, cell in rules.by_index(cells).items()
            if index == rules.layout.first("status") and cell.strip()
        }
        return meanings == {"open"}

    def say_if_all_counted(self, report: FileReport) -> None:
        for layout in (rules.layout for rules in self._rules.values() if not rules.is_unguided):
            named = [
                layout.described(index)
                for index in unused(layout)
                if layout.says(index, "status") and "few values" in layout.looks(index)
                if not layout.says(index, "other_status")
            ]
            if not any(layout.roles[role] for role in STATUS_ROLES):
                said = "No column gives a status, so no line was taken for cancelled."
                offer = f" These might tell: {'; '.join(named[:2])}. Choose with --skip."
                report.note(said + offer if named else None)
        unguided = [rules.layout for rules in self._rules.values() if rules.is_unguided]
        if not (unguided and self._is_of_failures):
            return
        where = "" if len(unguided) == len(self._rules) else " under some headers"
        said = f"No column gives the type of work{where}, so every line was counted as a failure"
        said += ", unless it was cancelled or left out." if report.skipped else "."
        for layout in {tuple(each.columns): each for each in unguided}.values():
            add_lack_of_type(report, layout, said)

    def _seen(self) -> Iterator[tuple[_Rules, FilterCells]]:
        return ((rules, cells) for rules in self._rules.values() for cells in rules.seen)

    def _verdict(self, rules: _Rules, cells: FilterCells) -> Verdict:
        line, columns = rules.by_index(cells), rules.layout.columns
        for index, wanted in rules.only.items():
            if not wanted.matches(line[index]):
                return Verdict(
                    f"{columns[index]} is not one of those asked for", None, rules.plainly(line)
                )
        for index, unwanted in rules.skip.items():
            if unwanted.matches(line[index]):
                return Verdict(
                    f"{columns[index]} is {quoted(line[index])}", None, rules.plainly(line)
                )
        meaning = rules.meaning(cells) if rules.types else "failure"
        if meaning == "planned":
            return Verdict(PLANNED)
        if meaning == "unknown" and self._marks_failures:
            return Verdict(UNMARKED)
        stated = [index for index in rules.statuses if line[index].strip()]
        cancelled = (
            _is_cancelled(rules.statuses[i], line[i]) for i in stated if i not in rules.only
        )
        return Verdict(None, any(cancelled) if stated else None)

    def _check_filters_match(self, report: FileReport) -> None:
        for option in ("only", "skip"):
            matched: dict[str, dict[str, bool]] = defaultdict(dict)
            for rules in self._rules.values():
                for index, wanted in (rules.only if option == "only" else rules.skip).items():
                    place, found = rules.indexes.index(index), matched[rules.layout.columns[index]]
                    cells = {each[place] for each in rules.seen}
                    for pattern in wanted.patterns:
                        is_met = any(wanted.matches_one(pattern, cell) for cell in cells)
                        found[pattern] = found.get(pattern) or is_met
            for name, found in matched.items():
                held = _listed(_tally(quoted(v.value), v.rows) for v in report.values.get(name, ()))
                if option == "only" and not any(found.values()):
                    cause = f"No line has a value of {name} that was asked for. It holds: {held}."
                    raise OptionNeededError(cause, "Check --only.", "only")
                if unmet := [quoted(pattern) for pattern, is_met in found.items() if not is_met]:
                    report.warn(
                        f"The filter on {name} matches nothing with {', '.join(unmet)}. "
                        f"The column holds: {held}. Check --{option}."
                    )

    def _about_planned(self) -> str | None:
        """--all-types may have been given for one file's sake, and then remembered."""
        planned: Counter[str] = Counter()
        for rules, cells in self._seen():
            line = rules.by_index(cells)
            for index in rules.layout.roles.get("type", ()):
                meaning = type_meaning(line[index])
                if meaning.work == "planned" and meaning.is_sure:
                    planned[quoted(line[index])] += rules.seen[cells]
        types = _listed(_tally(*each) for each in planned.most_common())
        said = f"--all-types is remembered, so planned work counts too: {types}."
        return f"{said} Pass --fresh to leave it out." if planned else None

    def _about_unknown(self, unknown: Counter[str], places: dict[str, list[str]]) -> str | None:
        if not (unknown and self._is_of_failures):
            return None
        types = (_tally(name, lines, places[name]) for name, lines in unknown.most_common())
        fate, advice = "counted", "Choose with --only or --skip."
        if self._marks_failures:
            fate = "left out"
            counted = self._types_where(lambda rules, cells: rules.meaning(cells) != "planned")
            column, values = next(iter(counted.items()))
            if len(counted) == 1 and len(values) <= _VALUES_NAMED:
                only = shlex.quote(write_filter(column, [*values]))
                advice = f"If they are failures, pass --only {only}."
        said = f"These types are not known to be failures or planned work, and were {fate}"
        return f"{said}: {_listed(types)}.{self._also_counted()} {advice}"

    def _also_counted(self) -> str:
        """Without these, a list of the unknown types that count would pass for all that do."""
        known = self._types_where(lambda rules, cells: rules.meaning(cells) == "failure")
        listed = _listed(
            _tally(f"{column} {quoted(name)}", lines)
            for column, types in known.items()
            for name, lines in types.most_common()
        )
        is_wanted = listed and not self._marks_failures
        return f" These were counted too, as they name a failure: {listed}." if is_wanted else ""

    def _about_described(self) -> str | None:
        """Beside "Corrective", "Repair of spare parts" counts for a word, and may be no failure."""
        if not self._marks_failures:
            return None
        marked = self._types_where(_Rules.marks_failure)
        for column, types in self._types_where(_Rules.is_only_described).items():
            listed = _listed(_tally(quoted(name), lines) for name, lines in types.most_common())
            only = shlex.quote(write_filter(column, [*marked.get(column, ())]))
            is_short = 0 < len(marked.get(column, ())) <= _VALUES_NAMED
            advice = f"pass --only {only}" if is_short else "choose with --only"
            said = f"These values of {column} were counted as failures for a word in them"
            return f"{said}: {listed}. If they are other work, {advice}."
        return None

    def _types_where(self, test: Callable[[_Rules, FilterCells], bool]) -> dict[str, Counter[str]]:
        """The lines that pass, by the name and the value of their first column of types."""
        found: dict[str, Counter[str]] = defaultdict(Counter)
        for rules, cells in self._seen():
            if rules.types and test(rules, cells):
                index = next(iter(rules.types))
                value = shown(rules.by_index(cells)[index])
                found[rules.layout.columns[index]][value] += rules.seen[cells]
        return found


def _type_of(rules: _Rules, cells: FilterCells) -> str:
    line = rules.by_index(cells)
    index = min(rules.types, key=lambda index: not line[index].strip())
    cell = line[index]
    return f"{rules.layout.columns[index]} {quoted(cell) if cell.strip() else 'left blank'}"


def _tally(value: str, lines: int, places: Sequence[str] = ()) -> str:
    where = f": {', '.join(places)}" if places and lines <= _FEW_LINES else ""
    return f"{value} ({lines:,}{where})"


def _listed(tallies: Iterable[str]) -> str:
    texts = list(tallies)
    more = len(texts) - _VALUES_NAMED
    return ", ".join(texts[:_VALUES_NAMED]) + (f", and {more:,} more" if more > 0 else "")
