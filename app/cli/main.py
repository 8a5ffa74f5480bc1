"""The `eipwatch` command."""

import io
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import VERSION
from app.errors import EipwatchError

# Each command's module in app.cli, and its line in `eipwatch --help`, in the order shown there.
COMMANDS = {
    "demo": ("demo", "Run the service on sample data."),
    "serve": ("serve", "Run the service."),
    "import": ("imports", "Import work orders or an asset register."),
    "imports": ("imports", "List and undo imports."),
    "pull": ("pull", "Pull changed orders from the CMMS now."),
    "backtest": ("backtest", "Show the alarms that a file of work orders would have opened."),
    "tune": ("tune", "Recommend the plant's settings for a budget of alarms."),
    "analyze": ("analyze", "Map, judge and forecast one history, with no database."),
    "growth": ("growth", "Simulate what learning from failures is worth."),
    "asset": ("asset", "Show an asset, or change its settings."),
    "reading": ("asset", "Record, withdraw or list meter readings."),
    "group": ("group", "Show a group's bad actors, or change its settings."),
    "refit": ("refit", "Fit each group's failure rates, and rescore its assets."),
    "fits": ("refit", "Show a group's fitted failure rates."),
    "digest": ("digest", "Preview or send the digest."),
    "people": ("people", "List the people who sign in by a mailed link."),
    "token": ("token", "Make, list and revoke tokens."),
    "verify": ("verify", "Check the stored scores against a fresh scoring."),
    "backup": ("backup", "Write the whole database to one file."),
    "restore": ("backup", "Load a backup."),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eipwatch {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Flags the assets whose failures have sped up, by Event Interval Probability."""


def _application(arguments: list[str]) -> typer.Typer:
    """Load only the module of the command asked for, since loading them all takes seconds."""
    # A traceback with local variables would show tokens and passwords.
    eipwatch = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    asked = next((word for word in arguments if not word.startswith("-")), "")
    if asked in COMMANDS and arguments[0] != "--help":
        eipwatch.add_typer(import_module(f"app.cli.{COMMANDS[asked][0]}").commands)
    else:
        # No command will run. The names serve the help, and the suggestion for a mistyped one.
        for name, (_, summary) in COMMANDS.items():
            eipwatch.command(name, help=summary)(lambda: None)
    return eipwatch


def main() -> None:
    # On Windows, output to a file has a code page that lacks some of our signs and users' letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Unwinds, so that a terminated command stops the embedded server that it started.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        _application(sys.argv[1:])(prog_name="eipwatch")
    except EipwatchError as error:
        typer.echo(f"eipwatch: {error}", err=True)
        sys.exit(1)
