"""A source's mapping as the boxes of a form, and back."""

import csv

from app.domain.settings import Stated
from app.errors import InputError
from app.intake.validation import validated
from app.intake.webhooks.mapping import Fields, Mapping, mapping_of

_LISTS = ("failure_types", "ignored_types", "cancelled_statuses")
_SWITCHES = ("keep_earliest", "needs_id")


def boxes_of(mapping: Mapping) -> dict[str, object]:
    streams = (f"{kind}: {_joined(types)}" for kind, types in mapping.precursor_types.items())
    return {
        **mapping.model_dump(exclude={"fields"}),
        **mapping.fields.model_dump(),
        **{name: _joined(getattr(mapping, name)) for name in _LISTS},
        "precursor_types": "\n".join(streams),
    }


def overrides_from(boxes: dict[str, str], preset: str) -> Stated:
    """Only what differs from the preset, so that the rest follows it in a later release."""
    stated = {
        **{name: boxes[name] for name in Mapping.model_fields if name in boxes},
        **{name: _split(boxes.get(name, ""), name) for name in _LISTS},
        **{name: name in boxes for name in _SWITCHES},
        "fields": {name: boxes.get(name) for name in Fields.model_fields},
        "precursor_types": _streams(boxes.get("precursor_types", "")),
    }
    return _patch(mapping_of(preset, {}).model_dump(), validated(Mapping, stated).model_dump())


def _patch(old: Stated, new: Stated) -> Stated:
    """The JSON merge patch that turns `old` into `new`."""
    return {
        name: _patch(old[name], new[name]) if isinstance(old.get(name), dict) else new.get(name)
        for name in old | new
        if old.get(name) != new.get(name)
    }


def _streams(text: str) -> dict[str, list[str]]:
    lines = [line.partition(":") for line in text.splitlines() if line.strip()]
    if not all(colon for _, colon, _ in lines):
        raise InputError("each line must look like `vibration: PDM, VIB`", "precursor_types")
    return {kind: _split(types, "precursor_types") for kind, _, types in lines}


def _joined(labels: list[str]) -> str:
    return ", ".join(map(_quoted, labels))


def _quoted(label: str) -> str:
    is_plain = label and not set(label) & set(',"')
    return label if is_plain else '"{}"'.format(label.replace('"', '""'))


def _split(text: str, field: str) -> list[str]:
    try:
        labels = next(csv.reader([text.strip(", ")], skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError("must be one line of names with commas between", field) from error
    return [label.strip() for label in labels]
