"""One header of a file, with a sample of the lines under it and the role of each column."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.errors import TooLargeError
from app.intake.files import words
from app.intake.files.columns.profile import Look, looks_of, repeats
from app.intake.files.formats.document import MAX_COLUMNS, printable
from app.intake.files.options import OptionNeededError
from app.intake.word_matching import NOTHING, plain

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
    given: set[str] = field(default_factory=set)
    """The roles that a person or an earlier import has settled."""
    by_values: dict[str, list[int]] = field(default_factory=dict)
    """The roles that no name gave away and the values settled, each with its runners-up."""
    filtered: set[int] = field(default_factory=set)
    """The columns of --only and --skip."""
    candidates: dict[str, dict[int, int]] = field(default_factory=dict)
    """For each guessed role, the columns that could fill it and their weights, the best first."""
    _values: dict[int, Counter[str]] = field(default_factory=dict)
    _looks: dict[int, tuple[Look, ...]] = field(default_factory=dict)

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

    def looks(self, index: int) -> tuple[Look, ...]:
        if index not in self._looks:
            self._looks[index] = looks_of(self.values(index))
        return self._looks[index]

    def examples(self, index: int, count: int = 3) -> list[str]:
        values = (value for value, _ in self.values(index).most_common(count))
        return [printable(value[:25]) + "…" * (len(value) > 25) for value in values]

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
        return repeats(self.values(index))

    def determines(self, key: int, other: int) -> bool:
        """Whether nearly every value of the column `key` always comes with one value of `other`."""
        seen = defaultdict(set)
        for line in self.sample:
            if max(key, other) < len(line) and line[key].strip() and line[other].strip():
                seen[line[key]].add(line[other])
        return bool(seen) and sum(len(each) == 1 for each in seen.values()) >= 0.8 * len(seen)

    def covers(self, coarse: int, fine: int) -> bool:
        """Whether a value of `coarse`, such as "Pump", stands for several values of `fine`."""
        return len(self.values(coarse)) < len(self.values(fine)) and self.determines(fine, coarse)

    def called(self, *lists: str) -> list[int]:
        """The columns whose whole names are in these lists of `words`, the likeliest first."""
        ranks = ((words.rank_of(column, *lists), i) for i, column in enumerate(self.columns))
        return [index for _, index in sorted(each for each in ranks if each[0] is not None)]

    def is_called(self, index: int, *lists: str) -> bool:
        return words.rank_of(self.columns[index], *lists) is not None

    def says(self, index: int, *ideas: str) -> bool:
        """Whether the column's name has a word for one of these ideas."""
        return words.says(self.columns[index], *ideas)

    def used(self) -> dict[str, list[str]]:
        """The names of each role's columns."""
        used = {role: [self.columns[i] for i in found] for role, found in self.roles.items()}
        used |= {"date": [each.name for each in self.dates]} if self.dates else {}
        return {role: names for role, names in used.items() if names}

    def described(self, index: int, count: int = 3) -> str:
        """A column's name with its commonest values, for a person to recognise it by."""
        more = ", …" * (len(self.values(index)) > count)
        return f"{self.columns[index]} ({', '.join(self.examples(index, count))}{more})"

    def missing(self, what: str, advice: str, option: str) -> OptionNeededError:
        return OptionNeededError(self.lacks(what), advice, option)

    def lacks(self, what: str) -> str:
        listed = ", ".join(self.columns[:_COLUMNS_LISTED])
        more = ", …" * (len(self.columns) > _COLUMNS_LISTED)
        return f"There is no {what} among: {listed}{more}."

    def as_options(
        self, option: str, indexes: Sequence[int], prefix: str = "", joiner: str = ", or "
    ) -> str:
        """As in `--asset Vehicle, or --asset Location`."""
        values = (shlex.quote(prefix + self.columns[index]) for index in indexes)
        return joiner.join(f"--{option} {value}" for value in values)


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
