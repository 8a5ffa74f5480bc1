"""What a browser's form sent."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, NamedTuple

from fastapi import Depends, Query, Request

from app.domain.settings import SETTINGS
from app.errors import InputError, in_field
from app.intake.dates import read_moment
from app.intake.files import OptionNeededError, read_numbers

# These are text fields, since a browser's number field silently drops a decimal comma.
_DECIMALS = {
    *("budget", "elapsed", "horizon", "old_meter_value", "risk_limit", "value"),
    *(name for name, setting in SETTINGS.items() if setting.entry == "number"),
}
_DATES = {
    *("due", "fixed_at", "occurred_at", "read_at", "since", "until"),
    *(name for name, setting in SETTINGS.items() if setting.entry == "date"),
}


def _not_blank(sent: Mapping[str, object]) -> dict[str, str]:
    texts = ((name, value.strip()) for name, value in sent.items() if isinstance(value, str))
    return {name: text for name, text in texts if text}


def filled(sent: Mapping[str, object]) -> dict[str, str]:
    given = _not_blank(sent)
    numbers = {name: plain_number(given[name], name) for name in given.keys() & _DECIMALS}
    return given | numbers | {name: iso_date(given[name], name) for name in given.keys() & _DATES}


def iso_date(typed: str, field: str) -> str:
    """Read a date in any spelling, and ask where day and month could be either way round."""
    with in_field(field):
        return read_moment(typed).isoformat()


def plain_number(typed: str, field: str) -> str:
    """Read a number with either decimal mark. 40,000 is as pages print it; 40.000 is refused."""
    try:
        [number] = read_numbers([typed])
    except OptionNeededError as error:
        if "," in typed:
            return plain_number(typed.replace(",", ""), field)
        whole, decimal = re.sub("[.,]", "", typed), f"{typed}0"
        raise InputError(f"{typed} reads two ways; write {whole} or {decimal}", field) from error
    except ValueError as error:
        raise InputError(f"{typed[:40]!r} is not a number", field) from error
    return as_typed(number)


def as_typed(number: float) -> str:
    """A number as a field shows it, with no exponent, and never looking like thousands."""
    text = f"{Decimal(f'{number:.15g}'):f}"
    return f"{text}0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


async def _filled_fields(request: Request) -> dict[str, str]:
    return filled(await request.form(max_files=0))


FormFields = Annotated[dict[str, str], Depends(_filled_fields)]
"""The fields that are not blank, trimmed. Check them with `intake.validation.validated`."""


async def _form_texts(request: Request) -> dict[str, str]:
    return _not_blank(await request.form(max_files=0))


FormTexts = Annotated[dict[str, str], Depends(_form_texts)]
"""The same, with no field read as a number or a date, whatever its name."""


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
