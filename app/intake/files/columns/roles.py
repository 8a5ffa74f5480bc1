"""Gives each column its role: as a person named it, else as guessed from its name and values."""

from collections.abc import Callable, Mapping, Sequence

from app.intake.files.columns import detail_columns, names, type_columns
from app.intake.files.columns.asset_column import asset_column, tag_like
from app.intake.files.columns.date_columns import PARTS_JOINER, date_columns, place_dates
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.names import NAMES
from app.intake.files.options import FileOptions, read_filter
from app.intake.word_matching import plain

_OWN_FORMAT_ROLES = ("kind", "source")
"""Words with other meanings elsewhere, so taken only beside our own `occurred_at`."""
_DETAILS: dict[str, Callable[[Layout], list[int]]] = {
    "name": detail_columns.name_column,
    "downtime": detail_columns.downtime_column,
    "mode": detail_columns.mode_column,
}


def lay_out_orders(layout: Layout, roles: Sequence[str], named: Mapping[str, list[str]]) -> None:
    """The roles that names give away come first, so their columns are no rivals of the rest."""
    guessed = _take_named(layout, roles, named)
    for role in guessed:
        if role not in ("asset", "date", "time", "group", *_DETAILS):
            layout.roles[role] = _by_name(layout, role, NAMES[role])
    if "asset" in guessed:
        layout.roles["asset"] = asset_column(layout)
        _check_has_asset(layout)
    if "date" in guessed:
        layout.roles["date"] = date_columns(layout)
    if not layout.roles["date"]:
        advice = "Pass --date with its name, or three times for a year, a month and a day."
        raise layout.missing("column of failure dates", advice, "date")
    place_dates(layout, guess_times="time" in guessed)
    type_columns.add_by_values(layout, set(named))
    for role, find in _DETAILS.items():
        if role in guessed:
            layout.roles[role] = find(layout)


def lay_out_register(layout: Layout, roles: Sequence[str], named: Mapping[str, list[str]]) -> None:
    for role in _take_named(layout, roles, named):
        known = list(NAMES[role])
        if role == "asset":
            # A register's own id comes before the names of the places that its assets stand in.
            known.insert(known.index("assetname"), "id")
        layout.roles[role] = _by_name(layout, role, known)
        if role == "asset":
            if layout.roles[role] in ([], layout.called(names.VAGUE_PLACES)[:1]):
                layout.roles[role] = []
                layout.roles[role] = asset_column(layout)
            _check_has_asset(layout)


def lay_out(
    layout: Layout, roles: Sequence[str], options: FileOptions, before: Mapping[str, list[str]]
) -> None:
    """`before` gives roles the columns that they had in an earlier import."""
    named = {**before, **options.named_columns()}
    if options.asset_id:
        named.setdefault("asset", [])
    elif named.get("asset") == []:
        _check_has_asset(layout)
    (lay_out_orders if "date" in roles else lay_out_register)(layout, roles, named)
    for option in ("only", "skip"):
        for text in getattr(options, option):
            _named(layout, option, [read_filter(text)[0]])


def _take_named(layout: Layout, roles: Sequence[str], named: Mapping[str, list[str]]) -> list[str]:
    """Return the roles that are left to guess."""
    layout.roles = {role: _named(layout, role, named.get(role, [])) for role in roles}
    return [role for role in roles if role not in named]


def _named(layout: Layout, role: str, wanted: list[str]) -> list[int]:
    if role == "date" and len(wanted) == 1 and layout.find(wanted[0]) is None:
        parts = [part.strip() for part in wanted[0].split(PARTS_JOINER.strip())]
        wanted = parts if len(parts) == 3 else wanted
    found = {name: layout.find(name) for name in wanted}
    absent = [name for name, index in found.items() if index is None]
    # Several date columns stand in for one another, so a sheet needs only one.
    if absent and not (role == "date" and len(absent) < len(found)):
        option = role if role in FileOptions.model_fields else "column"
        raise layout.missing(f"column {absent[0]!r}", f"Check --{option}.", option)
    return [index for index in found.values() if index is not None]


def _by_name(layout: Layout, role: str, known: Sequence[str]) -> list[int]:
    if role in _OWN_FORMAT_ROLES and "occurredat" not in map(plain, layout.columns):
        return []
    free = layout.free()
    found = [index for index in layout.called(known) if index in free]
    if role == "type":
        return [index for index in found if index not in layout.called(names.VAGUE_TYPES)] or found
    return sorted(found, key=lambda index: not layout.cells(index))[:1]


def _check_has_asset(layout: Layout) -> None:
    if not layout.roles.get("asset"):
        likely = " or ".join(map(layout.described, tag_like(layout)[:3]))
        advice = "Pass --asset with its name, or --asset-id if the file is about one asset."
        raise layout.missing(
            "column of assets", advice, "asset", f"It may be {likely}." if likely else ""
        )
