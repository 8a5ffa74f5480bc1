"""Why an event has no row, in words."""

from app.domain.settings import Rules
from app.screening.intervals import NoRowCause, Step

_UNCLEAR_METER = (
    "the meter was replaced on the day of {}, whose value may be from the old meter or the new; "
    "give both a time"
)
_NO_VALUE = "there is no meter value at {}, and no readings around it"
_REASONS: dict[NoRowCause, str] = {
    "first": "it is the first event, and starts the clock, since no in-service date is set",
    "before_service": "it is before the in-service date",
    "at_start": "it falls at the start of service or a reset, and starts the clock",
    "quick_repeat": "it is within {hours:g} hours of the event before, and joins it",
    "no_usage": "no usage lies between it and the event before",
    "member_repeat": "it follows an order of the same member closely, and joins it",
    "none_in_service": "no member was in service then",
    "meter_fell": "the meter fell by {fall:,.10g}; correct it or record a meter replacement",
    "no_last_reading": "the meter was replaced, and its last reading is not known",
    "unclear_meter_at_start": _UNCLEAR_METER.format("the event before"),
    "unclear_meter_at_end": _UNCLEAR_METER.format("this event"),
    "no_value_at_start": _NO_VALUE.format("the start of its interval"),
    "no_value_at_end": _NO_VALUE.format("this event"),
}


def why_no_row(step: Step, rules: Rules) -> str | None:
    if not step.no_row:
        return None
    return _REASONS[step.no_row.cause].format(hours=rules.merge_hours, fall=step.no_row.meter_fall)
