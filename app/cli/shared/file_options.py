"""The options and the report of every command that reads a file."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from app.cli.shared.common import flag_parameter, from_flags, with_flags
from app.intake.files import FileOptions, FileReport
from app.intake.files.report import place_of
from app.intake.files.report_text import balance_lines, choices_in

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, xls, ods, JSON or JSON Lines.")
]
_METAVARS = {
    **dict.fromkeys(("asset", "date", "time", "id", "group"), "COL"),
    **dict.fromkeys(("only", "skip"), "COL=A,B"),
    "column": "ROLE=COL",
    "repeats": "versions|parts",
    "decimal": "point|comma",
    "downtime_unit": "hours|minutes|seconds|days",
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag for each field of its parameter `options: FileOptions`.

    @commands.command()
    @with_file_options
    def backtest(file: FileArgument, options: FileOptions, as_json: AsJson = False) -> None: ...
    """
    flags = list(map(_flag, FileOptions.model_fields))
    return with_flags(command, "options", flags, lambda given: from_flags(FileOptions, given))


def _flag(name: str) -> inspect.Parameter:
    field, flag = FileOptions.model_fields[name], f"--{name.replace('_', '-')}"
    kind: Any = list[str] if field.default == [] else str
    if field.annotation in (bool, bool | None):
        kind = bool
        flag += f"/--no-{flag[2:]}" if field.default is None else ""
    option = typer.Option(
        flag,
        help=field.description,
        metavar=_METAVARS.get(name),
        rich_help_panel="Reading the file",
    )
    return flag_parameter(name, kind, option)


def print_reading(console: Console, report: FileReport) -> None:
    """Say what was chosen, what was counted and left out, and what to beware of."""
    lines = [f"{label + ':':<10} {text}" for label, text in choices_in(report)]
    in_balance = report.balance.lines.left_out if report.balance else {}
    lines += [
        f"Skipped {n:,}: {why}" for why, n in report.skipped_for.items() if why not in in_balance
    ]
    lines += [f"Rejected {place_of(f.sheet, f.line)}: {f.reason}" for f in report.first_rejected]
    if unlisted := report.rejected - len(report.first_rejected):
        lines.append(f"Rejected {unlisted:,} more.")
    balance = ["", *balance_lines(report.balance), ""] if report.balance else []
    for line in [*lines, *report.notes, *balance]:
        console.print(line, soft_wrap=True)
    for warning in report.warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
