"""Where an asset stands: a path with `/` between its levels, as in `North/Crude unit/Desalter`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Annotated

from pydantic import BeforeValidator, Field

from app.domain.fields import clean_id
from app.errors import InputError

SEPARATOR = "/"
MAX_LOCATION_LENGTH = 500
_MOST_IN_A_MENU = 200


def clean_location(value: object) -> str:
    """A location as it is stored: each level trimmed, and blank levels left out."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError("must be text, with / between its levels")
    if len(str(value)) > MAX_LOCATION_LENGTH:
        raise InputError(f"is longer than {MAX_LOCATION_LENGTH} characters")
    if not (levels := [clean_id(level) for level in levels_of(str(value)) if level.strip()]):
        raise InputError("is empty")
    return path_of(levels)


Location = Annotated[str, BeforeValidator(clean_location, json_schema_input_type=str | int)]
Within = Annotated[Location | None, Field(description="A location, with all that is under it.")]


def levels_of(location: str | None) -> list[str]:
    """From the top down. None stands for the whole plant, which has no levels."""
    return location.split(SEPARATOR) if location else []


def path_of(levels: Iterable[str]) -> str:
    return SEPARATOR.join(levels)


def parent_of(location: str) -> str | None:
    """None for a location at the top."""
    return path_of(levels_of(location)[:-1]) or None


def with_parents(location: str | None) -> list[str]:
    """Every location that takes this one in, from the top down: `North`, `North/Crude unit`."""
    levels = levels_of(location)
    return [path_of(levels[: depth + 1]) for depth in range(len(levels))]


def is_within(location: str | None, outer: str | None) -> bool:
    """Whether it is `outer` or lies under it. `Northwest` is not within `North`."""
    return not outer or f"{location or ''}{SEPARATOR}".startswith(outer + SEPARATOR)


def next_level(location: str | None, outer: str | None) -> str | None:
    """The location one level below `outer` that takes this one in, if it lies that deep."""
    levels, depth = levels_of(location), len(levels_of(outer))
    if len(levels) <= depth or not is_within(location, outer):
        return None
    return path_of(levels[: depth + 1])


def to_choose_from(locations: Sequence[str], *chosen: str | None) -> list[str]:
    """As many whole levels as fit in a menu, and the way down to and from those chosen."""
    by_depth = Counter(len(levels_of(each)) for each in locations)
    totals = accumulate(by_depth[depth] for depth in sorted(by_depth))
    deepest = sum(total <= _MOST_IN_A_MENU for total in totals)
    opened = {None, *(each for location in chosen for each in with_parents(location))}
    shown = [e for e in locations if len(levels_of(e)) <= deepest or parent_of(e) in opened]
    return shown + [each for each in chosen if each and each not in shown]
