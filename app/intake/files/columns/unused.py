"""Shows the columns that were not used, and what they might have been.

A guess rests on words, and may be wrong in any language. What is said here rests on values.
"""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence

from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import comes_before
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.picks import FAILED, PART, UNNAMED
from app.intake.files.columns.profile import FEW, VERY_FEW, counts_lines
from app.intake.files.columns.questions import tag_like
from app.intake.files.columns.roles import SURE
from app.intake.files.columns.vocabulary import (
    STATUS_ROLES,
    TYPE_ROLES,
    status_meaning,
    type_meaning,
)
from app.intake.files.options import write_filter
from app.intake.files.report import UnusedColumn

_NAMED = 4
_HAS_DIGIT = re.compile("[0-9]").search
_WANTED = {
    "cost": ("cost", ("cost", "money")),
    "downtime": ("downtime", ("downtime", "duration", "stop", "hours", "minutes", "time")),
    "mode": ("failure mode", ("problem", "failure", "cause")),
}
"""For each role, what people call it, and the words that put a fitting column first."""


def unused_columns(layouts: Sequence[Layout]) -> list[UnusedColumn]:
    found: dict[str, UnusedColumn] = {}
    for layout in layouts:
        fitting = {role: would_fit(layout, role) for role in (*_WANTED, "type", "status")}
        for index in _unused(layout):
            found.setdefault(
                layout.columns[index],
                UnusedColumn(
                    name=layout.columns[index],
                    looks_like=layout.looks(index)[0],
                    examples=layout.examples(index),
                    would_fit=[role for role, indexes in fitting.items() if index in indexes],
                ),
            )
    return list(found.values())


def would_fit(layout: Layout, role: str) -> list[int]:
    """The unused columns whose values suit a role that lacks one, the likeliest first."""
    if role not in layout.roles or (role in _WANTED and layout.roles[role]):
        return []
    words = _WANTED[role][1] if role in _WANTED else (role,)
    found = [index for index in _unused(layout) if _FITS[role](layout, index)]
    return sorted(
        found, key=lambda i: (not layout.says(i, *words), layout.looks(i)[0] != "durations")
    )


def might_tell(layout: Layout) -> list[int]:
    """The columns of few words, by which a person might tell failures from other work."""
    found = [
        index
        for index in _unused(layout) + layout.roles.get("mode", [])
        if "few values" in layout.looks(index)
        and 1
        < len(layout.values(index))
        <= (VERY_FEW if evidence.holds_numbers(layout, index) else FEW)
        and layout.fullness(index) >= 0.5
        and not layout.holds(index, lambda cell: cell[:1].isdigit() and len(cell) > 3)
    ]
    return sorted(
        found, key=lambda i: (not layout.says(i, "type"), len(layout.values(i)) > VERY_FEW)
    )


def doubts(layout: Layout) -> Iterator[str]:
    """Where another column may be right. Nothing is said of a person's own choice."""
    yield from _about_finer_assets(layout)
    yield from _about_earlier_dates(layout)
    for role, kin, doubt in (
        ("type", TYPE_ROLES, "planned"),
        ("status", STATUS_ROLES, "cancelled"),
    ):
        if layout.given.isdisjoint(kin):
            for index in would_fit(layout, role)[:2]:
                skip = write_filter(layout.columns[index], _telling(layout, index, role))
                yield (
                    f"{layout.described(index)} was not used, but looks like a {role}: some lines "
                    f"may be {doubt} work. To leave them out, pass --skip {shlex.quote(skip)}."
                )
    for role in _WANTED:
        if role not in layout.given:
            yield from (_about_rivals if layout.roles[role] else _about_missing)(layout, role)


def _about_missing(layout: Layout, role: str) -> Iterator[str]:
    said = f"No column was taken for the {_WANTED[role][0]}."
    if found := would_fit(layout, role):
        yield (
            f"{said} These would fit: {_listed(layout, found)}. "
            f"If one gives it, pass {_options(layout, role, found)}."
        )
    elif role == "downtime":
        named = (index for index in _unused(layout) if layout.says(index, "downtime", "duration"))
        texts = [i for i in named if "text" in layout.looks(i) and layout.holds(i, _HAS_DIGIT)]
        if texts:
            yield f"{said} The values in {_listed(layout, texts)} are not like 1.5, 1:30 or 1h30."


def _about_rivals(layout: Layout, role: str) -> Iterator[str]:
    """Where the choice rests on a light clue, or another column had as good a one."""
    found, chosen = layout.candidates[role], layout.roles[role]
    weight = found.get(chosen[0], SURE)
    is_part = role == "cost" and weight == PART
    rivals = [i for i in _unused(layout) if i in found and (found[i] == weight or is_part)]
    rivals = [index for index in rivals if role != "mode" and layout.values(index)]
    if weight >= SURE and not rivals:
        return
    said = f"The {_WANTED[role][0]} was taken from {' + '.join(layout.columns[i] for i in chosen)}"
    if not rivals:
        yield f"{said}, whose name leaves that open. If that is wrong, pass --column {role}=."
    elif is_part:
        every = _options(layout, role, chosen + rivals, all_of=True)
        yield f"{said}, without {_listed(layout, rivals)}. If that adds to it, pass {every}."
    else:
        options = _options(layout, role, rivals)
        yield f"{said}, but may be in {_listed(layout, rivals)}. If so, pass {options}."


def _about_finer_assets(layout: Layout) -> Iterator[str]:
    """Several machines may share a name such as "Pump", and would then count as one."""
    asset = layout.first("asset")
    if asset is None or "asset" in layout.given or evidence.holds_codes(layout, asset):
        return
    finer = [i for i in tag_like(layout) if i in _unused(layout) and layout.covers(asset, i)]
    for index in finer[:1] if len(layout.values(asset)) > 1 else ():
        yield (
            f"The assets were taken from {layout.described(asset)}, but one of them has several "
            f"values of {layout.described(index)}. If those are the assets, pass --asset "
            f"{shlex.quote(layout.columns[index])}."
        )


def _about_earlier_dates(layout: Layout) -> Iterator[str]:
    """A failure comes before its report, so a date that lies a little earlier may be its start."""
    found, chosen = layout.candidates.get("date", {}), layout.first("date")
    if chosen is None or not UNNAMED <= found.get(chosen, 0) < FAILED:
        return
    for index in _unused(layout):
        if found.get(index) == UNNAMED and comes_before(layout, index, chosen):
            yield (
                f"The failures were dated by {layout.columns[chosen]}, but "
                f"{layout.described(index)} is mostly earlier. If that is when they began, pass "
                f"{layout.as_options('date', [index, chosen], joiner=' ')}."
            )
            return


def _unused(layout: Layout) -> list[int]:
    """Without the unnamed, empty columns that spreadsheets leave at their right."""
    free = (index for index in layout.free() if index not in layout.filtered)
    return [index for index in free if layout.values(index) or layout.columns[index][0] != "#"]


def _holds_amounts(layout: Layout, index: int) -> bool:
    values = layout.values(index)
    if "numbers" not in layout.looks(index) or evidence.is_flag(layout, index):
        return False
    if layout.says(index, "code") or layout.is_called(index, "year", "month", "day"):
        return layout.says(index, "hours", "minutes")
    is_named = layout.says(index, "cost", "money", "downtime", "duration")
    # Numbers that only ever rise are handed out one after another.
    rise = layout.looks(index)[0] == "codes" and len(values) >= 8 and [*values] == sorted(values)
    is_fixed = len(values) > 1 and _describes_assets(layout, index)
    return is_named or not (
        rise or is_fixed or counts_lines(values) or layout.says(index, "not_a_type")
    )


def _describes_assets(layout: Layout, index: int) -> bool:
    """A maker, a hall or a rating is the same for all the orders of an asset."""
    return any(layout.repeats(i) and layout.determines(i, index) for i in layout.roles["asset"])


def _holds_lengths(layout: Layout, index: int) -> bool:
    is_amount = _holds_amounts(layout, index) and not layout.says(index, "cost", "money")
    return is_amount or layout.looks(index)[0] == "durations"


def _holds_costs(layout: Layout, index: int) -> bool:
    return _holds_amounts(layout, index) and not layout.says(index, "duration", "hours", "minutes")


def _holds_modes(layout: Layout, index: int) -> bool:
    if not (len(layout.values(index)) > 1 and layout.repeats(index)):
        return False
    if layout.says(index, "problem", "failure", "cause"):
        return evidence.holds_modes(layout, index) and not layout.says(index, "status")
    is_assets = _describes_assets(layout, index) or any(
        layout.repeats(asset) and layout.covers(asset, index) for asset in layout.roles["asset"]
    )
    is_other = (
        layout.is_called(index, "location", "site")
        or layout.says(index, "status", "not_a_type")
        or _telling(layout, index, "status")
    )
    return (
        "text" in layout.looks(index)
        and not (is_assets or is_other)
        and evidence.holds_modes(layout, index)
    )


def _telling(layout: Layout, index: int, role: str) -> list[str]:
    """The values that would leave a line out, among the lines that count as it is."""
    others = ("not_a_type", "how_found") if role == "type" else ("other_status",)
    if "few values" not in layout.looks(index) or layout.says(index, *others):
        return []

    def tells(value: str) -> bool:
        if role == "status":
            return status_meaning(value) == "cancelled"
        said = type_meaning(value)
        is_clear = layout.says(index, "type") if said.is_code else said.is_sure or said.is_whole
        return said.work == "planned" and is_clear

    if not (telling := set(filter(tells, layout.values(index)))):
        return []
    counted = (line for line in layout.sample if index < len(line) and _counts(layout, line))
    return sorted(telling.intersection(line[index].strip() for line in counted))


def _counts(layout: Layout, line: list[str]) -> bool:
    return evidence.work_on(layout, line) != "planned" and not any(
        status_meaning(line[i]) == "cancelled" for i in layout.roles["status"] if i < len(line)
    )


def _listed(layout: Layout, indexes: list[int]) -> str:
    more = f"; and {len(indexes) - _NAMED:,} more" if len(indexes) > _NAMED else ""
    return "; ".join(map(layout.described, indexes[:_NAMED])) + more


def _options(layout: Layout, role: str, indexes: list[int], *, all_of: bool = False) -> str:
    shown = indexes if all_of else indexes[:_NAMED]
    return layout.as_options("column", shown, f"{role}=", " " if all_of else ", or ")


_FITS: Mapping[str, Callable[[Layout, int], object]] = {
    "cost": _holds_costs,
    "downtime": _holds_lengths,
    "mode": _holds_modes,
    "type": lambda layout, index: _telling(layout, index, "type"),
    "status": lambda layout, index: _telling(layout, index, "status"),
}
