"""The lines of a probability map as a page shows them, each cell with its meaning in words."""

from collections.abc import Sequence
from typing import NamedTuple

from app.domain.settings import Rules
from app.screening.levels import Level
from app.screening.row_figures import RowFigures
from app.screening.scorer import Row
from app.wording import numbers, sentences
from app.wording.shading import Shade, shade_of


class MapCell(NamedTuple):
    p: float
    shade: Shade | None
    words: str


class MapLine(NamedTuple):
    n: int
    interval: float
    mean: float
    cells: list[MapCell]
    chance: float | None
    adjusted_chance: float | None
    level: Level
    estimated: bool = False
    when: str | None = None
    text: str = ""
    link: str | None = None
    member: str | None = None
    """In a fleet, the asset that failed."""


def map_lines(
    rows: Sequence[Row | RowFigures],
    cells: Sequence[Sequence[float]],
    bounds: Sequence[Sequence[Sequence[float]]],
    kind: str,
    rules: Rules,
    earlier_intervals: Sequence[float] = (),
) -> list[MapLine]:
    """Lines for consecutive rows. `bounds` holds the 90% interval, low and high, of each cell."""
    intervals, lines = list(earlier_intervals), []
    for row, its_cells, its_bounds in zip(rows, cells, bounds, strict=True):
        intervals.append(row.interval)
        shown = [
            MapCell(p, shade_of(p), _words(p, its_bounds[k - 1], intervals[-k:], kind, rules))
            for k, p in enumerate(its_cells, 1)
        ]
        adjusted = row.chance * rules.prior if row.chance is not None and rules.prior != 1 else None
        lines.append(MapLine(row.n, row.interval, row.mean, shown, row.chance, adjusted, row.level))
    return lines


def _words(p: float, bounds: Sequence[float], behind: list[float], kind: str, rules: Rules) -> str:
    count, (low, high) = len(behind), map(numbers.probability, bounds)
    adjusted = f" With the prior it is {numbers.probability(p * rules.prior)}."
    return (
        f"p-v{count} = {numbers.probability(p)}: {count} {sentences.events_noun(kind, count)} in "
        f"{numbers.amount(sum(behind), rules.unit)}. At the usual rate, that many or more would "
        f"come so fast {numbers.one_in(p)}. The mean is itself uncertain, so the 90% interval "
        f"is {low} to {high}.{adjusted if rules.prior != 1 else ''}"
    )
