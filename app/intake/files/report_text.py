"""A report's choices in plain words, for the command line and the page."""

import re
from collections.abc import Iterator

from app.intake.files.options import ROLES
from app.intake.files.report import Balance, FileReport, Header, ValueSeen, place_of
from app.wording.numbers import counted

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}
_VALUES_SHOWN = 12


def choices_in(report: FileReport) -> Iterator[tuple[str, str]]:
    """Pairs of a label and a text."""
    separator = report.separator and _SEPARATORS.get(report.separator, repr(report.separator))
    parts = (report.format, report.encoding, separator and f"separated by {separator}")
    yield "Format", ", ".join(filter(None, parts))
    alike: dict[str, list[Header]] = {}
    for header in report.headers:
        alike.setdefault(_roles_in(header), []).append(header)
    for roles, (first, *others) in alike.items():
        sheets = {each.sheet for each in others} - {first.sheet}
        more = f", and likewise on {counted(len(sheets), 'more sheet')}" if sheets else ""
        place = f" (header on {place_of(first.sheet, first.line)}{more})" if first.line else ""
        yield "Columns", roles + place
    spellings = [f"{name} is {order}" for name, order in report.date_order.items()]
    if report.first_date:
        yield "Dates", "; ".join([f"{report.first_date} to {report.last_date}", *spellings])
    elif spellings:
        yield "Dates", "; ".join(spellings)
    for name, mark in report.decimal.items():
        yield "Numbers", f"{name} has a decimal {mark}"
    for name, unit in report.downtime_unit.items():
        yield "Downtime", f"{name} is in {unit}"
    for name, values in report.values.items():
        more = ", …" * (len(values) > _VALUES_SHOWN)
        yield "Counted", f"{name}: {', '.join(map(_share, values[:_VALUES_SHOWN]))}{more}"


def balance_lines(balance: Balance) -> list[str]:
    """The balance as a table in plain text."""
    titled = {"lines": balance.lines, "cost": balance.cost, "hours": balance.downtime_hours}
    figures = {title: figure for title, figure in titled.items() if figure}
    rows = {
        "In the file": [each.in_file for each in figures.values()],
        "Counted": [each.counted for each in figures.values()],
    }
    for reason in dict.fromkeys(reason for each in figures.values() for reason in each.left_out):
        rows[f"Left out: {reason}"] = [each.left_out.get(reason, 0) for each in figures.values()]
    columns = []
    for title, amounts in zip(figures, zip(*rows.values(), strict=True), strict=True):
        decimals = 0 if all(round(each, 2) == round(each) for each in amounts) else 2
        texts = [title, *(f"{each:,.{decimals}f}" for each in amounts)]
        columns.append([text.rjust(max(map(len, texts))) for text in texts])
    labels = [label.ljust(max(map(len, rows))) for label in ("", *rows)]
    return ["  ".join(cells) for cells in zip(labels, *columns, strict=True)]


def without_flags(text: str) -> str:
    """A message without its advice for the command line, which is a sentence of its own."""
    return " ".join(each for each in re.split(r"(?<=\.) ", text) if " --" not in each)


def _roles_in(header: Header) -> str:
    joiners = {"asset": " + ", "cost": " + ", "date": ", else ", "time": ", else "}
    return "; ".join(
        f"{role.replace('_', ' ')} = {joiners.get(role, ', ').join(header.used[role])}"
        for role in ROLES
        if role in header.used
    )


def _share(seen: ValueSeen) -> str:
    return f"{seen.value or '(empty)'} {seen.counted:,} of {seen.rows:,}"
