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
    warnings: list[str] = []
    notes: list[str] = Field([], description="Worth knowing, and no cause for doubt.")
    downtime_unit: dict[str, TimeUnit] = Field({}, description="By column.")

    def skip(self, reason: str, rows: int = 1) -> None:
        self.skipped += rows
        self.skipped_for[reason] = self.skipped_for.get(reason, 0) + rows
        if not self.skipped_for[reason]:
            del self.skipped_for[reason]

    def warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)


def place_of(sheet: str | None, line: int) -> str:
    return f"line {line} of sheet {sheet}" if sheet else f"line {line}"
