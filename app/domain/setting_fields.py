"""What a setting's field says of itself. Forms, flags, answers and the history are made from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

Entry = Literal["number", "text", "choice", "yes_no", "date", "dates", "means", "json"]
"""How a value is typed. A `json` setting has no place on the settings form."""


@dataclass(frozen=True, eq=False)
class Setting:
    """Annotates a field. The model that holds the field decides who can state it."""

    label: str
    entry: Entry
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    example: str = ""
    only_for_failures: bool = False
    """A precursor does not inherit it."""
    rescores: bool = True
    """Whether a change to the plant's value rescores every asset."""
    can_be_tried: bool = False
    """`eipwatch backtest` has a flag for it."""

    def in_words(self, value: object) -> str:
        """A value as it reads inside a sentence."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str) and value in self.choices:
            return in_sentence(self.choices[value])
        return str(value)

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        described = {"title": self.label} | ({"description": self.help} if self.help else {})
        return handler(schema) | described


def in_sentence(label: str) -> str:
    """Only the first letter is lowered, so that MTBF stays as it is."""
    return label[0].lower() + label[1:]


def settings_of(model: type[BaseModel]) -> dict[str, Setting]:
    return {
        name: each
        for name, its_field in model.model_fields.items()
        for each in its_field.metadata
        if isinstance(each, Setting)
    }
