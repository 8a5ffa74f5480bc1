"""What counts as an id, and as text that can be stored."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from app.errors import InputError

MAX_ID_LENGTH = 200
MAX_TEXT_LENGTH = 32_767  # The most that a spreadsheet cell holds.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_NOT_IN_AN_ID = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_SAP_PADDED = re.compile("[0-9]{18}")


def clean_text(text: str) -> str:
    if found := _UNSTORABLE.search(text):
        raise InputError(f"holds U+{ord(found[0]):04X}, which is not a character of text")
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"is longer than {MAX_TEXT_LENGTH:,} characters")
    return text


def clean_id(value: object) -> str:
    """Return an id as it is stored: trimmed, in one Unicode form, a whole number as its digits."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError("must be text or a whole number")
    text = unicodedata.normalize("NFC", str(value).strip())
    if not text:
        raise InputError("is empty")
    if len(text) > MAX_ID_LENGTH:
        raise InputError(f"is longer than {MAX_ID_LENGTH} characters")
    if found := _NOT_IN_AN_ID.search(text):
        raise InputError(f"holds the control character U+{ord(found[0]):04X}")
    return text


def clean_asset_id(value: object) -> str:
    """As `clean_id`. SAP pads equipment numbers to 18 digits in some places and not in others."""
    text = clean_id(value)
    return str(int(text)) if _SAP_PADDED.fullmatch(text) else text


def clean_kind(value: object) -> str:
    """As `clean_id`, in lower case, so that "Failure" does not start a stream of its own."""
    return clean_id(value).lower()


Id = Annotated[str, BeforeValidator(clean_id, json_schema_input_type=str | int)]
AssetId = Annotated[str, BeforeValidator(clean_asset_id, json_schema_input_type=str | int)]
Kind = Annotated[str, BeforeValidator(clean_kind)]
Text = Annotated[str, AfterValidator(clean_text)]
Name = Annotated[str, Field(max_length=500), AfterValidator(clean_text)]
