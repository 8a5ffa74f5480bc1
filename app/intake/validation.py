"""Reads JSON and checks it against a model, with errors that name the field."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import pydantic_core
from pydantic import BaseModel, ValidationError

from app.errors import InputError

ModelT = TypeVar("ModelT", bound=BaseModel)
_PLAINER = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "model_type": "must be a JSON object",
    "model_attributes_type": "must be a JSON object, sent as application/json",
}


def read_json(body: bytes) -> Any:
    """Parse JSON in UTF-8. The parser refuses lone surrogates and nesting past 200 levels."""
    try:
        return pydantic_core.from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}", "body") from error


def validated(model: type[ModelT], data: object, place: str = "") -> ModelT:
    """Return `data` as the model, or raise for its first fault. `place` goes before the field."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise input_error(error.errors()[0], place) from error


def input_error(fault: Mapping[str, Any], place: str = "") -> InputError:
    """Reword one of pydantic's faults. Its input is left out, since that may be a secret."""
    reason = _PLAINER.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    reason = reason.replace("Input should", "must", 1)
    return InputError(reason, _path(place, fault["loc"]) or "body")


def _path(place: str, parts: Iterable[str | int]) -> str:
    for part in parts:
        if isinstance(part, int):
            place += f"[{part}]"
        elif not part.startswith("["):
            place += f".{part}" if place else part
    return place.encode(errors="replace").decode()
