"""What a person can say about a file. The command line, the API and the page all fill this in."""

import csv
from collections.abc import Callable, Mapping
from typing import Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator, model_validator

from app.domain.fields import AssetId, Id, Kind, Name, Text
from app.domain.settings import StrictModel
from app.errors import InputError
from app.intake.dates import DateOrder

DecimalMark = Literal["point", "comma"]
TimeUnit = Literal["hours", "minutes", "seconds", "days"]
ROLES = (
    *("asset", "functional_location", "date", "time", "id", "parent", "task", "site"),
    *("description", "cost", "currency", "mode", "downtime", "unit", "meter", "type", "breakdown"),
    *("planned", "status", "cancelled", "updated", "kind", "source", "name", "group"),
    *("location", "in_service", "retired", "criticality", "peer_mean"),
)
"""What a column can be used as, in the order of the report. `columns/roles.py` has the clues."""
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}


class OptionNeededError(InputError):
    """The file cannot be read safely until the person says more."""

    def __init__(self, cause: str, advice: str, option: str) -> None:
        super().__init__(f"{cause} {advice}")
        self.cause, self.field = cause, option


def _has_equals(text: str) -> str:
    if "=" not in text or "\n" in text or "\r" in text:
        raise InputError("must look like NAME=VALUE, on one line")
    return text


Names = Annotated[list[Name], Field(max_length=20)]
Pairs = Annotated[list[Annotated[Text, AfterValidator(_has_equals)]], Field(max_length=50)]


class FileOptions(StrictModel):
    """Each option overrides one guess. A column is given by its name, or by its place as `#3`."""

    asset: Names = Field([], description="The asset column. Repeat it for a key of several.")
    asset_id: AssetId | None = Field(None, description="The asset, for a file about only one.")
    date: Names = Field([], description="The date column. Repeat it for one to use where blank.")
    time: Name | None = Field(None, description="The column with the time of day.")
    id: Name | None = Field(None, description="The column with the work order's number.")
    group: Name | None = Field(None, description="The column with the asset's group.")
    column: Pairs = Field([], description="Any other column, as cost=Amount. cost= uses none.")
    only: Pairs = Field([], description="Count only the lines with these values, as COL=A,B*.")
    skip: Pairs = Field([], description="Leave out the lines with these values, as COL=A,B.")
    all_types: bool = Field(False, description="Count planned work too.")
    repeats: Literal["versions", "parts"] | None = Field(
        None, description="Lines of one number are versions (the last counts) or parts (they add)."
    )
    count_identical: bool = Field(False, description="Count each of several identical lines.")
    kind: Kind | None = Field(None, description="The events' kind, if they are not failures.")
    source: Id | None = Field(None, description="The system that numbered the orders.")
    day_first: bool = Field(False, description="03/04/2024 is 3 April.")
    month_first: bool = Field(False, description="03/04/2024 is 4 March.")
    year_first: bool = Field(False, description="24/03/04 is 4 March 2024.")
    unswap_dates: bool | None = Field(None, description="Swap back what Excel swapped.")
    timezone: Name | None = Field(None, description="The file's time zone, if not the plant's.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark.")
    downtime_unit: TimeUnit | None = Field(None, description="Where the header does not say.")
    encoding: Name | None = Field(None, description="Such as utf-8, cp1252 or shift_jis.")
    separator: Name | None = Field(None, description="One character, or the word tab.")
    header_row: int | None = Field(None, ge=1, le=10**6, description="The line with the names.")
    sheet: Names = Field([], description="A sheet to read. Repeat it for several.")

    @field_validator("column")
    @classmethod
    def _known_roles(cls, pairs: list[str]) -> list[str]:
        for pair in pairs:
            if (role := pair.partition("=")[0]) not in ROLES:
                raise InputError(f"{role!r} is not one of {', '.join(ROLES)}")
        return pairs

    @field_validator("separator")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        text = text and _SEPARATOR_WORDS.get(text.lower(), text)
        if text and (len(text) > 1 or text in '"\r\n'):
            raise InputError("must be one character other than a quote, or the word tab")
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii", "replace")
        except (LookupError, ValueError) as error:
            raise InputError(f"{name!r} is not an encoding such as utf-8 or cp1252") from error
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo(name or "UTC")
        except (LookupError, ValueError, OSError) as error:
            raise InputError(f"{name!r} is not a time zone such as Europe/Berlin") from error
        return name

    @model_validator(mode="after")
    def _one_date_order(self) -> Self:
        if self.day_first + self.month_first + self.year_first > 1:
            raise InputError("give only one of day-first, month-first and year-first")
        return self

    @property
    def date_order(self) -> DateOrder | None:
        if self.day_first or self.month_first:
            return "day-first" if self.day_first else "month-first"
        return "year-first" if self.year_first else None

    def named_columns(self) -> dict[str, list[str]]:
        """The columns given for each role. A role with none is one that must not be guessed."""
        single = {"time": self.time, "id": self.id, "group": self.group}
        given = [
            *(("asset", name) for name in self.asset),
            *(("date", name) for name in self.date),
            *((role, name) for role, name in single.items() if name is not None),
            *(pair.partition("=")[::2] for pair in self.column),
        ]
        named: dict[str, list[str]] = {}
        for role, name in given:
            named.setdefault(role, []).extend([name] if name else [])
        return named


class Precedent(NamedTuple):
    """What an earlier import found. Options given now come before it."""

    columns: Callable[[list[str]], Mapping[str, list[str]]] = lambda _: {}
    """For a header, the columns that roles had."""
    date_order: DateOrder | None = None
    """For a file whose own dates do not tell."""
    decimal: DecimalMark | None = None
    unswap_dates: bool | None = None
    """For a file that looks half swapped."""
    gave_filters: bool = False
    marks_failures: bool = False
    """Its failures had a mark, so a type of no known meaning is none, even on a day without any."""
    takes_every_sheet: bool = False
    unused: frozenset[str] = frozenset()
    """The columns that it saw values in, and gave no role."""


NO_PRECEDENT = Precedent()


def read_filter(text: str) -> tuple[str, list[str]]:
    """`COL=A,B` as the column and its values. A value with a comma in it is quoted as in CSV."""
    column, _, values = text.partition("=")
    return column, next(csv.reader([values], skipinitialspace=True)) or [""]


def write_filter(column: str, values: list[str]) -> str:
    quoted = (value.replace('"', '""') for value in values)
    return f"{column}=" + ",".join(f'"{value}"' for value in quoted)
