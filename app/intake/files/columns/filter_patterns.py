"""A person's filter, as in `--only "Order Type=PM01,Z*"`."""

import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

from app.intake.files.columns.layout import Layout
from app.intake.files.formats.document import printable
from app.intake.files.options import read_filter
from app.intake.files.words import says

_CODES = re.compile(r"[^\Wa-z]{2,5}(?: +[^\Wa-z]{2,5})+")
_LIST_MARK = re.compile(r"\s*[,;|/]\s*")


class ValueFilter(NamedTuple):
    patterns: list[str]
    is_of_statuses: bool

    def matches(self, cell: str) -> bool:
        return any(self.matches_one(pattern, cell) for pattern in self.patterns)

    def matches_one(self, pattern: str, cell: str) -> bool:
        """`*` stands for any text. By itself it is only a star, by which SAP marks totals."""
        text, wanted = shown(cell), shown(pattern).casefold()
        texts = [text, *(_statuses_in(text) if self.is_of_statuses else ())]
        if not wanted.strip("*"):
            return text == wanted
        wanted = wanted.replace("[", "[[]").replace("?", "[?]")
        return any(fnmatchcase(each.casefold(), wanted) for each in texts)


def _statuses_in(text: str) -> list[str]:
    """Those of a list such as "TECO CNF PRC". The words of "NOT DONE" are no list."""
    if _CODES.fullmatch(text) and not says(text, "negation"):
        return text.split()
    return _LIST_MARK.split(text)


def filters_of(layout: Layout, texts: Iterable[str], option: str) -> dict[int, ValueFilter]:
    """Turn the texts of `--only` or `--skip` into one filter for each column, by its index."""
    filters: dict[int, ValueFilter] = {}
    for column, values in map(read_filter, texts):
        if (index := layout.find(column)) is None:
            raise layout.missing(f"column {column!r}", f"Check --{option}.", option)
        is_status = index in layout.roles.get("status", ()) or layout.says(index, "status")
        filters.setdefault(index, ValueFilter([], is_status)).patterns.extend(values)
    return filters


def shown(cell: str) -> str:
    return printable(unicodedata.normalize("NFC", cell.strip()[:200]))
