"""Finds the type of work and the status by their values, whatever their columns are called."""

from string import digits

from app.intake.dates import is_written_date
from app.intake.files.columns import names
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.vocabulary import (
    ABBREVIATED_PAIRS,
    NO,
    YES,
    TypeMeaning,
    says_if_needed,
    says_only_cancelled,
    status_meaning,
    type_meaning,
)
from app.intake.files.report import FileReport
from app.intake.word_matching import plain, words_of

TYPE_ROLES = ("type", "breakdown", "planned")
STATUS_ROLES = ("status", "cancelled")
_MOST_VALUES = 40
_FEW_VALUES = 12


def add_by_values(layout: Layout, named: set[str]) -> None:
    """Add to the columns that were found by name. `named` are the roles that a person has given."""
    free = layout.free()
    few = [index for index in free if 0 < len(layout.values(index)) <= _MOST_VALUES]
    if not named & {*TYPE_ROLES} and not _types_tell(layout):
        _add_type(layout, few)
    if not named & {*STATUS_ROLES}:
        candidates = sorted({*few, *layout.roles["type"]})
        layout.roles["status"] += [index for index in candidates if _is_status(layout, index)]
        deletions = layout.called(names.DELETION_FLAGS)
        layout.roles["cancelled"] += [
            index
            for index in few
            if _is_flag(layout, index)
            and (says_only_cancelled(layout.columns[index]) or index in deletions)
        ]


def type_column_of(report: FileReport) -> str:
    """The name of the column by which failures were told from other work, if there is one."""
    used = report.headers[0].used
    return next((used[role][0] for role in TYPE_ROLES if role in used), "")


def might_tell(layout: Layout) -> list[int]:
    """The unused columns of few words, by which a person might tell failures from other work."""
    found = [
        index
        for index in layout.free() + layout.roles.get("mode", [])
        if 1 < len(layout.values(index)) <= _FEW_VALUES
        and layout.fullness(index) >= 0.5
        and layout.repeats(index)
        and not layout.holds(index, is_written_date)
        and not layout.holds(index, lambda cell: cell[:1].isdigit() and len(cell) > 3)
    ]
    return sorted(found, key=lambda index: not _has_word(layout, index, names.TYPE_WORD))


def _types_tell(layout: Layout) -> bool:
    return any(layout.cells(index) for index in layout.roles["planned"]) or any(
        type_meaning(value).is_whole for i in layout.roles["type"] for value in layout.values(i)
    )


def _add_type(layout: Layout, few: list[int]) -> None:
    # Under these names only the clearest values are taken for types.
    others = layout.roles["status"] + layout.roles["description"]
    strengths = {index: _strength(layout, index) for index in few}
    strengths |= {i: 3 for i in others if _strength(layout, i) == 3 and _known(layout, i) >= 0.8}
    best = max(strengths, key=lambda i: (strengths[i], _known(layout, i)), default=None)
    if best is not None and strengths[best]:
        vague = layout.called(names.VAGUE_TYPES)
        layout.roles["type"] = [best, *(i for i in layout.roles["type"] if i not in vague)]
        return
    for index in few:
        meaning = type_meaning(layout.columns[index])
        is_clear = meaning.is_whole and meaning.is_sure
        if (is_clear or index in layout.called(names.FAILURE_FLAGS)) and _is_flag(layout, index):
            layout.roles["planned" if meaning.work == "planned" else "breakdown"].append(index)


def _strength(layout: Layout, index: int) -> int:
    """How surely the column is the type of work, from 0 (it is not) to 3."""
    values = layout.values(index)
    if len(values) > _MOST_VALUES or "am" in map(plain, values):
        return 0
    known = [each for each in map(type_meaning, values) if each.work != "unknown"]
    is_called_other = _has_word(layout, index, names.NOT_A_TYPE)
    are_initials = is_called_other and len(known) < len(values) and max(map(len, values)) <= 3
    are_priorities = is_called_other and _looks_like_another_thing(layout, index)
    if are_initials or are_priorities or _has_word(layout, index, names.HOW_FOUND):
        return 0
    sure = [each for each in known if each.is_sure]
    if _has_both(sure) and (_known(layout, index) >= 0.5 or _has_both(_whole(sure))):
        return 3
    if is_called_other or _looks_like_another_thing(layout, index):
        return 0
    if _are_abbreviations(layout, index):
        return 2
    is_called_type = _has_word(layout, index, names.TYPE_WORD)
    # M1 and M2 may be machines, and a lone PM someone's initials.
    known = [each for each in known if each.is_sure or not each.is_code or is_called_type]
    if _has_both(known) and _whole(known) and _known(layout, index) >= 0.5:
        return 2
    if is_called_type:
        return int(any(each.is_sure or each.work == "planned" for each in _whole(known)))
    # Beside "Jam" and "Leak", "Breakdown" is one symptom among others.
    if all(plain(value) == "breakdown" for value in values if type_meaning(value).is_sure):
        return 0
    words = [each for each in _whole(sure) if not each.is_code or _known(layout, index) >= 0.8]
    return int(bool(words) and len(values) <= _FEW_VALUES)


def _are_abbreviations(layout: Layout, index: int) -> bool:
    """By itself, "Corr." may be corrosion and "MC" a machine."""
    found = set(map(plain, layout.values(index)))
    return any(pair <= found for pair in ABBREVIATED_PAIRS)


def _looks_like_another_thing(layout: Layout, index: int) -> bool:
    """A status may be "Scheduled", and a priority "Routine"."""
    return any(
        status_meaning(value) in ("open", "closed") or plain(value) in names.PRIORITIES
        for value in (each.strip(digits) for each in layout.values(index))
    )


def _is_status(layout: Layout, index: int) -> bool:
    if _has_word(layout, index, names.NOT_THE_ORDERS_STATUS):
        return False
    values = layout.values(index)
    is_own = names.OWN_STATUS.fullmatch(plain(layout.columns[index]))
    if any(map(says_if_needed, values)) and not (is_own or any(map(says_only_cancelled, values))):
        return False
    meanings = set(map(status_meaning, values))
    is_called_status = _has_word(layout, index, names.STATUS_WORD)
    is_mostly_known = layout.share(index, lambda value: status_meaning(value) != "unknown") >= 0.6
    is_brief = all(len(words_of(value)) <= 3 or value.isupper() for value in values)
    if "cancelled" in meanings:
        is_among_statuses = is_mostly_known and is_brief and bool(meanings & {"open", "closed"})
        return is_called_status or is_among_statuses or any(map(says_only_cancelled, values))
    # The first cancelled order may lie below the sample.
    is_first = not layout.roles["status"]
    is_varied = "closed" in meanings or (meanings == {"open"} and len(values) > 1)
    return is_first and is_mostly_known and is_brief and (is_called_status or is_varied)


def _known(layout: Layout, index: int) -> float:
    return layout.share(index, lambda value: type_meaning(value).work != "unknown")


def _whole(meanings: list[TypeMeaning]) -> list[TypeMeaning]:
    return [each for each in meanings if each.is_whole]


def _has_both(meanings: list[TypeMeaning]) -> bool:
    return len({each.work for each in meanings}) == 2


def _is_flag(layout: Layout, index: int) -> bool:
    return all(plain(value) in YES | NO for value in layout.values(index))


def _has_word(layout: Layout, index: int, words: names.Words) -> bool:
    return bool(words.search(plain(layout.columns[index])))
