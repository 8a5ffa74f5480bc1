"""Gives each column its role: as a person named it, else by weighing its name and its values."""

from collections.abc import Collection, Mapping

from app.intake.files import words
from app.intake.files.columns.date_sources import PARTS_JOINER, place_dates
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.roles import Clue, Role
from app.intake.files.options import FileOptions

Named = Mapping[str, list[str]]
_COMPANIONS = ("time", "unit")
"""These complete another column, so they must follow when a person chooses that one anew."""


def choose_columns(
    layout: Layout, roles: Mapping[str, Role], named: Named, unused: Collection[str] = ()
) -> None:
    """Fill in the layout's roles. Names that it lacks are passed over; see `check_named`.

    No guess falls on the `unused` columns, though a doubt may still name them.
    """
    layout.given = set(named)
    layout.roles = {
        role: [index for index in places_of(layout, role, named.get(role, [])) if index is not None]
        for role in roles
    }
    for name, role in roles.items():
        if name not in named:
            barred = () if name in _COMPANIONS else unused
            weights = _candidates(layout, role).items()
            found = {i: weight for i, weight in weights if layout.columns[i] not in barred}
            layout.candidates[name] = found
            layout.roles[name] = role.pick(layout, found)
    if layout.roles.get("date"):
        place_dates(layout)


def places_of(layout: Layout, role: str, names: list[str]) -> list[int | None]:
    if role == "date" and len(names) == 1 and layout.find(names[0]) is None:
        parts = [part.strip() for part in names[0].split(PARTS_JOINER.strip())]
        names = parts if len(parts) == 3 else names
    return [layout.find(name) for name in names]


def check_named(layout: Layout, named: Named) -> None:
    for role, names in named.items():
        absent = [name for name in names if None in places_of(layout, role, [name])]
        # Several date columns stand in for one another, so a sheet needs only one.
        if absent and role in layout.roles and not (role == "date" and len(absent) < len(names)):
            option = role if role in FileOptions.model_fields else "column"
            raise layout.missing(f"column {absent[0]!r}", f"Check --{option}.", option)


def known_names(roles: Mapping[str, Role]) -> set[str]:
    """The whole names that are clues, by which a header is told from other lines."""
    lists = (clue.called.split() for role in roles.values() for clue in role.clues)
    return {name for each in lists for name in words.names(*each)}


def _candidates(layout: Layout, role: Role) -> dict[int, int]:
    """Each column with the weight of its best clue. Empty ones come last, and ties go by name."""
    shared = [i for other in role.shares if other not in layout.given for i in layout.roles[other]]
    shared += [i for other in role.always_shares for i in layout.roles.get(other, ())]
    is_by_name = not layout.given.isdisjoint(role.kin)
    clues = [clue for clue in role.clues if clue.called or not is_by_name]
    ranked = []
    for index in dict.fromkeys(layout.free() + shared):
        looks = layout.looks(index)
        if role.fits and {*looks}.isdisjoint((*role.fits, "empty")):
            continue
        if clue := next((each for each in clues if _is_met(each, layout, index)), None):
            rank = words.rank_of(layout.columns[index], *clue.called.split()) or 0
            ranked.append(("empty" in looks, -clue.weight, rank, index))
    return {index: -weight for _, weight, _, index in sorted(ranked)}


def _is_met(clue: Clue, layout: Layout, index: int) -> bool:
    return bool(
        (layout.is_called(index, *clue.called.split()) if clue.called else layout.values(index))
        and all(layout.says(index, *ideas.split("|")) for ideas in clue.says.split())
        and not layout.says(index, *clue.unless.split())
        and (clue.test is None or clue.test(layout, index))
    )
