"""What an import is asked to do, and what it says afterwards."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from app.intake.files import FileOptions, FileReport, OrderFile, RegisterFile
from app.intake.files.report import Rejection
from app.store.imports import ImportState, StoredImport

Stage = Literal["reading", "waiting", "storing", "scoring"]


class ImportOptions(FileOptions):
    assets: bool = Field(False, description="The file is an asset register, not work orders.")
    fresh: bool = Field(False, description="Do not use the choices of the source's last import.")


def reader_for(options: ImportOptions) -> type[OrderFile | RegisterFile]:
    return RegisterFile if options.assets else OrderFile


class ImportReport(FileReport):
    """`read` is `created` + `updated` + `duplicate` + `skipped` + `rejected`."""

    id: int | None = Field(None, description="The import's; null for a dry run.")
    created: int = 0
    updated: int = 0
    preview: list[dict[str, Any]] = Field([], description="The first rows, as they were read.")
    busiest_assets: dict[str, int] = Field({}, description="Those with the most orders here.")
    remembered_from: int | None = Field(None, description="The import whose choices were used.")
    no_longer_counted: int = Field(0, description="Stored orders whose rows are now left out.")


class Imported(NamedTuple):
    report: ImportReport
    rejections: list[Rejection]


class ImportProgress:
    """Written by the import, and read by whoever shows it."""

    def __init__(self) -> None:
        self.stage: Stage = "reading"
        self.done = self.total = 0

    def begin(self, stage: Stage, total: int = 0) -> None:
        self.stage, self.done, self.total = stage, 0, total

    def advance(self, count: int) -> None:
        self.done = min(self.done + count, self.total)


class ProgressOut(BaseModel):
    stage: Stage
    done: int
    total: int


class ImportOut(BaseModel):
    id: int
    name: str
    state: ImportState
    actor: str
    options: dict[str, Any]
    started_at: datetime
    finished_at: datetime | None
    progress: ProgressOut | None
    report: ImportReport | None
    error: str | None
    undone_at: datetime | None
    undone_by: str | None

    @classmethod
    def of(cls, stored: StoredImport) -> "ImportOut":
        progress = stored.progress if stored.state == "running" else None
        return cls.model_validate(stored._asdict() | {"progress": progress})
