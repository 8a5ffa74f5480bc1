"""Finds the headers in a file's sheets, and hands out the lines under each in batches."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from app.errors import InputError
from app.intake.dates import is_date, is_written_date
from app.intake.files import words
from app.intake.files.columns.choose import Named, check_named, choose_columns, known_names
from app.intake.files.columns.date_sources import PARTS
from app.intake.files.columns.doubts import about_unnamed, add_doubts
from app.intake.files.columns.filter_patterns import filters_of
from app.intake.files.columns.layout import Layout, column_names
from app.intake.files.columns.questions import check_guesses, far_ahead
from app.intake.files.columns.roles import Role
from app.intake.files.columns.sheets import Judged, SheetChoice
from app.intake.files.columns.unused import unused_columns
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


class SheetTop(NamedTuple):
    name: str | None
    hidden: bool
    columns: list[str]
    used: dict[str, list[str]]
    """The best guess, even where a question is open."""
    lines: list[Line]


class FileTable:
    def __init__(
        self,
        source: FileSource,
        options: FileOptions,
        roles: Mapping[str, Role],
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
        self._known = {*map(plain, given), *known_names(self._roles), *words.names(*PARTS)}
        self._layouts: dict[tuple[str | None, tuple[str, ...]], Layout] = {}
        self._all_sheets = [s._replace(name=s.name and printable(s.name)) for s in document.sheets]
        self._sheets = self._chosen(self._all_sheets)

    def sheet_tops(self, count: int) -> list[SheetTop]:
        """The start of every sheet, whether or not it is read or its columns make sense."""
        tops = []
        for sheet in self._all_sheets:
            with suppress(InputError):
                header, lines = self._from_header(sheet)
                sample = list(islice(lines, _SAMPLE_LINES))
                layout = self._guessed(header, sample)
                shown = [(n, [printable(c[:200]) for c in cells]) for n, cells in sample[:count]]
                tops.append(
                    SheetTop(sheet.name, sheet.hidden, layout.columns, layout.used(), shown)
                )
        return tops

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
        self.report.unused_columns = unused_columns(list(self._layouts.values()))

    def warn_of_doubts(self) -> None:
        """Once all batches have been seen."""
        # A sheet for each month would say the same twelve times.
        distinct = {tuple(layout.columns): layout for layout in self._layouts.values()}
        for layout in distinct.values():
            add_doubts(self.report, layout)

    @cached_property
    def _sheets_to_read(self) -> list[tuple[Sheet, Layout]]:
        hidden = [each for each in self._all_sheets if each.hidden and not self._options.sheet]
        choice = SheetChoice(self._options, self._precedent, self._line_count)
        read = choice.among(list(map(self._judged, self._sheets)))
        for doubt in about_unnamed(read[0].layout) if read else ():
            self.report.warn(doubt)
        self.report.warn(choice.about_left_out(hidden, read))
        return [(sheet, self._kept(sheet, line, layout)) for sheet, line, layout, _, _ in read]

    def _judged(self, sheet: Sheet) -> Judged:
        header: Line = 0, []
        layout, has_named = Layout([], []), False
        try:
            header, lines = self._from_header(sheet)
            sample = list(islice(lines, _SAMPLE_LINES))
            if not sample and len(self._sheets) == 1 and self._is_only_words(header):
                raise NoLinesError
            layout = self._guessed(header, sample)
            self._check_named(layout, self._named(layout.columns))
            has_named = True
            check_guesses(layout, needs_asset=not self._options.asset_id)
        except InputError as error:
            return Judged(sheet, header[0], layout, error, not has_named)
        return Judged(sheet, header[0], layout)

    def _line_count(self, sheet: Sheet) -> int:
        with suppress(InputError):
            return sum(not _is_empty(cells) for _, cells in self._from_header(sheet)[1])
        return 0

    def _chosen(self, sheets: list[Sheet]) -> list[Sheet]:
        present = {(sheet.name or "").casefold() for sheet in sheets}
        wanted = self._options.sheet
        if absent := [name for name in wanted if name.casefold() not in present]:
            listed = ", ".join(sheet.name for sheet in sheets if sheet.name) or "none"
            cause = f"There is no sheet {absent[0]!r} with cells in it. The file has: {listed}."
            raise OptionNeededError(cause, "Check --sheet.", "sheet")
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
        texts = {plain(cell) for cell in cells if any(map(str.isalpha, cell[:50]))}
        # A title block has labels such as "Asset:" beside their values.
        labels = {plain(cell) for cell in cells if cell.rstrip().endswith(":")}
        names = (texts if labels == texts else texts - labels) & self._known
        # "Preventive" names a column, but is a value on a line that has numbers or no other name.
        numbers = sum(cell.strip().isdecimal() for cell in cells)
        values = {name for name in names if _is_type_or_status(name)}
        known = 0 if values == names or (numbers and len(names) == 1) else len(names)
        return True, known if len(texts) > 1 else 0, len(texts) + known

    def _heads_lines(self, line_cells: list[str], following: list[Line]) -> bool:
        if self._likeness(line_cells)[1] < 2 or "date" not in self._roles:
            return False
        layout = Layout(column_names(line_cells), [cells for _, cells in following])
        choose_columns(layout, self._roles, {})
        dates = layout.roles["date"] if layout.roles["asset"] else []
        return any("dates" in layout.looks(index) for index in dates)

    def _named(self, columns: list[str]) -> Named:
        """The columns that a person has named for this header, else those of an earlier import."""
        named = {**self._precedent.columns(columns)}
        for role, names in self._options.named_columns().items():
            own = _present(names, columns)
            # Sheets may call one thing by different names, and each then takes its own.
            theirs = [_present(names, header) for header in self._headers_of_sheets]
            is_shared_out = {*chain(*theirs)} == {*names} and not any(
                {*own} < {*other} for other in theirs if own
            )
            if not (names and is_shared_out) or (not own and role in ("asset", "date")):
                named[role] = names
            elif own:
                named[role] = own
        return ({"asset": []} if self._options.asset_id else {}) | named

    @cached_property
    def _headers_of_sheets(self) -> list[list[str]]:
        return self.first_headers() if len(self._sheets) > 1 else []

    def _guessed(self, header: Line, sample: list[Line]) -> Layout:
        layout = Layout(column_names(header[1]), [c for _, c in sample if c != header[1]])
        named, unused = self._named(layout.columns), self._precedent.unused
        choose_columns(layout, self._roles, named, unused)
        # Among unlike sheets, one with unknown names may well list something other than orders.
        is_one_list = len({*map(tuple, self._headers_of_sheets)}) < 2
        for role in ("date", "asset") if "date" in self._roles and is_one_list else ():
            if found := far_ahead(layout, role):
                named = {**named, role: [layout.columns[found[0]]]}
                choose_columns(layout, self._roles, named, unused)
                layout.by_values[role] = found[1:]
                layout.given -= {*layout.by_values}
        return layout

    def _check_named(self, layout: Layout, named: Named) -> None:
        check_named(layout, named)
        for option in ("only", "skip"):
            layout.filtered |= {*filters_of(layout, getattr(self._options, option), option)}

    def _kept(self, sheet: Sheet, line: int, layout: Layout) -> Layout:
        if len(self._layouts) >= _MOST_HEADERS:
            raise InputError(f"The file has more than {_MOST_HEADERS:,} different headers.")
        self._layouts[sheet.name, tuple(layout.columns)] = layout
        about = Header(sheet=sheet.name, line=line, columns=layout.columns, used=layout.used())
        self.report.headers.append(about)
        return layout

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
        if known := self._layouts.get((sheet.name, tuple(column_names(cells)))):
            return known
        try:
            layout = self._guessed(chunk[index], following)
            self._check_named(layout, self._named(layout.columns))
            check_guesses(layout, needs_asset=not self._options.asset_id)
            return self._kept(sheet, number, layout)
        except OptionNeededError as error:
            cause = f"The header changes on {place_of(sheet.name, number)}. {error.cause}"
            raise OptionNeededError(cause, "Import the parts apart.", "header_row") from error


def _present(names: list[str], columns: list[str]) -> list[str]:
    return [name for name in names if Layout(columns, []).find(name) is not None]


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
