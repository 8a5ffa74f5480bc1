"""A mapping says, as data, where a sender's fields are and which of its orders count."""

import tomllib
from functools import cache
from importlib import resources
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from app.domain.fields import Kind, Name
from app.domain.settings import Stated, StrictModel, merge_patch
from app.errors import InputError
from app.intake.validation import validated
from app.intake.webhooks.credentials import Auth
from app.intake.webhooks.envelopes import Envelope
from app.intake.webhooks.expressions import Expression
from app.intake.webhooks.vendor_api import VendorApi


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError) as error:
        raise InputError("is not a time zone; give one such as Europe/Berlin") from error


def as_label(value: object) -> object:
    """A type or a status as text, since some senders use numbers, or true and false."""
    return str(value).lower() if isinstance(value, int) else value


Labels = Annotated[list[Annotated[Name, BeforeValidator(as_label)]], Field(max_length=500)]


class Fields(StrictModel):
    """A JMESPath expression for each field, evaluated on one record."""

    work_order_id: Expression | None = None
    site: Expression | None = None
    asset_id: Expression | None = None
    occurred_at: Expression | None = Field(None, description="A date, a time or `[date, time]`.")
    updated_at: Expression | None = None
    type: Expression | None = Field(None, description="One work type, or a list of them.")
    fallback_type: Expression | None = Field(
        None, description="Tried before an order is held for its type."
    )
    status: Expression | None = None
    kind: Expression | None = None
    description: Expression | None = None
    cost: Expression | None = None
    meter: Expression | None = None
    mode: Expression | None = Field(None, description="What failed.")
    downtime_hours: Expression | None = None
    asset_name: Expression | None = None
    location: Expression | None = Field(None, description="A path with `/`, or a list of levels.")


class Mapping(StrictModel):
    envelope: Envelope = "none"
    records: Expression = Field("@", description="Picks the record, or a list, from the payload.")
    fields: Fields = Field(default_factory=Fields)
    failure_types: Labels = Field(default_factory=list)
    precursor_types: Annotated[dict[Kind, Labels], Field(max_length=100)] = Field(
        default_factory=dict, description="The types of each precursor stream, by its kind."
    )
    ignored_types: Labels = Field(default_factory=list)
    other_types: Literal["hold", "ignore", "failure"] = "hold"
    cancelled_statuses: Labels = Field(default_factory=list)
    cancel_when: Expression | None = None
    ignore_when: Expression | None = Field(None, description="The order does not count.")
    skip_when: Expression | None = Field(None, description="The record is not an order at all.")
    guess_when: Expression | None = Field(
        None, description="The record lacks a part of the type, so one that has it all decides."
    )
    timezone: Annotated[Name, AfterValidator(_known_zone)] | None = Field(
        None, description="Of times with no offset; the plant's unless given."
    )
    keep_earliest: bool = Field(False, description="`occurred_at` is only the message's time.")
    needs_id: bool = Field(True, description="Hold a record that has no `work_order_id`.")


class Preset(NamedTuple):
    name: str
    title: str
    auth: Auth
    example: str
    """An invented message, for a dry run."""
    note: str
    """What its page must say of the vendor's types."""
    mapping: Stated
    api: VendorApi | None
    """How its orders are pulled, if they can be."""


@cache
def presets() -> dict[str, Preset]:
    folder = resources.files("app.intake.webhooks") / "presets"
    files = {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
    }
    return {name: _preset(name, files) for name in files}


def _preset(name: str, files: dict[str, dict[str, Any]]) -> Preset:
    file = files[name]
    base = files[file["based_on"]]["mapping"] if "based_on" in file else {}
    mapping = merge_patch(base, file["mapping"])
    api = VendorApi(**file["pull"]) if "pull" in file else None
    example, note = file["example"].strip(), file.get("note", "")
    return Preset(name, file["title"], file["auth"], example, note, mapping, api)


def preset_named(name: str) -> Preset:
    if name not in presets():
        raise InputError(f"must be one of {', '.join(presets())}", "preset")
    return presets()[name]


def mapping_of(preset: str, overrides: Stated) -> Mapping:
    """The preset with the overrides laid over it as a JSON merge patch."""
    return validated(Mapping, merge_patch(preset_named(preset).mapping, overrides))
