"""The asset and the date, where no name gives them away. All else rests on these two.

A column that is far ahead by its values is taken. Else one question asks for all that is open.
"""

from datetime import date
from typing import NamedTuple

from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import days_in, days_of_values, leads
from app.intake.files.columns.layout import CloseCallError, Layout
from app.intake.files.columns.picks import (
    FAILED,
    FEWEST_LINES,
    FINISHED,
    STARTED,
    UNNAMED,
    VAGUE,
    full_ones,
    is_fixed,
)
from app.intake.files.columns.profile import VERY_FEW, are_years
from app.intake.files.options import OptionNeededError
from app.intake.word_matching import plain

_MANY_DAYS = 20
_OFFERED = 3
_FAR_AHEAD, _FEWEST_RECURRING = 3, 10
_TITLES = {"asset": "The assets", "date": "The dates of the failures"}
_IF_NOT_OFFERED = {
    "asset": "--asset-id if the file is about one asset",
    "date": "--date three times for a year, a month and a day",
}


class _Open(NamedTuple):
    role: str
    answers: list[list[int]]
    """The likeliest first. A date's answer may be three columns."""
    is_missing: bool = False


def far_ahead(layout: Layout, role: str) -> list[int]:
    """The column that its values settle for an open role, and then the runners-up. Else none."""
    if role == "date":
        rivals = _rival_dates(layout)
        return rivals if all(leads(layout, rivals[0], other) for other in rivals[1:]) else []
    if layout.roles["asset"] or "asset" in layout.given:
        return []
    likely = _likely_assets(layout)
    codes = [index for index in likely if evidence.may_be_tags(layout, index)]
    # A few words, such as the kinds of fault, all recur too, but are no match for many codes.
    rivals = [i for i in likely[1:] if i in codes or len(layout.values(i)) > VERY_FEW]
    least = max([_FEWEST_RECURRING, *(_FAR_AHEAD * _recurring(layout, i) for i in rivals)])
    return codes[:_OFFERED] if codes and _recurring(layout, codes[0]) >= least else []


def check_guesses(layout: Layout, *, needs_asset: bool) -> None:
    """Raises one question for all that is open."""
    found = [_open_asset(layout) if needs_asset else None, _open_date(layout)]
    if not (opened := [each for each in found if each]):
        return
    lacking = " and no ".join(
        f"column of {'assets' if each.role == 'asset' else 'failure dates'}"
        for each in opened
        if each.is_missing
    )
    causes, advice = [layout.lacks(lacking)] if lacking else [], []
    if len(opened) > 1 and all(each.answers for each in opened):
        both = " ".join(_option(layout, each.role, each.answers[0]) for each in opened)
        advice.append(f"To take the likeliest, pass {both}.")
    for role, answers, is_missing in opened:
        if answers:
            places = " or in ".join(_described(layout, answer) for answer in answers)
            causes.append(f"{_TITLES[role]} may be in {places.removesuffix(',')}.")
        options = [_option(layout, role, answer) for answer in answers]
        options = options or [f"--{role} with its name"]
        if is_missing and (role == "asset" or not answers):
            options.append(_IF_NOT_OFFERED[role])
        opening = f"To choose the {role}, pass" if len(opened) > 1 else "Pass"
        advice.append(f"{opening} {', or '.join(options)}.")
    is_close = not any(each.is_missing for each in opened)
    error = CloseCallError if is_close else OptionNeededError
    raise error(" ".join(causes), " ".join(advice), opened[0].role)


def _option(layout: Layout, role: str, answer: list[int]) -> str:
    return layout.as_options(role, answer, joiner=" ")


def _described(layout: Layout, answer: list[int]) -> str:
    blank = round(100 * (1 - layout.fullness(answer[0])))
    empty = f", which is {blank}% empty," if blank >= 25 else ""
    return " + ".join(map(layout.described, answer)) + empty


def _open_asset(layout: Layout) -> _Open | None:
    if (chosen := layout.first("asset")) is None:
        return _Open("asset", [[index] for index in _likely_assets(layout)[:_OFFERED]], True)
    found = layout.candidates.get("asset", {})
    if chosen not in found or len(layout.sample) < FEWEST_LINES:
        return None
    rivals = [*found, *(tag_like(layout) if found[chosen] == VAGUE else ())]
    for rival in (index for index in rivals if index in layout.free() and layout.cells(index)):
        if _is_close(layout, chosen, rival, found):
            both = sorted((chosen, rival), key=lambda index: -_recurring(layout, index))
            return _Open("asset", [[index] for index in both])
    return None


def tag_like(layout: Layout) -> list[int]:
    return [i for i in layout.free() if evidence.may_be_tags(layout, i) and layout.repeats(i)]


def _likely_assets(layout: Layout) -> list[int]:
    """Codes, then words; with neither, small numbers. Of each, those that recur most come first."""

    def rank(index: int) -> tuple[int, int]:
        recurring = _recurring(layout, index)
        if evidence.may_be_tags(layout, index) and (recurring or layout.repeats(index)):
            return 0, -recurring
        is_numbering = all(value.isdecimal() and value != "0" for value in layout.values(index))
        if not layout.repeats(index) or not (is_numbering or "text" in layout.looks(index)):
            return 3, 0
        return 1 + is_numbering, -recurring

    ranks = {
        index: rank(index)
        for index in layout.free()
        if layout.fullness(index) >= 0.8
        and len(layout.values(index)) > 1
        and not (layout.says(index, "not_an_asset") or are_years(layout.values(index)))
    }
    found = [i for i in ranks if ranks[i][0] < 2] or [i for i in ranks if ranks[i][0] == 2]
    return sorted(found, key=ranks.__getitem__)


def _recurring(layout: Layout, index: int) -> int:
    """How many values come back on another day. An asset does, and an order's number does not."""
    return sum(len(days) > 1 for days in days_of_values(layout, index).values())


def _is_close(layout: Layout, chosen: int, rival: int, found: dict[int, int]) -> bool:
    failures = _failures_of(layout)
    has_stand_in = bool(layout.roles.get("functional_location"))
    if 2 * failures.fullness(chosen) < failures.fullness(rival) and not has_stand_in:
        return True
    is_varied = len(layout.values(rival)) > 1 and layout.repeats(rival)
    is_place = layout.is_called(rival, "functional_location", "location")
    if is_place or layout.fullness(rival) < 0.5 or not is_varied:
        return False
    is_coded, rival_is_coded = (evidence.holds_codes(layout, each) for each in (chosen, rival))
    if found[chosen] == VAGUE:
        return rival_is_coded and not is_coded
    is_machine, rival_is_machine = (VAGUE < found.get(each, 0) < 80 for each in (chosen, rival))
    if is_machine and rival_is_machine:
        is_finer = len(layout.values(rival)) > len(layout.values(chosen))
        return is_finer or not layout.determines(chosen, rival)
    if not layout.repeats(chosen):
        # A "Tag" that never repeats may be the ticket's.
        return rival_is_machine and plain(layout.columns[chosen]).startswith("tag")
    return rival_is_coded and not is_coded and layout.covers(chosen, rival)


def _failures_of(layout: Layout) -> Layout:
    """The lines that count. Planned work is often booked to a place, with no equipment."""
    works = [(evidence.work_on(layout, line), line) for line in layout.sample]
    marked = [line for work, line in works if work == "failure"]
    return Layout(layout.columns, marked or [line for work, line in works if work != "planned"])


def _open_date(layout: Layout) -> _Open | None:
    if "date" not in layout.roles or "date" in layout.by_values:
        return None
    dates = layout.roles["date"]
    if len(dates) < 3 and all(not evidence.holds_dates(layout, index) for index in dates):
        parts = _parts_by_values(layout)
        if len(parts) == 2 and (not dates or parts[0] in dates):
            cause = (
                f"The file gives only a month and a year, in {layout.described(parts[1])} and "
                f"{layout.described(parts[0])}. The time between failures cannot be worked out "
                "without the day of each failure, so export the file again with its dates."
            )
            advice = f"If a column does give the day, pass {_IF_NOT_OFFERED['date']}."
            raise OptionNeededError(cause, advice, "date")
        if not dates:
            return _Open("date", [parts] if parts else [], True)
    if rivals := _rival_dates(layout):
        return _Open("date", [[index] for index in rivals])
    chosen = dates[-1]
    if UNNAMED <= layout.candidates.get("date", {}).get(chosen, 0) <= FINISHED:
        days = [day for day in days_in(layout, chosen) if isinstance(day, date)]
        if layout.repeats(chosen) and len(days) > 1 and _are_fractions(days):
            cause = (
                f"The dates in {layout.described(chosen)} look like fractions that Excel converted."
            )
            raise CloseCallError(cause, "Pass --date with the column of failure dates.", "date")
    return None


def _parts_by_values(layout: Layout) -> list[int]:
    """A column of years, the months beside it, and the days beside those if there are any."""

    def counts_to(index: int, most: int) -> bool:
        values = layout.values(index) if 0 <= index < len(layout.columns) else ()
        return bool(values) and all(v.isdecimal() and len(v) < 3 and int(v) <= most for v in values)

    for year in (i for i in range(len(layout.columns)) if are_years(layout.values(i))):
        for step in (1, -1):
            if counts_to(year + step, 12) and counts_to(year + 2 * step, 31):
                return [year, year + step, year + 2 * step]
        beside = (index for index in (year + 1, year - 1) if counts_to(index, 12))
        for month in (*layout.called("month"), *beside):
            return [year, month, *layout.called("day")[:1]]
    return []


def _rival_dates(layout: Layout) -> list[int]:
    """The guessed column and those that fit as well, the earliest first. Empty if it is clear."""
    found, chosen = layout.candidates.get("date", {}), (layout.roles.get("date") or [-1])[-1]
    if not UNNAMED <= found.get(chosen, 0) < FAILED or not layout.cells(chosen):
        return []
    others = [index for index in found if index in layout.free() and found[index] >= UNNAMED]
    full = [index for index in full_ones(layout, [chosen, *others]) if index != chosen]
    unnamed = [index for index in full if found[index] == UNNAMED]
    if found[chosen] <= FINISHED and (rivals := _as_likely(layout, chosen, unnamed)):
        rivals = [chosen, *rivals[:_OFFERED]]
        return sorted(rivals, key=lambda i: -sum(leads(layout, i, other) for other in rivals))
    # Orders that were loaded from another system were all "created" on one day.
    begun = [index for index in full if not FINISHED <= found[index] < STARTED]
    spread = [index for index in begun if len(days_in(layout, index)) >= _MANY_DAYS]
    return [spread[0], chosen] if spread and len(days_in(layout, chosen)) == 1 else []


def _as_likely(layout: Layout, chosen: int, unnamed: list[int]) -> list[int]:
    """Excel turns a gauge's 1/8 into a date, and may leave the true dates as day numbers."""
    variety = len(layout.values(chosen))
    return [index for index in unnamed if not is_fixed(layout, index, [chosen])] + [
        index
        for index in layout.free()
        if len(layout.values(index)) > 1.5 * variety
        and index not in unnamed
        and "dates" not in layout.looks(index)
        and evidence.holds_day_numbers(layout, index)
    ]


def _are_fractions(days: list[date]) -> bool:
    parts = [sorted((day.month, day.day)) for day in days]
    is_one_year = len({day.year for day in days}) == 1
    return is_one_year and all(top < bottom and bottom in (2, 4, 8, 16) for top, bottom in parts)
