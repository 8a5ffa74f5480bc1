"""The import page's form, as the options that the command and the API take."""

import re
from typing import Any, NamedTuple

from starlette.datastructures import ImmutableMultiDict

from app.errors import InputError
from app.intake.files import FileReport, OptionNeededError
from app.intake.files.columns.names import NAMES
from app.intake.files.columns.type_columns import type_column_of
from app.intake.files.options import write_filter
from app.intake.files.report import ValueSeen
from app.intake.files.report_text import without_flags
from app.intake.validation import validated
from app.workflows.imports.report import ImportOptions

Sent = ImmutableMultiDict[str, str]
NO_COLUMN = "#0"
_AS_THEY_ARE = (
    *("assets", "asset_id", "kind", "source", "unswap_dates", "timezone", "decimal", "encoding"),
    *("separator", "header_row", "downtime_unit", "fresh"),
)
_DATE_ORDERS = ("day_first", "month_first", "year_first")
_ADVICE = {
    "asset": "Choose the column below, or name the one asset that the file is about.",
    "date": "Choose the column below. For a year, a month and a day apart, see More choices.",
    "day_first": "Choose the order of dates below.",
    "unswap_dates": "Say below whether to swap them back.",
    "id": "If they are separate failures, choose none as the work order number below. If not, "
    "choose its column.",
    "decimal": "Choose the decimal mark below.",
    "encoding": "Name the encoding below.",
    "source": "If another system numbered them, name it below as the source. If an earlier "
    "import was wrong, undo that first.",
}


_WHERE = {
    "only": "Choose the kind of work below, and tick the values that are failures.",
    "downtime-unit": "If that is wrong, set the unit under More choices.",
    "sheet": "To read it, name it under More choices.",
}


class Ticks(NamedTuple):
    """The values of the column that tells failures from other work."""

    column: str
    values: list[ValueSeen]
    are_guessed: bool


def options_from(sent: Sent) -> ImportOptions:
    given: dict[str, Any] = {name: sent[name] for name in _AS_THEY_ARE if sent.get(name)}
    given |= {order: True for order in _DATE_ORDERS if sent.get("date_order") == order}
    given |= {name: [*filter(None, sent.getlist(name))] for name in ("sheet", "only", "skip")}
    given["column"] = [
        f"{role}={'' if name == NO_COLUMN else name}"
        for role in NAMES
        for name in _columns_for(role, sent)
    ]
    if _has_own_ticks(sent):
        if not sent.getlist("tick"):
            raise InputError("Tick at least one kind of work.")
        given["only"].append(write_filter(sent["ticks_of"], sent.getlist("tick")))
    return validated(ImportOptions, given)


def _columns_for(role: str, sent: Sent) -> list[str]:
    """Choosing a second column confirms the guess of the first."""
    first, *others = sent.getlist(f"{role}_column") or [""]
    if any(others):
        first = first or sent.get(f"{role}_guess", "")
    return [name for name in (first, *others) if name]


def _has_own_ticks(sent: Sent) -> bool:
    """Whether the person changed the guessed ticks, and kept the column that they belong to."""
    if not sent.get("ticks_of") or sent.get("ticks_under") != sent.get("type_column"):
        return False
    return not sent.getlist("tick") or set(sent.getlist("tick")) != set(sent.getlist("guessed"))


def ticks_for(report: FileReport, sent: Sent) -> Ticks | None:
    column = type_column_of(report)
    if column not in report.values:
        return None
    return Ticks(column, report.values[column], not _has_own_ticks(sent))


def for_preview(text: str) -> str:
    """A warning that says where on the page the choice is made, in place of naming a flag."""
    flag = re.search(r" --([a-z-]+)", text)
    return f"{without_flags(text)} {_WHERE.get(flag[1], '') if flag else ''}".strip()


def in_words(error: InputError) -> str:
    """The error without the command line's flags."""
    if isinstance(error, OptionNeededError):
        return f"{error.cause} {_ADVICE.get(error.field or '', 'Check the choices below.')}"
    return str(error)
