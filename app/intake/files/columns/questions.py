"""Stops an import whose asset or date is missing or a close call, since all else rests on them."""

from datetime import date

from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import days_in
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
from app.intake.word_matching import plain

_MANY_DAYS = 20
_DATES = "The dates of the failures"


def check_asset(layout: Layout) -> None:
    if (chosen := layout.first("asset")) is None:
        likely = (tag_like(layout) or _recurring_words(layout))[:3]
        options = layout.as_options("asset", likely) or "--asset with its name"
        advice = f"Pass {options}, or --asset-id if the file is about one asset."
        hint = f"It may be {' or '.join(map(layout.described, likely))}." if likely else ""
        raise layout.missing("column of assets", advice, "asset", hint)
    found = layout.candidates.get("asset", {})
    if chosen not in found or len(layout.sample) < FEWEST_LINES:
        return
    rivals = [*found, *(tag_like(layout) if found[chosen] == VAGUE else ())]
    for rival in (index for index in rivals if index in layout.free() and layout.cells(index)):
        if _is_close(layout, chosen, rival, found):
            raise layout.close_call("The assets", "asset", chosen, rival)


def tag_like(layout: Layout) -> list[int]:
    return [i for i in layout.free() if evidence.may_be_tags(layout, i) and layout.repeats(i)]


def _recurring_words(layout: Layout) -> list[int]:
    found = [i for i in layout.free() if "text" in layout.looks(i) and layout.repeats(i)]
    return [i for i in found if layout.fullness(i) >= 0.8 and not layout.says(i, "not_an_asset")]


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


def check_date(layout: Layout) -> None:
    if not layout.roles["date"]:
        advice = "Pass --date with its name, or three times for a year, a month and a day."
        raise layout.missing("column of failure dates", advice, "date")
    found, chosen = layout.candidates.get("date", {}), layout.roles["date"][-1]
    if not UNNAMED <= found.get(chosen, 0) < FAILED or not layout.cells(chosen):
        return
    others = [index for index in found if index in layout.free() and found[index] >= UNNAMED]
    full = [index for index in full_ones(layout, [chosen, *others]) if index != chosen]
    if found[chosen] <= FINISHED:
        _check_no_rival(layout, chosen, [index for index in full if found[index] == UNNAMED])
    # Orders that were loaded from another system were all "created" on one day.
    begun = [index for index in full if not FINISHED <= found[index] < STARTED]
    spread = [index for index in begun if len(days_in(layout, index)) >= _MANY_DAYS]
    if spread and len(days_in(layout, chosen)) == 1:
        raise layout.close_call(_DATES, "date", chosen, spread[0])


def _check_no_rival(layout: Layout, chosen: int, unnamed: list[int]) -> None:
    """Excel turns a gauge's 1/8 into a date, and may leave the true dates as day numbers."""
    variety = len(layout.values(chosen))
    rivals = [index for index in unnamed if not is_fixed(layout, index, [chosen])] + [
        index
        for index in layout.free()
        if len(layout.values(index)) > 1.5 * variety
        and index not in unnamed
        and "dates" not in layout.looks(index)
        and evidence.holds_day_numbers(layout, index)
    ]
    if rivals:
        raise layout.close_call(_DATES, "date", chosen, *rivals[:3])
    days = [day for day in days_in(layout, chosen) if isinstance(day, date)]
    if layout.repeats(chosen) and len(days) > 1 and _are_fractions(days):
        cause = f"The dates in {layout.described(chosen)} look like fractions that Excel converted."
        raise CloseCallError(cause, "Pass --date with the column of failure dates.", "date")


def _are_fractions(days: list[date]) -> bool:
    parts = [sorted((day.month, day.day)) for day in days]
    is_one_year = len({day.year for day in days}) == 1
    return is_one_year and all(top < bottom and bottom in (2, 4, 8, 16) for top, bottom in parts)
