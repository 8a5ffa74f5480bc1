"""Finds the headers in a file's sheets, and hands out the lines under each in batches."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from app.errors import InputError
from app.intake.dates import is_date, is_written_date
from app.intake.files.columns.asset_column import asset_column
from app.intake.files.columns.date_columns import date_columns
from app.intake.files.columns.layout import CloseCallError, Layout, column_names
from app.intake.files.columns.names import DATE_PARTS, NAMES
from app.intake.files.columns.roles import lay_out
from app.intake.files.columns.sheets import not_orders
from app.intake.files.columns.vocabulary import status_meaning, type_meaning
from app.intake.files.formats.detect import open_document
from app.intake.files.formats.document import (
    BrokenLine,
    Document,
    Line,
    Sheet,
    printable,
    sheets_to_read,
)
from app.intake.files.options import NO_PRECEDENT, FileOptions, OptionNeededError, Precedent
from app.intake.files.report import FileReport, Header, place_of
from app.intake.word_matching import plain

_HEADER_SEARCH_LINES = 100
_SAMPLE_LINES = 1000
_BATCH_LINES = 5000
_MOST_HEADERS = 1000
_RULE = re.compile(r"[-=_+|\s]*")


FileSource = bytes | Path | Document


class NoLinesError(InputError):
    """The file has only a header, as a scheduled export has on a day with no orders."""

    def __init__(self) -> None:
        super().__init__("The file has a header and no lines under it.")


class Batch(NamedTuple):
    sheet: str | None
    layout: Layout
    lines: list[Line]
    """Each has a cell for every column."""
    broken: list[tuple[Line, str]]
    """The lines that do not fit the columns, with the reason."""


class FileTable:
    def __init__(
        self,
        source: FileSource,
        options: FileOptions,
        roles: Sequence[str],
        precedent: Precedent = NO_PRECEDENT,
    ) -> None:
        self._options, self._roles, self._precedent = options, roles, precedent
        document = source if isinstance(source, Document) else open_document(source, options)
        self._is_delimited = document.format == "csv"
        self._has_keys = document.format.startswith("json")
        self.report = FileReport(
            format=document.format, encoding=document.encoding, separator=document.separator
        )
        self.report.warn(document.warning)
        given = [name for names in options.named_columns().values() for name in names]
        self._known = {*map(plain, given), *chain.from_iterable(NAMES[role] for role in roles)}
        self._known |= {*chain.from_iterable(DATE_PARTS)}
        self._layouts: dict[tuple[str | None, tuple[str, ...]], Layout] = {}
        self._sheets = self._chosen(document.sheets)

    def first_lines(self, count: int) -> tuple[list[str], list[Line]]:
        """The likeliest header and the lines under it, whether or not its columns make sense."""
        header, lines = self._from_header(self._sheets[0])
        rows = [(n, [printable(cell[:200]) for cell in cells]) for n, cells in islice(lines, count)]
        return column_names(header[1]), rows

    def first_headers(self) -> list[list[str]]:
        """The names in each sheet's first header."""
        headers = []
        for sheet in self._sheets:
            with suppress(InputError):
                headers.append(column_names(self._from_header(sheet)[0][1]))
        return headers

    def batches(self) -> Iterator[Batch]:
        """Go through the file once more."""
        for sheet, layout in self._sheets_to_read:
            yield from self._batches_under(sheet, layout, self._from_header(sheet)[1])

    @cached_property
    def _sheets_to_read(self) -> list[tuple[Sheet, Layout]]:
        found, faults = [], {}
        for sheet in self._sheets:
            try:
                header, lines = self._from_header(sheet)
                sample = list(islice(lines, _SAMPLE_LINES))
                if not sample and len(self._sheets) == 1 and self._is_only_words(header):
                    raise NoLinesError
                found.append((sheet, self._layout(sheet, header, sample)))
            except InputError as error:
                faults[sheet.name] = error
        # A sheet that raises a question may hold orders, so it is not just left out.
        questions = [fault for fault in faults.values() if isinstance(fault, CloseCallError)]
        if faults and (questions or not found or self._options.sheet):
            raise [*questions, *faults.values()][0]
        reasons = {name: getattr(fault, "cause", str(fault)) for name, fault in faults.items()}
        is_chosen = self._options.sheet or self._precedent.takes_every_sheet
        if "date" in self._roles and len(found) > 1 and not is_chosen:
            layouts = {sheet.name or "": layout for sheet, layout in found}
            for title, reason in not_orders(layouts, all_types=self._options.all_types).items():
                reasons[title] = f"{reason} Pass --sheet for it."
        for name, reason in reasons.items():
            self.report.warn(f"The sheet {name} was left out. {reason}")
        self.report.headers = [each for each in self.report.headers if each.sheet not in reasons]
        return [(sheet, layout) for sheet, layout in found if sheet.name not in reasons]

    def _chosen(self, sheets: list[Sheet]) -> list[Sheet]:
        sheets = [each._replace(name=each.name and printable(each.name)) for each in sheets]
        present = {(sheet.name or "").casefold() for sheet in sheets}
        wanted = self._options.sheet
        if absent := [name for name in wanted if name.casefold() not in present]:
            listed = ", ".join(sheet.name for sheet in sheets if sheet.name) or "none"
            cause = f"There is no sheet {absent[0]!r} with cells in it. The file has: {listed}."
            raise OptionNeededError(cause, "Check --sheet.", "sheet")
        for sheet in sheets:
            if sheet.hidden and not wanted:
                self.report.warn(
                    f"The hidden sheet {sheet.name} was left out. Pass --sheet for it."
                )
        if not (chosen := sheets_to_read(sheets, wanted)):
            raise InputError("The file is empty.")
        return chosen

    def _from_header(self, sheet: Sheet) -> tuple[Line, Iterator[Line]]:
        lines = sheet.lines()
        first = 0 if self._has_keys else self._options.header_row
        filled = (line for line in lines if line[0] >= (first or 0) and not _is_empty(line[1]))
        top = list(islice(filled, _HEADER_SEARCH_LINES if first is None else 1))
        if not top:
            place = f"from line {first}" if first else "in it"
            raise InputError(f"The {'sheet' if sheet.name else 'file'} has nothing {place}.")
        best = max(range(len(top)), key=lambda index: self._likeness(top[index][1]))
        if (
            first is None
            and not self._likeness(top[best][1])[1]
            and any(map(is_date, top[best][1]))
        ):
            # There is no header, so the columns go by their places.
            return (0, [""] * max(len(cells) for _, cells in top)), chain(top, lines)
        # A fuller header may follow a first one, and the lines under the first must not be lost.
        usable = (i for i in range(best) if self._heads_lines(top[i][1], top[i + 1 : best]))
        start = next(usable, best)
        return top[start], chain(top[start + 1 :], lines)

    def _is_only_words(self, header: Line) -> bool:
        return self._likeness(header[1])[2] > 1 and not any(map(is_date, header[1]))

    def _likeness(self, cells: list[str]) -> tuple[bool, int, int]:
        """How much a line looks like a header: no date, known names, many words."""
        if any(map(is_written_date, cells)):
            return False, 0, 0
        words = {plain(cell) for cell in cells if any(map(str.isalpha, cell[:50]))}
        # A title block has labels such as "Asset:" beside their values.
        labels = {plain(cell) for cell in cells if cell.rstrip().endswith(":")}
        names = (words if labels == words else words - labels) & self._known
        # "Preventive" names a column, but is a value on a line that has numbers or no other name.
        numbers = sum(cell.strip().isdecimal() for cell in cells)
        values = {name for name in names if _is_type_or_status(name)}
        known = 0 if values == names or (numbers and len(names) == 1) else len(names)
        return True, known if len(words) > 1 else 0, len(words) + known

    def _heads_lines(self, line_cells: list[str], following: list[Line]) -> bool:
        if self._likeness(line_cells)[1] < 2 or "date" not in self._roles:
            return False
        layout = Layout(column_names(line_cells), [cells for _, cells in following])
        try:
            dates = date_columns(layout) if asset_column(layout) else []
        except CloseCallError:
            return True
        return any(layout.holds(index, is_written_date) for index in dates)

    def _layout(self, sheet: Sheet, header: Line, sample: list[Line]) -> Layout:
        key = sheet.name, tuple(column_names(header[1]))
        if key not in self._layouts:
            if len(self._layouts) >= _MOST_HEADERS:
                raise InputError(f"The file has more than {_MOST_HEADERS:,} different headers.")
            layout = Layout(list(key[1]), [cells for _, cells in sample if cells != header[1]])
            lay_out(layout, self._roles, self._options, self._precedent.columns(layout.columns))
            self._layouts[key] = layout
            used = {
                role: [layout.columns[index] for index in layout.roles[role]]
                for role in self._roles
                if layout.roles.get(role)
            }
            used |= {"date": [each.name for each in layout.dates]} if layout.dates else {}
            about = Header(sheet=sheet.name, line=header[0], columns=layout.columns, used=used)
            self.report.headers.append(about)
        return self._layouts[key]

    def _batches_under(
        self, sheet: Sheet, layout: Layout, lines: Iterator[Line]
    ) -> Iterator[Batch]:
        fitter = _Fitter(layout, self._is_delimited)
        while chunk := list(islice(lines, _BATCH_LINES)):
            batch = Batch(sheet.name, layout, [], [])
            for index, line in enumerate(chunk):
                cells = line[1]
                # Nearly every line has the right width and a date that starts with a digit.
                if len(cells) == fitter.width and cells[fitter.probe][:1].isdigit():
                    batch.lines.append(line)
                elif _is_empty(cells):
                    continue
                elif new := self._new_layout(sheet, layout, chunk, index):
                    yield batch
                    fitter = fitter if new is layout else _Fitter(new, self._is_delimited)
                    layout, batch = new, Batch(sheet.name, new, [], [])
                elif reason := fitter.misfit(cells):
                    batch.broken.append((line, reason))
                else:
                    batch.lines.append((line[0], cells + [""] * (fitter.width - len(cells))))
            yield batch

    def _new_layout(
        self, sheet: Sheet, old: Layout, chunk: list[Line], index: int
    ) -> Layout | None:
        """The layout that starts at this line, if it is a header: repeated, or another."""
        number, cells = chunk[index]
        if self._has_keys or any(
            cells[i][:1].isdigit() for i in old.roles.get("date", ()) if i < len(cells)
        ):
            return None
        if plain(cells[0]) == plain(old.columns[0]) and column_names(cells) == old.columns:
            return old
        if len(self._known.intersection(map(plain, cells))) < 2:
            return None
        following = chunk[index + 1 : index + _HEADER_SEARCH_LINES]
        if not self._heads_lines(cells, following[:5]):
            return None
        try:
            return self._layout(sheet, chunk[index], following)
        except OptionNeededError as error:
            cause = f"The header changes on {place_of(sheet.name, number)}. {error.cause}"
            raise OptionNeededError(cause, "Import the parts apart.", "header_row") from error


def _is_type_or_status(word: str) -> bool:
    return type_meaning(word).work != "unknown" or status_meaning(word) != "unknown"


def _is_empty(cells: list[str]) -> bool:
    """Printed lists draw rules between their lines."""
    return bool(_RULE.fullmatch("".join(cells)))


class _Fitter:
    """Tells a line whose cells have shifted from one that only has empty cells at its end."""

    def __init__(self, layout: Layout, is_delimited: bool) -> None:
        self.width = len(layout.columns)
        self.probe = (layout.roles.get("date") or layout.roles.get("asset") or [0])[-1]
        self._is_delimited = is_delimited
        self._usual = max(Counter(map(len, layout.sample)).most_common(1), default=(0, 0))[0]
        self._last_is_rare = 2 * len(layout.cells(self.width - 1)) < len(layout.sample)

    def misfit(self, cells: list[str]) -> str | None:
        if isinstance(cells, BrokenLine):
            return cells.reason
        if len(cells) <= self.width or not self._is_delimited:
            return None
        has_moved_right = self._last_is_rare and len(cells) > self._usual and cells[self.width - 1]
        if has_moved_right or "".join(cells[self.width :]).strip():
            return (
                f"has {len(cells)} cells where the header has {self.width}; "
                "a separator inside a text needs quotes around it"
            )
        return None
