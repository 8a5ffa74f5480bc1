"""`eipwatch import` and `eipwatch imports`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Column, Table

from app.cli.shared.common import AsJson, actor, err, opened_service, out, print_json
from app.cli.shared.file_options import FileArgument, print_reading, with_file_options
from app.errors import InputError
from app.intake.files import FileOptions
from app.intake.files.formats.detect import content_of
from app.intake.files.formats.document import printable
from app.wording.numbers import counted
from app.workflows.admin.tune import is_untuned
from app.workflows.imports import importing
from app.workflows.imports.report import (
    Imported,
    ImportOptions,
    ImportProgress,
    ImportReport,
)
from app.workflows.imports.undo import undo_import

commands = typer.Typer()
_imports = typer.Typer(no_args_is_help=True, help="List and undo imports.")
commands.add_typer(_imports, name="imports")
_COUNTS = ("created", "updated", "duplicate", "skipped", "rejected")


@commands.command("import")
@with_file_options
def import_file(
    file: FileArgument,
    options: FileOptions,
    assets: Annotated[bool, typer.Option("--assets", help="It is an asset register.")] = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Forget the last choices.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Preview; store nothing.")] = False,
    rejected: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Save the rejected lines here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Import work orders or an asset register. Importing a file twice changes nothing."""
    content, asked = content_of(file), ImportOptions(**dict(options), assets=assets, fresh=fresh)
    if rejected:
        _check_can_save(rejected, file)
    with opened_service() as service, _progress_bar() as progress:
        if dry_run:
            imported = importing.preview(service, content, asked)
        else:
            imported = importing.import_file(service, file.name, content, asked, actor(), progress)
        offers_tune = not (dry_run or assets) and service.read(is_untuned)
    if as_json:
        print_json(imported.report.model_dump(mode="json"))
    else:
        _print_report(imported.report)
        if offers_tune:
            out.print("Next, choose how many alarms you get: eipwatch tune")
    if rejected:
        _save_rejected(imported, rejected)


def _check_can_save(path: Path, source: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise InputError("must be a file in a folder that exists", "--rejected")
    if path.exists() and path.samefile(source):
        raise InputError("is the file being imported", "--rejected")


def _save_rejected(imported: Imported, path: Path) -> None:
    # The web layer is slow to load, and only this option needs it.
    from app.web.views.import_tables import rejections_download

    try:
        path.write_bytes(rejections_download(path.name, *imported).body)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", str(path)) from error


@contextmanager
def _progress_bar() -> Iterator[ImportProgress]:
    progress = ImportProgress()

    def draw() -> RenderableType:
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(progress.total or None, progress.done, width=40)
        count = f"{progress.done:,} of {progress.total:,}" if progress.total else ""
        line.add_row(progress.stage.capitalize(), bar, count)
        return line

    if not err.is_terminal:
        yield progress
        return
    with Live(console=err, get_renderable=draw, transient=True):
        yield progress


def _print_report(report: ImportReport) -> None:
    print_reading(out, report)
    if report.id is None and report.preview:
        names = list(dict.fromkeys(name for row in report.preview for name in row if row[name]))
        table = Table(*names, box=None, pad_edge=False)
        for row in report.preview:
            table.add_row(*(printable(str(row.get(name) or "")) for name in names))
        out.print(table)
    counts = ", ".join(f"{getattr(report, name):,} {name}" for name in _COUNTS)
    assets = counted(report.assets, "asset")
    out.print(f"{report.read:,} lines read, of {assets}: {counts}.", style="bold", soft_wrap=True)
    if report.id is None:
        out.print("This was a dry run: nothing is stored.")
    elif report.created or report.updated:
        out.print(f"To undo it: eipwatch imports undo {report.id}")


@_imports.command("list")
def list_imports(
    limit: Annotated[int, typer.Option(min=1, max=1000, help="How many.")] = 20,
    as_json: AsJson = False,
) -> None:
    """List the imports, newest first."""
    with opened_service() as service:
        found = service.read(importing.newest_imports, limit)
    if as_json:
        return print_json([each.model_dump(mode="json") for each in found])
    name = Column("file", overflow="fold")
    table = Table("id", "started", name, "state", "read", "created", "updated", box=None)
    for each in found:
        report = each.report
        counts = (
            [f"{n:,}" for n in (report.read, report.created, report.updated)]
            if report
            else [""] * 3
        )
        started = f"{each.started_at.astimezone(service.zone):%Y-%m-%d %H:%M}"
        table.add_row(str(each.id), started, each.name, each.state, *counts)
    return out.print(table)


@_imports.command()
def undo(
    import_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**63 - 1)],
    as_json: AsJson = False,
) -> None:
    """Withdraw the events that an import brought, and put back what it changed."""
    with opened_service() as service, service.long_work(actor()) as transaction:
        undone = undo_import(transaction, import_id)
    if as_json:
        return print_json(undone.model_dump())
    return out.print(undone.in_words(), soft_wrap=True)
