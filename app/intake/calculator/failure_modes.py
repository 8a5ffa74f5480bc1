"""A user's table of failure modes, for the growth simulation."""

import re
from pathlib import Path

from app.analysis.growth_simulation import Mode
from app.eip.learning import MAX_MODES
from app.errors import InputError
from app.intake.calculator.pasted_table import PastedTable, is_number, read_pasted_table
from app.intake.files import FileOptions
from app.intake.files.columns.layout import Layout
from app.intake.validation import validated
from app.intake.word_matching import plain

# In this order, since "probability of removal after a failure or precursor" holds all three words.
_WORDS = {
    "removal": re.compile("remov|fix|correct"),
    "precursor": re.compile("precursor"),
    "count": re.compile("^count|count$|^numberof|^howmany|^quantity$|^qty$|^modes$"),
    "failure": re.compile("fail(?!uremode(id|no|name|number)?$)"),
}
_LABEL = re.compile("mode|name|^id$|^no?$|^[0-9]*$")


def read_modes(source: bytes | Path, options: FileOptions) -> tuple[list[Mode], list[str]]:
    """Return the modes, and notes on how they were read.

    With no header, the columns of numbers are failure, precursor, removal and count, in that order.
    """
    table = read_pasted_table(source, options, MAX_MODES)
    table.check_whole(MAX_MODES)
    columns = _columns(table)
    cells = [
        (f"{place}, {name}", text.removesuffix("%") if text.endswith("%") else text)
        for name, index in columns.items()
        for place, text in table.column(index)
    ]
    numbers = iter(table.numbers(cells, options.decimal))
    rows: list[dict[str, float]] = [{} for _ in table.lines]
    for name, index in columns.items():
        for figures, (_, text) in zip(rows, table.column(index), strict=True):
            if (number := next(numbers)) is not None:
                figures[name] = number / 100 if "%" in text + table.name(index) else number
    return [
        _mode(figures, line) for figures, (line, _) in zip(rows, table.lines, strict=True)
    ], table.notes


def _columns(table: PastedTable) -> dict[str, int]:
    layout = Layout(table.header, [figures for _, figures in table.lines])
    numeric = [at for at in range(table.width) if layout.holds(at, is_number)]
    if not table.header:
        if not 2 <= len(numeric) <= len(Mode.model_fields):
            raise InputError(f"Give a header, or the columns {', '.join(Mode.model_fields)}.")
        return dict(zip(Mode.model_fields, numeric, strict=False))
    columns: dict[str, int] = {}
    for index, title in enumerate(table.header):
        name = next((name for name, word in _WORDS.items() if word.search(plain(title))), None)
        if name and (index in numeric or plain(title) == name):
            if columns.setdefault(name, index) != index:
                raise InputError(f"Both {table.name(columns[name])} and {title} look like {name}.")
        elif index in numeric and not _LABEL.search(plain(title)):
            table.notes.append(f"The column {title} was not used.")
    for name in ("failure", "precursor"):
        if name not in columns:
            advice = "The columns are failure and precursor, and if you wish removal and count."
            raise layout.missing(f"column of {name} probabilities", advice, "modes")
    return columns


def _mode(figures: dict[str, float], line: int) -> Mode:
    try:
        return validated(Mode, figures)
    except InputError as error:
        field = "" if error.field == "body" else f", {error.field}"
        raise InputError(error.reason, f"line {line}{field}") from error
