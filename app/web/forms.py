"""What a browser's form sent."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

from fastapi import Depends, Query, Request


def filled(sent: Mapping[str, object]) -> dict[str, str]:
    texts = ((name, value.strip()) for name, value in sent.items() if isinstance(value, str))
    return {name: text for name, text in texts if text}


async def _filled_fields(request: Request) -> dict[str, str]:
    return filled(await request.form(max_files=0))


Fields = Annotated[dict[str, str], Depends(_filled_fields)]
"""The fields that are not blank, trimmed. Check them with `intake.validation.validated`."""


async def _filled_filters(request: Request) -> dict[str, str]:
    return filled(request.query_params)


Filters = Annotated[dict[str, str], Depends(_filled_filters)]
"""The same for a form that is sent by GET."""

PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**6)]
ROWS_A_PAGE = 50


class Pages(NamedTuple):
    number: int
    total: int
    """How many rows there are on all pages."""

    @property
    def rows(self) -> slice:
        return rows_of_page(self.number)

    @property
    def has_next(self) -> bool:
        return self.number * ROWS_A_PAGE < self.total


def rows_of_page(number: int) -> slice:
    return slice((number - 1) * ROWS_A_PAGE, number * ROWS_A_PAGE)
