"""How strongly a cell of the map is shaded, on a page, in a workbook and in a terminal."""

from typing import NamedTuple

from app.screening.levels import IMPROVEMENT_P


class Shade(NamedTuple):
    name: str
    mark: str
    """Says the same as the colour, for print and for those who cannot tell colours apart."""
    meaning: str
    background: str
    ink: str


_BY_GREATEST_P = {
    0.001: Shade("strongest", "●●●", "0.001 or less", "#9f1d20", "#ffffff"),
    0.01: Shade("strong", "●●", "0.01 or less", "#f4a582", "#3b1105"),
    0.05: Shade("weak", "●", "0.05 or less", "#fde9c4", "#4a3000"),
}
_IMPROVING = Shade("improving", "▽", "0.99 or more: a sign of improvement", "#dcebf7", "#123a5c")
SHADES = (*reversed(_BY_GREATEST_P.values()), _IMPROVING)


def shade_of(p: float) -> Shade | None:
    if p >= IMPROVEMENT_P:
        return _IMPROVING
    return next((shade for greatest, shade in _BY_GREATEST_P.items() if p <= greatest), None)
