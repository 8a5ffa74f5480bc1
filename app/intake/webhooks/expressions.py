"""A mapping's JMESPath expressions, and the few functions that we add to the language."""

from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions, signature
from pydantic import AfterValidator, Field

from app.domain.dates import instant_of
from app.domain.fields import clean_text
from app.errors import InputError
from app.intake.dates import read_moment

_TEXT_OR_NUMBER: Any = {"types": ["string", "number"]}


class _AddedFunctions(Functions):
    """JMESPath has no arithmetic. A duration of zero is how senders say that none was recorded."""

    @signature(_TEXT_OR_NUMBER)
    def _func_seconds_to_hours(self, seconds: str | float) -> float | None:
        return float(seconds or 0) / 3600 or None

    @signature(_TEXT_OR_NUMBER)
    def _func_minutes_to_hours(self, minutes: str | float) -> float | None:
        return float(minutes or 0) / 60 or None

    @signature({"types": ["string"]}, {"types": ["string"]})
    def _func_split(self, text: str, separator: str) -> list[str]:
        return text.split(separator)

    @signature(_TEXT_OR_NUMBER)
    def _func_in_utc(self, value: str | float) -> str | None:
        return utc_instant(value).isoformat() if value else None


_OPTIONS = jmespath.Options(custom_functions=_AddedFunctions())


def _compiles(expression: str) -> str:
    try:
        jmespath.compile(clean_text(expression))
    except (JMESPathError, RecursionError) as error:
        cause = str(error).splitlines()[0].removesuffix(", for expression:").rstrip(":")
        raise InputError(f"is not a JMESPath expression ({cause})") from error
    return expression


Expression = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_compiles)]


def evaluate(expression: str | None, data: Any, field: str) -> Any:
    try:
        return jmespath.search(expression, data, _OPTIONS) if expression else None
    except (JMESPathError, TypeError, ValueError, OverflowError) as error:
        # A function such as `join` was given a field that this record lacks.
        if isinstance(error, JMESPathTypeError) and error.current_value is None:
            return None
        cause = ascii(str(error)[:200])[1:-1]
        raise InputError(f"`{expression}` fails on this message: {cause}", field) from error


def utc_instant(value: object) -> datetime:
    """Read a date or time that is in UTC unless it has an offset."""
    return instant_of(read_moment(value), ZoneInfo("UTC"))
