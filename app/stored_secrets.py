"""A stored secret may be the name of a variable, so that the database and backups never hold it."""

import os
import re
from typing import NamedTuple

from app.errors import InputError

# No other variable can be named, so that an admin cannot have the machine's own secrets sent out.
_VARIABLE = re.compile(r"EIPWATCH_SECRET_\w+", re.ASCII)


class Tie(NamedTuple):
    variable: str
    origin: str


def names_variable(stored: str) -> bool:
    return bool(_VARIABLE.fullmatch(stored))


def secret_value(stored: str, field: str) -> str:
    """The secret itself, or the value of the variable that it names."""
    if not names_variable(stored):
        return stored
    if value := os.environ.get(stored, "").strip():
        return value
    raise InputError(f"names the variable {stored}, which is not set where eipwatch runs", field)


def tie_of(stored: str) -> Tie | None:
    """EIPWATCH_ORIGIN_EAST, if set, is the only origin to which EIPWATCH_SECRET_EAST may go."""
    variable = stored.replace("_SECRET_", "_ORIGIN_", 1)
    origin = names_variable(stored) and os.environ.get(variable, "").strip()
    return Tie(variable, origin) if origin else None
