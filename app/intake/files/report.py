"""What was found in a file, what was chosen, and what became of each line."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel, Field

from app.intake.dates import DateOrder
from app.intake.files.options import DecimalMark, TimeUnit

Place = tuple[str | None, int]
"""A sheet and a line."""


class Rejection(NamedTuple):
    sheet: str | None
    line: int
    reason: str
    cells: list[str]


class Fault(BaseModel):
    sheet: str | None
    line: int
    reason: str


class Header(BaseModel):
    sheet: str | None
    line: int = Field(description="0 for JSON, and for a file with no header.")
    columns: list[str]
    used: dict[str, list[str]] = Field(description="For each role, the columns that fill it.")


class ValueSeen(BaseModel):
    value: str
    rows: int = 0
    counted: int = Field(0, description="How many of those rows passed the type and status rules.")


class UnusedColumn(BaseModel):
    name: str
    looks_like: str
    examples: list[str]
    would_fit: list[str] = Field([], description="The roles with no column that its values suit.")


class LinesBalance(BaseModel):
    in_file: int
    counted: int = Field(description="The orders that count: one line stands for each.")
    left_out: dict[str, int] = Field(description="By reason, the largest first.")


class AmountBalance(BaseModel):
    in_file: float
    counted: float = Field(description="The sum over the file's orders, as they are stored.")
    left_out: dict[str, float] = Field(description="By reason, the largest first.")


class Balance(BaseModel):
    """For each figure, `in_file` is `counted` plus all that is `left_out`."""

    lines: LinesBalance
    cost: AmountBalance | None = Field(description="Null if no column gives it.")
    downtime_hours: AmountBalance | None = Field(description="Null if no column gives it.")


class FileReport(BaseModel):
    read: int = Field(0, description="Rows under a header that are not empty.")
    duplicate: int = 0
    skipped: int = Field(0, description="Left out by a rule, such as planned or cancelled work.")
    rejected: int = Field(0, description="Could not be read.")
    skipped_for: dict[str, int] = Field({}, description="The skipped rows, by reason.")
    first_rejected: list[Fault] = []
    assets: int = 0
    first_date: date | None = None
    last_date: date | None = None
    format: str
    encoding: str | None = None
    separator: str | None = None
    headers: list[Header] = []
    date_order: dict[str, DateOrder] = Field({}, description="By column, where it matters.")
    decimal: dict[str, DecimalMark] = Field({}, description="By column, where it matters.")
    values: dict[str, list[ValueSeen]] = Field({}, description="In each type and status column.")
    marks_failures: bool = Field(False, description="Only rows marked as failures were counted.")
    warnings: list[str] = Field([], description="What may change the result, the gravest first.")
    notes: list[str] = Field([], description="Worth knowing, and no cause for doubt.")
    downtime_unit: dict[str, TimeUnit] = Field({}, description="By column.")
    balance: Balance | None = Field(None, description="Null for an import by release 0.1 or 0.2.")
    unused_columns: list[UnusedColumn] = []

    def skip(self, reason: str, rows: int = 1) -> None:
        self.skipped += rows
        self.skipped_for[reason] = self.skipped_for.get(reason, 0) + rows
        if not self.skipped_for[reason]:
            del self.skipped_for[reason]

    def warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def note(self, note: str | None) -> None:
        if note and note not in self.notes:
            self.notes.append(note)


def place_of(sheet: str | None, line: int) -> str:
    return f"line {line} of sheet {sheet}" if sheet else f"line {line}"
