"""Every role that a column can have, and the clues that speak for it. `choose` weighs them.

To add a role, put it here and in `options.ROLES`, and give its names in `words/`.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from app.intake.files.columns import evidence, picks
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.picks import FAILED, FINISHED, PART, REPORTED, STARTED, UNNAMED
from app.intake.files.columns.profile import Look
from app.intake.files.columns.vocabulary import STATUS_ROLES, TYPE_ROLES

SURE = 60
"""A lighter clue is a guess that the report points out."""


class Clue(NamedTuple):
    """It is met if all that it states holds. The lists of `words` are given with spaces between."""

    weight: int
    called: str = ""
    """The whole name is in one of these lists. Only then may the column be empty."""
    says: str = ""
    """The name has a word for each of these ideas. `a|b` is either."""
    unless: str = ""
    """The name has no word for any of these."""
    test: Callable[[Layout, int], object] | None = None


class Role(NamedTuple):
    clues: list[Clue]
    fits: tuple[Look, ...] = ()
    """Values that look like none of these veto every clue. With none given, all values fit."""
    pick: Callable[[Layout, dict[int, int]], list[int]] = picks.best
    """Takes the role's columns from the candidates and their weights."""
    shares: tuple[str, ...] = ()
    """Earlier roles whose columns may have this one too."""
    kin: tuple[str, ...] = ()
    """Once a person has named a column for one of these roles, only whole names are clues."""
    always_shares: tuple[str, ...] = ()
    """As `shares`, even where a person has named the columns of those roles."""


_LABELS: tuple[Look, ...] = ("codes", "numbers", "few values", "text")
_NOT_ITS_DATE = "other_date purchase"
_ASSET_CLUES = [
    Clue(90, called="asset"),
    Clue(85, called="asset_by_name"),
    Clue(80, called="functional_location"),
    Clue(70, test=lambda at, i: evidence.is_machine(at, i) and evidence.holds_codes(at, i)),
    Clue(60, test=evidence.is_machine),
    Clue(picks.VAGUE, called="location unit"),
]


def _by_name(lists: str, fits: tuple[Look, ...] = ()) -> Role:
    return Role([Clue(90, called=lists)], fits)


def _flag(lists: str, test: Callable[[Layout, int], bool], kin: tuple[str, ...]) -> Role:
    return Role([Clue(90, called=lists), Clue(60, test=test)], _LABELS, picks.every, kin=kin)


_LOCATION = Role(
    [
        Clue(picks.WHOLE_PATH, called="functional_location"),
        Clue(70, called="location place", test=evidence.places_assets),
        Clue(picks.VAGUE, called="lower_place", test=evidence.places_assets),
    ],
    _LABELS,
    picks.levels_from_the_top,
    always_shares=("asset", "functional_location"),
)


def _dated(weight: int, says: str = "", unless: str = "finish") -> Clue:
    return Clue(weight, says=says, unless=f"{unless} {_NOT_ITS_DATE}", test=evidence.holds_dates)


ORDER_ROLES: Mapping[str, Role] = {
    # The roles choose in this order, so those that a name gives away come first.
    "id": Role(
        [
            Clue(90, called="id"),
            Clue(70, says="order", test=evidence.numbers_orders),
            Clue(60, called="bare_id"),
        ],
        _LABELS,
    ),
    "parent": Role([Clue(90, called="parent", test=evidence.holds_other_orders)], _LABELS),
    "task": Role([Clue(90, called="task", test=evidence.numbers_tasks)], ("numbers", "codes")),
    # A site is part of an order's identity, which choosing the locations must not change.
    "site": Role([Clue(90, called="site")], always_shares=("location",)),
    "description": _by_name("description remark"),
    "meter": _by_name("meter"),
    "updated": Role([Clue(90, called="updated", test=evidence.may_hold_dates)]),
    # These words have other meanings in other systems' files.
    "kind": Role([Clue(90, called="kind", test=evidence.is_our_format)]),
    "source": Role([Clue(90, called="source", test=evidence.is_our_format)]),
    "group": Role([]),
    "cost": Role(
        [
            Clue(90, called="cost"),
            Clue(80, says="cost total", unless="not_a_cost cost_part", test=evidence.holds_numbers),
            Clue(PART, says="cost cost_part", unless="not_a_cost", test=evidence.holds_numbers),
            Clue(60, says="cost", unless="not_a_cost", test=evidence.holds_numbers),
        ],
        _LABELS,
        picks.whole_or_parts,
    ),
    "currency": Role([Clue(90, called="currency"), Clue(60, test=evidence.holds_currencies)]),
    "asset": Role(_ASSET_CLUES, _LABELS, picks.code_before_name),
    "functional_location": Role(
        [
            Clue(90, called="functional_location", test=evidence.has_one_asset_column),
            Clue(60, called="location", test=evidence.holds_places_of_assets),
        ],
        _LABELS,
        always_shares=("location",),
    ),
    "date": Role(
        [
            Clue(FAILED + 1, called="failed_date", test=evidence.may_hold_dates),
            _dated(FAILED, "failure|downtime"),
            _dated(FAILED, "stop start"),
            Clue(REPORTED + 1, called=picks.REPORTED_DATES, test=evidence.may_hold_dates),
            _dated(REPORTED, "report"),
            Clue(STARTED + 1, called="started_date", test=evidence.may_hold_dates),
            _dated(STARTED, "start"),
            Clue(FINISHED + 1, called="finished_date", test=evidence.may_hold_dates),
            _dated(FINISHED, "finish", unless=""),
            _dated(UNNAMED),
            # Its lines are rejected, which says more than that there is no such column.
            Clue(1, called=picks.ALL_DATES),
        ],
        pick=picks.dates_in_turn,
    ),
    "downtime": Role(
        [
            Clue(90, says="downtime", unless="not_a_downtime start finish cost cause"),
            Clue(80, test=evidence.is_length_of_stop),
            Clue(50, test=evidence.is_length_in_log),
        ],
        ("numbers", "durations"),
    ),
    "unit": Role([Clue(90, test=evidence.holds_downtimes_unit)]),
    "time": Role([Clue(90, test=evidence.holds_clock_times)], pick=picks.time_of_each_date),
    "type": Role(
        [
            Clue(100, called="type", test=evidence.holds_a_type),
            Clue(90, called="bare_type", test=evidence.holds_a_type),
            Clue(80, test=lambda at, i: evidence.type_strength(at, i) == 3),
            Clue(70, test=lambda at, i: evidence.type_strength(at, i) == 2),
            Clue(60, test=lambda at, i: evidence.type_strength(at, i) == 1),
            Clue(50, called="type"),
            Clue(40, called="bare_type"),
        ],
        _LABELS,
        picks.with_other_types,
        shares=("description",),
        kin=TYPE_ROLES,
    ),
    "breakdown": _flag("breakdown", evidence.flags_failures, TYPE_ROLES),
    "planned": _flag("planned", evidence.flags_planned_work, TYPE_ROLES),
    "status": Role(
        [
            Clue(90, called="system_status status"),
            Clue(70, unless="other_status", test=evidence.cancels_orders),
            Clue(60, unless="other_status", test=evidence.holds_statuses),
        ],
        _LABELS,
        picks.with_other_statuses,
        shares=("type",),
        kin=STATUS_ROLES,
    ),
    "cancelled": _flag("cancelled", evidence.flags_cancelled, STATUS_ROLES),
    "name": Role([Clue(90, test=evidence.names_assets)], _LABELS),
    "mode": Role(
        [
            Clue(90, called="mode component", test=evidence.holds_modes),
            Clue(70, test=evidence.is_sort_of_problem),
        ],
        _LABELS,
        picks.text_before_code,
    ),
    "location": _LOCATION,
}

REGISTER_ROLES: Mapping[str, Role] = {
    # A register's own id comes before its assets' names, and the places that they stand in.
    "asset": Role([_ASSET_CLUES[0], Clue(88, called="bare_id"), *_ASSET_CLUES[1:]], _LABELS),
    "name": _by_name("register_name"),
    "group": _by_name("group"),
    "in_service": _by_name("in_service"),
    "retired": _by_name("retired"),
    "criticality": _by_name("criticality"),
    "peer_mean": _by_name("peer_mean"),
    "location": _LOCATION,
}
