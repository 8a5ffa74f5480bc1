"""Errors that a user can act on. The API answers them as problems; commands print one line."""

from collections.abc import Iterator
from contextlib import contextmanager

OUR_FAULT = "This is a fault in eipwatch; its log has the details."
"""What a user is told of any other error, whose own text may hold a secret."""


class EipwatchError(Exception):
    """The base of every error whose message is meant for the user."""


class InputError(EipwatchError, ValueError):
    """The input is wrong. `field` names the place, where there is one."""

    def __init__(self, reason: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {reason}" if field else reason)
        self.reason = reason
        self.field = field


class TooLargeError(InputError):
    """The input is past a stated limit."""


class NotFoundError(EipwatchError):
    """The thing asked for does not exist."""


class ConflictError(EipwatchError):
    """The request is sound, but the stored state does not allow it."""


class UnavailableError(EipwatchError):
    """The database is down or busy. The same request can be sent again."""


class SetupError(EipwatchError):
    """A setting or the installation is wrong, so the program cannot run."""


@contextmanager
def in_field(field: str) -> Iterator[None]:
    """Name `field` as the place of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, field) from error
