"""`eipwatch backup` and `eipwatch restore`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.shared.common import AsJson, out, print_json
from app.environment import load_settings
from app.workflows.admin import backup as backups
from app.workflows.admin.backup_file import Manifest

commands = typer.Typer()


@commands.command()
def backup(
    target: Annotated[
        str, typer.Argument(help="The file to write, or a folder for a file named by the time.")
    ] = ".",
    as_json: AsJson = False,
) -> None:
    """Write the whole database to one file. The service can keep running."""
    # Path drops the last slash, and the folder's name would become the file's.
    is_folder = target.endswith(("/", os.sep))
    path, manifest = backups.back_up(load_settings(), Path(target), is_folder=is_folder)
    if as_json:
        print_json(_report(path, manifest))
    else:
        out.print(f"Backed up {_contents(manifest)} to {path}", soft_wrap=True)


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file made by `eipwatch backup`.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace what the database holds.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Load a backup, all or nothing, and upgrade it to this release. Stop the service first."""
    manifest, left_out = backups.restore(load_settings(), file, overwrite)
    if as_json:
        print_json(_report(file, manifest) | {"left_out": left_out})
        return
    out.print(f"Restored {_contents(manifest)}, as of {manifest.made_at:%Y-%m-%d %H:%M} UTC.")
    if left_out:
        out.print(f"Left out tables that are not eipwatch's: {', '.join(left_out)}.")


def _contents(manifest: Manifest) -> str:
    rows = {name: table.rows for name, table in manifest.tables.items()}
    return f"everything (events: {rows.get('events', 0):,}, assets: {rows.get('assets', 0):,})"


def _report(path: Path, manifest: Manifest) -> dict[str, Any]:
    rows = {name: table.rows for name, table in manifest.tables.items()}
    described = manifest.model_dump(mode="json", include={"release", "revision", "made_at"})
    return {"file": str(path), **described, "rows": rows}
