"""A source remembers the choices of its last import, so that its next file needs no options."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from app.domain.orders import DEFAULT_SOURCE
from app.errors import InputError
from app.intake.dates import is_date
from app.intake.files import FileOptions, FileReport
from app.intake.files.columns.headers import FileTable
from app.intake.files.columns.vocabulary import STATUS_ROLES, TYPE_ROLES
from app.intake.files.formats.detect import open_document
from app.intake.files.formats.document import Document
from app.intake.files.options import NO_PRECEDENT, Precedent
from app.intake.files.report import Header
from app.store import imports
from app.workflows.imports.report import ImportOptions, reader_for
from app.workflows.service import Transaction

AnswerT = TypeVar("AnswerT")
_FILTERS = ("only", "skip", "all_types", "kind")
"""One choice together: giving any of them replaces them all."""
_FORMAT = ("encoding", "separator", "header_row")
_ALIKE = 0.7


class EarlierImport(NamedTuple):
    id: int
    is_done: bool
    options: ImportOptions
    report: FileReport
    judged_values: bool
    """False for those of release 0.1.0, which chose columns by their names alone."""
    old_digests: frozenset[str] = frozenset()
    """If it is release 0.2.0's, the digests of all the files that earlier releases imported."""

    @property
    def source(self) -> str:
        return self.options.source or DEFAULT_SOURCE

    def header_like(self, columns: Sequence[str]) -> Header | None:
        """Its header with the most of these columns, if the two share most of theirs."""
        best = max(self.report.headers, key=lambda header: _likeness(header.columns, columns))
        return best if _likeness(best.columns, columns) >= _ALIKE else None

    def precedent(self) -> Precedent:
        """How it settled the questions that a file may leave open."""
        return Precedent(
            date_order=self.options.date_order or _agreed(self.report.date_order),
            decimal=self.options.decimal or _agreed(self.report.decimal),
            unswap_dates=self.options.unswap_dates,
        )


class FileChoices(NamedTuple):
    """How to read one file."""

    document: Document
    options: ImportOptions
    precedent: Precedent = NO_PRECEDENT
    remembered_from: int | None = None
    in_words: str = ""
    """The options that were remembered."""

    def notes(self) -> list[str]:
        said = f"Remembered from import {self.remembered_from}: {self.in_words}."
        return [f"{said} Pass --fresh to choose anew."] if self.in_words else []


def earlier_imports(transaction: Transaction) -> list[EarlierImport]:
    """The newest import of each way in which a file was ever read, newest first."""
    old_digests = imports.digests_without_balance(transaction.connection)
    return [
        EarlierImport(
            each.id,
            each.state == "done",
            ImportOptions(**each.options),
            FileReport(**each.report),
            "notes" in each.report,
            frozenset() if "balance" in each.report else old_digests,
        )
        for each in imports.newest_of_each_layout(transaction.connection, transaction.now)
        if each.report
    ]


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def choices_for(
    content: bytes, given: ImportOptions, earlier: Sequence[EarlierImport]
) -> FileChoices:
    """The given options, on top of those of the source's last import of a file like this one."""
    documents: dict[tuple[str | None, str | None], Document] = {}
    headers: dict[tuple[object, ...], list[list[str]]] = {}

    def document_by(options: FileOptions) -> Document:
        if (key := (options.encoding, options.separator)) not in documents:
            documents[key] = open_document(content, options)
        return documents[key]

    def headers_by(options: ImportOptions) -> list[list[str]]:
        if (key := tuple(getattr(options, name) for name in _FORMAT)) not in headers:
            whole = options.model_copy(update={"sheet": []})
            table = FileTable(document_by(options), whole, reader_for(options).roles)
            headers[key] = table.first_headers()
        return headers[key]

    plain = document_by(given)
    for last in (each for each in earlier if not given.fresh and _may_remember(each, given)):
        remembered = _remembered(last.options, given, plain)
        options = given.model_copy(update=remembered)
        options.column = remembered.get("column", []) + given.column
        with suppress(InputError):
            if any(_is_same_export(last, columns, given) for columns in headers_by(options)):
                precedent = last.precedent()._replace(
                    columns=partial(_guesses_of, last),
                    gave_filters=bool(remembered.keys() & {*_FILTERS}),
                    marks_failures=last.report.marks_failures and not _names_types(given),
                    unused=_unused_by(last, headers_by(options)),
                )
                # A file is imported again after an upgrade so as to be read better.
                if last.old_digests and digest_of(content) in last.old_digests:
                    precedent = precedent._replace(
                        columns=NO_PRECEDENT.columns, marks_failures=False, unused=frozenset()
                    )
                words = "; ".join(_in_words(remembered))
                return FileChoices(document_by(options), options, precedent, last.id, words)
    return FileChoices(plain, given)


def _may_remember(earlier: EarlierImport, given: ImportOptions) -> bool:
    is_same_kind = earlier.options.kind == given.kind or (given.source and not given.kind)
    is_ours = earlier.source == (given.source or DEFAULT_SOURCE)
    return bool(
        earlier.is_done and is_ours and is_same_kind and earlier.options.assets == given.assets
    )


def _is_same_export(earlier: EarlierImport, columns: list[str], given: ImportOptions) -> bool:
    """Similar columns are enough under a named source. With no source they must be identical."""
    if not (header := earlier.header_like(columns)):
        return False
    if earlier.source == DEFAULT_SOURCE:
        return header.columns == columns
    # A list of trips may have no column that the same source's work orders lack.
    is_as_wide = _likeness(header.columns, columns, max) >= _ALIKE
    return is_as_wide or earlier.options.kind == given.kind


def _names_types(options: ImportOptions) -> bool:
    return not options.named_columns().keys().isdisjoint(TYPE_ROLES)


def _remembered(last: ImportOptions, given: ImportOptions, document: Document) -> dict[str, Any]:
    """The last import's options that still apply. Answers about dates go into the precedent."""
    now, named = given.model_dump(exclude_defaults=True), given.named_columns()
    kept = {*_FORMAT, "asset", "date", "time", "id", "group", "timezone", "downtime_unit", "sheet"}
    kept |= {"repeats", "count_identical"}
    kept -= {*now, *named}
    if not now.keys() & {*_FILTERS} - {"kind"}:
        kept |= {*_FILTERS} - {*now}
    if (document.encoding or "").lower().startswith("utf"):
        kept.discard("encoding")
    # A workbook with a sheet for each month gains one, which must not be passed over.
    sheets = {(sheet.name or "").casefold() for sheet in document.sheets}
    if not all(name.casefold() in sheets and not _names_period(name) for name in last.sheet):
        kept.discard("sheet")
    remembered = last.model_dump(exclude_defaults=True, include=kept)
    columns = [pair for pair in last.column if pair.partition("=")[0] not in named]
    return remembered | ({"column": columns} if columns else {})


def _names_period(sheet: str) -> bool:
    return is_date(f"13 {sheet} 2020") or bool(re.search(r"[0-9]{2}|\b[qQ][1-4]", sheet))


def _guesses_of(earlier: EarlierImport, columns: list[str]) -> dict[str, list[str]]:
    """The columns that the earlier import guessed. A day's few lines are too few to guess from."""
    header = earlier.header_like(columns)
    if not (header and header.columns == columns and earlier.judged_values):
        return {}
    told = {
        name
        for name, values in earlier.report.values.items()
        if any(seen.counted < seen.rows for seen in values)
    }
    return {
        role: names
        for role, names in header.used.items()
        if role in ("asset", "date", "mode", "name", "parent", "task")
        or (role in TYPE_ROLES and earlier.report.marks_failures)
        or (role in (*TYPE_ROLES, *STATUS_ROLES) and told.intersection(names))
    }


def _unused_by(earlier: EarlierImport, headers: list[list[str]]) -> frozenset[str]:
    """Of a header that is unchanged. A column that was empty has not been judged yet."""
    same = [each for each in earlier.report.headers if each.columns in headers]
    used = {
        name for each in earlier.report.headers for names in each.used.values() for name in names
    }
    judged = {each.name for each in earlier.report.unused_columns if each.looks_like != "empty"}
    is_judged = earlier.judged_values
    return (
        frozenset(name for each in same if is_judged for name in judged.intersection(each.columns))
        - used
    )


def _in_words(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        label = name.replace("_", " ")
        for each in value if isinstance(value, list) else [value]:
            yield label if each is True else f"{label} {each or 'none'}"


def _likeness(
    one: Sequence[str], other: Sequence[str], of: Callable[[int, int], int] = min
) -> float:
    """The shared columns, as a share of the narrower header, or with `max` of the wider."""
    return len({*one} & {*other}) / max(of(len(one), len(other)), 1)


def _agreed(by_column: dict[str, AnswerT]) -> AnswerT | None:
    values = set(by_column.values())
    return values.pop() if len(values) == 1 else None
