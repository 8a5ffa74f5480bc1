"""Takes the payload out of a Standard Webhooks or CloudEvents envelope."""

import base64
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from app.errors import InputError
from app.intake.dates import read_moment
from app.intake.webhooks.bodies import read_body

Envelope = Literal["none", "standard-webhooks", "cloudevents"]
_TIME_FIELD = {"standard-webhooks": "timestamp", "cloudevents": "time"}


class Payload(NamedTuple):
    data: Any
    sent_at: datetime | None = None
    """The envelope's time, which a retry leaves as it was."""


def unwrap(document: Any, envelope: Envelope, headers: Mapping[str, str]) -> list[Payload]:
    if envelope == "none":
        return [Payload(document)]
    # A structured message may repeat its attributes as headers, so the Content-Type decides.
    is_structured = headers.get("content-type", "").lower().startswith("application/cloudevents")
    if envelope == "cloudevents" and "ce-specversion" in headers and not is_structured:
        return [Payload(document, _instant(headers.get("ce-time")))]
    batch = document if isinstance(document, list) else [document]
    return [_opened(each, _TIME_FIELD[envelope]) for each in batch]


def _opened(wrapped: Any, time_field: str) -> Payload:
    """What has no envelope is passed on as it is, to be judged as a record."""
    if not isinstance(wrapped, dict):
        return Payload(wrapped)
    data = wrapped.get("data", wrapped)
    if encoded := wrapped.get("data_base64"):
        try:
            data = base64.b64decode(encoded)
        except (TypeError, ValueError) as error:
            raise InputError("is not base64", "data_base64") from error
    if isinstance(data, str | bytes):
        with suppress(InputError):
            data = read_body(data.encode() if isinstance(data, str) else data)
    return Payload(data, _instant(wrapped.get(time_field)))


def _instant(value: object) -> datetime | None:
    """The time only orders messages, so an unreadable one is no reason to hold an order."""
    with suppress(InputError):
        if isinstance(moment := read_moment(value), datetime):
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None
