"""The settings form: its boxes, and reading what was typed into them."""

import re
from typing import Any, NamedTuple, TypeVar

from app.domain.setting_fields import Setting, settings_of
from app.domain.settings import (
    FAILURE,
    AssetSettings,
    GroupSettings,
    InheritedSettings,
    PlantSettings,
    Rules,
    Stated,
    StreamSettings,
)
from app.errors import InputError
from app.intake.dates import is_date
from app.intake.validation import validated
from app.web.forms.fields import as_typed, iso_date, plain_number

SettingsT = TypeVar("SettingsT", bound=InheritedSettings)
_MODELS: dict[str, type[StreamSettings]] = {
    "plant": PlantSettings,
    "group": GroupSettings,
    "asset": AssetSettings,
    "kind": StreamSettings,
}
_DATED_MEANS = "2020-01-01: 400; 2023-06-01: 550"


class Box(NamedTuple):
    name: str
    label: str
    hint: str
    value: str | None
    blank: str | None = None
    """What a blank box shows, in grey."""
    type: str = "text"
    options: list[tuple[str, str]] | None = None


def _on_the_form(model: type[StreamSettings]) -> dict[str, Setting]:
    """What an asset or a group says of itself comes before what it could inherit."""
    shown = [pair for pair in settings_of(model).items() if pair[1].entry != "json"]
    return dict(sorted(shown, key=lambda pair: pair[0] in PlantSettings.model_fields))


def boxes_of(scope: str, stated: Stated, inherited: Rules) -> list[Box]:
    """`inherited` are the rules that a blank box leaves in force."""
    in_force, unset = inherited.as_stated(), "Default" if scope == "plant" else "As inherited"
    return [
        _box(name, setting, stated.get(name), in_force.get(name), unset)
        for name, setting in _on_the_form(_MODELS[scope]).items()
    ]


def _box(name: str, setting: Setting, value: Any, inherited: Any, unset: str) -> Box:
    label = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
    box = Box(name, label, setting.help, value)
    inherits = f"{unset} ({setting.in_words(inherited)})"
    match setting.entry:
        case "number":
            blank = None if inherited is None else as_typed(float(f"{inherited:.6g}"))
            typed = None if value is None else as_typed(value)
            return box._replace(value=typed, blank=blank, type="decimal")
        case "choice":
            return box._replace(blank=inherits, options=list(setting.choices.items()))
        case "yes_no" if inherited is None:
            return box._replace(value=str(value).lower(), blank="No", options=[("true", "Yes")])
        case "yes_no":
            options = [("true", "Yes"), ("false", "No")]
            return box._replace(value=str(value).lower(), blank=inherits, options=options)
        case "date":
            return box._replace(type="text" if "T" in (value or "") else "date")
        case "dates":
            return box._replace(value=", ".join(value or ()), blank="yyyy-mm-dd, yyyy-mm-dd")
        case "means":
            newest = inherited[-1]["mean"] if isinstance(inherited, list) else inherited
            hint = f"{setting.help} If it changed: {_DATED_MEANS}"
            return box._replace(hint=hint, value=_means(value), blank=newest and f"{newest:.15g}")
        case _:
            return box._replace(blank=setting.example or inherited)


def _means(stated: float | list[Stated] | None) -> str | None:
    if isinstance(stated, list):
        return "; ".join(f"{each['from']}: {as_typed(each['mean'])}" for each in stated)
    return None if stated is None else as_typed(stated)


def _means_in(text: str, field: str) -> Any:
    """One number, or dated ones as in `2020-01-01: 400; 2023-06-01: 550`."""
    if ":" not in text:
        return plain_number(text, field)
    pairs = [part.split(":") for part in text.split(";") if part.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"must be a number, or as in {_DATED_MEANS}", field)
    return [
        {"from": iso_date(start, field), "mean": plain_number(mean.strip(), field)}
        for start, mean in pairs
    ]


def _dates_in(text: str, field: str) -> list[str]:
    """Apart by commas or semicolons; or by spaces, where a date has none in it."""
    parts = filter(None, map(str.strip, re.split("[,;]", text)))
    texts = [each for part in parts for each in ([part] if is_date(part) else part.split())]
    return [iso_date(each, field) for each in texts]


def as_patch(model: type[SettingsT], fields: dict[str, str], kind: str = FAILURE) -> SettingsT:
    """A blank box unsets its setting. The settings that have no box are left as they are."""
    shown = _on_the_form(model if kind == FAILURE else StreamSettings)
    values: Stated = dict.fromkeys(shown) | fields
    for name in shown.keys() & fields.keys():
        if shown[name].entry == "means":
            values[name] = _means_in(fields[name], name)
        elif shown[name].entry == "dates":
            values[name] = _dates_in(fields[name], name)
    if kind != FAILURE:
        values = {"kinds": {kind: validated(StreamSettings, values).given()}}
    return validated(model, values)
