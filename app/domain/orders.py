"""A work order, whatever format it came in. The rules on duplicate orders are in `versions`."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.domain.dates import Moment, instant_of
from app.domain.parts import Parts
from app.domain.settings import FAILURE
from app.errors import InputError

DEFAULT_SOURCE = "default"
ASSET_MARK = "@"
"""Where a file has one order number on several assets, each gets the site `site@asset`."""
_MOST_AHEAD = timedelta(days=1)


class Order(NamedTuple):
    """Its values are checked: ids and text by `domain.fields`, the date by `check_past`."""

    asset_id: str
    occurred_at: Moment
    work_order_id: str | None = None
    kind: str = FAILURE
    source: str = DEFAULT_SOURCE
    site: str = ""
    """Part of the order's identity, for a source whose numbers repeat between sites."""
    description: str | None = None
    cost: float | None = None
    meter: float | None = None
    cancelled: bool | None = False
    """None where the sender does not say, which leaves a known order as it is."""
    updated_at: datetime | None = None
    keep_earliest: bool = False
    """Set where `occurred_at` is only the message's time. A later message must not move it."""
    mode: str | None = None
    """What failed, in the sender's own code. Like the downtime, it is no part of the identity."""
    downtime_hours: float | None = None
    stored_key: str | None = None
    """The key of its event, where an import has chosen one: see `workflows.imports.unnumbered`."""
    parts: Parts | None = None
    """Set by a file that has a column of tasks or of parent orders."""
    parent: str | None = None
    """The number of the order that it is a child of."""
    asset_name: str | None = None
    location: str | None = None
    """These two fill in the asset's, and are not stored with the event."""


class StatusUpdate(NamedTuple):
    """A message that gives only an order's id and whether it still counts."""

    work_order_id: str
    cancelled: bool
    source: str = DEFAULT_SOURCE
    site: str = ""
    updated_at: datetime | None = None
    wait_for_order: bool = True
    """Keep it until the order arrives, if that is not yet known."""
    asset_id: str | None = None
    """Where the message names it, it finds the same order as a file brought it."""


RecordMeaning = Literal["order", "status", "ignored", "skipped", "held"]


class MappedRecord(NamedTuple):
    meaning: RecordMeaning
    reason: str | None = None
    """Why the record is ignored, skipped or held."""
    work_order_id: str | None = None
    site: str = ""
    asset_id: str | None = None
    cancelled: bool | None = None
    """None where the record does not say."""
    updated_at: datetime | None = None
    sent_at: datetime | None = None
    order: Order | None = None
    is_guess: bool = False
    """It lacks a part of the work type, so a record that has it all decides."""


def check_past(moment: Moment, zone: ZoneInfo, now: datetime, field: str = "occurred_at") -> None:
    if instant_of(moment, zone) > now + _MOST_AHEAD:
        raise InputError(f"{moment.isoformat()} is more than a day ahead", field)
