"""The probability map in a terminal. Marks say the same as the colours."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from rich.text import Text

from app.cli.shared.common import out
from app.intake.files.formats.document import printable
from app.wording.numbers import probability, quantity, unit_name
from app.wording.shading import SHADES, Shade, shade_of

if TYPE_CHECKING:
    from app.analysis.calculator import AnalyzedRow
    from app.workflows.reports.map_json import RowOut

_STYLE_OF_LEVEL = {"normal": "dim", "watch": "yellow", "alarm": "bold red"}


MapRow: TypeAlias = "RowOut | AnalyzedRow"


def print_map(rows: Sequence[MapRow], unit: str) -> None:
    """Oldest first, so that the newest row is next to the verdict."""
    width = max(len(row.p) for row in rows)
    columns = {
        "n": [Text(str(row.n)) for row in rows],
        "date": [Text((row.occurred_at or "")[:10]) for row in rows],
        f"{printable(unit_name(unit))} ": [Text(quantity(row.interval)) for row in rows],
        "mean": [Text(quantity(row.mean), "dim") for row in rows],
        **{f"p-v{k + 1}": _cells(rows, k) for k in range(width)},
        "chance": [_chance(row.chance) for row in rows],
        "× prior": [_chance(row.adjusted_chance) for row in rows],
        "level": [Text(row.level, _STYLE_OF_LEVEL[row.level]) for row in rows],
    }
    if not rows[0].occurred_at:
        del columns["date"]
    if all(row.chance == row.adjusted_chance for row in rows):
        del columns["× prior"]
    print_columns(columns)
    legend = (Text.assemble((each.mark, _style(each)), " ", each.meaning) for each in SHADES)
    out.print(Text("  ").join(legend), soft_wrap=True)


def print_columns(columns: dict[str, list[Text]], left: int = 0) -> None:
    """The first `left` columns align left. Rich's own table would cut digits to fit a screen."""
    titled = [[Text(title.strip(), "bold"), *cells] for title, cells in columns.items()]
    for place, column in enumerate(titled):
        width = max(cell.cell_len for cell in column)
        for cell in column:
            cell.align("left" if place < left else "right", width)
    is_narrow = sum(column[0].cell_len + 2 for column in titled) > out.width
    for line in zip(*titled, strict=True):
        text = Text(" " if is_narrow else "  ").join(line)
        text.rstrip()
        out.print(text, soft_wrap=True)


def _cells(rows: Sequence[MapRow], index: int) -> list[Text]:
    return [_cell(row.p[index]) if index < len(row.p) else Text() for row in rows]


def _cell(p: float) -> Text:
    shade = shade_of(p)
    if not shade:
        return Text(probability(p))
    return Text.assemble((f"{shade.mark}{probability(p)}", _style(shade)))


def _chance(chance: float | None) -> Text:
    return Text("-" if chance is None else probability(chance))


def _style(shade: Shade) -> str:
    return f"{shade.ink} on {shade.background}"
