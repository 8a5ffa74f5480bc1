"""What every format is turned into: sheets of numbered lines of text."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from app.errors import in_field

CellT = TypeVar("CellT")
Line = tuple[int, list[str]]
"""A line's cells, with the number that an editor or a spreadsheet shows beside it."""
MAX_COLUMNS = 2000
_LONGEST_QUOTE = 40


class StoredNumber(str):
    """A cell that the file holds as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


class BrokenLine(list[str]):
    """A line that could not be split into cells."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__([text])
        self.reason = reason


class Sheet(NamedTuple):
    name: str | None
    lines: Callable[[], Iterator[Line]]
    """Starts from the top each time that it is called."""
    hidden: bool = False


class Document(NamedTuple):
    format: str
    sheets: list[Sheet]
    encoding: str | None = None
    separator: str | None = None
    warning: str | None = None


def sheets_to_read(sheets: Sequence[Sheet], names: Sequence[str]) -> list[Sheet]:
    """Those with these names, in any case of letters; with no names, all that are not hidden."""
    wanted = {name.casefold() for name in names}
    return [s for s in sheets if ((s.name or "").casefold() in wanted if wanted else not s.hidden)]


def number_cell(number: float) -> StoredNumber:
    """The asset 4101 must not become 4101.0."""
    is_whole = isinstance(number, float) and number.is_integer() and abs(number) < 1e15
    return StoredNumber(int(number) if is_whole else number)


def printable(text: str) -> str:
    """Text that is safe in a terminal and in the database."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def quoted(cell: str) -> str:
    text = cell.strip()
    return f"'{printable(text[:_LONGEST_QUOTE])}{'…' * (len(text) > _LONGEST_QUOTE)}'"


def read_each(texts: Sequence[str], read: Callable[[str], CellT | None]) -> list[CellT]:
    values = []
    for line, text in enumerate(texts, 1):
        with in_field(f"line {line}"):
            if (value := read(text)) is not None:
                values.append(value)
    return values
