"""The monthly review as a workbook, and what its page shows of a long period."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import Response

from app.analysis.fixes import FixState
from app.domain.dates import day_of
from app.web.views.downloads import Column, Link, Styled, Worksheet, formatted, workbook_download
from app.wording.links import orders_path
from app.wording.periods import period_name
from app.workflows.alarms.sentences import FIX_STATES, OUTCOMES
from app.workflows.review.details import ReviewDetails
from app.workflows.review.shapes import (
    ComparedSums,
    PartOfPlant,
    PeriodSums,
    ReliabilityFigures,
    Review,
    ReviewedAlarm,
    Sums,
)
from app.workflows.review.wording import (
    ASSUMPTIONS,
    NOT_IMPORTED,
    TITLES,
    changes_in_words,
    location_name,
    what_is_covered,
)

_WORST_FIRST: tuple[FixState, ...] = ("failing_again", "too_early", "holding")
FIX_HEADINGS = {state: FIX_STATES[state].capitalize() for state in _WORST_FIRST}
_MOST_PARTS = 18
_ORDERS = Column("Orders", 10)
_NOT_IMPORTED = Styled(NOT_IMPORTED, (("align", "right"),))


def parts_shown(review: Review) -> list[ComparedSums]:
    """The months; for a long period the years, or several years at a time."""
    if len(review.by_month) <= _MOST_PARTS:
        return review.by_month
    first = review.first_day.year
    step = (review.last_day.year - first) // _MOST_PARTS + 1
    runs = groupby(review.by_month, lambda month: (month.first_day.year - first) // step)
    return [ComparedSums.over(list(months)) for _, months in runs]


def review_workbook(
    review: Review, details: ReviewDetails, zone: ZoneInfo, base_url: str
) -> Response:
    covered = " ".join(filter(None, (review.group, review.location)))[:100] or "plant"
    name = f"review {covered} {review.first_day} to {review.last_day}"
    return workbook_download(name, list(_sheets(review, details, zone, base_url)))


def _sheets(
    review: Review, details: ReviewDetails, zone: ZoneInfo, base_url: str
) -> Iterator[Worksheet]:
    cost = f"Cost ({review.currency})" if review.currency else "Cost"
    titles = ("Failures", cost, "Downtime (hours)")
    sums = [Column(title, 17) for title in titles]
    days = [Column("From"), Column("To")]

    def orders(period: PeriodSums = review, **wanted: str | bool) -> Link:
        path = orders_path(period.first_day, period.last_day, **(review.narrowed_to | wanted))
        return Link(base_url + path, "Open")

    def dated(period: PeriodSums) -> list[Any]:
        return [period.first_day, period.last_day, *_figures(period), orders(period)]

    covered = what_is_covered(review.group, review.location, as_title=True)
    lines = [[covered, *dated(review)], ["The period before", *dated(review.before)]]
    lines += [[], *([note] for note in details.notes)]
    lines += [[], *([f"{figure} {text}"] for figure, text in ASSUMPTIONS.items())]
    yield Worksheet("Summary", [Column("What", 24), *days, *sums, _ORDERS], lines)
    before = [Column(f"{each.title} before", each.width + 6) for each in (*days, *sums)]
    lines = [
        [period_name(each.first_day, each.last_day), *dated(each), *dated(each.before)[:-1]]
        for each in review.by_month
    ]
    yield Worksheet("By month", [Column("Month", 16), *days, *sums, _ORDERS, *before], lines)
    asset = [Column("Asset", 18), Column("Name", 30)]
    tops = {"failures": review.by_failures, "cost": review.by_cost, "downtime": review.by_downtime}
    for figure, top in tops.items():
        lines = [[a.asset_id, a.name, *_figures(a), orders(asset_id=a.asset_id)] for a in top]
        yield Worksheet(f"Top by {figure}", [*asset, *sums, _ORDERS], lines)
    lines = [[each.mode, *_figures(each), orders(mode=each.mode)] for each in review.by_mode]
    lines.append(["(no mode)", *_figures(review.no_mode), orders(no_mode=True)])
    yield Worksheet("Top modes", [Column("Mode", 24), *sums, _ORDERS], lines)
    lines = [
        [asset_id, each.mode, *_figures(each), orders(asset_id=asset_id, mode=each.mode)]
        for asset_id, modes in details.modes_by_asset.items()
        for each in modes
    ]
    yield Worksheet("Modes by asset", [asset[0], Column("Mode", 24), *sums, _ORDERS], lines)
    lines = [
        [day_of(o.occurred_at, zone), o.asset_id, o.description, formatted(o.cost, "#,##0.00")]
        for o in details.costliest
    ]
    columns = [Column("Date"), asset[0], Column("Description", 60), Column(cost, 17)]
    yield Worksheet("Costliest orders", columns, lines)
    rates = (
        Column(title, 22)
        for title in ("Group", "Failures", "At the group's rate", "Times the group's rate")
    )
    lines = [
        [
            *(each.asset_id, each.name, each.group, each.failures),
            *(formatted(each.expected, "0.0"), formatted(each.relative_rate, "0.0")),
            *(orders(asset_id=each.asset_id), pattern),
        ]
        for pattern, found in (("steady", review.bad_actors), ("sudden", review.sudden_changes))
        for each in found
    ]
    yield Worksheet("Bad actors", [*asset, *rates, _ORDERS, Column("Pattern")], lines)
    closed = {
        f"Closed: {OUTCOMES[outcome]}": found for outcome, found in review.alarms.closed.items()
    }
    lists = {"Opened": review.alarms.opened, **closed, "Overdue": review.alarms.overdue}
    yield _alarm_sheet("Alarms", lists, base_url)
    yield _alarm_sheet(
        "Fixes", {FIX_HEADINGS[state]: found for state, found in review.fixes.items()}, base_url
    )
    now = [*sums, *(Column(TITLES[name], 14) for name in ("mtbf", "mttr", "availability"))]
    before = [Column(f"{each.title} before", each.width + 6) for each in now]
    columns = [Column("Assets"), *now, *before, Column("More than chance", 40), _ORDERS]
    for field, table in (("location", review.by_location), ("group", review.by_group)):
        rest = location_name(None, review) if field == "location" else "No group"
        lines = [
            [e.name or rest, *_compared(e), e.name and orders(review, **{field: e.name})]
            for e in table
        ]
        lines.append(["All", *_compared(review.overall), orders()])
        yield Worksheet(f"By {field}", [Column(field, 36), *columns], lines)


def _compared(line: PartOfPlant) -> list[Any]:
    figures = (*_with_ratios(line), *_with_ratios(line.before))
    return [line.assets, *figures, changes_in_words(line) or None]


def _with_ratios(line: ReliabilityFigures) -> list[Styled]:
    ratios = ((line.mtbf, "#,##0.0"), (line.mttr, "#,##0.0"), (line.availability, "0.000%"))
    return [*_figures(line), *(formatted(*each) for each in ratios)]


def _figures(sums: Sums) -> list[Styled]:
    spellings = {"failures": "#,##0", "cost": "#,##0.00", "downtime_hours": "#,##0.0"}
    return [
        _NOT_IMPORTED if (value := sums.stated(figure)) is None else formatted(value, spelling)
        for figure, spelling in spellings.items()
    ]


def _alarm_sheet(
    name: str, lists: Mapping[str, Sequence[ReviewedAlarm]], base_url: str
) -> Worksheet:
    columns = [Column("State", 20), Column("Date"), Column("Asset", 24), Column("Owner", 24)]
    lines = [
        [state, each.day, each.title, each.owner, each.summary, Link(base_url + each.map, "Open")]
        for state, found in lists.items()
        for each in found
    ]
    return Worksheet(name, [*columns, Column("Details", 80), _ORDERS], lines)
