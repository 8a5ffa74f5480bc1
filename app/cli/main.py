"""The `eipwatch` command."""

import io
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import VERSION, cli
from app.errors import EipwatchError

# A traceback with local variables would show tokens and passwords.
eipwatch = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _module in pkgutil.iter_modules(cli.__path__):
    if _commands := getattr(import_module(f"app.cli.{_module.name}"), "commands", None):
        eipwatch.add_typer(_commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eipwatch {VERSION}")
        raise typer.Exit


@eipwatch.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Flags the assets whose failures have sped up, by Event Interval Probability."""


def main() -> None:
    # On Windows, output to a file has a code page that lacks some of our signs and users' letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Unwinds, so that a terminated command stops the embedded server that it started.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        eipwatch(prog_name="eipwatch")
    except EipwatchError as error:
        typer.echo(f"eipwatch: {error}", err=True)
        sys.exit(1)
