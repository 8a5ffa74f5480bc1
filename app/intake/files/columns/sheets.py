"""Which sheets of a workbook list work orders. Others may have an asset and a date too."""

from collections.abc import Mapping

from app.intake.files.columns import names
from app.intake.files.columns.date_columns import Says, name_says, year_in
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.vocabulary import type_meaning
from app.intake.word_matching import plain


def not_orders(layouts: Mapping[str, Layout], *, all_types: bool) -> dict[str, str]:
    """The sheets to leave out, each with the reason. Never all of them."""
    reasons = {}
    for name, layout in layouts.items():
        others = [other for other in layouts.values() if other.columns != layout.columns]
        title = type_meaning(name)
        has_types = any(layout.roles.get(role) for role in ("type", "breakdown", "planned"))
        if title.work == "planned" and title.is_whole and not (has_types or all_types):
            reasons[name] = "Its name says that it holds planned work."
        elif not others or name_says(layout, layout.roles["date"][0]) == Says.FAILED:
            continue
        elif names.OTHER_SHEETS.fullmatch(plain(name)) and not layout.roles.get("id"):
            reasons[name] = "Its name and columns are not those of work orders."
        elif _is_register(layout, others):
            reasons[name] = "It lists each asset once, as a register does."
    return reasons if len(reasons) < len(layouts) else {}


def _is_register(layout: Layout, others: list[Layout]) -> bool:
    """Each asset is there once, beside its maker, or with dates unlike those of the orders."""
    lists = [other for other in others if any(map(other.repeats, other.roles.get("asset", ())))]
    assets = layout.roles.get("asset", ())
    if not lists or not any(set(layout.values(index).values()) == {1} for index in assets):
        return False
    is_work = any(layout.roles.get(role) for role in ("id", "type", "cost", "mode", "downtime"))
    if not is_work and any(names.REGISTER_WORD.search(plain(name)) for name in layout.columns):
        return True
    own, theirs = _years(layout), set().union(*map(_years, lists))
    if not (own and theirs):
        return False
    return max(own) - min(own) > 1 or max(own) < min(theirs) - 1


def _years(layout: Layout) -> set[int]:
    return set(filter(None, map(year_in, layout.values(layout.roles["date"][0]))))
