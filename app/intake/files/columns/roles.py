"""Which column holds what, going by a header and the rows under it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from app.errors import TooLargeError
from app.intake.dates import is_date, is_written_date, time_in
from app.intake.files.columns import names
from app.intake.files.columns.names import NAMES
from app.intake.files.formats.document import MAX_COLUMNS, printable
from app.intake.files.options import FileOptions, OptionNeededError, read_filter
from app.intake.words import plain

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_PLACE = re.compile(r"#([1-9][0-9]{0,3})")
_COLUMNS_LISTED = 40
_OWN_FORMAT_ROLES = ("kind", "source")
"""Words with other meanings elsewhere, so taken only beside our own `occurred_at`."""


@dataclass(slots=True)
class Layout:
    columns: list[str]
    """The names, made distinct."""
    sample: Sequence[list[str]]
    roles: dict[str, list[int]] = field(default_factory=dict)
    time_of: dict[int, int] = field(default_factory=dict)
    """For a column of dates, the column with their times."""

    def find(self, name: str) -> int | None:
        """The column that a person means by this name."""
        if name in self.columns:
            return self.columns.index(name)
        if place := _PLACE.fullmatch(name):
            return int(place[1]) - 1 if int(place[1]) <= len(self.columns) else None
        alike = (i for i, each in enumerate(self.columns) if plain(each) == plain(name) != "")
        return next(alike, None)

    def first(self, role: str) -> int | None:
        return next(iter(self.roles.get(role, ())), None)

    def cells(self, index: int) -> list[str]:
        """The sample's cells in one column, without the empty ones."""
        return [row[index] for row in self.sample if index < len(row) and row[index].strip()]

    def holds(self, index: int, test: Callable[[str], object]) -> bool:
        cells = self.cells(index)[:100]
        return 2 * sum(bool(test(cell)) for cell in cells) >= max(len(cells), 1)

    def called(self, known: Sequence[str]) -> list[int]:
        """The columns with these names, the likeliest first. `Cost (EUR)` is a `Cost`."""
        ranks = {}
        for index, column in enumerate(self.columns):
            spellings = (plain(column), plain(_UNIT.sub("", column)))
            if found := [(known.index(s), i) for i, s in enumerate(spellings) if s in known]:
                ranks[index] = found[0]
        return sorted(ranks, key=ranks.__getitem__)

    def missing(self, what: str, advice: str, option: str) -> OptionNeededError:
        listed = ", ".join(self.columns[:_COLUMNS_LISTED])
        more = ", …" * (len(self.columns) > _COLUMNS_LISTED)
        return OptionNeededError(f"There is no {what} among: {listed}{more}.", advice, option)


def column_names(header: Sequence[str]) -> list[str]:
    if len(header) > MAX_COLUMNS:
        raise TooLargeError(f"The file has more than {MAX_COLUMNS:,} columns.")
    seen: Counter[str] = Counter()
    distinct = []
    for place, cell in enumerate(header, 1):
        name = " ".join(printable(cell.replace("\ufeff", "")[:200]).split()) or f"#{place}"
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def lay_out(layout: Layout, roles: Sequence[str], options: FileOptions) -> None:
    """Fill in the roles: those that the options name, then the rest by guessing."""
    named = options.named_columns()
    for role in named.keys() & {*roles}:
        layout.roles[role] = _named(layout, role, named[role])
    for role in roles:
        if role not in named and not (role == "asset" and options.asset_id):
            layout.roles[role] = _guessed(layout, role, is_register="date" not in roles)
    if not (layout.roles.get("asset") or options.asset_id):
        advice = "Pass --asset with its name, or --asset-id if the file is about one asset."
        raise layout.missing("column of assets", advice, "asset")
    if "date" in roles:
        if not layout.roles["date"]:
            raise layout.missing("column of failure dates", "Pass --date with its name.", "date")
        _pair_times(layout, guess="time" not in named)
    for option in ("only", "skip"):
        for text in getattr(options, option):
            _named(layout, option, [read_filter(text)[0]])


def _named(layout: Layout, role: str, wanted: list[str]) -> list[int]:
    found = {name: layout.find(name) for name in wanted}
    absent = [name for name, index in found.items() if index is None]
    # Several date columns stand in for one another, so a sheet needs only one.
    if absent and not (role == "date" and len(absent) < len(found)):
        option = role if role in FileOptions.model_fields else "column"
        raise layout.missing(f"column {absent[0]!r}", f"Check --{option}.", option)
    return [index for index in found.values() if index is not None]


def _guessed(layout: Layout, role: str, *, is_register: bool) -> list[int]:
    if role == "time" or (role == "group" and not is_register):
        return []
    if role in _OWN_FORMAT_ROLES and "occurredat" not in map(plain, layout.columns):
        return []
    known = list(NAMES[role])
    if role == "asset" and is_register:
        # A register's own id comes before the names of the places that its assets stand in.
        known.insert(known.index("assetname"), "id")
    taken = {index for indexes in layout.roles.values() for index in indexes}
    found = [index for index in layout.called(known) if index not in taken]
    if role == "date":
        return _date_columns(layout, found, taken)
    if role == "type":
        return [index for index in found if index not in layout.called(names.VAGUE_TYPES)] or found
    return sorted(found, key=lambda index: not layout.cells(index))[:1]


def _date_columns(layout: Layout, called: list[int], taken: set[int]) -> list[int]:
    """The date of the failure, then that of the report, to use where the first is blank."""
    # A column of clocks or of people may share a date's name, as "Created at" and "Reported" do.
    usable = [i for i in called if not layout.cells(i) or any(map(is_date, layout.cells(i)))]
    failed = [i for i in layout.called(names.FAILED_DATES) if i in usable]
    reported = sorted((i for i in usable if i not in failed), key=lambda i: not layout.cells(i))
    if chosen := failed[:1] + reported[:1]:
        return chosen
    by_content = [
        index
        for index, column in enumerate(layout.columns)
        if index not in taken
        and not names.NOT_THE_FAILURE_DATE.search(plain(column))
        and layout.holds(index, is_written_date)
    ]
    return by_content if len(by_content) == 1 else called[:1]


def _pair_times(layout: Layout, *, guess: bool) -> None:
    dates = layout.roles["date"]
    if not guess:
        layout.time_of = dict(zip(dates, layout.roles["time"], strict=False))
        return
    clocks = [
        index
        for index, column in enumerate(layout.columns)
        if not names.DURATION_WORD.search(plain(column)) and layout.holds(index, _is_clock)
    ]
    for index in dates:
        if (clock := _time_column(layout, index, clocks)) is not None:
            layout.time_of[index] = clock
    plainly_named = [index for index in layout.called(NAMES["time"]) if index in clocks]
    if plainly_named and not layout.time_of:
        layout.time_of[dates[-1]] = plainly_named[0]
    layout.roles["time"] = list(layout.time_of.values())


def _time_column(layout: Layout, date_index: int, clocks: list[int]) -> int | None:
    """The clock column that is named after this date column, else one just to its right."""
    name = plain(layout.columns[date_index])
    stem = names.DATE_WORD.sub("", name)
    for index in clocks:
        other = plain(layout.columns[index])
        has_its_stem = stem and names.TIME_WORD.sub("", other.replace("uhrzeit", "zeit")) == stem
        if other in names.TIME_OF_DATE.get(name, ()) or (has_its_stem and index != date_index):
            return index
    if date_index + 1 in clocks:
        other = plain(layout.columns[date_index + 1])
        if names.TIME_WORD.search(other) or other.startswith(name):
            return date_index + 1
    return None


def _is_clock(cell: str) -> bool:
    return bool(time_in(cell)) and not is_written_date(cell)
