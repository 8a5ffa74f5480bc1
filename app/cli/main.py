"""The `eipwatch` command."""

import io
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import VERSION
from app.errors import EipwatchError

# The commands of each module, in the order of the help.
_MODULES = {
    "demo": ["demo"],
    "serve": ["serve"],
    "imports": ["import", "imports"],
    "backtest": ["backtest"],
    "analyze": ["analyze"],
    "growth": ["growth"],
    "asset": ["asset", "reading"],
    "group": ["group"],
    "refit": ["refit", "fits"],
    "digest": ["digest"],
    "token": ["token"],
    "verify": ["verify"],
    "backup": ["backup", "restore"],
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


def _application(command: str) -> typer.Typer:
    """Loading every module takes seconds, so a known command loads only its own."""
    # A traceback with local variables would show tokens and passwords.
    eipwatch = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in [name for name, own in _MODULES.items() if command in own] or _MODULES:
        eipwatch.add_typer(import_module(f"app.cli.{module}").commands)
    return eipwatch


def main() -> None:
    # On Windows, output to a file has a code page that lacks some of our signs and users' letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Unwinds, so that a terminated command stops the embedded server that it started.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        _application("".join(sys.argv[1:2]))(prog_name="eipwatch")
    except EipwatchError as error:
        typer.echo(f"eipwatch: {error}", err=True)
        sys.exit(1)
