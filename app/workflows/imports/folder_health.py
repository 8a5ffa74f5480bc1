"""What is wrong in the watched folder: kept files, rejected lines, exports that have stopped."""

from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

from app.analysis.feed_silence import silence_of
from app.domain.dates import day_of
from app.intake.files.report_text import without_flags
from app.store import imports
from app.store.imports import StoredImport
from app.wording.numbers import counted
from app.workflows.imports.folder import ACTOR
from app.workflows.imports.report import ImportReport
from app.workflows.service import Transaction

_LOOK_BACK = timedelta(days=365)
_RECENT = timedelta(days=7)
# A subfolder that is retired leaves nothing to remove.
_FORGET_AFTER_DAYS = 60


class FolderHealth(NamedTuple):
    kept: list[StoredImport]
    to_read: dict[int, str]
    """A sentence on each of the last week's imports whose report needs a look, by its id."""
    silent: list[str]
    """A sentence for each subfolder whose files have stopped coming."""


def folder_health(transaction: Transaction) -> FolderHealth:
    connection, now = transaction.connection, transaction.now
    arrivals = defaultdict(list)
    for source, at in imports.starts_by(connection, ACTOR, now - _LOOK_BACK):
        arrivals[source or ""].append(at)
    silent = []
    for source, times in sorted(arrivals.items()):
        gap = silence_of(times, now, transaction.zone)
        if gap.is_improbable and gap.quiet_days <= _FORGET_AFTER_DAYS:
            where = f"the watched folder's “{source}”" if source else "the watched folder"
            silent.append(
                f"No new file has come into {where} for {gap.quiet_days} days, since "
                f"{day_of(gap.last_at, transaction.zone)}. One came on {gap.busy_days} of the "
                f"{gap.known_days} days before that. Check the scheduled export."
            )
    recent = imports.done_by(connection, ACTOR, now - _RECENT, now)
    to_read = {each.id: sentence for each in recent if (sentence := _about_report(each))}
    return FolderHealth(imports.kept_imports(connection, now), to_read, silent)


def about_kept(kept: StoredImport) -> str:
    why = without_flags(kept.error or "")[:300]
    return f"“{kept.kept_as}” is kept in the watched folder. {why} See the Import page."


def _about_report(stored: StoredImport) -> str | None:
    """Warnings are told for the first file of its kind only, since the next will have the same."""
    report = ImportReport(**stored.report or {})
    if report.rejected:
        lines = counted(report.rejected, "line")
        return f"{lines} of “{stored.name}” could not be read; see import {stored.id}."
    if report.warnings and not report.remembered_from:
        return f"Import {stored.id}, of “{stored.name}”: {without_flags(report.warnings[0])[:300]}"
    return None
