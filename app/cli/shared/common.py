"""What the commands share."""

import getpass
import inspect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from app.errors import InputError
from app.intake.validation import ModelT, validated

if TYPE_CHECKING:
    from app.workflows.service import Service

# Users' text may hold [brackets] or :colons:, which must print as they are.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for a program to read.")]


@contextmanager
def opened_service() -> Iterator["Service"]:
    # Imported here, so that commands with no database do not wait for its libraries.
    from app.environment import load_settings
    from app.workflows.admin.startup import open_service

    with open_service(load_settings()) as service:
        yield service


def actor() -> str:
    """The name under which the audit log records a command."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2, default=str, allow_nan=False))


def from_flags(model: type[ModelT], flags: Mapping[str, object]) -> ModelT:
    """Check those flags that are the model's fields, and name a wrong one as it is typed."""
    given = {name: flags[name] for name in model.model_fields if flags.get(name) is not None}
    try:
        return validated(model, given)
    except InputError as error:
        name = (error.field or "").partition("[")[0]
        if name in ("intervals", "dates", "value"):
            raise
        flag = None if name == "body" else f"--{name.replace('_', '-')}"
        raise InputError(error.reason, flag) from error


def flag_parameter(name: str, kind: Any, option: object) -> inspect.Parameter:
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_flags(
    command: Callable[..., None],
    parameter: str,
    flags: Sequence[inspect.Parameter],
    gather: Callable[[dict[str, Any]], object],
) -> Callable[..., None]:
    """Put these flags in the place of one parameter, which gets what `gather` makes of them."""

    @wraps(command)
    def with_them(**arguments: Any) -> None:
        given = {flag.name: arguments.pop(flag.name) for flag in flags}
        command(**arguments, **{parameter: gather(given)})

    own = inspect.signature(command).parameters.values()
    parameters = [*(each for each in own if each.name != parameter), *flags]
    with_them.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_them.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_them
