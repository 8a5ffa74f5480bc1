"""The tests of the clues in `roles`: what a column's values, and its neighbours, say of it."""

import re
from string import digits

from app.intake.dates import is_date, is_written_date, time_in
from app.intake.files import words
from app.intake.files.cells.durations import unit_in_name, unit_named
from app.intake.files.cells.ids import order_id_if_any
from app.intake.files.columns.date_sources import named_parts, year_in
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.profile import FEW, VERY_FEW, counts_lines
from app.intake.files.columns.vocabulary import (
    TYPE_ROLES,
    TypeMeaning,
    WorkType,
    says_only_cancelled,
    says_only_status,
    status_meaning,
    type_meaning,
    work_in,
)
from app.intake.word_matching import plain, words_of

_LIKELY_YEARS = range(1990, 2050)
_LONGEST_MODE = 60
_FEW_LINES = 20
_STATUS_CODES = re.compile(r"[A-Z]{3,4}( +[A-Z]{2,4})+")
_MEASURE = re.compile(r"-?[0-9]+[.,][0-9]*[1-9][0-9]*")
_GLUED_CODE = re.compile(r"(?<=.{3})(id|no|nr|num|number|nummer|code|name)$")
_CURRENCY = re.compile(
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|ZAR|SGD|KRW|[$€£¥₹]"
)
_ABBREVIATED_PAIRS = ({"corr", "prev"}, {"mc", "mp"})
"""Corrective and preventive. By itself, "Corr." may be corrosion and "MC" a machine."""


def is_our_format(layout: Layout, _: int) -> bool:
    return "occurredat" in map(plain, layout.columns)


def holds_codes(layout: Layout, index: int) -> bool:
    return "codes" in layout.looks(index) and layout.fullness(index) >= 0.5


def holds_numbers(layout: Layout, index: int) -> bool:
    return "numbers" in layout.looks(index)


def holds_currencies(layout: Layout, index: int) -> bool:
    return all(map(_CURRENCY.fullmatch, layout.values(index)))


def is_flag(layout: Layout, index: int) -> bool:
    return all(words.means(plain(value), "yes", "no") for value in layout.values(index))


def numbers_orders(layout: Layout, index: int) -> bool:
    is_named = words.says_only(layout.columns[index], "order", "code")
    return is_named and holds_codes(layout, index) and not layout.repeats(index)


def holds_other_orders(layout: Layout, index: int) -> bool:
    """Whether a column names parent orders. One called just "Parent" may name parent assets."""
    if (ids := layout.first("id")) is None:
        return False
    parents, numbers = ({*map(order_id_if_any, layout.values(i))} - {None} for i in (index, ids))
    return not parents or layout.says(index, "order") or not parents.isdisjoint(numbers)


def numbers_tasks(layout: Layout, index: int) -> bool:
    return bool(layout.roles["id"]) and layout.holds(index, lambda cell: len(cell.strip()) <= 12)


def is_machine(layout: Layout, index: int) -> bool:
    """Whether it is named after a machine, as "Vehicle" and "ID da bomba" are."""
    nouns = nouns_of(layout.columns[index])
    is_named = (
        0 < len(nouns) <= 3
        and any(
            words.means(each, "machine") for each in (nouns[-1], _GLUED_CODE.sub("", nouns[-1]))
        )
        and not any(words.means(noun, "not_an_asset") for noun in nouns)
    )
    if not (is_named or (layout.is_called(index, "number_plate") and layout.repeats(index))):
        return False
    # "Device" beside "Location" may only say what kind of thing stands there.
    spots = (
        i for i in layout.called("location", "unit") if layout.repeats(i) or holds_codes(layout, i)
    )
    return layout.share(index, _is_no_id) < 0.5 and not any(layout.covers(index, i) for i in spots)


def nouns_of(column: str) -> list[str]:
    return [word for word in words_of(column) if not words.means(word, "code", "name", "of")]


def _is_no_id(value: str) -> bool:
    is_word = not value.isdigit() and len(value) > 1
    return (is_word and words.means(plain(value), "yes", "no")) or bool(_MEASURE.fullmatch(value))


def may_be_tags(layout: Layout, index: int) -> bool:
    """Whether the values are like the tags of assets: codes that are always given, and recur."""
    values = layout.values(index)
    return (
        "codes" in layout.looks(index)
        and layout.fullness(index) >= 0.8
        and 1 < len(values) < values.total()
        and not (layout.says(index, "not_an_asset") or counts_lines(values))
    )


def has_one_asset_column(layout: Layout, _: int) -> bool:
    return len(layout.roles["asset"]) == 1


def holds_places_of_assets(layout: Layout, index: int) -> bool:
    """Maximo's Location is a functional location. A Location such as "North" is none."""
    return has_one_asset_column(layout, index) and "codes" in layout.looks(index)


def places_assets(layout: Layout, index: int) -> bool:
    """Whether each asset has one value in it. Where on the asset it failed is no location."""
    assets = layout.roles["asset"]
    return bool(assets) and index not in assets and layout.determines(assets[-1], index)


def names_assets(layout: Layout, index: int) -> bool:
    """Whether it is called the asset's name, and has one value for each asset."""
    assets, name = layout.roles["asset"], layout.columns[index]
    nouns = [noun for each in assets for noun in nouns_of(layout.columns[each])]
    is_named = layout.is_called(index, "asset_name") or any(is_text_of(name, n) for n in nouns)
    if len(assets) != 1:
        return is_named
    if layout.is_called(index, "shared_name"):
        is_named = layout.repeats(assets[0]) and len(layout.values(assets[0])) > 1
    return is_named and layout.determines(assets[0], index)


def is_text_of(column: str, stem: str) -> bool:
    """True of "Problem description" and the stem "problem"."""
    name = "".join(word for word in words_of(column) if not words.means(word, "of"))
    rests = {name.removeprefix(stem), name.removesuffix(stem)} - {name}
    return any(words.means(rest, "text", "name") for rest in rests)


def may_hold_dates(layout: Layout, index: int) -> bool:
    """Clocks and people may stand under a date's name, such as "Created at" or "Reported"."""
    return not layout.cells(index) or any(map(is_date, layout.values(index)))


def holds_dates(layout: Layout, index: int) -> bool:
    if "dates" in layout.looks(index):
        return True
    is_named = layout.says(index, "date", "report") and not layout.says(index, "no_date")
    return is_named and holds_day_numbers(layout, index)


def holds_day_numbers(layout: Layout, index: int) -> bool:
    return layout.share(index, lambda value: year_in(value) in _LIKELY_YEARS) >= 0.9


def holds_clock_times(layout: Layout, index: int) -> bool:
    if layout.says(index, "no_clock", "duration") or index in named_parts(layout):
        return False
    return layout.holds(index, lambda cell: time_in(cell) and not is_written_date(cell))


def is_length_of_stop(layout: Layout, index: int) -> bool:
    """As "Hours down" and "Tiempo de parada" are. "Stop time" may be when the work stopped."""
    if layout.says(index, "not_a_downtime", "start", "finish", "cost", "cause"):
        return False
    if not layout.says(index, "stop", "breakdown"):
        return False
    is_clock = layout.looks(index)[0] == "clock times"
    has_length = layout.says(index, "time") or unit_in_name(layout.columns[index])
    return layout.says(index, "duration") or bool(has_length and not is_clock)


def is_length_in_log(layout: Layout, index: int) -> bool:
    """A bare "Duration" is the stop's in a log of stops, and the work's in a list of orders."""
    name = layout.columns[index]
    is_named = words.says_only(name, "duration", "total", "hours", "minutes", "seconds")
    is_length = layout.says(index, "duration") or unit_in_name(name) == "minutes"
    is_clock = layout.looks(index)[0] == "clock times"
    return is_named and is_length and not (is_clock or layout.roles["id"])


def holds_downtimes_unit(layout: Layout, index: int) -> bool:
    """SAP heads the unit of every figure "Unit", and puts it to the figure's right."""
    downtime = layout.first("downtime")
    if downtime is None or unit_in_name(layout.columns[downtime]):
        return False
    is_named = layout.says(index, "unit") and layout.says(index, "downtime", "stop", "breakdown")
    is_beside = index == downtime + 1 and (
        layout.says(index, "unit") or any(len(value) > 1 for value in layout.values(index))
    )
    is_alone = words.says_only(layout.columns[index], "unit", "time", "duration") and not any(
        "numbers" in layout.looks(i) for i in (index - 1,) if i in layout.free()
    )
    # A unit in an unknown word is then reported, where it would else be read as hours.
    least = 0 if is_beside and layout.says(index, "unit") else 0.5
    return (is_named or is_beside or is_alone) and layout.share(index, unit_named) > least


def holds_modes(layout: Layout, index: int) -> bool:
    is_free_text = layout.values(index).total() >= 30 and not layout.repeats(index)
    is_coded = any(word in plain(layout.columns[index]) for word in ("cod", "mod", "id"))
    return (
        not (is_free_text or is_flag(layout, index))
        and layout.holds(index, lambda cell: is_coded or any(map(str.isalpha, cell)))
        and layout.holds(index, lambda cell: len(cell) <= _LONGEST_MODE)
    )


def is_sort_of_problem(layout: Layout, index: int) -> bool:
    """As "Error code", "PROBLEMCODE" and "Tipo de falla" are."""
    name = "".join(w for w in words_of(layout.columns[index]) if not words.means(w, "of"))
    halves = [(name[:cut], name[cut:]) for cut in range(1, min(len(name), 30))]
    is_named = (layout.says(index, "problem") and layout.says(index, "sort")) or any(
        words.means(one, "problem") and words.means(other, "sort") for one, other in halves
    )
    return is_named and holds_modes(layout, index)


def holds_a_type(layout: Layout, index: int) -> bool:
    return any(type_meaning(value).is_whole for value in layout.values(index))


def work_on(layout: Layout, line: list[str]) -> WorkType:
    cells = ((role, i) for role in TYPE_ROLES for i in layout.roles.get(role, ()) if i < len(line))
    return work_in((role, line[index]) for role, index in cells)


def type_strength(layout: Layout, index: int) -> int:
    """How surely the values are types of work, from 0 (they are not) to 3."""
    values = layout.values(index)
    is_flagged = any(map(layout.cells, layout.called("planned")))
    if (
        len(values) > FEW
        or is_flagged
        or "am" in map(plain, values)
        or layout.says(index, "how_found")
    ):
        return 0
    known = [each for each in map(type_meaning, values) if each.work != "unknown"]
    share = layout.share(index, lambda value: type_meaning(value).work != "unknown")
    # A status may be "Scheduled", and a priority "Routine".
    is_like_another = any(
        status_meaning(value) in ("open", "closed") or words.means(plain(value), "priority")
        for value in (each.strip(digits) for each in values)
    )
    is_called_other = layout.says(index, "not_a_type")
    are_initials = len(known) < len(values) and max(map(len, values)) <= 3
    if is_called_other and (are_initials or is_like_another):
        return 0
    sure = [each for each in known if each.is_sure]
    if layout.is_called(index, "system_status", "status", "description", "remark"):
        return 3 * (_has_both(sure) and share >= 0.8)
    if _has_both(sure) and (share >= 0.5 or _has_both(_whole(sure))):
        return 3
    if is_called_other or is_like_another:
        return 0
    is_called_type = layout.says(index, "type")
    # M1 and M2 may be machines, and a lone PM someone's initials.
    known = [each for each in known if each.is_sure or not each.is_code or is_called_type]
    is_pair = any(pair <= set(map(plain, values)) for pair in _ABBREVIATED_PAIRS)
    if is_pair or (_has_both(known) and _whole(known) and share >= 0.5):
        return 2
    if is_called_type:
        return int(any(each.is_sure or each.work == "planned" for each in _whole(known)))
    # Beside "Jam" and "Leak", "Breakdown" is one symptom among others.
    if all(plain(value) == "breakdown" for value in values if type_meaning(value).is_sure):
        return 0
    telling = [each for each in _whole(sure) if not each.is_code or share >= 0.8]
    return int(bool(telling) and len(values) <= VERY_FEW)


def _whole(meanings: list[TypeMeaning]) -> list[TypeMeaning]:
    return [each for each in meanings if each.is_whole]


def _has_both(meanings: list[TypeMeaning]) -> bool:
    return len({each.work for each in meanings}) == 2


def flags_failures(layout: Layout, index: int) -> bool:
    return _work_flagged(layout, index) == "failure"


def flags_planned_work(layout: Layout, index: int) -> bool:
    return _work_flagged(layout, index) == "planned"


def _work_flagged(layout: Layout, index: int) -> str | None:
    """What a yes means, as under "Unplanned". Such a column counts only if no other tells."""
    meaning = type_meaning(layout.columns[index])
    is_named = (meaning.is_whole and meaning.is_sure) or layout.is_called(index, "failure_flag")
    is_told = any(map(layout.cells, layout.called("planned"))) or any(
        holds_a_type(layout, each) for each in layout.roles["type"]
    )
    return meaning.work if is_named and not is_told and is_flag(layout, index) else None


def flags_cancelled(layout: Layout, index: int) -> bool:
    is_named = says_only_cancelled(layout.columns[index]) or layout.is_called(index, "deleted")
    return is_named and is_flag(layout, index)


def cancels_orders(layout: Layout, index: int) -> bool:
    values = layout.values(index)
    if len(values) > FEW or "cancelled" not in (meanings := set(map(status_meaning, values))):
        return False
    if _rests_on_a_stray_word(layout, index):
        return False
    if any(map(says_only_cancelled, values)):
        return True
    # "Not required" is said of permits and follow-ups as well as of orders.
    if any(words.says(value, "needed") for value in values):
        return words.says_only(layout.columns[index], "own_status")
    is_among_statuses = _are_statuses(layout, index) and bool(meanings & {"open", "closed"})
    return layout.says(index, "status") or is_among_statuses


def holds_statuses(layout: Layout, index: int) -> bool:
    """The first cancelled order may lie below the sample."""
    values = layout.values(index)
    if len(values) > FEW or "cancelled" in (meanings := set(map(status_meaning, values))):
        return False
    if _rests_on_a_stray_word(layout, index):
        return False
    is_varied = "closed" in meanings or (meanings == {"open"} and len(values) > 1)
    return _are_statuses(layout, index) and (is_varied or layout.says(index, "status"))


def _rests_on_a_stray_word(layout: Layout, index: int) -> bool:
    """On a few lines, every text may hold a word such as "complete" or "open" by chance."""
    if len(layout.sample) >= _FEW_LINES or layout.says(index, "status"):
        return False
    return not any(says_only_status(v) or _STATUS_CODES.fullmatch(v) for v in layout.values(index))


def _are_statuses(layout: Layout, index: int) -> bool:
    is_brief = all(len(words_of(value)) <= 3 or value.isupper() for value in layout.values(index))
    return is_brief and layout.share(index, lambda v: status_meaning(v) != "unknown") >= 0.6
