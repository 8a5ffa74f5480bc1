"""A row's figures as they are given out, for a stored stream or a list that is analysed."""

from typing import Any

from pydantic import BaseModel, Field

from app.screening.levels import IMPROVEMENT_P, Level
from app.screening.scorer import Row


class RowFigures(BaseModel):
    n: int
    interval: float
    mean: float
    p: list[float] = Field(description="p-v1, p-v2 and so on.")
    chance: float | None
    adjusted_p: list[float] = Field(description="`p` times the prior.")
    adjusted_chance: float | None
    level: Level
    improving: bool = Field(description="Some cell is at or over 0.99.")
    laplace_p: float | None


def figures_of(row: Row, cells: list[float], prior: float) -> dict[str, Any]:
    """The fields of `RowFigures`, and the row's others for a model that wants them."""
    return row._asdict() | {
        "p": cells,
        "adjusted_p": [cell * prior for cell in cells],
        "adjusted_chance": None if row.chance is None else row.chance * prior,
        "improving": max(cells) >= IMPROVEMENT_P,
    }
