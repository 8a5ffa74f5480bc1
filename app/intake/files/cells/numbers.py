"""A column of numbers. The decimal mark is decided for the whole column, never a cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from app.domain.settings import LARGEST_NUMBER
from app.errors import InputError
from app.intake.files.formats.document import StoredNumber, quoted, read_each
from app.intake.files.options import DecimalMark, OptionNeededError
from app.intake.word_matching import NOTHING

_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹]|(?<![A-Za-z])(?:[A-Z]{3}|kr\.?|zł|Fr\.)(?![A-Za-z])")
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{2,3}})*[{group} '’][0-9]{{3}})"
        rf"(?:[{decimal}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )
    for mark, (decimal, group) in _MARKS.items()
}
_TO_PYTHON = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}
_ENOUGH_PROOF = 1000
USUAL_MARK: dict[str | None, DecimalMark] = {",": "point", ";": "comma"}
"""The decimal mark that goes with each separator of a CSV file."""


class NumberColumn:
    """`survey` all the cells, `decide`, and then `read` each."""

    def __init__(self, name: str, mark: DecimalMark | None) -> None:
        self.name, self.mark = name, mark
        self._proof: Counter[DecimalMark] = Counter()
        self._reads_both_ways: str | None = None

    def survey(self, cells: Iterable[str]) -> None:
        if self.mark or self._proof.total() >= _ENOUGH_PROOF:
            return
        for cell in dict.fromkeys(cells):
            if ("," in cell or "." in cell) and not isinstance(cell, StoredNumber):
                digits = _unsigned(cell)[1]
                fitting = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]
                if len(fitting) == 1:
                    self._proof[fitting[0]] += 1
                elif fitting and ("," in digits or "." in digits):
                    self._reads_both_ways = self._reads_both_ways or cell

    def decide(self, usual: DecimalMark | None = None) -> str | None:
        """`usual` is the mark that goes with the file's separator. Warns if that decides."""
        if not self.mark and self._proof:
            self.mark = self._proof.most_common(1)[0][0]
        if self.mark or not self._reads_both_ways:
            return None
        cause = f"{quoted(self._reads_both_ways)} in {self.name} may be thousands or a decimal."
        if not usual:
            raise OptionNeededError(cause, "Pass --decimal point or --decimal comma.", "decimal")
        self.mark = usual
        return f"{cause} It was read with a decimal {usual}. If that is wrong, pass --decimal."

    def read(self, cell: str) -> float | None:
        """None for an empty cell."""
        if cell.isdecimal() or isinstance(cell, StoredNumber):
            number = float(cell)
        elif (parsed := self._parse(cell)) is None:
            return None
        else:
            number = parsed
        if not abs(number) <= LARGEST_NUMBER:
            raise InputError(f"{quoted(cell)} is not a number up to {LARGEST_NUMBER:g}")
        return number

    def _parse(self, cell: str) -> float | None:
        mark = self.mark or "point"
        if cell.replace("." if mark == "point" else ",", "", 1).isdecimal():
            return float(cell.replace(",", "."))
        if cell.strip().lower() in NOTHING:
            return None
        sign, digits = _unsigned(cell)
        if not digits and "-" in cell:  # Excel's accounting format writes zero as "$ -".
            return 0.0
        try:
            if _DIGITS[mark].fullmatch(digits):
                return sign * float(digits.translate(_TO_PYTHON[mark]))
        except ValueError:
            pass
        raise InputError(f"{quoted(cell)} is not a number with a decimal {mark}")


EITHER_MARK = (NumberColumn("", "point"), NumberColumn("", "comma"))
"""To ask whether a lone cell is a number, before its column's mark is known."""


def _unsigned(cell: str) -> tuple[int, str]:
    """The sign and the digits, without a currency. SAP puts the minus last; accountants use ()."""
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-").strip(" \t'")
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith("-") or text.endswith("-"):
        return -1, (text[1:] if text[0] == "-" else text[:-1]).strip()
    return 1, text.removeprefix("+")


def read_numbers(
    texts: Sequence[str], mark: DecimalMark | None = None, name: str = "the list"
) -> list[float]:
    """Read one column of numbers, with either decimal mark. Empty texts are passed over.

    Raises `OptionNeededError` where the mark cannot be told (only values such as 1,250), and
    `InputError`, with the line, for a text that is no number.
    """
    column = NumberColumn(name, mark)
    column.survey(texts)
    column.decide()
    return read_each(texts, column.read)
