"""An asset register: one line for each asset, with its settings."""

from collections.abc import Callable, Iterator

from app.domain.settings import AssetSettings, Stated, check_service_dates
from app.errors import InputError
from app.intake.files.cells.ids import label_in, name_in
from app.intake.files.columns.filters import Verdict
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.roles import REGISTER_ROLES
from app.intake.files.formats.document import quoted
from app.intake.files.ledger import NO_ORDER
from app.intake.files.locations import location_reader
from app.intake.files.reader import (
    FileReader,
    LineCells,
    SkippedError,
    cell_reader,
    column_name,
)
from app.intake.files.words import means
from app.intake.validation import validated
from app.intake.word_matching import plain

RegisterEntry = tuple[str, Stated]


class RegisterFile(FileReader[RegisterEntry]):
    """Each asset's id once, with the settings that the file states. An empty cell states none."""

    roles = REGISTER_ROLES
    date_roles = ("in_service", "retired")
    number_roles = ("peer_mean",)

    def __iter__(self) -> Iterator[RegisterEntry]:
        entries: dict[str, Stated] = {}
        for asset_id, stated in self._entries():
            self.report.duplicate += asset_id in entries
            entries[asset_id] = entries.get(asset_id, {}) | stated
        self.report.assets = self.ledger.counted.lines = len(entries)
        self.ledger.left_out["another line of the same asset"].lines = self.report.duplicate
        self.report.balance = self.ledger.balance()
        yield from entries.items()

    def _line_reader(self, layout: Layout) -> Callable[[LineCells, Verdict], RegisterEntry]:
        asset_in = self._asset_reader(layout)
        start, end, mean = (column_name(layout, r) for r in (*self.date_roles, "peer_mean"))
        readers: dict[str, Callable[[LineCells], object]] = {
            "name": cell_reader(layout, "name", name_in),
            "group": cell_reader(layout, "group", label_in),
            "location": self._lenient(column_name(layout, "location"), location_reader(layout)),
            "in_service_at": cell_reader(
                layout, "in_service", lambda c: self._dates[start].read(c)
            ),
            "retired_at": cell_reader(layout, "retired", lambda c: self._dates[end].read(c)),
            "criticality": self._optional(layout, "criticality", _criticality),
            "peer_mean": cell_reader(
                layout, "peer_mean", lambda c: self._numbers[mean].read(c) or None
            ),
        }

        def entry_in(cells: LineCells, _: Verdict) -> RegisterEntry:
            asset_id = asset_in(cells)
            if means(plain(asset_id), "totals_line") or not plain(asset_id):
                raise SkippedError(NO_ORDER)
            given = {name: value for name, read in readers.items() if (value := read(cells))}
            stated = validated(AssetSettings, given).given()
            check_service_dates(stated, self._zone)
            return asset_id, stated

        return entry_in


def _criticality(cell: str) -> str | None:
    """Numbers are not taken, since 1 is the highest in some plants and the lowest in others."""
    level = next((each for each in ("high", "normal", "low") if means(plain(cell), each)), None)
    if label_in(cell) and not level:
        raise InputError(f"{quoted(cell)} is not high, normal or low, nor A, B or C")
    return level
