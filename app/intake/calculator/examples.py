"""The cases that Jan B. Smith's papers work through."""

from functools import cache
from importlib.resources import files
from typing import Any

from pydantic import BaseModel, TypeAdapter

from app.errors import InputError


class Example(BaseModel):
    title: str
    unit: str
    intervals: list[float]
    peer_mean: float | list[float] | None = None
    horizon: float | None = None
    consequence: float | None = None

    def request(self) -> dict[str, Any]:
        """The fields of an `AnalysisRequest`."""
        return self.model_dump(exclude={"title"}, exclude_none=True)


@cache
def examples() -> dict[str, Example]:
    stored = files("app.intake.calculator").joinpath("examples.json").read_bytes()
    return TypeAdapter(dict[str, Example]).validate_json(stored)


def example_named(name: str) -> Example:
    if found := examples().get(name.strip().lower()):
        return found
    raise InputError(f"must be one of {', '.join(examples())}", "example")
