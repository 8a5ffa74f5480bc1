"""One header of a file, with a sample of the lines under it and the role of each column."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.errors import TooLargeError
from app.intake.files.formats.document import MAX_COLUMNS, printable
from app.intake.files.options import OptionNeededError
from app.intake.word_matching import NOTHING, plain

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_PLACE = re.compile(r"#([1-9][0-9]{0,3})")
_COLUMNS_LISTED = 40


class CloseCallError(OptionNeededError):
    """Two columns fit one role about equally well."""


class DateSource(NamedTuple):
    """A column of dates, or the three columns of a year, a month and a day."""

    name: str
    cell_of: Callable[[list[str]], str]
    time_index: int | None = None


@dataclass(slots=True)
class Layout:
    columns: list[str]
    """The names, made distinct."""
    sample: Sequence[list[str]]
    roles: dict[str, list[int]] = field(default_factory=dict)
    dates: list[DateSource] = field(default_factory=list)
    """Where the failure's date is. A later one is used where those before it are blank."""
    _values: dict[int, Counter[str]] = field(default_factory=dict)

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

    def free(self) -> list[int]:
        """The columns that have no role yet."""
        taken = {index for indexes in self.roles.values() for index in indexes}
        return [index for index in range(len(self.columns)) if index not in taken]

    def cells(self, index: int) -> list[str]:
        """The sample's cells in one column, without the empty ones."""
        return [line[index] for line in self.sample if index < len(line) and line[index].strip()]

    def values(self, index: int) -> Counter[str]:
        """How often each value stands in the sample, without those that mean "none"."""
        if index not in self._values:
            texts = map(str.strip, self.cells(index))
            self._values[index] = Counter(text for text in texts if text.lower() not in NOTHING)
        return self._values[index]

    def fullness(self, index: int) -> float:
        return self.values(index).total() / max(len(self.sample), 1)

    def share(self, index: int, test: Callable[[str], object]) -> float:
        """The share of the column's values that pass, each weighed by its lines."""
        values = self.values(index)
        return sum(lines for value, lines in values.items() if test(value)) / max(values.total(), 1)

    def holds(self, index: int, test: Callable[[str], object]) -> bool:
        cells = self.cells(index)[:100]
        return 2 * sum(bool(test(cell)) for cell in cells) >= max(len(cells), 1)

    def repeats(self, index: int) -> bool:
        """Whether a value stands on one and a half lines or more, on average."""
        values = self.values(index)
        return 0 < 1.5 * len(values) <= values.total()

    def determines(self, key: int, other: int) -> bool:
        """Whether nearly every value of the column `key` always comes with one value of `other`."""
        seen = defaultdict(set)
        for line in self.sample:
            if max(key, other) < len(line) and line[key].strip() and line[other].strip():
                seen[line[key]].add(line[other])
        return bool(seen) and sum(len(each) == 1 for each in seen.values()) >= 0.8 * len(seen)

    def called(self, known: Sequence[str]) -> list[int]:
        """The columns with these names, the likeliest first. `Cost (EUR)` is a `Cost`."""
        ranks = {}
        for index, column in enumerate(self.columns):
            spellings = (plain(column), plain(_UNIT.sub("", column)))
            if found := [(known.index(s), i) for i, s in enumerate(spellings) if s in known]:
                ranks[index] = found[0]
        return sorted(ranks, key=ranks.__getitem__)

    def described(self, index: int) -> str:
        """A column's name with its commonest values, for a person to recognise it by."""
        values = self.values(index)
        shown = [printable(value[:24]) for value, _ in values.most_common(3)]
        return f"{self.columns[index]} ({', '.join(shown)}{', …' * (len(values) > 3)})"

    def missing(self, what: str, advice: str, option: str, hint: str = "") -> OptionNeededError:
        listed = ", ".join(self.columns[:_COLUMNS_LISTED])
        more = ", …" * (len(self.columns) > _COLUMNS_LISTED)
        cause = f"There is no {what} among: {listed}{more}. {hint}"
        return OptionNeededError(cause.rstrip(), advice, option)

    def close_call(self, what: str, option: str, *indexes: int) -> CloseCallError:
        blanks = (round(100 * (1 - self.fullness(index))) for index in indexes)
        candidates = (
            self.described(index) + (f", which is {blank}% empty," if blank >= 25 else "")
            for index, blank in zip(indexes, blanks, strict=True)
        )
        cause = f"{what} may be in {' or in '.join(candidates).removesuffix(',')}."
        return CloseCallError(cause, f"Pass --{option} with the right one.", option)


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
