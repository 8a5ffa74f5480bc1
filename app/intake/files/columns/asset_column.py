"""Which column holds the asset. Names rank the candidates, and values confirm or question that."""

import re

from app.intake.dates import is_written_date
from app.intake.files.columns import names
from app.intake.files.columns.date_columns import named_parts
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.vocabulary import NO, YES, type_meaning
from app.intake.word_matching import plain, words_of

_FEWEST_LINES = 8
"""Fewer say nothing of how full a column is, or of how its values repeat."""
_TAG = re.compile(r"(?=.*[0-9])(?=.*[^\W\d])[\w./-]{2,24}|[A-Z]{1,4} [0-9]+|[0-9]{3,18}")
_MEASURE = re.compile(r"-?[0-9]+[.,][0-9]*[1-9][0-9]*")


def asset_column(layout: Layout) -> list[int]:
    """No column, or one. Raises `CloseCallError` where the values speak against the likeliest."""
    # Beside a year and a month, "Tag" is the German for day.
    free = [index for index in layout.free() if index not in named_parts(layout)]
    called = [index for index in layout.called(names.NAMES["asset"]) if index in free]
    vague = [index for index in layout.called(names.VAGUE_PLACES) if index in called]
    machines = [index for index in _machines(layout, free) if index not in called]
    # "Device" beside "Location" may only say what kind of thing stands there.
    spots = [index for index in vague if layout.repeats(index) or _holds_tags(layout, index)]
    machines = [i for i in machines if not any(_covers(layout, i, spot) for spot in spots)]
    ranked = [*(index for index in called if index not in vague), *machines, *vague]
    filled = [index for index in ranked if layout.cells(index)]
    if not filled:
        return ranked[:1]
    best, *others = filled
    if len(layout.sample) >= _FEWEST_LINES:
        places = layout.called(names.PLACES + names.LOCATIONS)
        unnamed = [index for index in tag_like(layout) if index not in ranked]
        for rival in others + (unnamed if best in vague else []):
            if _is_close(layout, best, rival, machines, is_place=rival in places):
                raise layout.close_call("The assets", "asset", best, rival)
    return [best]


def tag_like(layout: Layout) -> list[int]:
    """The free columns whose values look like the tags of assets: full, short and repeating."""
    return [
        index
        for index in layout.free()
        if not any(map(names.NOT_AN_ASSET.fullmatch, words_of(layout.columns[index])))
        and layout.fullness(index) >= 0.8
        and layout.repeats(index)
        and len(layout.values(index)) > 1
        and _holds_tags(layout, index)
    ]


def _is_close(
    layout: Layout, best: int, rival: int, machines: list[int], *, is_place: bool
) -> bool:
    failures = _failures_of(layout)
    if 2 * failures.fullness(best) < failures.fullness(rival):
        return True
    is_varied = len(layout.values(rival)) > 1 and layout.repeats(rival)
    if is_place or layout.fullness(rival) < 0.5 or not is_varied:
        return False
    is_finer = len(layout.values(rival)) > len(layout.values(best))
    if best in machines and rival in machines:
        return is_finer or not layout.determines(best, rival)
    if best in layout.called(names.VAGUE_PLACES):
        return _holds_tags(layout, rival) and not _holds_tags(layout, best)
    if not layout.repeats(best):
        # A "Tag" that never repeats may be the ticket's.
        return rival in machines and plain(layout.columns[best]).startswith("tag")
    is_words = layout.share(best, lambda value: any(map(str.isdigit, value))) < 0.5
    return is_words and _covers(layout, best, rival) and _holds_tags(layout, rival)


def _failures_of(layout: Layout) -> Layout:
    """The lines that count. Planned work is often booked to a place, with no equipment."""

    def works(line: list[str]) -> set[str]:
        types = (line[i] for i in layout.roles.get("type", ()) if i < len(line))
        flags = (plain(line[i]) for i in layout.roles.get("breakdown", ()) if i < len(line))
        return {type_meaning(cell).work for cell in types} | {"failure" for f in flags if f in YES}

    marked = [line for line in layout.sample if "failure" in works(line)]
    unplanned = [line for line in layout.sample if "planned" not in works(line)]
    return Layout(layout.columns, marked or unplanned)


def _covers(layout: Layout, coarse: int, fine: int) -> bool:
    """Whether a value of `coarse`, such as "Pump", stands for several values of `fine`."""
    return len(layout.values(coarse)) < len(layout.values(fine)) and layout.determines(fine, coarse)


def _machines(layout: Layout, free: list[int]) -> list[int]:
    """The columns that are named after a machine, as "Vehicle" and "ID da bomba" are. Ids first."""
    found = {}
    for index in free:
        words = words_of(layout.columns[index])
        nouns = [word for word in words if not names.ID_WORD.fullmatch(word)]
        is_named = (
            0 < len(nouns) <= 2
            and names.MACHINE.fullmatch(nouns[-1])
            and not any(map(names.NOT_AN_ASSET.fullmatch, nouns[:-1]))
        )
        is_plate = plain(layout.columns[index]) in names.NUMBER_PLATES and layout.repeats(index)
        if (is_named or is_plate) and layout.share(index, _is_no_id) < 0.5:
            found[index] = (layout.fullness(index) < 0.5, not _holds_tags(layout, index))
    return sorted(found, key=found.__getitem__)


def _holds_tags(layout: Layout, index: int) -> bool:
    return layout.share(index, lambda value: _TAG.fullmatch(value) and not _is_no_id(value)) >= 0.8


def _is_no_id(value: str) -> bool:
    is_flag = not value.isdigit() and len(value) > 1 and plain(value) in YES | NO
    return is_flag or bool(_MEASURE.fullmatch(value)) or is_written_date(value)
