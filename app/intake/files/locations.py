"""An asset's location, from one column or several."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from app.domain.locations import SEPARATOR, clean_location, path_of
from app.intake.files.cells.ids import label_in
from app.intake.files.columns.layout import Layout


def location_reader(layout: Layout) -> Callable[[Sequence[str]], str | None]:
    """Several columns are one level each, and SAP's functional location has one for each dash."""
    indexes = layout.roles["location"]
    is_dashed = [layout.is_called(index, "functional_location") for index in indexes]

    @lru_cache(maxsize=2**14)
    def location_in(*cells: str) -> str | None:
        levels = []
        for cell, has_dashes in zip(cells, is_dashed, strict=True):
            text = label_in(" ".join(cell.split())) or ""
            if has_dashes:
                levels += text.split("-")
            else:
                # Among several columns, "I/O room" is one level.
                levels.append(text.replace(SEPARATOR, "-") if len(cells) > 1 else text)
        path = path_of(levels)
        return clean_location(path) if path.strip(f"{SEPARATOR} ") else None

    return lambda cells: location_in(*[cells[index] for index in indexes])
