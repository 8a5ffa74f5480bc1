"""The preview's form, as the options that the command and the API take.

The form carries the options so far, what the page showed, and what the person changed. Only a
change becomes an option, so the reader goes on guessing whatever was left alone.

Each `answer` is a button that was pressed, or a control that was changed, since the page was
drawn. They are in the order of their making, so that of two on one matter the later holds.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from starlette.datastructures import ImmutableMultiDict

from app.errors import InputError
from app.intake.files.options import read_filter, write_filter
from app.intake.validation import validated
from app.workflows.imports.report import ImportOptions

Sent = ImmutableMultiDict[str, str]
Given = dict[str, Any]
"""Options as the form has them: not yet checked, and with `date_order` for three flags."""
DATE_ORDERS = ("day_first", "month_first", "year_first")
ROLE_OPTIONS = ("asset", "date", "time", "id", "group")
"""Short for `column`, which is the only way in which the form names columns."""
FILTERS = ("only", "skip")
_LISTS = ("column", "sheet", *FILTERS)
_SINGLE = {*ImportOptions.model_fields, "date_order"} - {*DATE_ORDERS, *ROLE_OPTIONS, *_LISTS}


class Use(NamedTuple):
    """What a column of one of the page's tables is used as. An empty role is "not used"."""

    table: str
    role: str
    column: str
    joins: bool = False
    """Beside the role's other columns, and not in their place."""

    def __str__(self) -> str:
        return f"{self.table}:{'+' * self.joins}{self.role}={self.column}"

    @classmethod
    def parse(cls, text: str) -> "Use":
        table, _, pair = text.partition(":")
        role, _, column = pair.partition("=")
        return cls(table, role.removeprefix("+"), column, role.startswith("+"))


def packed(options: Iterable[tuple[str, str]]) -> str:
    """Several options as the value of one button or hidden field."""
    return urlencode([*options])


def _unpacked(text: str) -> Sent:
    return ImmutableMultiDict(parse_qsl(text, keep_blank_values=True))


def options_from(given: Given) -> ImportOptions:
    fields = {name: value for name, value in given.items() if name != "date_order"}
    fields |= {order: True for order in DATE_ORDERS if given.get("date_order") == order}
    return validated(ImportOptions, fields)


def packed_filters(options: ImportOptions) -> str:
    """Those in force, remembered ones included, for the field `kept`."""
    filters = options.model_dump(include={*FILTERS, "all_types", "kind"}, exclude_defaults=True)
    return urlencode(filters, doseq=True)


def given_in(sent: Sent) -> Given:
    given, answers = _fields_of(sent), [*map(_unpacked, sent.getlist("answer"))]
    shown = [*map(Use.parse, sent.getlist("shown"))]
    in_turn = [change for answer in answers for change in _changes_in(answer)]
    changes = [change for change in _changes_in_menus(sent) if change not in in_turn] + in_turn
    after = reduce(_with_change, changes, shown)
    given["column"] = _named_columns(given["column"], shown, after)
    # The one asset's id would override a column of assets, so the later choice ousts the other.
    if any(change.role == "asset" for change in changes):
        given.pop("asset_id", None)
    elif "asset_id" in given:
        given["column"] = [pair for pair in given["column"] if not pair.startswith("asset=")]
    given["sheet"] = _sheets(sent, answers) or given["sheet"]
    # A filter that was made by ticks goes when its column loses its role.
    recast = {each.column for each in shown if each not in after}
    _change_filters(given, sent, answers, recast)
    for answer in answers:
        given |= {name: answer[name] for name in _SINGLE if name in answer}
    return {name: value for name, value in given.items() if value or name in _LISTS}


def check_ticks(sent: Sent) -> None:
    """With no tick left there is nothing to import, and no option that would say so."""
    if sent.getlist("was_read") and not sent.getlist("read"):
        raise InputError("Tick at least one sheet.")
    for place, column in enumerate(sent.getlist("ticks_of")):
        if sent.getlist(f"was_ticked{place}") and not sent.getlist(f"tick{place}"):
            raise InputError(f"Tick at least one value of {column}.")


def _fields_of(sent: Sent) -> Given:
    given: Given = {name: sent[name] for name in _SINGLE if sent.get(name)}
    return given | {name: [*filter(None, sent.getlist(name))] for name in _LISTS}


def _changes_in_menus(sent: Sent) -> list[Use]:
    return [*map(Use.parse, filter(None, sent.getlist("use")))]


def _changes_in(answer: Sent) -> list[Use]:
    """A button's columns replace those of their role, in every table."""
    changes = _changes_in_menus(answer)
    for role, _, column in (pair.partition("=") for pair in answer.getlist("column")):
        changes.append(Use("", role, column, any(each.role == role for each in changes)))
    return changes


def _ticked_after(answer: Sent, name: str, ticked: list[str]) -> list[str]:
    values = dict.fromkeys(ticked + answer.getlist(name))
    return [value for value in values if value not in answer.getlist(f"un{name}")]


def _sheets(sent: Sent, answers: list[Sent]) -> list[str]:
    """Empty if the choice of sheets was left alone."""
    ticked = sheets = sent.getlist("read")
    for answer in answers:
        sheets = answer.getlist("sheet") or _ticked_after(answer, "read", sheets) or ticked
    is_answered = any("sheet" in answer for answer in answers)
    return sheets if is_answered or {*sheets} != {*sent.getlist("was_read")} else []


def _with_change(uses: list[Use], change: Use) -> list[Use]:
    rivals = {
        each.column
        for each in uses
        if each.role == change.role and not change.joins
        if each.table == change.table or "" in (each.table, change.table)
    }
    others = (each for each in uses if each.column != change.column)
    kept = [each for each in others if each.role != change.role or each.column not in rivals]
    return [*kept, change]


def _named_columns(pairs: list[str], before: list[Use], after: list[Use]) -> list[str]:
    """A role that gains or loses a column gets all its columns named, so none is guessed anew."""
    touched = {each.role for each in {*before} ^ {*after}} - {""}
    named = [pair for pair in pairs if pair.partition("=")[0] not in touched]
    for role in sorted(touched):
        columns = dict.fromkeys(each.column for each in after if each.role == role)
        named += [f"{role}={column}" for column in columns or [""]]
    return named


def _filters_in(answer: Sent) -> dict[str, list[tuple[str, str]]]:
    """By column, pairs of an option and its text."""
    found: dict[str, list[tuple[str, str]]] = {}
    for option, text in answer.multi_items():
        if option in FILTERS:
            found.setdefault(read_filter(text)[0], []).append((option, text))
    return found


def _ticks(sent: Sent, answers: list[Sent], place: int, column: str) -> list[str]:
    """The values that count. Empty if they were left alone, or a button's filter came last."""
    name, before = f"tick{place}", sent.getlist(f"was_ticked{place}")
    now, is_filter_last, is_answered = sent.getlist(name), False, False
    for answer in answers:
        for option, text in _filters_in(answer).get(column, ()):
            values = read_filter(text)[1]
            now = values if option == "only" else [each for each in now if each not in values]
            is_filter_last = is_answered = True
        if alone := answer.getlist(f"alone{place}"):
            now, is_filter_last, is_answered = alone, False, True
        elif name in answer or f"un{name}" in answer:
            now, is_filter_last = _ticked_after(answer, name, now), False
    return now if not is_filter_last and (is_answered or {*now} != {*before}) else []


def _change_filters(given: Given, sent: Sent, answers: list[Sent], recast: set[str]) -> None:
    """A new filter on a column replaces the old one. `recast` columns lose theirs."""
    new = {column: each for answer in answers for column, each in _filters_in(answer).items()}
    # An option overrides all the remembered filters, so those that stay must be given again.
    filters = given if any(map(given.get, FILTERS)) else _fields_of(_unpacked(sent.get("kept", "")))
    for place, column in enumerate(sent.getlist("ticks_of")):
        if column in recast:
            new.setdefault(column, [])
        elif now := _ticks(sent, answers, place, column):
            before = sent.getlist(f"was_ticked{place}")
            new[column] = _filter_for(column, now, before, filters, sent.getlist("type_of"))
    if not new:
        return
    given |= {name: filters[name] for name in ("all_types", "kind") if name in filters}
    for option in FILTERS:
        given[option] = [text for text in filters[option] if read_filter(text)[0] not in new]
        given[option] += [text for each in new.values() for name, text in each if name == option]


def _filter_for(
    column: str, now: list[str], before: list[str], filters: Given, type_columns: list[str]
) -> list[tuple[str, str]]:
    """Types are chosen with `only`. On a status that would stop the file from cancelling orders."""
    only, skipped = (
        [v for name, values in map(read_filter, filters[option]) if name == column for v in values]
        for option in FILTERS
    )
    if only or column in type_columns or {*now} - {*before, *skipped}:
        return [("only", write_filter(column, now))]
    left_out = [value for value in dict.fromkeys(skipped + before) if value not in now]
    return [("skip", write_filter(column, left_out))] if left_out else []
