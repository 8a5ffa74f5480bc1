"""Parameters and shapes that many routes share."""

import base64
import json
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Path, Query, Request
from pydantic import BaseModel, BeforeValidator, Field, TypeAdapter

from app.domain.fields import Text
from app.domain.settings import StrictModel
from app.errors import InputError

ItemT = TypeVar("ItemT")
FoundT = TypeVar("FoundT")

LARGEST_ID = 2**63 - 1
RecordId = Annotated[int, Path(ge=1, le=LARGEST_ID)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(max_length=2000, description="The last page's `next`.")]


async def _raw_body(request: Request) -> bytes:
    return await request.body()


RawBody = Annotated[bytes, Depends(_raw_body)]


def stripped(value: object) -> object:
    return value.strip() if isinstance(value, str) else value


Reason = Annotated[Text, Field(min_length=1, max_length=2000), BeforeValidator(stripped)]


class Reasoned(StrictModel):
    reason: Reason


class Page(BaseModel, Generic[ItemT]):
    items: list[ItemT]
    next: str | None = Field(description="Pass as `after` for the next page; null on the last.")


def next_cursor(found: Sequence[ItemT], limit: int, place_of: Callable[[ItemT], Any]) -> str | None:
    """`found` was fetched with `limit + 1`, to tell whether there is more."""
    if len(found) <= limit:
        return None
    place = json.dumps(place_of(found[limit - 1]), default=str)
    return base64.urlsafe_b64encode(place.encode()).decode().rstrip("=")


def read_cursor(cursor: str | None, shape: Any) -> Any:
    if not cursor:
        return None
    try:
        return TypeAdapter(shape).validate_json(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError as error:
        raise InputError("is not the `next` of an earlier page", "after") from error


def page_of(
    found: Sequence[FoundT],
    limit: int,
    shape: Callable[[FoundT], ItemT],
    place_of: Callable[[FoundT], Any],
) -> Page[ItemT]:
    """The first `limit` of `found`, each as `shape` gives it, with the `next_cursor`."""
    return Page(items=list(map(shape, found[:limit])), next=next_cursor(found, limit, place_of))
