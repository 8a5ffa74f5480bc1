"""A file's own lines as tables: the preview, with each column's use, and the rejected lines."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from fastapi import Response

from app.errors import InputError
from app.intake.files import FileReport
from app.intake.files.columns.date_sources import PARTS_JOINER
from app.intake.files.columns.filters import MOST_VALUES
from app.intake.files.columns.headers import FileTable, SheetTop
from app.intake.files.columns.vocabulary import TYPE_ROLES
from app.intake.files.formats.document import Line
from app.intake.files.report import ValueSeen
from app.store.imports import RejectedRow
from app.web.forms.import_options import Use, packed
from app.web.views import downloads
from app.workflows.imports.remembered_choices import FileChoices
from app.workflows.imports.report import ImportReport, reader_for

_LINES_SHOWN = 5
_MOST_TICKS = 40
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_TITLES = {
    "asset": "Asset",
    "date": "Date of failure",
    "time": "Time of day",
    "id": "Order number",
    "description": "Description",
    "cost": "Cost",
    "downtime": "Downtime",
    "mode": "Failure mode",
    "type": "Kind of work",
    "status": "Status",
    "name": "Asset's name",
    "location": "Location",
    "group": "Group of like assets",
    "functional_location": "Asset, where that is blank",
    "unit": "Unit of the downtime",
    "currency": "Currency",
    "parent": "Parent order's number",
    "task": "Task or operation number",
    "site": "Site",
    "meter": "Meter reading",
    "breakdown": "Breakdown flag",
    "planned": "Planned flag",
    "cancelled": "Cancelled flag",
    "updated": "Last changed",
    "kind": "Kind of event",
    "source": "Source system",
    "in_service": "In service since",
    "retired": "Retired on",
    "peer_mean": "Peer MTBF",
}
"""In the order of the menus. The roles themselves are the reader's."""
_JOINS = {
    "asset": "together with {}",
    "cost": "added to {}",
    "location": "a level below {}",
    "date": "with {}: its month or day, or used where it is blank",
}
"""The roles that take several columns, with what a further one does."""


def title_of(role: str) -> str:
    return _TITLES.get(role) or role.replace("_", " ").capitalize()


def in_menu_order(roles: Collection[str]) -> list[str]:
    return [role for role in _TITLES if role in roles] + [r for r in roles if r not in _TITLES]


@dataclass
class Table:
    """The sheets that share a header and a fate, with the first lines of the first."""

    key: str
    columns: list[str]
    lines: list[Line]
    is_read: bool
    used: dict[str, list[str]]
    sheets: list[str] = field(default_factory=list)

    def uses(self) -> list[Use]:
        return [Use(self.key, role, name) for role, names in self.used.items() for name in names]

    def roles_of(self, column: str) -> list[str]:
        return in_menu_order([role for role, names in self.used.items() if column in names])

    def may_want_date_parts(self) -> bool:
        """Whether a column holds bare years, and is not yet the first of a date's three parts."""
        dates, cells = self.used.get("date", []), self.lines[0][1] if self.lines else []
        first = zip(self.columns, cells, strict=False)
        years = [name for name, cell in first if _YEAR.fullmatch(cell.strip())]
        return bool(years) and (not dates or (dates[0] in years and len(dates) < 3))

    def menu(self, column: str, roles: Sequence[str]) -> list[tuple[str, str]]:
        """Values and texts. The present use has an empty value, since it is no change."""
        own = self.roles_of(column)
        entries = [(str(Use(self.key, "", column)) if own else "", "not used")]
        for role in roles:
            use, title = Use(self.key, role, column), title_of(role)
            holders = self.used.get(role, [])
            others = " + ".join(name for name in holders if name != column)
            if role in own:
                part = f", {holders.index(column) + 1} of {len(holders)}" if others else ""
                entries.append(("" if role == own[0] else str(use), title + part))
                entries += [(str(use), f"{title}, without {others}")] if others else []
            elif others:
                entries.append((str(use), f"{title}, in place of {others}"))
                if role in _JOINS:
                    joined = _JOINS[role].format(others)
                    entries.append((str(use._replace(joins=True)), f"{title}, {joined}"))
            else:
                entries.append((str(use), title))
        return entries


def _tops(choices: FileChoices) -> list[SheetTop]:
    options = choices.options.model_copy(update={"sheet": []})
    with suppress(InputError):
        table = FileTable(choices.document, options, reader_for(options).roles, choices.precedent)
        return table.sheet_tops(_LINES_SHOWN)
    return []


def tables_of(choices: FileChoices, report: FileReport | None) -> list[Table]:
    """The likeliest come first. With no report, they show what has been guessed so far."""
    tables: dict[tuple[bool, tuple[str, ...]], Table] = {}

    def add(
        sheet: str | None,
        columns: list[str],
        lines: list[Line],
        used: Mapping[str, list[str]] | None,
    ) -> None:
        key = used is None, tuple(columns)
        table = Table(
            str(len(tables)), columns, lines, used is not None, _held(used or {}, columns)
        )
        tables.setdefault(key, table).sheets += [sheet] if sheet else []

    headers, options = report.headers if report else [], choices.options
    wanted = {name.casefold() for name in options.sheet}
    for top in _tops(choices):
        own = [header for header in headers if header.sheet == top.name]
        for header in own:
            lines = top.lines if header.columns == top.columns else []
            add(top.name, header.columns, lines, header.used)
        if not own:
            is_wanted = (top.name or "").casefold() in wanted if wanted else not top.hidden
            add(top.name, top.columns, top.lines, top.used if is_wanted and not report else None)
    return sorted(tables.values(), key=lambda table: (not table.is_read, "date" not in table.used))


def _held(used: Mapping[str, list[str]], columns: list[str]) -> dict[str, list[str]]:
    """A date made of a year, a month and a day is reported under one name."""
    held = {
        role: [
            part
            for name in names
            for part in ([name] if name in columns else name.split(PARTS_JOINER))
            if part in columns
        ]
        for role, names in used.items()
    }
    return {role: names for role, names in held.items() if names}


def fitting_columns(report: FileReport) -> dict[str, list[str]]:
    """For cost, downtime and mode, the unused columns that would fit a sheet that has none."""
    return {
        role: [each.name for each in report.unused_columns if role in each.would_fit]
        for role in ("cost", "downtime", "mode")
    }


class Ticks(NamedTuple):
    """The values of a column that decides which lines count."""

    column: str
    values: list[ValueSeen]
    is_type: bool

    @property
    def can_be_ticked(self) -> bool:
        """A filter may be on free text, whose values would swamp the page and its address."""
        return self.is_type or len(self.values) <= _MOST_TICKS

    @property
    def may_be_cut_short(self) -> bool:
        return len(self.values) >= MOST_VALUES

    @staticmethod
    def answer_for_only(place: int, value: str) -> str:
        return packed([(f"alone{place}", value)])


def ticks_of(report: FileReport) -> list[Ticks]:
    types = {
        name for each in report.headers for role in TYPE_ROLES for name in each.used.get(role, ())
    }
    found = (Ticks(name, values, name in types) for name, values in report.values.items())
    return sorted(found, key=lambda each: not each.is_type)


def rejections_download(name: str, report: ImportReport, rows: Sequence[RejectedRow]) -> Response:
    first_sheet = rows[0][0] if rows else report.headers[0].sheet
    header = next(each for each in report.headers if each.sheet == first_sheet)
    start = 0 if first_sheet else 1
    titles = ["sheet", "line", "reason", *header.columns][start:]
    cells = ([sheet, line, reason, *rest][start:] for sheet, line, reason, rest in rows)
    return downloads.download(f"{name} rejected", list(map(downloads.Column, titles)), cells, "csv")
