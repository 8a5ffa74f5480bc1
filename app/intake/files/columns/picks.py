"""Which of its weighed candidates a role takes. Most take the best; a few take several."""

from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import comes_before, named_parts, times_of_dates
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.profile import counts_lines
from app.intake.files.columns.vocabulary import type_meaning
from app.intake.files.words import means
from app.intake.word_matching import plain, words_of

Weights = dict[int, int]
"""By column, the best first."""
FAILED, REPORTED, STARTED, FINISHED, UNNAMED = 90, 70, 50, 30, 10
"""What a name says of its dates, from the nearest to the failure to the farthest."""
VAGUE, PART, WHOLE_PATH = 40, 70, 90
REPORTED_DATES = "reported_date bare_date created_date"
ALL_DATES = f"failed_date {REPORTED_DATES} started_date finished_date"
FEWEST_LINES = 8
"""Fewer say nothing of how full a column is, or of how its values repeat."""
_FULL = 0.9


def best(_: Layout, found: Weights) -> list[int]:
    return [*found][:1]


def every(_: Layout, found: Weights) -> list[int]:
    return [*found]


def levels_from_the_top(layout: Layout, found: Weights) -> list[int]:
    """A functional location alone; else the columns of places, the one with fewest values first."""
    filled = {index: weight for index, weight in found.items() if layout.values(index)}
    weight = max(filled.values(), default=VAGUE)
    if weight == WHOLE_PATH:
        return best(layout, filled)
    # By itself, a Unit may be one of measure, and a System the part that failed.
    if weight == VAGUE:
        return []
    levels = [index for index in filled if filled[index] > VAGUE or len(layout.values(index)) > 1]
    return sorted(levels, key=lambda index: (len(layout.values(index)), index))


def whole_or_parts(layout: Layout, found: Weights) -> list[int]:
    """Labour and parts add up to the cost, where no column gives the whole."""
    first = best(layout, found)
    parts = [index for index, weight in found.items() if weight == PART]
    if not first or first[0] not in parts:
        return first
    # "Total labour cost" already holds the other costs of labour, so those must not be added too.
    totals = [index for index in parts if layout.says(index, "total")]
    summed = {word for index in totals for word in _parts_named(layout, index)}
    return [i for i in parts if i in totals or summed.isdisjoint(_parts_named(layout, i))]


def _parts_named(layout: Layout, index: int) -> list[str]:
    return [word for word in words_of(layout.columns[index]) if means(word, "cost_part")]


def code_before_name(layout: Layout, found: Weights) -> list[int]:
    """Two lathes are both "Lathe", and only their codes tell them apart."""
    # Beside a year and a month, "Tag" is the German for day.
    ranked = [index for index in found if index not in named_parts(layout)]
    if not ranked or "codes" in layout.looks(named := ranked[0]):
        return ranked[:1]
    codes = (
        index
        for index in [*ranked[1:], *layout.free()]
        if (
            found.get(index, 0) > VAGUE
            or layout.says(index, "serial")
            or _is_bare_code(layout, index)
        )
        and not layout.is_called(index, "functional_location")
        and evidence.holds_codes(layout, index)
        and layout.fullness(index) >= _FULL * layout.fullness(named)
        and len(layout.values(index)) >= len(layout.values(named))
        and layout.determines(index, named)
        and (evidence.may_be_tags(layout, index) or layout.determines(named, index))
        and not counts_lines(layout.values(index))
    )
    return [next(codes, named)]


def _is_bare_code(layout: Layout, index: int) -> bool:
    return not evidence.nouns_of(layout.columns[index]) and layout.repeats(index)


def dates_in_turn(layout: Layout, found: Weights) -> list[int]:
    """The best column, then those to use where it is blank; or a year, a month and a day."""
    dated = [index for index, weight in found.items() if weight >= UNNAMED and layout.cells(index)]
    dated = [index for index in dated if not is_fixed(layout, index, dated)] or dated
    if (parts := named_parts(layout)) and (not dated or found[dated[0]] < REPORTED):
        return parts
    if not dated:
        return best(layout, found)
    # An empty column may fill up below the sample.
    empty = [index for index in found if not layout.cells(index)]
    failed = [index for index in dated + empty if found[index] >= FAILED][:1]
    others = [index for index in dated if found[index] < FAILED]
    if failed and layout.fullness(failed[0]) >= _FULL:
        called = layout.called(*ALL_DATES.split())
        others = [index for index in others if index in called or found[index] >= REPORTED]
    if not others:
        return failed
    full = full_ones(layout, others)[0]
    # Work starts after its report. What starts before that is the failure.
    starts = (i for i in others if STARTED <= found[i] < REPORTED <= found[full])
    failed = failed or [index for index in starts if comes_before(layout, index, full)][:1]
    reported = [index for index in others[:1] if found[index] >= REPORTED and index != full]
    return [*failed, *reported, full]


def full_ones(layout: Layout, indexes: list[int]) -> list[int]:
    fullest = max(map(layout.fullness, indexes))
    return [index for index in indexes if layout.fullness(index) >= _FULL * fullest]


def is_fixed(layout: Layout, index: int, dated: list[int]) -> bool:
    """Whether the date is fixed for the whole file (its export) or for each asset (a purchase)."""
    variety = len(layout.values(index))
    if len(layout.sample) < FEWEST_LINES or layout.fullness(index) < _FULL:
        return False
    if not any(len(layout.values(other)) > max(2 * variety, 4) for other in dated):
        return False
    if layout.is_called(index, *ALL_DATES.split()):
        return variety == 1 and layout.is_called(index, "bare_date", "export_date")
    asset = layout.first("asset")
    return variety == 1 or (
        asset is not None and layout.repeats(asset) and layout.determines(asset, index)
    )


def time_of_each_date(layout: Layout, found: Weights) -> list[int]:
    return list(times_of_dates(layout, found).values())


def with_other_types(layout: Layout, found: Weights) -> list[int]:
    """SAP gives both the notification's type and the order's."""
    equals = [index for index in found if found[index] == next(iter(found.values()))]
    first = sorted(equals, key=lambda i: -layout.share(i, lambda v: type_meaning(v).is_whole))[:1]
    named = [index for index in found if layout.is_called(index, "type")]
    if first and first[0] in named:
        return named
    return list(dict.fromkeys(first + named))


def with_other_statuses(layout: Layout, found: Weights) -> list[int]:
    """Any status that cancels an order cancels it."""
    first = best(layout, found)
    return first + [i for i in found if i not in first and evidence.cancels_orders(layout, i)]


def text_before_code(layout: Layout, found: Weights) -> list[int]:
    """Where a code has a column of text beside it, the text is taken, since people can read it."""
    for code in best(layout, found):
        name = plain(layout.columns[code])
        for index in layout.free():
            stems = (name, name.removesuffix("code").removesuffix("id"))
            is_its_text = any(evidence.is_text_of(layout.columns[index], stem) for stem in stems)
            if (
                is_its_text
                and layout.determines(code, index)
                and evidence.holds_modes(layout, index)
            ):
                return [index]
    return best(layout, found)
